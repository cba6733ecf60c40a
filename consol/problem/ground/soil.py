"""The ground at rest, and the values of soft soil that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from consol.arrays import Array

Value = float | Array
"""One number for a whole region, or one for each of its cells."""

LN10 = math.log(10)
LEAST_STRESS = 100.0
"""In Pa. Below it the logarithm of stress goes on along its tangent, since a surface has no stress."""
# A field may draw a Cr above Cc, which would make virgin soil the stiffer.
_MOST_RECOMPRESSION = 0.99


class Law(IntEnum):
    """The laws of stress and strain. Each but the first is a module in `kernels.laws`."""

    LINEAR = 0
    OEDOMETER = 1

    @property
    def label(self) -> str:
        """The name by which messages call it."""
        return f"the {self.name.lower().replace('_', '-')} law"


class LawTraits(NamedTuple):
    """What a law of soft soil takes from a material, and what may be assumed of it."""

    chosen_by: str | None
    """The key that chooses the law. Soft soil with no such key follows the oedometer law."""
    takes: tuple[str, ...]
    """The schema's `LAW_KEYS` that it reads besides. The others are refused."""
    follows_isotaches: bool
    """Whether its compression, recompression and creep ratios give its strain in an oedometer.

    Only then can `cv` give a conductivity, Davis and Raymond's solution apply, and the creep under the
    soil's own weight be foreseen.
    """


CREEP_KEYS = ("creep_index", "creep_ratio", "creep_time")
LAW_TRAITS = {Law.OEDOMETER: LawTraits(chosen_by=None, takes=CREEP_KEYS, follows_isotaches=True)}


@dataclass(frozen=True)
class StateAtRest:
    """The case's [ground] table, in SI."""

    surcharge: float = 0.0
    """The total stress on the top, with the weight of any water above it."""
    water_table: float = 0.0
    large_strain: bool = False
    submergence: bool = False


class SoftSoil(NamedTuple):
    """The values from which a soil law takes its parameters, in SI.

    `compression`, `recompression` and `creep` are strains for each tenfold stress or time, and zero in
    linear ground.
    """

    law: Value
    """The number of a `Law`."""
    stress: Value
    """The vertical effective stress at rest. It is NaN unless all that lies above has a weight."""
    preconsolidation: Value
    compression: Value
    recompression: Value
    creep: Value
    creep_time: Value
    poisson_ratio: Value
    permeability_ratio: Value
    """The permeability index over 1 + e0: the strain that cuts the conductivity tenfold. It may be inf."""
    porosity: Value
    """It is 1 where no void ratio is given."""


def soil_values(given: Mapping[str, Any], stress: Value) -> SoftSoil:
    """Return the soil of a material's values, by their keys, at a vertical effective stress at rest.

    What a random field draws out of range is held at the limit.
    """

    def ratio(name: str, default: Value = 0.0) -> Any:
        if f"{name}_index" in given:
            return given[f"{name}_index"] / (1 + given["void_ratio"])
        return given.get(f"{name}_ratio", default)

    compression = ratio("compression")
    # The same cv all along the virgin line needs k to fall as the soil stiffens.
    falling = ratio("permeability", compression if "cv" in given and is_soft(given) else math.inf)
    return SoftSoil(
        law=law_of(given),
        stress=stress,
        preconsolidation=np.maximum(stated_preconsolidation(given, stress), stress)
        if is_soft(given)
        else 0.0,
        compression=compression,
        recompression=np.minimum(ratio("recompression"), _MOST_RECOMPRESSION * compression),
        creep=ratio("creep"),
        creep_time=given.get("creep_time", 1.0),
        poisson_ratio=given.get("poisson_ratio", 0.0),
        permeability_ratio=falling,
        porosity=1 / (1 + 1 / given.get("void_ratio", math.inf)),
    )


def is_soft(given: Mapping[str, Any]) -> bool:
    return "compression_index" in given or "compression_ratio" in given


def law_of(given: Mapping[str, Any]) -> Law:
    """Return the law that a material's keys choose."""
    if not is_soft(given):
        return Law.LINEAR
    return next((law for law, traits in LAW_TRAITS.items() if traits.chosen_by in given), Law.OEDOMETER)


def stated_preconsolidation(given: Mapping[str, Any], stress: Value) -> Any:
    return given.get("preconsolidation_pressure", stress * given.get("ocr", 1.0) + given.get("pop", 0.0))


def to_log_stress(stress: Value) -> Array:
    """Return `ln(stress / LEAST_STRESS)`, continued along its tangent below that stress."""
    ratio = np.divide(stress, LEAST_STRESS)
    return np.asarray(np.log(np.maximum(ratio, 1)) + np.minimum(ratio - 1, 0))


def from_log_stress(log_stress: Value) -> Array:
    """Return the stress in Pa. This is the inverse of `to_log_stress`."""
    return np.asarray(LEAST_STRESS * (np.exp(np.maximum(log_stress, 0)) + np.minimum(log_stress, 0)))


def virgin_modulus(soil: SoftSoil) -> Value:
    """Return the constrained modulus just past the preconsolidation pressure."""
    return LN10 * np.fmax(soil.preconsolidation, LEAST_STRESS) / soil.compression
