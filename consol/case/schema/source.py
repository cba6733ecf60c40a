"""[[source]]: wells, and other sources of water."""

from typing import Annotated, Self

from pydantic import model_validator

from consol.case.reading.messages import listed
from consol.case.schema.values.geometry import AXES, POINT, Symbol, ThinRegion
from consol.case.schema.values.histories import HISTORY, TableOrSine
from consol.case.schema.values.keys import Key, Rate
from consol.errors import CaseError


class Source(ThinRegion):
    meaning = "A well, or another source of water."

    at: Annotated[tuple[float, ...] | None, Key(POINT, "the point of a well, in place of ranges")] = None
    rate: Annotated[float, Key(Rate(), "total volume per time, positive for injection")]
    history: Annotated[TableOrSine | None, HISTORY] = None

    @property
    def symbol(self) -> Symbol:
        return Symbol("injection", "P") if self.rate > 0 else Symbol("extraction", "v")

    @model_validator(mode="after")
    def _point_or_ranges(self) -> Self:
        if self.at is not None and (ranges := self.given(*AXES)):
            raise CaseError(f"found {listed(['at', *ranges], 'and')}; give a point or ranges, not both")
        return self
