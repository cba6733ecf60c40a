"""The staggered discretization as the solver and the driver see it.

Biot's equations for the displacement u and the excess pore pressure p are

    -div(2 mu eps(u) + (lambda div u + lambda* div u_t - alpha p) I) = g
    (alpha div u + S p)_t - div(k grad p) = f

Here mu and lambda are Lamé's constants, lambda* is the viscosity of secondary consolidation, alpha is Biot's
coefficient, S the storage and k the mobility. The total pressure `xi = alpha p - lambda div u - lambda* div
u_t` is a third unknown. That takes the grad-div term, which defeats point smoothers, out of the momentum
equation. A step then solves

    [  A   -B'         0          ] [u ]
    [ -B   -c      alpha c        ] [xi]
    [  0  alpha c  -alpha² c - K  ] [p ]

where `A` is the `2 mu eps:eps` part, `B` the volume times the divergence, `c` the volume over `lambda +
lambda* / step`, and `K` the step times the flow matrix plus the volume times the storage.

For staggered grids in poroelasticity, see Luo, Rodrigo, Gaspar and Oosterlee (2017).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from consol.arrays import Array, along
from consol.communicator import ALONE, Communicator
from consol.discretization.interface import Fields, HistoryRow, Piece, StoredArray
from consol.discretization.sparse_level import SparseLevel
from consol.discretization.staggered.aquifers import Aquifers
from consol.discretization.staggered.boundary_values import BoundaryValues
from consol.discretization.staggered.forcing import StaggeredForcing
from consol.discretization.staggered.levels.assembled import Assembly
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.plates import Plates
from consol.discretization.staggered.readout.fields import FieldMaker
from consol.discretization.staggered.readout.reader import StateReader
from consol.discretization.staggered.subdomains import find_subdomains
from consol.kernels.compiling import parts_for
from consol.kernels.staggered import operator, stencil
from consol.problem.grid.size import count_unknowns
from consol.problem.history import Instant
from consol.problem.problem import Problem


class Staggered:
    """The `CoupledDiscretization` of linear ground on the staggered grid.

    States are laid out as `kernels.staggered.stencil` describes, in the units of `levels.units`.

    Parameters
    ----------
    problem : Problem
        The grid, the ground, its boundary and its loads.
    comm : Communicator, optional
        The ranks that share the grid.
    short_hierarchy : bool, optional
        Whether multigrid stops coarsening as soon as a direct solve is cheap.
    """

    def __init__(self, problem: Problem, comm: Communicator = ALONE, short_hierarchy: bool = False) -> None:
        self.problem, self.comm = problem, comm
        self.hierarchy = hierarchy = Hierarchy(problem, comm, short_hierarchy)
        self.layout, self._level, self._units = hierarchy.layouts[0], hierarchy.levels[0], hierarchy.units
        self.unknowns = count_unknowns(problem.grid.shape)
        self.subdomains = find_subdomains(self._level, hierarchy.sinks)
        self.plates = Plates(self._level)
        self._stencil = self.plates.released()
        self._boundary = BoundaryValues(problem, self.layout, self._units)
        self._forcing = StaggeredForcing(hierarchy, self._boundary)
        self.drainage, self._aquifers = hierarchy.sinks, Aquifers(hierarchy)
        self._reader = reader = StateReader(hierarchy, self._boundary, self._forcing, self._aquifers)
        self._right_side = self.layout.vector()
        self._parts = parts_for(self._right_side.size)
        self._assemblies: dict[int, Assembly] = {}
        self._weighed = -1
        self.weights = self.layout.vector()
        self.impose_boundary_values = self._boundary.impose_boundary_values
        self._field_maker = FieldMaker(hierarchy, self._boundary)
        self._instant = Instant(0.0)
        self.water, self.largest_strain = reader.water, reader.largest_strain
        self.largest, self.root_mean_square = reader.largest, reader.root_mean_square

    def use_precision(self, dtype: Any) -> None:
        """Set the precision of the weights, and so of residuals and corrections. Call `set_step` next."""
        self.weights, self._weighed = self.layout.vector(dtype), -1

    def set_instant(self, instant: Instant) -> bool:
        if changed := self.hierarchy.set_instant(instant):
            self.__dict__.pop("uptake", None)
        return changed

    def set_step(self, step: float) -> None:
        self.hierarchy.set_step(step / self._units.time)
        self._weigh()

    def _weigh(self) -> None:
        """Compute the weights and the subdomains' capacities for the present step and materials."""
        self._stencil = self.plates.released()
        renew = self._weighed != self.hierarchy.revision
        operator.weigh(self._stencil, self.weights, renew, self._parts)
        if renew:
            self.plates.join_weights(self.weights)
        self._weighed = self.hierarchy.revision
        self.subdomains.weigh(self._uptake, self.weights)

    def _uptake(self, raised: Array) -> Array:
        """Return the operator times a rise of some pressures, for `FloatingSubdomains.weigh`."""
        image = self.layout.vector(raised.dtype)
        self.comm.exchange(raised)
        self.product(raised, image)
        return image

    def right_side(self, past: Array, instant: Instant) -> Array:
        operator.past_terms(self._stencil, past, self._right_side, self._parts)
        self._aquifers.clear(self._right_side)
        self._forcing.set_forces(self._right_side, instant)
        for cells, rates in self._forcing.inflows(instant):
            self.layout.view(self._right_side, self.layout.pore_pressure)[cells] -= (
                self.hierarchy.step * rates
            )
        self._aquifers.add(self._right_side, instant)
        return self._right_side

    def residual(self, state: Array, right_side: Array | None, out: Array) -> None:
        operator.residual(self._stencil, state, right_side, out, self._parts)
        self.drainage.couple(self.hierarchy.step, state, out, 1 if right_side is None else -1)
        self.plates.join_forces(out)

    def product(self, correction: Array, out: Array) -> None:
        self.residual(correction, None, out)

    def split_product(self, correction: Array, still: Array, flowing: Array) -> None:
        """Write the two parts of the product with `L = L_0 + step L_1`, for a step in `units.time`.

        `still` gets `L_0 correction`. `flowing` gets `L_1 correction`, of which only the flow rows are
        written.
        """
        operator.residual(self._stencil._replace(step=0.0), correction, None, still, self._parts)
        self.plates.join_forces(still)
        operator.flow(self._stencil, correction, flowing, self._parts)
        self.drainage.couple(1.0, correction, flowing, 1)

    def initial_state(self, time: float) -> Array:
        layout, exact, state = self.layout, self.problem.prescribed, self.layout.vector()
        if exact is None:
            return state
        cells, strain = layout.mine(-1), np.zeros(1)
        for a in range(layout.dimension):
            layout.view(state, a)[layout.mine(a)] = (
                exact.displacement(a, layout.points(a), time) / self._units.length
            )
        self.comm.exchange(state)
        for a, axis in enumerate(layout.axes):
            faces = (*cells[:a], slice(cells[a].start, cells[a].stop + 1), *cells[a + 1 :])
            widths = axis.widths[axis.mine(False)] / self._units.length
            strain = strain + np.diff(layout.view(state, a)[faces], axis=a) / along(
                widths, a, layout.dimension
            )
        pressure = exact.pressure(layout.points(-1), time) / self._units.stress
        layout.view(state, layout.pore_pressure)[cells] = pressure
        total = self._in_cells(stencil.BIOT) * pressure - strain / self._in_cells(stencil.COMPLIANCE)
        layout.view(state, layout.total_pressure)[cells] = total
        self.comm.exchange(state)
        self.impose_boundary_values(state, Instant(time))
        return state

    def observe(self, state: Array, time: float) -> HistoryRow:
        self._instant = Instant(time)
        return self._reader.observe(state, time)

    def fields(self, state: Array) -> Fields:
        """Return the fields of the state that was observed last, whose time sets the loads' shear."""
        return self._field_maker(state, self._instant)

    def _in_cells(self, column: int) -> Array:
        """Return one column of the finest table, with a value for each owned cell."""
        return self.layout.expand(self._level.column(column), [axis.mine(False) for axis in self.layout.axes])

    def free_constant(self) -> Array | None:
        """Return the constant pressure that nothing resists in this step with the plates held, or None."""
        if not self._level.confined or self.coarsest_level().null_vector is None:
            return None
        layout, constant = self.layout, self.layout.vector()
        layout.view(constant, layout.total_pressure)[layout.mine(-1)] = 1
        layout.view(constant, layout.pore_pressure)[layout.mine(-1)] = 1 / self._in_cells(stencil.BIOT)
        self.comm.exchange(constant)
        return constant

    def fix_constant(self, state: Array, instant: Instant) -> None:
        """Choose a free constant in the pressure.

        Sealed ground gets a mean pressure of zero. In other ground the constant is the limit for ever shorter
        steps.
        """
        constant = None if len(self.plates) else self.free_constant()
        if constant is None:
            return
        if self.problem.sealed:
            state -= self._reader.mean_pressure(state) / self._reader.mean_pressure(constant) * constant
            return
        # The volume cannot change, so that as much water must leave as enters.
        inflow, size = self.water(state, instant).inflow, self.largest(state)[1] / self._units.stress or 1.0
        change = self.water(state + size * constant, instant).inflow - inflow
        state -= inflow / change * size * constant

    def shift_pressure(self, state: Array, amount: float) -> None:
        """Add a constant, in Pa, to the pore pressure, and leave the effective stress as it is."""
        layout, amount = self.layout, amount / self._units.stress
        layout.view(state, layout.pore_pressure)[layout.mine(-1)] += amount
        layout.view(state, layout.total_pressure)[layout.mine(-1)] += amount * self._in_cells(stencil.BIOT)
        self.comm.exchange(state)

    @cached_property
    def uptake(self) -> tuple[float, float]:
        """The water that a uniform rise of the pressure by 1 Pa stores, and the outflow that it drives."""
        unit = self.layout.vector()
        self.shift_pressure(unit, 1.0)
        water = self._reader.water(unit, None)
        return water.content, -water.inflow

    def largest_stress(self, state: Array) -> float:
        """Return the largest magnitude of the pore pressure and the total pressure, in Pa."""
        layout = self.layout
        fields = (
            layout.view(state, f)[layout.mine(-1)] for f in (layout.total_pressure, layout.pore_pressure)
        )
        return self.comm.max(max(float(np.abs(values).max()) for values in fields)) * self._units.stress

    def to_piece(self, state: Array) -> Piece:
        """Return this rank's planes, as (x, field, y, z) with ghosts, in the units of `levels.units`."""
        first, z = self.layout.axes[0], self.layout.axes[-1]
        values = state[..., : z.cells + 2]
        if self.comm.size == 1:
            return Piece(values, 0, len(values))
        low, high = int(self.comm.rank > 0), len(values) - (self.comm.rank < self.comm.size - 1)
        return Piece(values[low:high], first.stored.start + low, first.size)

    def from_rows(self, rows: StoredArray, out: Array | None = None) -> Array:
        state = self.layout.vector() if out is None else out
        first = self.layout.axes[0].stored.start
        state[..., : self.layout.axes[-1].cells + 2] = rows[first : first + len(state)]
        return state

    def _assembly(self, depth: int) -> Assembly:
        if depth not in self._assemblies:
            self._assemblies[depth] = Assembly(self.hierarchy.levels[depth])
        return self._assemblies[depth]

    def finest_level(self) -> SparseLevel:
        level = self._assembly(0).sparse_level(with_remainder=True)
        if not self.drainage.ties_cells:
            return level
        return replace(
            level, matrix=level.matrix + self.drainage.coupling(self.hierarchy.step, level.entries)
        )

    def coarsest_level(self) -> SparseLevel:
        depth = len(self.hierarchy.levels) - 1
        return self._assembly(depth).sparse_level() if depth else self.finest_level()

    @cached_property
    def _sparse_transfers(self) -> list[dict[str, Any]]:
        return [
            {
                "prolongation": self._assembly(depth).transfer_from(self._assembly(depth + 1), up),
                "restriction": self._assembly(depth + 1).transfer_from(self._assembly(depth), down),
            }
            for depth, (up, down) in enumerate(self.hierarchy.transfers)
        ]

    def sparse_levels(self) -> Sequence[SparseLevel]:
        upper = enumerate(self._sparse_transfers)
        return [
            *(replace(self._assembly(n).sparse_level(), **moves) for n, moves in upper),
            self.coarsest_level(),
        ]
