"""[[aquifer]]: ground in which the pore pressure is held."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from consol.case.reading.units import STRESS
from consol.case.schema.values.geometry import AXES, Symbol, ThinRegion
from consol.case.schema.values.histories import HISTORY, HistoryTable
from consol.case.schema.values.keys import Key, Quantity
from consol.errors import CaseError


class Aquifer(ThinRegion):
    meaning = "Ground in which the pore pressure is held."
    other_words: ClassVar[Mapping[str, str]] = dict.fromkeys(("p", "pressure", "head"), "pore_pressure")

    pore_pressure: Annotated[float, Key(Quantity(STRESS), "the value that is held inside")] = 0.0
    history: Annotated[HistoryTable | None, HISTORY] = None

    @property
    def symbol(self) -> Symbol:
        return Symbol("aquifer", hatch="..")

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if not self.given(*AXES):
            raise CaseError("found no range, which would hold all of the ground; give one, like z = [-6, -5]")
        return self
