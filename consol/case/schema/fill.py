"""[[fill]]: an embankment or a surcharge on the top."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from consol.case.reading.messages import shown
from consol.case.reading.units import UNIT_WEIGHT
from consol.case.schema.values.geometry import Shaped
from consol.case.schema.values.histories import Heights, HistoryTable
from consol.case.schema.values.keys import Key, Quantity
from consol.errors import CaseError


class Fill(Shaped):
    meaning = "An embankment or a surcharge on the top."
    other_words: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("history", "thickness", "h"), "height"),
        **dict.fromkeys(("gamma", "density", "weight"), "unit_weight"),
        **dict.fromkeys(("gamma_sat", "wet_unit_weight"), "saturated_unit_weight"),
    }

    slope: Annotated[float, Key(Quantity(least=0), "of its sides, horizontal per vertical")] = 0.0
    unit_weight: Annotated[float, Key(Quantity(UNIT_WEIGHT, above=0), "its weight per volume")]
    saturated_unit_weight: Annotated[
        float | None, Key(Quantity(UNIT_WEIGHT, above=0), "that below the water; by default unit_weight")
    ] = None
    height: Annotated[float | HistoryTable, Key(Heights(), "a number, or rows of time and height")]

    @model_validator(mode="after")
    def _lies_on_top(self) -> Self:
        if self.z:
            raise CaseError(
                f"found z = {shown(self.z)}, but a fill lies on the top; give its height instead", key="z"
            )
        return self
