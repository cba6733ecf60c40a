"""The ground at rest, and the values of the soft-soil law that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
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


@dataclass(frozen=True)
class StateAtRest:
    surcharge: float = 0.0
    """The total stress on the top, with the weight of any water above it."""
    water_table: float = 0.0
    large_strain: bool = False
    submergence: bool = False


class SoftSoil(NamedTuple):
    """Ratios are strains for each tenfold stress or time. In linear ground they are zero."""

    stress: Value
    """Vertical and effective, at rest; NaN without the weight of all that lies above."""
    preconsolidation: Value
    compression: Value
    recompression: Value
    creep: Value
    creep_time: Value
    sealing: Value
    """The decades by which the conductivity falls, for each unit of strain."""
    porosity: Value
    """1 where no void ratio is given."""


def soil_values(given: Mapping[str, Any], stress: Value) -> SoftSoil:
    """From a material's values by their keys. What a field draws out of range is held at the limit."""

    def ratio(name: str, default: Value = 0.0) -> Any:
        if f"{name}_index" in given:
            return given[f"{name}_index"] / (1 + given["void_ratio"])
        return given.get(f"{name}_ratio", default)

    compression = ratio("compression")
    # The same cv all along the virgin line needs k to fall as the soil stiffens.
    falling = ratio("permeability", compression if "cv" in given and is_soft(given) else math.inf)
    return SoftSoil(
        stress=stress,
        preconsolidation=np.maximum(stated_preconsolidation(given, stress), stress)
        if is_soft(given)
        else 0.0,
        compression=compression,
        recompression=np.minimum(ratio("recompression"), _MOST_RECOMPRESSION * compression),
        creep=ratio("creep"),
        creep_time=given.get("creep_time", 1.0),
        sealing=1 / falling,
        porosity=1 / (1 + 1 / given.get("void_ratio", math.inf)),
    )


def is_soft(given: Mapping[str, Any]) -> bool:
    return "compression_index" in given or "compression_ratio" in given


def stated_preconsolidation(given: Mapping[str, Any], stress: Value) -> Any:
    return given.get("preconsolidation_pressure", stress * given.get("ocr", 1.0) + given.get("pop", 0.0))


def virgin_modulus(soil: SoftSoil) -> Value:
    """The constrained modulus just past the preconsolidation pressure."""
    return LN10 * np.fmax(soil.preconsolidation, LEAST_STRESS) / soil.compression
