"""Finds the best values: least squares, in rounds that each renew the steps and the weights."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from consol.arrays import Array
from consol.errors import ConvergenceError
from consol.studies.fit.noise import Noise, estimate_noise
from consol.studies.fit.series import ObservedSeries
from consol.studies.fit.trials import ComputedCurves, Failure, Trials
from consol.studies.fit.unknowns import FitParameters

_DIFFERENCE = 2e-3
"""The step of a slope, in standard deviations of the prior. It is far above the solver's noise."""
_SETTLED = 0.02
"""A step that would lower chi-square by less moves no value by more than a seventh of its uncertainty."""
_SAME_STEPS = 0.25
"""Within this of where the steps were chosen, they are kept."""
_SAME_WEIGHTS = 1.25
_MOST_ROUNDS = 12
_LEAST_ERROR = 0.3
"""The least error of a reading, over time.tolerance times the largest. No fit is better than its runs."""


@dataclass(frozen=True, eq=False)
class Linearised:
    """A run, and its neighbour along each unknown."""

    z: Array
    curves: ComputedCurves
    neighbours: Sequence[tuple[float, ComputedCurves]]


class _Stop(Exception):
    """Ends `least_squares` from within."""


class Search:
    def __init__(
        self,
        unknowns: FitParameters,
        series: Sequence[ObservedSeries],
        trials: Trials,
        tolerance: float,
        most_runs: int,
    ) -> None:
        self._unknowns, self.series, self.trials = unknowns, series, trials
        self._tolerance, self._most_runs = tolerance, most_runs
        self.z = np.zeros(len(unknowns))
        """The best values of the unknowns so far."""
        self.best: ComputedCurves | None = None
        self.noises: list[Noise] = []
        self.bounds = unknowns.bounds(self.z)
        self.weights = np.ones(len(series))
        self._obstacle: str | None = None

    def residuals(self, z: Array, curves: ComputedCurves) -> Array:
        """Return the weighted residuals, with the prior's at the end."""
        return np.concatenate([*map(np.multiply, self.weights, self.differences(curves), strict=True), z])

    def jacobian(self, point: Linearised) -> Array:
        return np.vstack(
            [*map(np.multiply, self.weights, self.slopes(point), strict=True), np.eye(len(point.z))]
        )

    def differences(self, curves: ComputedCurves) -> list[Array]:
        """Return for each series the computed values less the readings."""
        return [one.blocks(one.computed(curves) - one.values) for one in self.series]

    def slopes(self, point: Linearised) -> list[Array]:
        """Return for each series the slopes of the computed values, by reading and unknown."""
        steps, here = np.array([step for step, _ in point.neighbours]), self.differences(point.curves)
        there = zip(*(self.differences(curves) for _, curves in point.neighbours), strict=True)
        return [(np.array(others) - own).T / steps for own, others in zip(here, there, strict=True)]

    def _linearised(self, z: Array) -> Linearised:
        if self.trials.runs >= self._most_runs:
            raise ConvergenceError(f"it has not settled after {self.trials.runs} runs")
        units = np.eye(len(z))
        steps = np.where(z + _DIFFERENCE <= self.bounds[1], _DIFFERENCE, -_DIFFERENCE)
        curves, *results = self.trials.at([z, *(z + steps[:, None] * units)])
        neighbours = []
        for number, result in enumerate(results):
            if isinstance(result, Failure):
                steps[number] *= -1
                (result,) = self.trials.at([z + steps[number] * units[number]])
            if isinstance(result, Failure):
                name = self._unknowns.each[number].varied.name
                raise ConvergenceError(f"the trials fail on both sides of {name}: {result.cause}")
            neighbours.append((float(steps[number]), result))
        if isinstance(curves, Failure):
            raise ConvergenceError(f"the best trial fails when it is run again: {curves.cause}")
        return Linearised(z, curves, neighbours)

    def _weigh(self, point: Linearised) -> None:
        self.noises, weights = [], []
        parts = zip(self.series, self.differences(point.curves), self.slopes(point), strict=True)
        for one, difference, slopes in parts:
            size = abs(one.values).max() or abs(point.curves.values[:, one.column]).max() or 1.0
            least = _LEAST_ERROR * self._tolerance * size
            self.noises.append(noise := estimate_noise(one, slopes @ point.z - difference, slopes, least))
            weights.append(noise.weight(np.sqrt(np.mean(difference**2))))
        self.weights = np.array(weights)

    def _promise(self, point: Linearised) -> float:
        """Return by how much a Gauss-Newton step would lower chi-square."""
        residuals, (low, high) = self.residuals(point.z, point.curves), self.bounds
        room = low - point.z, np.maximum(high - point.z, low - point.z + 1e-12)
        return float(
            residuals @ residuals - 2 * lsq_linear(self.jacobian(point), -residuals, room, "bvls").cost
        )

    def settle(self) -> Linearised:
        """Return the best point. A fresh run must have chosen the steps.

        After a ConvergenceError, `z` is the best so far.
        """
        stepped_at, stalled = self.z, False
        for _ in range(_MOST_ROUNDS):
            if abs(self.z - stepped_at).max() > _SAME_STEPS:
                self.trials.afresh(stepped_at := self.z)
                stalled = False
            self.bounds, weights = self._unknowns.bounds(self.z), self.weights
            point = self._linearised(self.z)
            self._weigh(point)
            promise = self._promise(point)
            stalled &= bool(abs(np.log(self.weights / weights)).max() < np.log(_SAME_WEIGHTS))
            if stalled and self._obstacle and promise > 1:
                raise ConvergenceError(f"better values lie where the trials fail: {self._obstacle}")
            if promise < _SETTLED or stalled:
                return point
            stalled = self._descend()
        raise ConvergenceError(f"it has not settled after {_MOST_ROUNDS} rounds")

    def _descend(self) -> bool:
        """Go downhill with the weights and the steps held. Return whether it could go no further."""
        # The first step of `least_squares` is as long as its starting vector: here one standard deviation.
        start = self.z
        origin = start - len(start) ** -0.5
        points: dict[bytes, Array] = {}
        self._obstacle = None

        def point_of(y: Array) -> Array:
            is_start = abs(origin + y - start).max() < 1e-8
            return points.setdefault(y.tobytes(), start if is_start else np.clip(origin + y, *self.bounds))

        def residuals(y: Array) -> Array:
            (result,) = self.trials.at([z := point_of(y)])
            if isinstance(result, Failure):
                self._obstacle = result.cause
                return np.full(sum(len(one.sizes) for one in self.series) + len(z), np.inf)
            return self.residuals(z, result)

        def jacobian(y: Array) -> Array:
            """Return the Jacobian, which is asked for at each point that is better than the last."""
            if abs(point_of(y) - self.z).max() > _SAME_STEPS:
                self._obstacle = None
            self.z = point_of(y)
            point = self._linearised(self.z)
            self.best = point.curves
            if self._promise(point) < _SETTLED:
                raise _Stop
            return self.jacobian(point)

        low, high = self.bounds
        room = low - origin, np.maximum(high - origin, low - origin + 1e-12)
        with suppress(_Stop):
            outcome = least_squares(
                residuals, start - origin, jacobian, room, x_scale=1.0, ftol=1e-4, xtol=1e-4
            )
            return bool(outcome.status > 0)
        return False

    def covariances(self, point: Linearised) -> Array:
        """Return the covariance of the unknowns for each draw of the errors.

        The fit weighs an instrument's readings alike, so that it makes the plain misfit least. Their
        correlation enters here, as the filling of the sandwich.
        """
        jacobian = self.jacobian(point)
        bread = np.linalg.inv(jacobian.T @ jacobian)
        parts = zip(self.noises, self.weights, self.slopes(point), strict=True)
        filling = sum(noise.scatter(weight**2 * slopes) for noise, weight, slopes in parts)
        return np.asarray(bread @ (filling + np.eye(len(point.z))) @ bread)
