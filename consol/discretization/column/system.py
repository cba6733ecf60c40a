"""A column as the driver sees it. Its states are those of the staggered grid, and so are its checkpoints."""

import numpy as np

from consol.arrays import Array
from consol.communicator import ALONE
from consol.discretization.column.inputs import NO_FLOW, Inputs
from consol.discretization.interface import Fields, HistoryRow, Piece, StoredArray, Water
from consol.discretization.soil_fields import laws_in
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.units import SystemUnits, carried_lambda
from consol.discretization.staggered.readout.errors import errors_of
from consol.discretization.staggered.readout.probes import Probes
from consol.kernels import column
from consol.kernels.laws.registry import COLUMN_LAWS
from consol.problem.drainage.aquifers import NONE, holders, on_faces
from consol.problem.grid.size import count_unknowns
from consol.problem.grid.tensor import Face
from consol.problem.history import Instant
from consol.problem.problem import Problem


def is_column(problem: Problem) -> bool:
    """Return whether the column's solver applies: the load alone gives the total stress, under its laws."""
    if problem.grid.dimension > 1 or problem.prescribed:
        return False
    if not laws_in(problem.ground) <= COLUMN_LAWS.keys():
        return False
    base, top = problem.boundary.ends
    return base.normal_held and not top.normal_held


class ColumnSystem:
    """The table of `kernels.column`, and the calls of that kernel which solve and read a state."""

    comm = ALONE

    def __init__(self, problem: Problem) -> None:
        self.problem, grid = problem, problem.grid
        found = problem.ground.properties()
        self.layout = LevelLayout(grid, grid.lines)
        self.units = units = SystemUnits.of(grid, found.shear_modulus, found.mobility)
        self.unknowns, self._count = count_unknowns(grid.shape), grid.size
        self.table = np.zeros((column.ROWS, self.layout.shape[-1]))
        self.cells = self.table[:, 1 : grid.size + 1]
        """The table without its ghosts."""
        self._mu, self._lambda = found.shear_modulus / units.stress, found.lame_lambda / units.stress
        aquifers, rows, heights = problem.drainage.aquifers, np.arange(grid.size + 1), grid.widths[0]
        resistance = heights / units.length / 2 / np.maximum(found.mobility[0] / units.mobility, 1 / NO_FLOW)
        for row, values in {
            column.HEIGHT: heights / units.length,
            column.MODULUS: self._lambda + 2 * self._mu,
            column.VISCOSITY: found.secondary_viscosity / (units.stress * units.time),
            column.CARRIED: carried_lambda(self._lambda, self._mu),
            column.BIOT: found.biot_coefficient,
            column.STORAGE: found.storage * units.stress,
            column.WET: holders(aquifers, [rows[:-1]]) == NONE,
            column.RESISTANCE: resistance,
        }.items():
            self.cells[row] = values
        base, top = problem.boundary.ends
        passes = np.concatenate([[base.drained], found.mobility[0] > 0, [top.drained]])
        self.table[column.OPEN, 1 : grid.size + 2] = (
            passes[1:] & passes[:-1] & (on_faces(aquifers, [rows], Face(0, 0)) == NONE)
        )
        self.inputs = Inputs(problem, self.layout.axes[0], units, found.mobility[0])
        self._probes = Probes(problem, self.layout, units)
        self._height = float(heights.sum()) / units.length
        self._large_strain = self._time = 0.0

    def step(
        self,
        state: Array,
        past: Array,
        step: float,
        instant: Instant,
        tolerance: float,
        sizes: Array,
        soft: column.Soft | None = None,
    ) -> int:
        """Solve a step by `kernels.column.step`, and return its count of corrections."""
        inputs, settings = self.inputs, (self._count, self._large_strain, tolerance)
        inputs.take(instant)
        return column.step(
            self.table,
            inputs.banks,
            inputs.drains,
            inputs.values,
            inputs.stack,
            state,
            past,
            soft,
            sizes,
            settings,
            step / self.units.time,
        )

    def initial_state(self, time: float) -> Array:
        return self.layout.vector()

    def _survey(self, vector: Array) -> tuple[float, ...]:
        inputs = self.inputs
        return column.survey(self.table, inputs.banks, inputs.drains, inputs.values, vector, self._count)

    def water(self, state: Array, instant: Instant) -> Water:
        """Return the state's water. The inflow is that of the last step's conductances and inputs."""
        content, inflow, held, traffic = self._survey(state)[: column.PRESSURE]
        volume, rate = self.units.volume, self.units.volume / self.units.time
        return Water(content * volume, inflow * rate, held * volume, traffic * rate)

    def observe(self, state: Array, time: float) -> HistoryRow:
        units, exact, self._time = self.units, self.problem.exact, time
        return HistoryRow(
            0 - state.item(1, column.U, 0, self._count + 1) * units.length,
            self._survey(state)[column.PRESSURE] / self._height * units.stress,
            self._probes.read(state, time),
            errors_of(exact, self.layout, units, state, time) if exact else {},
        )

    def root_mean_square(self, vector: Array) -> tuple[float, float]:
        u, p = self._survey(vector)[column.SQUARE_U : column.LARGEST_U]
        return (u / self._height) ** 0.5 * self.units.length, (p / self._height) ** 0.5 * self.units.stress

    def largest(self, vector: Array) -> tuple[float, float]:
        u, p = self._survey(vector)[column.LARGEST_U : column.LARGEST_STRAIN]
        return u * self.units.length, p * self.units.stress

    def largest_strain(self, state: Array) -> float:
        return self._survey(state)[column.LARGEST_STRAIN]

    def strains(self, state: Array) -> Array:
        """Return each cell's strain, positive in compression."""
        u = state[1, column.U, 0, 1 : self._count + 2]
        return np.asarray((u[:-1] - u[1:]) / self.cells[column.HEIGHT])

    def fields(self, state: Array) -> Fields:
        """Return the fields of the state that was observed last, whose time sets the aquifers' pressures."""
        n, units, cells, strains = self._count, self.units, self.cells, self.strains(state)
        u, xi, p = state[1, :, 0, : n + 2]
        displacement, stress, flux = np.zeros((n + 1, 3)), np.zeros((n, 6)), np.zeros((n, 3))
        displacement[:, 2] = u[1:] * units.length
        lateral = cells[column.WET] * cells[column.BIOT] * p[1:-1] - xi[1:-1]
        stress[:, :3] = (lateral - (self._lambda - cells[column.CARRIED]) * strains)[:, None]
        stress[:, 2] -= 2 * self._mu * strains
        inputs, cells[column.PAST], cells[column.STRAIN] = self.inputs, strains, 0
        inputs.take(Instant(self._time))
        column.conduct(self.table, inputs.banks, n, self._large_strain)
        upwards = self.table[column.CONDUCTANCE, 1 : n + 2] * (p[:-1] - p[1:])
        flux[:, 2] = upwards[1:] + upwards[:-1]
        for side, bank in zip(inputs.bank_sides, inputs.banks[..., 1 : n + 1], strict=True):
            outlets = inputs.values[column.OUTLETS, bank[column.BANK_OUTLET].astype(int)]
            flux[:, 2] += side.outward * bank[column.TAKES] * (p[1:-1] - outlets)
        flux *= units.length / units.time / 2
        return Fields((range(n),), displacement, p[1:-1] * units.stress, stress * units.stress, flux)

    def to_piece(self, state: Array) -> Piece:
        return Piece(state[..., : self._count + 2], 0, len(state))

    def from_rows(self, rows: StoredArray, out: Array | None = None) -> Array:
        state = self.layout.vector() if out is None else out
        state[..., : self._count + 2] = rows[:]
        return state
