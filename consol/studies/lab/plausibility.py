"""Checks of a test and of its values against what soil can do in an oedometer.

They catch what no heading shows: two tests under one name, rows out of order, or a wrong unit.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from consol.studies.lab.compression import Compression
from consol.studies.lab.specimen import GRAVITY, YEAR, LoadStep, Specimen

CV_RANGE = (0.005 / YEAR, 1000 / YEAR)
"""In a specimen of 20 mm, t90 is then six days, or three seconds."""

# The name in a message, the least and the most in SI, and the unit of the message with its size.
_RANGES = {
    "void_ratio": ("the void ratio", 0.1, 30.0, "", 1.0),
    "compression_ratio": ("Cc / (1 + e0)", 0.005, 0.9, "", 1.0),
    "preconsolidation_pressure": ("the preconsolidation pressure", 1e3, 20e6, " kPa", 1e3),
    "cv": ("cv", *CV_RANGE, " m²/yr", 1 / YEAR),
}
# The specific gravities of the solids of peat, and of heavy clay minerals.
_LIGHTEST_SOLIDS, _HEAVIEST_SOLIDS = 1.2, 3.0
SCATTER = 0.005
"""A strain may go against the load by this much, from bedding or creep."""
_SOFT = 0.5
"""Well below its highest stress so far, soil has less than this share of its virgin slope."""
_SOFT_BEFORE_YIELD = 1.5
"""If the test shows no virgin line, this multiple of its steepest loading is the bound."""
_WELL_BELOW = 0.6
_LEAST_JUMP = 0.02


def implausible_values(values: Mapping[str, float]) -> dict[str, str]:
    """Return a warning for each value that soil hardly has, by the key of the material."""
    found = {
        key: (
            f"{name} is {values[key] / size:.3g}{unit}, outside the usual {least / size:g} to "
            f"{most / size:g}{unit}; check the file's units"
        )
        for key, (name, least, most, unit, size) in _RANGES.items()
        if values[key] < least or values[key] > most
    }
    weight, e0 = values["unit_weight"], values["void_ratio"]
    # The phase relation is: unit weight = (Gs + S e) / (1 + e) times that of water, with S from 0 to 1.
    if_dry = weight / (1000 * GRAVITY) * (1 + e0)
    if if_dry - e0 > _HEAVIEST_SOLIDS or if_dry < _LIGHTEST_SOLIDS:
        needed = f"at most {if_dry:.2f}" if if_dry < _LIGHTEST_SOLIDS else f"at least {if_dry - e0:.2f}"
        found["unit_weight"] = (
            f"the unit weight of {weight / 1e3:.3g} kN/m³ and the void ratio of {e0:.3g} do not fit "
            f"together, as the solids would have a specific gravity of {needed}; check both"
        )
    return found


def first_jump(specimen: Specimen, compression: Compression) -> str | None:
    """Return a warning about the first step that one specimen cannot have taken, if there is one."""
    # Wetting moves a specimen whatever its load.
    if specimen.is_swelling_test:
        return None
    if compression.virgin:
        return next(_jumps(specimen, _SOFT * compression.virgin.slope), None)
    first = [specimen.steps[number] for number in compression.first_loads]
    steepest = max((_slope(before, step) for before, step in pairwise(first)), default=math.inf)
    return next(_jumps(specimen, _SOFT_BEFORE_YIELD * steepest), None)


def _jumps(specimen: Specimen, most_slope: float) -> Iterator[str]:
    """Yield the warnings. `most_slope` bounds the slope of unloading and reloading."""
    highest = 0.0
    for before, step in pairwise(specimen.steps):
        highest = max(highest, before.stress)
        change = step.strain - before.strain
        if change * (step.stress - before.stress) < 0 and abs(change) > SCATTER + specimen.rounding / 2:
            movement = "swells" if change < 0 else "is compressed"
        elif (
            step.stress < _WELL_BELOW * highest
            and abs(change) > _LEAST_JUMP
            and _slope(before, step) > most_slope
        ):
            movement = f"{'swells' if change < 0 else 'is compressed'} far too much"
        else:
            continue
        yield (
            f"the void ratio jumps against the load: from {before.label} to {step.label} the specimen "
            f"{movement}, by a strain of {abs(change):.1%}. Check that the rows are of one specimen and in "
            "the order of its test"
        )


def _slope(before: LoadStep, step: LoadStep) -> float:
    """Return the strain for a tenfold stress, or 0 where the logarithm gives none."""
    if not (before.stress and step.stress) or before.stress == step.stress:
        return 0.0
    return (step.strain - before.strain) / math.log10(step.stress / before.stress)
