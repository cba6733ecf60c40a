"""What drives a column: its loads, sources and held pressures, and its drains and aquifers."""

from collections import defaultdict

import numpy as np

from consol.arrays import Array
from consol.discretization.pipes import Pipes
from consol.discretization.staggered.levels.layout import PaddedAxis
from consol.discretization.staggered.levels.units import SystemUnits
from consol.kernels import column, flow_network
from consol.problem.drainage.aquifers import NONE, holders
from consol.problem.history import History, Instant
from consol.problem.problem import Problem
from consol.problem.submergence import Submergence, has_submergence

NO_FLOW = 1e150
"""A resistance. An infinite one would make the derivative of its conductance NaN."""


class Inputs:
    """The kernel's `banks`, `drains`, `inputs` and `stack`, as they are at the last instant."""

    def __init__(self, problem: Problem, axis: PaddedAxis, units: SystemUnits, mobility: Array) -> None:
        self._problem, self._units, self._mobility = problem, units, mobility
        drainage, rows, cells = problem.drainage, np.arange(axis.cells), slice(1, axis.cells + 1)
        self._set_stage(0)

        banks = list(drainage.banks((rows,), [mobility])) if drainage.aquifers else []
        self.bank_sides = [bank.side for bank in banks]
        self.banks = np.zeros((len(banks), column.TAKES_SLOPE + 1, axis.size))
        per_area = units.mobility / (units.length * axis.widths[cells])
        for table, bank in zip(self.banks, banks, strict=True):
            table[column.BANK_RESISTANCE, cells] = np.minimum(bank.resistance * per_area, NO_FLOW)
            table[column.BANK_OUTLET, cells] = bank.outlet

        shape = column.INPUT_ROWS, max(axis.size, len(drainage.held))
        patterns: dict[History, Array] = defaultdict(lambda: np.zeros(shape))
        for index, held in enumerate(drainage.held[1:], 1):
            patterns[held.history][column.OUTLETS, index] = held.pressure / units.stress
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
        self._submergence = (
            Submergence(problem, units.length, units.stress) if has_submergence(problem) else None
        )
        self.stack = np.zeros((0, 4))

    def _set_stage(self, stage: int) -> None:
        self._stage = stage
        self.drains: column.Drains | None = None
        if self._problem.ground.drains:
            unit = self._units.mobility / self._units.length
            pipes = Pipes(self._problem.drainage, stage, (), [self._mobility], unit)
            self.drains = pipes.table, np.zeros(flow_network.band_shape(pipes.cells, len(pipes) + 1))

    def take(self, instant: Instant) -> None:
        drainage = self._problem.drainage
        if len(drainage.starts) and (stage := drainage.stage(instant)) != self._stage:
            self._set_stage(stage)
        self.values = self._steady
        for history, pattern in self._varying:
            self.values = self.values + instant.factor(history) * pattern
        if self._submergence:
            self.stack = self._submergence.layers(instant)
