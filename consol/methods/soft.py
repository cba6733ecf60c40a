"""The method for ground that remembers: each point carries the soil's history."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, cast

import numpy as np

from consol.arrays import Array
from consol.discretization.interface import Fields, Piece, Rows, SoftDiscretization
from consol.methods.drained import Settle
from consol.methods.method import Method, Point, Precision, Residuals, StepSolver
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.scales import Scales

if TYPE_CHECKING:
    from consol.methods.balance import Balance

# The drained ground follows the loads in at least so many parts, since the law freezes a modulus in each.
_DRAINED_PARTS = 8
# Of the time until the next corner. In no time at all, creeping soil would be far above its isotache.
_JUMP = 1e-3
# Of the time after the last corner, in which creep moves the stresses by its logarithm.
_CREEP_SHARES = 0.01, 0.1, 0.3, 0.6


class SoftSolver(Precision, Protocol):
    def follow(
        self,
        state: Array,
        start: Point,
        time: float,
        past: Array,
        step: float,
        instant: Instant,
        parts: int = 1,
    ) -> tuple[Residuals, Array]:
        """Solves a step that ages the soil by `time`, in at least so many parts; gives its history too."""


class SoftMethod(Method):
    system: SoftDiscretization

    def __init__(
        self,
        problem: Problem,
        system: SoftDiscretization,
        solver: SoftSolver,
        balance: "Balance | None" = None,
    ) -> None:
        super().__init__(problem, system, cast(StepSolver, solver), balance)
        self._follow, self._negligible_step = solver.follow, Scales.of(problem).negligible_step

    def start(self, time: float) -> Point:
        return replace(super().start(time), history=self.system.rest)

    def _step(
        self, state: Array, previous: Point, past: Array, step: float, instant: Instant
    ) -> tuple[Residuals, Array]:
        return self._follow(state, previous, instant.time - previous.time, past, step, instant)

    def adopt(self, combined: Point, previous: Point) -> Point:
        """An undrained solve for the combined state's water puts the soil in balance."""
        step, instant = self._negligible_step, Instant(combined.time)
        history = self._step(combined.state, previous, combined.state.copy(), step, instant)[1]
        return replace(combined, history=history)

    def _settling(self, start: float, end: float) -> Settle:
        """The ground drains at once all through the loads' histories; with creep, only until the end."""
        soils = [material.soil for material in self.problem.ground.descriptions if material.soil]
        last = Instant(end if any(soil.creep for soil in soils) else math.inf)
        histories = self.problem.histories
        jumps = {start, *np.concatenate([history.jumps for history in histories]).tolist()}
        instants = [Instant(start, after=True)]
        for time in np.unique(np.concatenate([history.corners for history in histories])).tolist():
            if start < time < last.time:
                instants += [Instant(time), *[Instant(time, after=True)] * (time in jumps)]
        point, rest = self.start(start), self.system.initial_state(start)
        parts = _DRAINED_PARTS // len(instants)
        steps = [(instant, parts) for instant in instants]
        if math.isfinite(last.time):
            since = instants[-1].time
            steps += [(Instant(since + share * (end - since)), 1) for share in _CREEP_SHARES]
        steps.append((last, 1))

        times = np.array([start, *(instant.time for instant, _ in steps)])
        times[times == math.inf] = times[-2]
        jumping = np.flatnonzero([instant.after for instant in instants]) + 1
        times[jumping] += _JUMP * (times[jumping + 1] - times[jumping])
        path = [(*step, time) for step, time in zip(steps, np.diff(times).tolist(), strict=True)]

        def settle(step: float) -> Array:
            nonlocal point, path
            for instant, parts, time in path:
                state = point.state.copy()
                history = self._follow(state, point, time, rest, step, instant, parts)[1]
                point = Point(start, state, history=history)
            path = [(last, 1, 0.0)]
            return point.state

        return settle

    def fields(self, point: Point) -> Fields:
        return self.system.soft_fields(point.state, point.history)

    def doubts(self, point: Point) -> dict[str, str]:
        return self.system.doubts(point.state, point.history)

    def save(self, points: Sequence[Point]) -> tuple[dict[str, Any], dict[str, Piece]]:
        values, arrays = super().save(points)
        return values, arrays | {"soil": self.system.to_piece(points[0].history)}

    def restore(self, values: Mapping[str, Any], arrays: Mapping[str, Rows]) -> list[Point]:
        latest, *earlier = super().restore(values, arrays)
        return [
            replace(latest, history=self.system.from_rows(arrays["soil"], self.system.history())),
            *earlier,
        ]
