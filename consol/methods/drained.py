"""The fully drained state that the ground tends to. The degree of consolidation is measured against it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from consol.arrays import Array
from consol.discretization.interface import Discretization
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.scales import Scales

Settle = Callable[[float], Iterator[Array]]
"""`settle(step)` yields the states of ground that drains in steps of this size. A second call continues."""


@dataclass(frozen=True)
class Drained:
    """What is kept of the fully drained state."""

    expelled: float | None = None
    """The volume of water that leaves in all, or None if that is zero or has no limit."""
    displacement: float = 0.0
    """The largest magnitude of any displacement, in m."""
    pulled: bool = False
    """Whether soft soil would be in tension."""


def _pumped(problem: Problem, start: float) -> float | None:
    """Return the volume that the sources take from sealed ground, or None if it is zero or has no limit."""
    end = max([start, *(float(source.history.times[-1]) for source in problem.sources)])
    rates = [source.rate * source.history(math.inf) for source in problem.sources]
    volumes = [source.rate * source.history.integral(start, end) for source in problem.sources]
    endless = abs(sum(rates)) > 1e-12 * sum(map(abs, rates))
    endless |= any(math.isfinite(source.history.period) for source in problem.sources)
    return None if endless or abs(sum(volumes)) <= 1e-12 * sum(map(abs, volumes)) else -sum(volumes)


def drained_limit(
    problem: Problem, settle: Settle, system: Discretization, start: float, tolerance: float
) -> Drained:
    """Find the drained state by steps far longer than the time of consolidation, and return its measures."""
    if problem.prescribed is not None:
        return Drained()
    if problem.sealed:
        return Drained(_pumped(problem, start))
    scales, final = Scales.of(problem), Instant(math.inf)
    # What is left after unloading is known only as well as the most that had left before.
    most, endless = scales.volume * scales.least_strain, False
    for limit in settle(scales.endless_step):
        water = system.water(limit, final)
        most = max(most, water.held)
    if problem.sources or any(held.pressure for held in problem.drainage.held):
        # Steady flow dominates the residual, and a source that is shut in has no limit: solve again.
        (limit,) = settle(2 * scales.endless_step)
        first, water = water, system.water(limit, final)
        endless = water.held > 1.5 * first.held
    size = max(most, 1e-3 * scales.volume * system.largest_strain(limit))
    if endless:
        return Drained()
    vanishes = abs(water.content) <= min(max(100 * tolerance, 1e-6), 1e-2) * size
    return Drained(None if vanishes else -water.content, system.largest(limit)[0])
