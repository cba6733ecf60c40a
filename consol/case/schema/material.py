"""[[material]] and [fluid]: the soil, and the water in its pores."""

import math
import operator
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from consol.case.reading import units
from consol.case.reading.messages import listed
from consol.case.schema.table import Table
from consol.case.schema.values.geometry import COORDINATE, Region
from consol.case.schema.values.keys import Key, Quantity, Text
from consol.case.schema.values.varying import Field, Gradient, OrField, OrGradient, RandomField, ends
from consol.errors import CaseError

STIFFNESS_KEYS = ("young_modulus", "poisson_ratio", "lame_lambda", "shear_modulus", "mv", "bulk_modulus")
FLOW_KEYS = ("permeability", "conductivity", "mobility", "cv")

HISTORY_KEYS = ("ocr", "pop", "preconsolidation_pressure")
_SLOPES = ("compression", "recompression", "creep", "permeability")
COMPRESSION_KEYS = ("compression_index", "compression_ratio", "recompression_index", "recompression_ratio")
LAW_KEYS = ("creep_index", "creep_ratio", "creep_time")
"""The keys of soft soil that a law may or may not take. All laws take the others."""
SOFT_KEYS = (*COMPRESSION_KEYS, *LAW_KEYS, *HISTORY_KEYS)
SOFT_DEFAULTS = {"poisson_ratio": 0.3, "creep_time": 86400.0}

_FROM_DENSITY = "Multiply it by 9.81 m/s² to get unit_weight"

Number = float | Gradient
Varying = float | Field | None
FlowValue = float | tuple[float, ...] | Field | None

_MODULUS = OrField(Quantity(units.STRESS, above=0))
_POSITIVE, _ZERO_OR_MORE = OrField(Quantity(above=0)), OrField(Quantity(least=0))


def _flow(dimension: units.Dimension, description: str) -> Key:
    return Key(OrField(Quantity(dimension, least=0), per_axis=True), description)


def _number(description: str, dimension: units.Dimension = units.RATIO, **bounds: float) -> Key:
    return Key(OrGradient(Quantity(dimension, **bounds)), description)


class Material(Region):
    meaning = "A soil, and where it lies. Later materials cover earlier ones."
    other_words: ClassVar[Mapping[str, str]] = {
        "e": "young_modulus",
        "nu": "poisson_ratio",
        "lambda": "lame_lambda",
        "mu": "shear_modulus",
        "g": "shear_modulus",
        "k": "conductivity",
        "alpha": "biot_coefficient",
        "cc": "compression_index",
        "cr": "recompression_index",
        "cs": "recompression_index",
        "swelling_index": "recompression_index",
        "c_alpha": "creep_index",
        "ca": "creep_index",
        "ck": "permeability_index",
        "e0": "void_ratio",
        "gamma": "unit_weight",
        "ss": "specific_storage",
        "compressibility": "mv",
        "elastic_modulus": "young_modulus",
        "hydraulic_conductivity": "conductivity",
        "intrinsic_permeability": "permeability",
    }
    conversions: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("density", "bulk_density"), _FROM_DENSITY),
        **dict.fromkeys(("constrained_modulus", "oedometer_modulus"), "Give its inverse as mv"),
        "biot_modulus": "Give its inverse as storage",
        "porosity": "For a porosity n, void_ratio is n / (1 - n), and storage is n over the water's modulus",
        "storativity": "Divide it by the layer's thickness to get specific_storage",
        "transmissivity": "Divide it by the layer's thickness to get conductivity",
    }

    name: Annotated[str | None, Key(Text(), "a name for messages and figures")] = None
    young_modulus: Annotated[Varying, Key(_MODULUS, "Young's modulus, drained")] = None
    poisson_ratio: Annotated[
        Number | None, _number("Poisson's ratio, drained; 0.3 by default in soft soil", least=0, below=0.5)
    ] = None
    lame_lambda: Annotated[Varying, Key(OrField(Quantity(units.STRESS, least=0)), "Lamé's lambda")] = None
    shear_modulus: Annotated[Varying, Key(_MODULUS, "the shear modulus, mu")] = None
    bulk_modulus: Annotated[Varying, Key(_MODULUS, "the bulk modulus K, drained")] = None
    mv: Annotated[
        Varying,
        Key(OrField(Quantity(units.COMPLIANCE, above=0)), "volume compressibility, 1/(lambda + 2 mu)"),
    ] = None
    permeability: Annotated[FlowValue, _flow(units.PERMEABILITY, "intrinsic permeability")] = None
    conductivity: Annotated[FlowValue, _flow(units.CONDUCTIVITY, "hydraulic conductivity")] = None
    mobility: Annotated[
        FlowValue,
        _flow(units.MOBILITY, "the conductivity over the water's unit weight; k in Biot's equations"),
    ] = None
    cv: Annotated[FlowValue, _flow(units.DIFFUSIVITY, "coefficient of consolidation")] = None
    biot_coefficient: Annotated[Number, _number("Biot's coefficient, alpha", least=0, most=1)] = 1.0
    storage: Annotated[Number, _number("storage at constant strain, S", units.COMPLIANCE, least=0)] = 0.0
    specific_storage: Annotated[
        Number | None, _number("S times the water's unit weight", units.PER_LENGTH, least=0)
    ] = None
    secondary_viscosity: Annotated[
        Number, _number("lambda* of secondary consolidation", units.VISCOSITY, least=0)
    ] = 0.0
    unit_weight: Annotated[
        Varying, Key(OrField(Quantity(units.UNIT_WEIGHT, least=0)), "the bulk unit weight")
    ] = None
    head: Annotated[Number | None, Key(OrGradient(COORDINATE), "the level of its water at rest")] = None
    void_ratio: Annotated[Varying, Key(_POSITIVE, "the void ratio at rest, e0")] = None
    compression_index: Annotated[
        Varying, Key(_POSITIVE, "the fall of the void ratio for each tenfold stress on the virgin line, Cc")
    ] = None
    recompression_index: Annotated[
        Varying,
        Key(_POSITIVE, "the change of the void ratio for each tenfold stress in unloading and reloading, Cr"),
    ] = None
    creep_index: Annotated[
        Varying, Key(_ZERO_OR_MORE, "the fall of the void ratio by creep for each tenfold time, C-alpha")
    ] = None
    permeability_index: Annotated[
        Varying, Key(_POSITIVE, "the fall of the void ratio that cuts the conductivity tenfold, Ck")
    ] = None
    compression_ratio: Annotated[
        Varying, Key(_POSITIVE, "the strain for each tenfold stress on the virgin line, Cc / (1 + e0)")
    ] = None
    recompression_ratio: Annotated[
        Varying,
        Key(_POSITIVE, "the strain for each tenfold stress in unloading and reloading, Cr / (1 + e0)"),
    ] = None
    creep_ratio: Annotated[
        Varying, Key(_ZERO_OR_MORE, "the strain by creep for each tenfold time, C-alpha / (1 + e0)")
    ] = None
    permeability_ratio: Annotated[
        Varying, Key(_POSITIVE, "the strain that cuts the conductivity tenfold, Ck / (1 + e0)")
    ] = None
    creep_time: Annotated[
        Varying,
        Key(
            OrField(Quantity(units.TIME, above=0)),
            "the length of the oedometer test's load steps; 1 day by default",
        ),
    ] = None
    ocr: Annotated[
        Varying,
        Key(
            OrField(Quantity(least=1)),
            "the preconsolidation pressure over the vertical effective stress at rest; 1 by default",
        ),
    ] = None
    pop: Annotated[
        Varying,
        Key(
            OrField(Quantity(units.STRESS, least=0)),
            "the preconsolidation pressure less the vertical effective stress at rest",
        ),
    ] = None
    preconsolidation_pressure: Annotated[Varying, Key(_MODULUS, "the largest past effective stress")] = None

    @property
    def is_soft(self) -> bool:
        return bool(self.given("compression_index", "compression_ratio"))

    @model_validator(mode="after")
    def _slopes_fit(self) -> Self:
        for slope in _SLOPES:
            if len(given := self.given(f"{slope}_index", f"{slope}_ratio")) == 2:
                raise CaseError(f"found {listed(given, 'and')}; give one of them")
            if given == [f"{slope}_index"] and self.void_ratio is None:
                raise CaseError(f"found {given[0]} without void_ratio; add that, or give {slope}_ratio")
        return self

    def _ratios(self, slope: str) -> list[float]:
        """Return a slope as a ratio, at the top and at the bottom. A random field counts with its mean."""

        def typical(value: Any) -> list[float]:
            value = value.mean or value.scale if isinstance(value, RandomField) else value
            return [end if isinstance(end, float) else math.nan for end in ends(value)]

        (key,) = self.given(f"{slope}_index", f"{slope}_ratio")
        voids = typical(self.void_ratio if key.endswith("index") else 0.0)
        return [value / (1 + void) for value, void in zip(typical(getattr(self, key)), voids, strict=True)]

    def _check_soft(self) -> None:
        if linear := [key for key in self.given(*STIFFNESS_KEYS) if key != "poisson_ratio"]:
            raise CaseError(
                f"found {listed(linear, 'and')} in soft soil, whose stiffness follows from its stress; "
                "give one or the other"
            )
        if any(ends(self.secondary_viscosity)):
            raise CaseError(
                "found secondary_viscosity in soft soil, which creeps by its creep_index",
                key="secondary_viscosity",
            )
        if not self.given("recompression_index", "recompression_ratio"):
            raise CaseError("soft soil needs a recompression_index or a recompression_ratio too")
        if any(map(operator.ge, self._ratios("recompression"), self._ratios("compression"), strict=True)):
            keys = self.given(*COMPRESSION_KEYS)
            raise CaseError(
                f"{keys[1]} must be below {keys[0]}: soil is stiffer when it is reloaded", key=keys[1]
            )
        if len(history := self.given(*HISTORY_KEYS)) > 1:
            raise CaseError(f"found {listed(history, 'and')}; give one of {listed(HISTORY_KEYS)}")
        # Past the frozen model, and not marked as given.
        self.__dict__.update({key: value for key, value in SOFT_DEFAULTS.items() if not self.given(key)})

    @model_validator(mode="after")
    def _one_stiffness(self, info: ValidationInfo) -> Self:
        if self.is_soft:
            self._check_soft()
            return self
        if soft := self.given(*SOFT_KEYS):
            raise CaseError(f"found {listed(soft, 'and')}, but no compression_index or compression_ratio")
        given = self.given(*STIFFNESS_KEYS)
        allowed = [
            ["young_modulus", "poisson_ratio"],
            ["lame_lambda", "shear_modulus"],
            ["poisson_ratio", "mv"],
            *([other, "bulk_modulus"] for other in ("poisson_ratio", "young_modulus", "shear_modulus")),
        ]
        if info.context and len(info.context.axes) == 1:
            allowed.append(["mv"])
        if given not in allowed:
            raise CaseError(
                f"found {listed(given, 'and') if given else 'no stiffness'}; "
                "give young_modulus and poisson_ratio, "
                "or lame_lambda and shear_modulus, or mv and poisson_ratio (mv alone in 1D), "
                "or bulk_modulus and one of poisson_ratio, shear_modulus and young_modulus, "
                "or for soft soil compression_index, recompression_index and void_ratio"
            )
        if self.bulk_modulus and given[0] != "poisson_ratio":
            self._check_bulk_modulus(given[0])
        return self

    def _check_bulk_modulus(self, other: str) -> None:
        """Refuse moduli that would make Poisson's ratio negative in some cell."""
        for bulk, modulus in zip(ends(self.bulk_modulus), ends(getattr(self, other)), strict=True):
            if not isinstance(bulk, float) or not isinstance(modulus, float):
                raise CaseError(
                    f"found bulk_modulus and {other}, one of them a field; give a field with poisson_ratio"
                )
            least = modulus / 3 if other == "young_modulus" else modulus * 2 / 3
            if bulk < least * (1 - 1e-12):
                raise CaseError(
                    f"bulk_modulus is {bulk:g}, which makes Poisson's ratio negative; "
                    f"with this {other} it must be at least {least:g}",
                    key="bulk_modulus",
                )

    @model_validator(mode="after")
    def _one_flow(self) -> Self:
        given = self.given(*FLOW_KEYS)
        if len(given) != 1:
            found = listed(given, "and") if given else "no flow value"
            raise CaseError(f"found {found}; give exactly one of {listed(FLOW_KEYS)}")
        if self.specific_storage is not None and any(ends(self.storage)):
            raise CaseError("found storage and specific_storage; give one of them")
        if (0, 0) in zip(
            ends(self.biot_coefficient), ends(self.specific_storage or self.storage), strict=True
        ):
            raise CaseError(
                "found biot_coefficient 0 and storage 0, which leave the undrained pressure undefined; "
                "make one of them positive"
            )
        return self


class Fluid(Table):
    meaning = "The water in the pores."
    other_words: ClassVar[Mapping[str, str]] = {"gamma_w": "unit_weight", "dynamic_viscosity": "viscosity"}
    conversions: ClassVar[Mapping[str, str]] = {
        "density": _FROM_DENSITY,
        "kinematic_viscosity": "Multiply it by the density to get viscosity",
        "bulk_modulus": "Give each [[material]] a storage, which is its porosity over this",
        "compressibility": "Give each [[material]] a storage, which is its porosity times this",
    }

    viscosity: Annotated[float, Key(Quantity(units.VISCOSITY, above=0), "divides permeability")] = 1e-3
    unit_weight: Annotated[float, Key(Quantity(units.UNIT_WEIGHT, above=0), "divides conductivity")] = 9810.0
