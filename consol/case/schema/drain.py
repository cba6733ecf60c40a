"""[[drain]]: vertical drains."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from consol.case.reading.messages import listed
from consol.case.reading.units import STRESS, TIME, Dimension
from consol.case.schema.values.geometry import SIZE, Shaped, Symbol
from consol.case.schema.values.histories import HISTORY, HistoryTable
from consol.case.schema.values.keys import Choice, Key, Quantity
from consol.case.schema.values.varying import Gradient, OrGradient
from consol.errors import CaseError

# The diameter of the circle that has the area of one drain's share of the pattern, over the spacing.
_INFLUENCE = {"triangle": math.sqrt(2 * math.sqrt(3) / math.pi), "square": 2 / math.sqrt(math.pi)}
_DISCHARGE = Dimension("a volume per time", "m³/s", '"100 m3/year"', (3, 0, -1))


class Drain(Shaped):
    meaning = "A field of vertical drains."
    other_words: ClassVar[Mapping[str, str]] = {"qw": "discharge_capacity", "vacuum": "pore_pressure"}

    diameter: Annotated[float | None, Key(SIZE, "equivalent diameter of one drain")] = None
    width: Annotated[float | None, Key(SIZE, "of a band drain, in place of diameter")] = None
    thickness: Annotated[float | None, Key(SIZE, "of a band drain")] = None
    spacing: Annotated[float | None, Key(SIZE, "distance between drains")] = None
    pattern: Annotated[str | None, Key(Choice(tuple(_INFLUENCE)), "their layout in plan")] = None
    influence_diameter: Annotated[float | None, Key(SIZE, "diameter of the cell that one drain serves")] = (
        None
    )
    smear_diameter: Annotated[float | None, Key(SIZE, "diameter of the smeared zone")] = None
    smear_ratio: Annotated[float | None, Key(Quantity(above=0), "kh undisturbed over kh smeared")] = None
    horizontal_ratio: Annotated[float, Key(Quantity(above=0), "kh over kv, in 1D only")] = 1.0
    discharge_capacity: Annotated[
        float | Gradient | None,
        Key(OrGradient(Quantity(_DISCHARGE, above=0)), "what one drain carries at a gradient of 1"),
    ] = None
    start: Annotated[float | None, Key(Quantity(TIME), "when the drains are installed")] = None
    pore_pressure: Annotated[float | None, Key(Quantity(STRESS), "held in the drains alone")] = None
    history: Annotated[HistoryTable | None, HISTORY] = None

    @property
    def symbol(self) -> Symbol:
        return Symbol("vertical drains", hatch="||")

    @property
    def drain_diameter(self) -> float:
        """A band counts as the circle with its perimeter."""
        if self.width and self.thickness:
            return 2 * (self.width + self.thickness) / math.pi
        assert self.diameter is not None
        return self.diameter

    @property
    def cell_diameter(self) -> float:
        """The diameter of influence, whichever way it was given."""
        if self.spacing and self.pattern:
            return self.spacing * _INFLUENCE[self.pattern]
        assert self.influence_diameter is not None
        return self.influence_diameter

    @model_validator(mode="after")
    def _geometry_fits(self, info: ValidationInfo) -> Self:
        if (size := self.given("diameter", "width", "thickness")) not in (
            ["diameter"],
            ["width", "thickness"],
        ):
            raise CaseError(
                f"found {listed(size, 'and') if size else 'no size'}; give diameter, or width and thickness"
            )
        given = self.given("spacing", "pattern", "influence_diameter")
        if given not in (["spacing", "pattern"], ["influence_diameter"]):
            raise CaseError(
                f"found {listed(given, 'and') if given else 'no layout'}; "
                "give spacing and pattern (triangle or square), or influence_diameter"
            )
        if (diameter := self.drain_diameter) >= self.cell_diameter:
            raise CaseError(
                f"the drain is wider than its cell of influence: diameter is {diameter:g}, and must be "
                f"below the influence diameter, {self.cell_diameter:g}"
            )
        if len(smear := self.given("smear_diameter", "smear_ratio")) == 1:
            raise CaseError(f"found {smear[0]} alone; give both smear_diameter and smear_ratio, or neither")
        if self.smear_diameter and not diameter <= self.smear_diameter <= self.cell_diameter:
            raise CaseError(
                f"smear_diameter is {self.smear_diameter:g}; it must lie between the drain's diameter, "
                f"{diameter:g}, and the influence diameter, {self.cell_diameter:g}",
                key="smear_diameter",
            )
        if self.horizontal_ratio != 1 and info.context and len(info.context.axes) > 1:
            raise CaseError(
                f"found horizontal_ratio {self.horizontal_ratio:g}, which is for 1D only; "
                "here give the material one flow value per axis",
                key="horizontal_ratio",
            )
        return self
