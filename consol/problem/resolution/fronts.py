"""Constraints at consolidation fronts, which start at drained faces and at more permeable neighbours.

After a time t a front has travelled `depth = sqrt(cv t)`. Cells of the size h then miss the water of a
layer that is `0.07 h² / depth` thick, and never more than `0.16 h`; both follow from the exact
solution on a uniform lattice. That is weighed against all the water that leaves during the run.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from consol.case import Case
from consol.problem.ground import contrasts
from consol.problem.history import CONSTANT
from consol.problem.problem import Problem
from consol.problem.resolution.constraint import SizeConstraint, material_name
from consol.problem.resolution.transects import Stratum, Transect

_AIM, WARNING_SHARE = 0.01, 0.04
"""The shares of the outflow that a first grid may miss, and that a given grid may miss without a warning."""
_HALFWAY = 0.45
"""A stratum is half consolidated once its front has gone this share of the drainage path."""
_AT_ONCE = 0.02
"""A stratum that takes less than this share of the slowest one's time does not govern the rate."""
_LAGS = np.geomspace(1e-7, 1, 57)
"""The spans, as shares of the run, over which a history is searched for a change."""


@dataclass(frozen=True)
class FrontAges:
    """The shortest and the longest time for which fronts have been spreading when results are asked for."""

    least: float
    most: float

    @classmethod
    def of(cls, case: Case, problem: Problem) -> FrontAges:
        start, end = case.time.start, case.time.end
        handover = () if case.time.handover is None else (case.time.handover,)
        asked = np.array([time for time in (*(case.output.times or ()), *handover, end) if time > start])
        if len(asked) > 200:
            asked = asked[np.linspace(0, len(asked) - 1, 200).astype(int)]
        histories = [
            *(thing.history for things in (problem.loads, problem.sources) for thing in things),
            *(held.history for held in problem.drainage.held if held.pressure),
            *(face.history for face in problem.boundary.conditions if any(face.displacement)),
        ]
        since = asked[:, None] - np.append(start, problem.drainage.starts)
        least, durations = since[since > 0].min(), []
        for history in dict.fromkeys(histories):
            if history is CONSTANT:
                durations.append(end - start)
                continue
            lags, times = (end - start) * _LAGS, np.linspace(start, end, 4000)
            factors, now = history.factors_at(times), history.factors_at(asked)
            if peak := max(abs(factors).max(), abs(now).max()):
                before = history.factors_at(np.maximum(asked[:, None] - lags, start).ravel(), after=True)
                changed = abs(before.reshape(len(asked), -1) - now[:, None]) > peak / 4
                least = min(least, lags[changed.any(axis=0)].min(initial=math.inf))
                # A tide takes back what it has driven, and so acts for less than a period.
                durations.append(abs(np.cumsum(factors[1:])).max() / peak * (times[1] - times[0]))
        if case.time.steps:
            least = max(least, (end - start) / case.time.steps / 2)
        return cls(float(least), float(max(least, max(durations, default=end - start))))


@dataclass(frozen=True)
class Front:
    """A change of pressure that spreads into a stratum from its low (0) or high (1) end."""

    transect: Transect
    stratum: Stratum
    end: int
    path: float
    """The drainage path: how far the front can go before it meets another, or the stratum's other end."""
    drains: bool
    """Whether water leaves here. At a mere change of material it does not, nor if nothing drives it."""

    @property
    def place(self) -> float:
        return self.stratum.high if self.end else self.stratum.low

    @property
    def cv(self) -> float:
        return self.stratum.material.cv[self.transect.axis]

    @property
    def half_time(self) -> float:
        return (_HALFWAY * self.path) ** 2 / self.cv

    def depth(self, age: float) -> float:
        """Return how far the front has come at an age.

        Drains take the water before it has come far, and a secondary viscosity lets pressure run ahead.
        """
        material = self.stratum.material
        delay = material.secondary_viscosity / material.constrained_modulus
        return math.sqrt(self.cv * (age / (1 + age * self.stratum.drain_rate) + delay))

    def drained(self, age: float) -> float:
        """Return the thickness that held the water which has left through the front."""
        return self.path * math.tanh(1.13 * self.depth(age) / self.path)


def front_constraints(
    case: Case, problem: Problem, transects: Sequence[Transect]
) -> Iterator[SizeConstraint]:
    """Yield the constraints of all fronts, which share the allowed error in the volume of water."""
    ages, vertical = FrontAges.of(case, problem), problem.grid.dimension - 1
    moved = any(any(face.displacement) for face in problem.boundary.conditions)
    squeezed = moved or bool(problem.loads or problem.sources or problem.ground.drains)
    fronts = [list(fronts_of(one, squeezed)) for one in transects]
    water = [_outflow(one, own, ages.most) for one, own in zip(transects, fronts, strict=True)]
    volume = sum(one.area * lost for one, lost in zip(transects, water, strict=True))
    # Each column counts by itself, since a load may stand on it. The sides of strata share one allowance.
    sideways = [front for own in fronts for front in own if front.transect.axis != vertical]
    groups = [(sideways, volume)] + [
        (own, lost * one.area)
        for one, own, lost in zip(transects, fronts, water, strict=True)
        if one.axis == vertical
    ]
    for own, total in groups:
        yield from _shared_constraints(problem, own, total, ages)
        yield from (constraint for front in own for constraint in _probe_constraints(problem, front, ages))


def fronts_of(transect: Transect, squeezed: bool) -> Iterator[Front]:
    """Yield the fronts of a line. `squeezed` says whether anything presses water out of the ground."""
    axis = transect.axis
    for index, stratum in enumerate(transect.strata):
        if stratum.in_aquifer or not stratum.material.cv[axis]:
            continue
        mobility, outlets = stratum.material.mobility, {}
        for end, face in enumerate(transect.ends):
            other = transect.beside(index, end)
            if stratum.at_aquifer[end]:
                outlets[end] = True
            elif other is None:
                if face.drained:
                    outlets[end] = squeezed or bool(face.pore_pressure)
            elif not contrasts.is_barrier_for(max(other.material.mobility), mobility[axis]):
                permeable = contrasts.is_outlet_for(max(other.material.mobility), max(mobility))
                outlets[end] = permeable or contrasts.drains_far_sooner(other.drain_rate, stratum.drain_rate)
        path = stratum.thickness / max(1, sum(outlets.values()))
        yield from (Front(transect, stratum, end, path, drains) for end, drains in outlets.items())


def _outflow(transect: Transect, fronts: Sequence[Front], age: float) -> float:
    """Return the water that leaves a transect in that time, per area and pressure.

    If none can leave, return what passes between its strata.
    """
    fronts = [f for f in fronts if is_exposed(f, fronts, age)] or fronts
    by_drains = sum(s.capacity * s.thickness * -math.expm1(-s.drain_rate * age) for s in transect.strata)
    by_fronts = sum(
        f.stratum.capacity * f.drained(age) * math.exp(-f.stratum.drain_rate * age) for f in fronts
    )
    return min(by_drains + by_fronts, sum(s.capacity * s.thickness for s in transect.strata))


def _shared_constraints(
    problem: Problem, fronts: Sequence[Front], volume: float, ages: FrontAges
) -> Iterator[SizeConstraint]:
    """Yield the constraints of fronts that share the error allowed in a `volume` of water."""
    shares = [f.transect.area * f.stratum.capacity * f.drained(ages.most) / (volume or 1) for f in fronts]
    half_times = [f.half_time for f, share in zip(fronts, shares, strict=True) if share > max(shares) / 5]
    slowest = min(ages.most, max(half_times, default=ages.most))
    governing = [f.half_time > _AT_ONCE * slowest for f in fronts]
    count = max(1, sum(f.drains and slow for f, slow in zip(fronts, governing, strict=True)))
    for front, share, slow in zip(fronts, shares, governing, strict=True):
        axis, inward = front.transect.axis, 1 - 2 * front.end
        # The allowed error is a share of this thickness. It is larger for a front that carries little water.
        budget = front.drained(ages.most) * max(1, 1 / (count * share or 1))
        exposed = is_exposed(front, fronts, ages.most)
        name = material_name(problem, front.stratum.number)
        warning = f"the cells in {name} are too coarse for the way it drains"
        for age in {ages.least, min(ages.most, front.half_time) if slow else ages.least}:
            depth = front.depth(age)
            if depth > 1.5 * front.path:
                continue
            size = cell_missing(_AIM * budget, depth) * (1 if front.drains else 1.5)
            missed = WARNING_SHARE * budget
            limit = cell_missing(missed, depth) if exposed and missed < depth else math.inf
            ends = sorted((front.place, front.place + inward * min(depth, front.path)))
            yield SizeConstraint(axis, ends[0], ends[1], size, limit, warning if exposed else "")


def is_exposed(front: Front, fronts: Sequence[Front], age: float) -> bool:
    """Tell whether a front drains, itself or through strata that resist less than its own does."""
    if front.drains:
        return True
    axis, strata = front.transect.axis, front.transect.strata
    allowed = min(front.depth(age), front.stratum.thickness / 2) / front.stratum.material.mobility[axis]
    outlets = [f.place for f in fronts if f.drains and f.transect is front.transect and f.end == front.end]
    for stratum in strata[strata.index(front.stratum) :: 2 * front.end - 1][1:]:
        allowed -= stratum.thickness / (stratum.material.mobility[axis] or math.ulp(0))
        if allowed < 0 or (stratum.high if front.end else stratum.low) in outlets:
            break
    else:
        return False
    return allowed >= 0


def _probe_constraints(problem: Problem, front: Front, ages: FrontAges) -> Iterator[SizeConstraint]:
    """Yield the constraints between a front and the probes, which matter even if little water flows."""
    axis, stratum, first = front.transect.axis, front.stratum, front.depth(ages.least)
    for point in problem.probes.values():
        distance = abs(point[axis] - front.place)
        held = not distance and (stratum.at_aquifer[front.end] or front.place in problem.grid.box[axis])
        if stratum.low <= point[axis] <= stratum.high and not held and first < 1.5 * front.path:
            low, high = sorted((front.place, point[axis]))
            if distance < 5 * front.depth(ages.most):
                yield SizeConstraint(
                    axis, low, high, max(first / 2.5, distance / 5) * (1 if front.drains else 1.5)
                )
            else:
                yield SizeConstraint(axis, front.place, front.place, distance / 3)


def cell_missing(missed: float, depth: float) -> float:
    """Return the size of the cells that miss the water of a layer of the thickness `missed`."""
    return max(math.sqrt(missed * depth / 0.07), missed / 0.16)
