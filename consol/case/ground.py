"""The tables that describe the ground: materials, the pore fluid and vertical drains."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from consol.case import units
from consol.case.fields import Field, OrField
from consol.case.geometry import SIZE, Region
from consol.case.keys import Choice, Key, Quantity, Table, Text
from consol.case.messages import listed
from consol.errors import CaseError

STIFFNESS_KEYS = ("young_modulus", "poisson_ratio", "lame_lambda", "shear_modulus", "mv")
FLOW_KEYS = ("permeability", "conductivity", "mobility", "cv")

# The diameter of the circle that has the area of one drain's share of the pattern, over the spacing.
_INFLUENCE = {"triangle": math.sqrt(2 * math.sqrt(3) / math.pi), "square": 2 / math.sqrt(math.pi)}

Modulus = float | Field | None
Flow = float | tuple[float, ...] | Field | None

_MODULUS = OrField(Quantity(units.STRESS, above=0))


def _flow(dimension: units.Dimension, description: str) -> Key:
    return Key(OrField(Quantity(dimension, least=0), per_axis=True), description)


class Material(Region):
    other_words: ClassVar[Mapping[str, str]] = {
        "e": "young_modulus",
        "nu": "poisson_ratio",
        "lambda": "lame_lambda",
        "mu": "shear_modulus",
        "g": "shear_modulus",
        "k": "conductivity",
        "alpha": "biot_coefficient",
    }

    name: Annotated[str | None, Key(Text(), "a name for messages and figures")] = None
    young_modulus: Annotated[Modulus, Key(_MODULUS, "Young's modulus, drained")] = None
    poisson_ratio: Annotated[float | None, Key(Quantity(least=0, below=0.5), "Poisson's ratio, drained")] = (
        None
    )
    lame_lambda: Annotated[Modulus, Key(OrField(Quantity(units.STRESS, least=0)), "Lamé's lambda")] = None
    shear_modulus: Annotated[Modulus, Key(_MODULUS, "the shear modulus, mu")] = None
    mv: Annotated[
        Modulus,
        Key(OrField(Quantity(units.COMPLIANCE, above=0)), "volume compressibility, 1/(lambda + 2 mu)"),
    ] = None
    permeability: Annotated[Flow, _flow(units.PERMEABILITY, "intrinsic permeability")] = None
    conductivity: Annotated[Flow, _flow(units.CONDUCTIVITY, "hydraulic conductivity")] = None
    mobility: Annotated[Flow, _flow(units.MOBILITY, "k of the flow equation")] = None
    cv: Annotated[Flow, _flow(units.DIFFUSIVITY, "coefficient of consolidation")] = None
    biot_coefficient: Annotated[float, Key(Quantity(least=0, most=1), "Biot's coefficient, alpha")] = 1.0
    storage: Annotated[float, Key(Quantity(units.COMPLIANCE, least=0), "storage at constant strain, S")] = 0.0
    secondary_viscosity: Annotated[
        float, Key(Quantity(units.VISCOSITY, least=0), "lambda* of secondary consolidation")
    ] = 0.0

    @property
    def flow_key(self) -> str:
        return self.given(*FLOW_KEYS)[0]

    @model_validator(mode="after")
    def _one_stiffness(self, info: ValidationInfo) -> Self:
        given = self.given(*STIFFNESS_KEYS)
        allowed = [
            ["young_modulus", "poisson_ratio"],
            ["lame_lambda", "shear_modulus"],
            ["poisson_ratio", "mv"],
        ]
        if info.context and len(info.context.axes) == 1:
            allowed.append(["mv"])
        if given not in allowed:
            raise CaseError(
                f"found {listed(given, 'and') if given else 'no stiffness'}; "
                "give young_modulus and poisson_ratio, "
                "or lame_lambda and shear_modulus, or mv and poisson_ratio (mv alone in 1D)"
            )
        return self

    @model_validator(mode="after")
    def _one_flow(self) -> Self:
        given = self.given(*FLOW_KEYS)
        if len(given) != 1:
            found = listed(given, "and") if given else "no flow value"
            raise CaseError(f"found {found}; give exactly one of {listed(FLOW_KEYS)}")
        if self.biot_coefficient == 0 and self.storage == 0:
            raise CaseError(
                "found biot_coefficient 0 and storage 0, which leave the undrained pressure undefined; "
                "make one of them positive"
            )
        return self


class Fluid(Table):
    other_words: ClassVar[Mapping[str, str]] = {"density": "unit_weight", "gamma_w": "unit_weight"}

    viscosity: Annotated[float, Key(Quantity(units.VISCOSITY, above=0), "divides permeability")] = 1e-3
    unit_weight: Annotated[float, Key(Quantity(units.UNIT_WEIGHT, above=0), "divides conductivity")] = 9810.0


class Drain(Region):
    diameter: Annotated[float, Key(SIZE, "equivalent diameter of one drain")]
    spacing: Annotated[float | None, Key(SIZE, "distance between drains")] = None
    pattern: Annotated[str | None, Key(Choice(tuple(_INFLUENCE)), "their layout in plan")] = None
    influence_diameter: Annotated[float | None, Key(SIZE, "diameter of the cell that one drain serves")] = (
        None
    )
    smear_diameter: Annotated[float | None, Key(SIZE, "diameter of the smeared zone")] = None
    smear_ratio: Annotated[float | None, Key(Quantity(above=0), "kh undisturbed over kh smeared")] = None
    horizontal_ratio: Annotated[float, Key(Quantity(above=0), "kh over kv, in 1D only")] = 1.0

    @property
    def cell_diameter(self) -> float:
        """The diameter of influence, whichever way it was given."""
        if self.spacing and self.pattern:
            return self.spacing * _INFLUENCE[self.pattern]
        assert self.influence_diameter is not None
        return self.influence_diameter

    @model_validator(mode="after")
    def _geometry_fits(self, info: ValidationInfo) -> Self:
        given = self.given("spacing", "pattern", "influence_diameter")
        if given not in (["spacing", "pattern"], ["influence_diameter"]):
            raise CaseError(
                f"found {listed(given, 'and') if given else 'no layout'}; "
                "give spacing and pattern (triangle or square), or influence_diameter"
            )
        if self.diameter >= self.cell_diameter:
            raise CaseError(
                f"the drain is wider than its cell of influence: diameter is {self.diameter:g}, and must be "
                f"below the influence diameter, {self.cell_diameter:g}"
            )
        if len(smear := self.given("smear_diameter", "smear_ratio")) == 1:
            raise CaseError(f"found {smear[0]} alone; give both smear_diameter and smear_ratio, or neither")
        if self.smear_diameter and not self.diameter <= self.smear_diameter <= self.cell_diameter:
            raise CaseError(
                f"smear_diameter is {self.smear_diameter:g}; it must lie between the drain's diameter, "
                f"{self.diameter:g}, and the influence diameter, {self.cell_diameter:g}"
            )
        if self.horizontal_ratio != 1 and info.context and len(info.context.axes) > 1:
            raise CaseError(
                f"found horizontal_ratio {self.horizontal_ratio:g}, which is for 1D only; "
                "here give the material one flow value per axis"
            )
        return self
