"""Where pressure changes spread into slow ground: from drained faces, and from quicker neighbours.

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

_AIM, ALARM = 0.01, 0.04
"""Shares of the water that leaves."""
_HALFWAY = 0.45
"""A bed is half consolidated once its front has gone this share of the drainage path."""
_AT_ONCE = 0.02
"""A bed that takes less than this share of the slowest one's time does not govern the rate."""
_LAGS = np.geomspace(1e-7, 1, 57)
"""Shares of a run over which a history is searched for a change."""


@dataclass(frozen=True)
class Ages:
    """How long fronts have been spreading when results are asked for."""

    least: float
    most: float

    @classmethod
    def of(cls, case: Case, problem: Problem) -> "Ages":
        start, end = case.time.start, case.time.end
        handover = () if case.time.handover is None else (case.time.handover,)
        asked = np.array([time for time in (*(case.output.times or ()), *handover, end) if time > start])
        if len(asked) > 200:
            asked = asked[np.linspace(0, len(asked) - 1, 200).astype(int)]
        drives = [
            *(thing.history for things in (problem.loads, problem.sources) for thing in things),
            *(held.history for held in problem.drainage.held if held.pressure),
            *(face.history for face in problem.boundary.conditions if any(face.displacement)),
        ]
        since = asked[:, None] - np.append(start, problem.drainage.starts)
        least, lasting = since[since > 0].min(), []
        for history in dict.fromkeys(drives):
            if history is CONSTANT:
                lasting.append(end - start)
                continue
            lags, times = (end - start) * _LAGS, np.linspace(start, end, 4000)
            factors, now = history.factors_at(times), history.factors_at(asked)
            if peak := max(abs(factors).max(), abs(now).max()):
                before = history.factors_at(np.maximum(asked[:, None] - lags, start).ravel(), after=True)
                changed = abs(before.reshape(len(asked), -1) - now[:, None]) > peak / 4
                least = min(least, lags[changed.any(axis=0)].min(initial=math.inf))
                # A tide takes back what it has driven, and so acts for less than a period.
                lasting.append(abs(np.cumsum(factors[1:])).max() / peak * (times[1] - times[0]))
        if case.time.steps:
            least = max(least, (end - start) / case.time.steps / 2)
        return cls(float(least), float(max(least, max(lasting, default=end - start))))


@dataclass(frozen=True)
class Front:
    transect: Transect
    bed: Stratum
    end: int
    path: float
    """How far it can go before it meets another, or the bed's end."""
    drains: bool
    """False at a mere change of material, or at a face through which nothing drives water."""

    @property
    def place(self) -> float:
        return self.bed.high if self.end else self.bed.low

    @property
    def cv(self) -> float:
        return self.bed.material.cv[self.transect.axis]

    @property
    def half_time(self) -> float:
        return (_HALFWAY * self.path) ** 2 / self.cv

    def depth(self, age: float) -> float:
        """Drains take the water before it has come far, and creep lets pressure run ahead."""
        material = self.bed.material
        delay = material.secondary_viscosity / material.constrained_modulus
        return math.sqrt(self.cv * (age / (1 + age * self.bed.drain_rate) + delay))

    def drained(self, age: float) -> float:
        """The thickness that holds the water which has left through it."""
        return self.path * math.tanh(1.13 * self.depth(age) / self.path)


def front_constraints(
    case: Case, problem: Problem, transects: Sequence[Transect]
) -> Iterator[SizeConstraint]:
    ages, vertical = Ages.of(case, problem), problem.grid.dimension - 1
    moved = any(any(face.displacement) for face in problem.boundary.conditions)
    squeezed = moved or bool(problem.loads or problem.sources or problem.ground.drains)
    fronts = [list(fronts_of(one, squeezed)) for one in transects]
    water = [_water(one, own, ages.most) for one, own in zip(transects, fronts, strict=True)]
    volume = sum(one.area * lost for one, lost in zip(transects, water, strict=True))
    # Each column counts by itself, since a load may stand on it. The sides of beds share one account.
    sideways = [front for own in fronts for front in own if front.transect.axis != vertical]
    accounts = [(sideways, volume)] + [
        (own, lost * one.area)
        for one, own, lost in zip(transects, fronts, water, strict=True)
        if one.axis == vertical
    ]
    for own, total in accounts:
        yield from _constraints(problem, own, total, ages)
        yield from (constraint for front in own for constraint in _probe_constraints(problem, front, ages))


def fronts_of(transect: Transect, squeezed: bool) -> Iterator[Front]:
    """Yield the fronts of a line. `squeezed` says whether anything presses water out of the ground."""
    axis = transect.axis
    for index, bed in enumerate(transect.beds):
        if bed.held or not bed.material.cv[axis]:
            continue
        outlets = {}
        for end, face in enumerate(transect.ends):
            other = transect.beside(index, end)
            if bed.tapped[end]:
                outlets[end] = True
            elif other is None:
                if face.drained:
                    outlets[end] = squeezed or bool(face.pore_pressure)
            elif not contrasts.is_barrier_for(max(other.material.mobility), bed.material.mobility[axis]):
                permeable = contrasts.is_outlet_for(max(other.material.mobility), max(bed.material.mobility))
                outlets[end] = permeable or contrasts.drains_far_sooner(other.drain_rate, bed.drain_rate)
        path = bed.thickness / max(1, sum(outlets.values()))
        yield from (Front(transect, bed, end, path, drains) for end, drains in outlets.items())


def _water(transect: Transect, fronts: Sequence[Front], age: float) -> float:
    """What leaves in that time, per area and pressure; or what passes between the beds, if none can."""
    fronts = [f for f in fronts if is_exposed(f, fronts, age)] or fronts
    by_drains = sum(b.capacity * b.thickness * -math.expm1(-b.drain_rate * age) for b in transect.beds)
    by_fronts = sum(f.bed.capacity * f.drained(age) * math.exp(-f.bed.drain_rate * age) for f in fronts)
    return min(by_drains + by_fronts, sum(bed.capacity * bed.thickness for bed in transect.beds))


def _constraints(
    problem: Problem, fronts: Sequence[Front], volume: float, ages: Ages
) -> Iterator[SizeConstraint]:
    """The fronts share the error that is allowed in the `volume` of water."""
    shares = [f.transect.area * f.bed.capacity * f.drained(ages.most) / (volume or 1) for f in fronts]
    weighty = [f.half_time for f, share in zip(fronts, shares, strict=True) if share > max(shares) / 5]
    slowest = min(ages.most, max(weighty, default=ages.most))
    governing = [f.half_time > _AT_ONCE * slowest for f in fronts]
    count = max(1, sum(f.drains and slow for f, slow in zip(fronts, governing, strict=True)))
    for front, share, slow in zip(fronts, shares, governing, strict=True):
        axis, inward = front.transect.axis, 1 - 2 * front.end
        stake = front.drained(ages.most) * max(1, 1 / (count * share or 1))
        exposed = is_exposed(front, fronts, ages.most)
        trouble = (
            f"the cells in {material_name(problem, front.bed.number)} are too coarse for the way it drains"
        )
        for age in {ages.least, min(ages.most, front.half_time) if slow else ages.least}:
            depth = front.depth(age)
            if depth > 1.5 * front.path:
                continue
            size = cell_missing(_AIM * stake, depth) * (1 if front.drains else 1.5)
            limit = cell_missing(ALARM * stake, depth) if exposed and ALARM * stake < depth else math.inf
            ends = sorted((front.place, front.place + inward * min(depth, front.path)))
            yield SizeConstraint(axis, ends[0], ends[1], size, limit, trouble if exposed else "")


def is_exposed(front: Front, fronts: Sequence[Front], age: float) -> bool:
    """Tell whether a front drains, or the beds between it and one that does resist less than its own."""
    if front.drains:
        return True
    axis, beds = front.transect.axis, front.transect.beds
    allowed = min(front.depth(age), front.bed.thickness / 2) / front.bed.material.mobility[axis]
    outlets = [f.place for f in fronts if f.drains and f.transect is front.transect and f.end == front.end]
    for bed in beds[beds.index(front.bed) :: 2 * front.end - 1][1:]:
        allowed -= bed.thickness / (bed.material.mobility[axis] or math.ulp(0))
        if allowed < 0 or (bed.high if front.end else bed.low) in outlets:
            break
    else:
        return False
    return allowed >= 0


def _probe_constraints(problem: Problem, front: Front, ages: Ages) -> Iterator[SizeConstraint]:
    """The pressure at a probe that a front reaches matters even where its water does not."""
    axis, bed, first = front.transect.axis, front.bed, front.depth(ages.least)
    for point in problem.probes.values():
        distance = abs(point[axis] - front.place)
        held = not distance and (bed.tapped[front.end] or front.place in problem.grid.box[axis])
        if bed.low <= point[axis] <= bed.high and not held and first < 1.5 * front.path:
            low, high = sorted((front.place, point[axis]))
            if distance < 5 * front.depth(ages.most):
                yield SizeConstraint(
                    axis, low, high, max(first / 2.5, distance / 5) * (1 if front.drains else 1.5)
                )
            else:
                yield SizeConstraint(axis, front.place, front.place, distance / 3)


def cell_missing(missed: float, depth: float) -> float:
    """The size of the cells that miss the water of a layer this thick."""
    return max(math.sqrt(missed * depth / 0.07), missed / 0.16)
