"""A hand calculation along one line through soft ground: how far each point strains, and how soon.

Soft soil has no one coefficient of consolidation. Its modulus is proportional to its stress, which is nothing
at a free surface, and its conductivity falls as it is compressed. So `cv` may differ by orders of magnitude
within one stratum, and is taken point by point here. A front then passes a slice of thickness `dz` in a
"travel" of `dz / sqrt(cv)`, and has come as far as the travels add up to `sqrt(t)`.
"""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.problem.ground.soil import (
    LEAST_STRESS,
    LN10,
    SoftSoil,
    Value,
    soil_values,
    to_log_stress,
    virgin_modulus,
)
from consol.problem.ground.variation import LinearVariation
from consol.problem.history import History
from consol.problem.problem import Problem
from consol.problem.resolution.transects import Stratum, Transect

_HALF = np.append(0, np.geomspace(1e-7, 0.5, 40))
_CUTS = np.append(_HALF, 1 - _HALF[-2::-1])
"""The shares of a stratum's thickness that cut it into slices, which are thinnest at its ends."""
_LEAST_LOAD = 1.0
"""Wells and moved faces count as this load, in Pa, under which the soil keeps its stiffness at rest."""
_TIGHT = 1e-40
"""A cv in m²/s that stands for none."""
_BARRIER = 30
"""No front passes a slice whose travel is this many times the root of its age."""


@dataclass(frozen=True, eq=False)
class SoftProfile:
    """Thin slices along a transect, in ascending order. Each field has a value for each slice."""

    centres: Array
    widths: Array
    strain: Array
    """The strain once drained under the largest load, with the creep of the whole run."""
    first_cv: Array
    """The cv along the transect, with the conductivity at rest and the least modulus that loading meets."""
    last_cv: Array
    """The same, once the load has compressed the soil."""
    permeability_fall: Array
    """The logarithm of the conductivity at rest over that at `strain`."""
    drain_rate: Array
    """The share of the pressure that drains take in a second."""

    @classmethod
    def of(cls, case: Case, problem: Problem, transect: Transect) -> Self:
        load = _largest_load(case, problem)
        parts = [_stratum_profile(case, problem, transect, stratum, load) for stratum in transect.strata]
        return cls(*(np.concatenate([getattr(part, own.name) for part in parts]) for own in fields(cls)))

    @property
    def least_cv(self) -> Array:
        return np.asarray(np.minimum(self.first_cv, self.last_cv))

    @property
    def final_settlement(self) -> float:
        return float(np.sum(self.widths * self.strain))

    def behind(self, place: float, end: int) -> SoftProfile:
        """Return in order the slices that a front passes from a stratum's low (0) or high (1) end."""
        rows = np.flatnonzero(self.centres < place)[::-1] if end else np.flatnonzero(self.centres > place)
        return SoftProfile(*(getattr(self, own.name)[rows] for own in fields(self)))

    def travels(self, cv: Array, age: float) -> Array:
        """Return the travel to the far side of each slice, over the root of the age.

        Drains take the water before a front has come far.
        """
        steps = self.widths * np.sqrt((1 / age + self.drain_rate) / cv)
        return np.cumsum(np.minimum(steps, _BARRIER))

    def depth(self, age: float) -> float:
        """Return how far a front from the first slice has come."""
        return float(
            np.interp(1, np.append(0, self.travels(self.least_cv, age)), np.r_[0, self.widths].cumsum())
        )

    def outflow(self, age: float) -> float:
        """Return the volume per area that has left through the first slice, if the soil kept its first cv."""
        return float(np.sum(self.widths * self.strain * np.exp(-self.travels(self.first_cv, age))))

    def settlement(self, transect: Transect, age: float) -> float:
        """Return the compression of the whole line, erring on the low side."""
        travels = self.travels(self.least_cv, age)
        undrained = np.exp(-self.drain_rate * age)
        outlets = [place for stratum in transect.strata for place in _outlets(transect, stratum, age)]
        for place in outlets:
            start = np.append(0, travels)[np.searchsorted(self.centres, place)]
            undrained = undrained * -np.expm1(-abs(travels - start))
        # A line without an outlet may drain sideways, at a rate that it cannot show.
        return (
            float(np.sum(self.widths * self.strain * (1 - undrained))) if outlets else self.final_settlement
        )


def _outlets(transect: Transect, stratum: Stratum, age: float) -> list[float]:
    """Return the ends of a stratum at which the pressure is held, or is as good as held by its drains."""
    faces = (stratum is transect.strata[0], stratum is transect.strata[-1])
    return [
        place
        for end, place in enumerate((stratum.low, stratum.high))
        if stratum.at_aquifer[end]
        or stratum.drain_rate * age > 1
        or (faces[end] and transect.ends[end].drained)
    ]


def _stratum_profile(
    case: Case, problem: Problem, transect: Transect, stratum: Stratum, load: float
) -> SoftProfile:
    cuts = stratum.low + stratum.thickness * _CUTS
    centres, axis = (cuts[1:] + cuts[:-1]) / 2, transect.axis
    material = problem.ground.materials[stratum.number]
    mobility: tuple[Value, ...] = stratum.material.mobility
    strain, fall, first_modulus, last_modulus = (
        load * stratum.capacity,
        0.0,
        1 / stratum.capacity,
        1 / stratum.capacity,
    )
    if stratum.material.soil:
        given, stress = material.means, stratum.material.soil.stress
        if axis == problem.grid.dimension - 1:
            given, stress = _values_at(problem, stratum, centres), _stress_at(problem, transect, centres)
        soil, mobility = soil_values(given, stress), material.coefficients(given, stress).mobility
        strain = _drained_strain(soil, load, case.time.end - case.time.start)
        fall = LN10 / soil.permeability_ratio * np.minimum(strain, 1)
        first_modulus, last_modulus = _least_modulus(soil, stress), _least_modulus(soil, stress + load)
    # The cv for each unit of the mobility at rest.
    first, last = first_modulus, last_modulus * np.exp(-fall)
    rate = (
        1 / _TIGHT
        if stratum.in_aquifer
        else stratum.drain_conductance * mobility[0] * np.minimum(first, last)
    )
    first_cv, last_cv = (np.maximum(mobility[axis] * modulus, _TIGHT) for modulus in (first, last))
    return SoftProfile(*np.broadcast_arrays(centres, np.diff(cuts), strain, first_cv, last_cv, fall, rate))


def _least_modulus(soil: SoftSoil, stress: Value) -> Any:
    """Return the least tangent modulus that the soil has at a stress or beyond it.

    That is on the virgin line, unless the stress is so small that even recompression is softer.
    """
    virgin = virgin_modulus(soil._replace(preconsolidation=np.maximum(soil.preconsolidation, stress)))
    return np.minimum(virgin, LN10 * np.maximum(stress, LEAST_STRESS) / soil.recompression)


def _largest_load(case: Case, problem: Problem) -> float:
    """Return the most by which the loads and the held pressures together may raise the effective stress."""

    def peak(history: History) -> float:
        return float(abs(history.trace(case.time.start, case.time.end)[1]).max())

    loads = sum(math.hypot(*load.traction) * peak(load.history) for load in problem.loads)
    suction = max(abs(held.pressure) * peak(held.history) for held in problem.drainage.held)
    return max(loads + suction, _LEAST_LOAD)


def _values_at(problem: Problem, stratum: Stratum, levels: Array) -> dict[str, Any]:
    """Return a stratum's values by key. Those that vary with depth are arrays; random ones are means."""
    material = problem.ground.materials[stratum.number]
    gradients = {key: field for key, field in material.fields.items() if isinstance(field, LinearVariation)}
    return material.means | {key: field.at(levels) for key, field in gradients.items()}


def _stress_at(problem: Problem, transect: Transect, levels: Array) -> Array:
    """Return the vertical effective stress at rest, as `Ground.stress_at_rest` does for cells."""
    ground = problem.ground
    stress = np.full(len(levels), ground.rest.surcharge)
    for stratum in transect.strata:
        material = ground.materials[stratum.number]
        stress += material.means.get("unit_weight", 0.0) * np.clip(
            stratum.high - levels, 0, stratum.thickness
        )
        heads = np.maximum(material.means.get("head", ground.rest.water_table) - levels, 0)
        stress -= material.fluid_unit_weight * heads * ((levels > stratum.low) & (levels <= stratum.high))
    return np.asarray(np.maximum(stress, 0))


def _drained_strain(soil: SoftSoil, load: float, duration: float) -> Any:
    """Return the strain of the isotache law under a load that has acted all through the run."""
    loaded = to_log_stress(soil.stress + load)
    plastic = (soil.compression - soil.recompression) * (loaded - to_log_stress(soil.preconsolidation))
    # Without creep this is the plastic strain, if that is positive.
    creep = np.maximum(soil.creep, 1e-12)
    lasting = creep * np.logaddexp(0, np.log(duration / soil.creep_time) + plastic / creep)
    return (soil.recompression * (loaded - to_log_stress(soil.stress)) + lasting) / LN10
