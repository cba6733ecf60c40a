"""What drives a column: its loads, sources and held pressures, and the sinks that lead to those."""

from collections import defaultdict

import numpy as np

from consol.arrays import Array
from consol.discretization.staggered.levels.layout import Axis
from consol.discretization.staggered.levels.units import Units
from consol.kernels import column
from consol.problem.drainage.aquifers import NONE, holders
from consol.problem.history import History, Instant
from consol.problem.problem import Problem

NO_FLOW = 1e150
"""A resistance. An infinite one would make the derivative of its conductance NaN."""


class Inputs:
    """The kernel's `sinks` and `inputs`, for the last instant. Each history has a pattern that it scales."""

    def __init__(self, problem: Problem, axis: Axis, units: Units, mobility: Array) -> None:
        self._problem, self._axis, self._units, self._mobility = problem, axis, units, mobility
        self._install(0)

    def _install(self, stage: int) -> None:
        problem, axis, units = self._problem, self._axis, self._units
        drainage, rows, cells = problem.drainage, np.arange(axis.cells), slice(1, axis.cells + 1)
        self._stage, self.exchanges = stage, drainage.exchanges((rows,), [self._mobility], stage)
        self.sinks = np.zeros((len(self.exchanges), column.TAKES_SLOPE + 1, axis.size))
        shape = column.OUTLETS + len(self.exchanges), axis.size
        patterns: dict[History, Array] = defaultdict(lambda: np.zeros(shape))

        per_area = units.mobility / (units.length * axis.widths[cells])
        for number, exchange in enumerate(self.exchanges):
            sink = self.sinks[number, :, cells]
            sink[column.SOIL] = np.minimum(exchange.soil * per_area, NO_FLOW)
            sink[column.WELL] = np.minimum(exchange.well * per_area, NO_FLOW)
            sink[column.UPRIGHT] = exchange.bank is not None
            for index, held in enumerate(drainage.held[1:], 1):
                share = np.where(exchange.lower == ~index, 1 - exchange.upper_share, 0)
                share = share + np.where(exchange.upper == ~index, exchange.upper_share, 0)
                patterns[held.history][column.OUTLETS + number, cells] += share * held.pressure / units.stress

        inside = np.broadcast_to(holders(drainage.aquifers, [rows]), rows.shape)
        for number, aquifer in enumerate(drainage.aquifers):
            pressure = aquifer.held.pressure / units.stress
            patterns[aquifer.held.history][column.HELD, cells] += (inside == number) * pressure
        for source in problem.sources:
            rates = source.rate * units.time / units.volume * axis.shares(*source.box[0])[cells]
            patterns[source.history][column.SOURCE, cells] += rates * (inside == NONE)
        for load in problem.loads:
            patterns[load.history][column.ENDS, 0] -= load.face.end * load.traction[0] / units.stress
        for end, condition in enumerate(problem.boundary.ends):
            pattern = patterns[condition.history]
            pattern[column.HELD, axis.ghost(end)] += condition.pore_pressure / units.stress
            pattern[column.ENDS, 1] += condition.displacement[0] / units.length

        self._steady = sum((p * h(0.0) for h, p in patterns.items() if not h.varies), np.zeros(shape))
        self._varying = [(h, p) for h, p in patterns.items() if h.varies and p.any()]
        self.values = self._steady

    def take(self, instant: Instant) -> None:
        drainage = self._problem.drainage
        if len(drainage.starts) and (stage := drainage.stage(instant)) != self._stage:
            self._install(stage)
        self.values = self._steady
        for history, pattern in self._varying:
            self.values = self.values + instant.factor(history) * pattern
