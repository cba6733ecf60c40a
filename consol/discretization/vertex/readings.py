"""What the output reads from a state at the vertices, whichever method found it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np

from consol.arrays import Array
from consol.communicator import ALONE
from consol.discretization.interface import Fields, HistoryRow, Piece, StoredArray, Water
from consol.discretization.vertex.conditions import FREE, holders
from consol.discretization.vertex.factors import apply, kron
from consol.discretization.vertex.forcing import VertexForcing, exact_state
from consol.discretization.vertex.layouts import BlockLayout
from consol.problem.history import Instant
from consol.problem.problem import ExactSolution, Problem

STRESS_ORDER = "xx", "yy", "zz", "xy", "yz", "xz"


class Readings:
    """The part of a discretization that does not depend on its equations.

    It adds two blocks to the layout, which each solve fills in: the viscous stress of each cell,
    and the rate at which water enters at each vertex.
    """

    comm = ALONE

    def __init__(self, problem: Problem, layout: BlockLayout) -> None:
        self.problem, self.layout = problem, layout
        creeps = layout.cells.secondary_viscosity.any()
        self.viscous_stress = layout.add_block(axis.centres for axis in layout.axes) if creeps else None
        self.inflow = layout.add_block(layout.pressure.positions)
        self.holders = holders(layout, problem.boundary)
        self._start: float | None = None
        self.volumes = layout.volumes(layout.term(layout.pressure))
        self._displaced = [layout.volumes(layout.displacement(c)) for c in range(layout.dimension)]

    @property
    def unknowns(self) -> int:
        return self.layout.primary

    @cached_property
    def forcing(self) -> VertexForcing:
        return VertexForcing(self.problem, self.layout, self.holders)

    def initial_state(self, time: float) -> Array:
        self._start, exact = time, self.problem.prescribed
        return exact_state(self.layout, exact, time) if exact else np.zeros(self.layout.size)

    def mean(self, at_vertices: Array) -> float:
        return float(np.vdot(self.volumes, at_vertices) / self.volumes.sum())

    def balance(self, state: Array, squeezed: Array, stored: Array) -> Water:
        """Return the water balance, given `alpha div u` and `S p` integrated around each vertex."""
        inflow = self.inflow.of(state)
        return Water(
            content=float(squeezed.sum() + stored.sum()),
            inflow=float(inflow.sum()),
            held=float(np.abs(squeezed).sum() + np.abs(stored).sum()),
            traffic=float(np.abs(inflow).sum()),
        )

    @cached_property
    def _probes(self) -> dict[str, tuple[Array, Array]]:
        """For each probe's column, the entries of the state that it interpolates, and their weights."""
        layout, probes = self.layout, {}
        columns = [("p", layout.dimension), *((f"u{name}", c) for c, name in enumerate(layout.grid.names))]
        for (name, point), (column, field) in product(self.problem.probes.items(), columns):
            parts = layout.sampling(field, [np.array([x]) for x in point])
            rows = [(block.start, kron(factors).tocoo()) for block, factors in parts]
            entries = np.concatenate([start + row.col for start, row in rows])
            probes[f"{name}.{column}"] = entries, np.concatenate([row.data for _, row in rows])
        return probes

    def observe(self, state: Array, time: float) -> HistoryRow:
        layout, probes = self.layout, {}
        for name, (entries, shares) in self._probes.items():
            # A drained face has its own pressure, even while the ground beside it is undrained.
            on_face = name.endswith(".p") and np.all(self.holders[entries] != FREE)
            values = self.forcing.boundary_values(Instant(time, time == self._start)) if on_face else state
            probes[name] = float(shares @ values[entries])
        return HistoryRow(
            settlement=0.0 - float(layout.displacements[-1].of(state)[..., -1].min()),
            mean_pressure=self.mean(layout.pressure.of(state)),
            probes=probes,
            errors=self._errors(self.problem.exact, state, time) if self.problem.exact else {},
        )

    def _errors(self, exact: ExactSolution, state: Array, time: float) -> dict[str, tuple[float, float]]:
        wanted = exact_state(self.layout, exact, time)
        error, pressure = state - wanted, self.layout.pressure.span
        # A drained vertex is exact, or in the undrained state stands for the ground beside the face.
        error[pressure][self.holders[pressure] != FREE] = 0
        u, p = zip(self._norms(error), self._norms(wanted), strict=True)
        return {"p": p, "u": u}

    def _norms(self, vector: Array) -> tuple[float, float]:
        blocks = zip(self._displaced, self.layout.displacements, strict=True)
        u = sum(np.vdot(volumes, block.of(vector) ** 2) for volumes, block in blocks)
        return float(np.sqrt(u)), float(np.sqrt(np.vdot(self.volumes, self.layout.pressure.of(vector) ** 2)))

    def largest(self, vector: Array) -> tuple[float, float]:
        pressure = self.layout.pressure.span
        return float(np.abs(vector[: pressure.start]).max()), float(np.abs(vector[pressure]).max())

    def root_mean_square(self, vector: Array) -> tuple[float, float]:
        (u, p), root = self._norms(vector), float(np.sqrt(self.volumes.sum()))
        return u / root, p / root

    def _strains(self, state: Array) -> Iterator[tuple[str, Array]]:
        layout, names = self.layout, self.layout.grid.names
        for a, b in combinations_with_replacement(range(layout.dimension), 2):
            yield (
                names[a] + names[b],
                layout.cell_mean([*layout.derivative(a, b), *layout.derivative(b, a)], state) / 2,
            )

    def largest_strain(self, state: Array) -> float:
        return max(float(np.abs(strain).max()) for _, strain in self._strains(state))

    def record_creep(self, state: Array, past: Array, step: Array | float) -> None:
        """Write the viscous stress `lambda* div u_t` into the state, if the ground has any."""
        if self.viscous_stress:
            rate = self.layout.cell_mean(self.layout.divergence(), state - past) / step
            self.viscous_stress.of(state)[:] = self.layout.cells.secondary_viscosity * rate

    def fields(self, state: Array) -> Fields:
        layout, grid, pressure = self.layout, self.layout.grid, self.layout.pressure
        displacement, flux = np.zeros((*pressure.shape, 3)), np.zeros((*grid.shape, 3))
        for axis, name in enumerate(grid.names):
            for block, factors in layout.sampling(axis, grid.lines):
                displacement[..., "xyz".index(name)] += apply(factors, block.of(state))
            gradient = layout.cell_mean([layout.term(pressure, (axis, "slope"))], state)
            flux[..., "xyz".index(name)] = -layout.cells.mobility[axis] * gradient
        return Fields(
            cells=tuple(map(range, grid.shape)),
            displacement=displacement,
            pore_pressure=layout.cell_mean([layout.term(pressure)], state),
            effective_stress=self._stress(state),
            darcy_flux=flux,
            vertex_pressure=pressure.of(state).copy(),
        )

    def _stress(self, state: Array) -> Array:
        layout, cells = self.layout, self.layout.cells
        stress = np.zeros((*layout.grid.shape, 6))
        for name, strain in self._strains(state):
            stress[..., STRESS_ORDER.index(name)] = 2 * cells.shear_modulus * strain
        stress[..., :3] += (cells.lame_lambda * layout.cell_mean(layout.divergence(), state))[..., None]
        if self.viscous_stress:
            stress[..., :3] += self.viscous_stress.of(state)[..., None]
        return stress

    def to_piece(self, state: Array) -> Piece:
        return Piece(state, 0, len(state))

    def from_rows(self, rows: StoredArray) -> Array:
        return np.array(rows[0 : self.layout.size], float)
