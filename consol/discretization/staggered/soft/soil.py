"""The arrays of the soil's kernels, and the order of their stages."""

import itertools
import math
from functools import cached_property

import numpy as np

from consol.arrays import Array, aligned_zeros, along, outer
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.levels.materials import mean_on_faces, reciprocal
from consol.discretization.staggered.soft.law import internal_at_rest, law_columns
from consol.kernels.compiling import parts_for
from consol.kernels.staggered import soft, stencil
from consol.problem.ground.soil import LEAST_STRESS

# Of the largest stress in the ground. A cell that carries less does no harm by passing through zero.
_SLIGHT = 0.02


class SoftCells:
    """The finest level's table has a row for each of its cells, so that it is indexed like a vector."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy, self._level, self.layout = hierarchy, hierarchy.levels[0], hierarchy.layouts[0]
        d = self.layout.dimension
        self.pairs = d * (d - 1) // 2
        self.cells = tuple(np.clip(np.array(axis.stored) - 1, 0, axis.cells - 1) for axis in self.layout.axes)
        self.rest = self.new_internal_variables()
        self.arrays = soft.SoftArrays(
            ground=self._vector(soft.RESISTANCE + 2 * d + self.pairs),
            old=self.rest,
            start=self.layout.vector(),
            new=self.rest,
            work=self._vector(soft.EDGES + self.pairs),
            trial=self._vector(3 + self.pairs),
            surplus=self._vector(4 + self.pairs),
            time=0.0,
            least=LEAST_STRESS / hierarchy.units.stress,
            large_strain=float(hierarchy.problem.ground.rest.large_strain),
        )
        self._fill()
        self.flow_factors = [self.field(self.arrays.work, field) for field in (soft.ACROSS, soft.UPWARDS)]
        """The cells' horizontal and vertical mobility at the last state, over that at rest."""
        # The law costs as much for a cell as the operator does for many.
        self._parts = parts_for(4 * math.prod(self.layout.shape))

    def _vector(self, fields: int) -> Array:
        """With a plane to spare at each end, since the reads around an edge pass a vector's corners."""
        planes, _, rows, length = self.layout.shape
        return aligned_zeros((planes + 2, fields, rows, length))[1:-1]

    def new_internal_variables(self) -> Array:
        return self._vector(soft.SHEAR + self.pairs)

    def _fill(self) -> None:
        layout, ground, units = self.layout, self._hierarchy.problem.ground, self._hierarchy.units
        d, real = layout.dimension, layout.real_samples()
        rows, places = zip(*(np.unique(cells, return_inverse=True) for cells in self.cells), strict=True)
        soil, linear, stored = ground.soil(rows), ground.properties(rows), np.ix_(*places)
        law = law_columns(soil, linear, units.stress)
        columns = law | {
            soft.OWN_MU: linear.shear_modulus / units.stress,
            **{soft.RESISTANCE + a: reciprocal(k / units.mobility) for a, k in enumerate(linear.mobility)},
        }
        for field, values in columns.items():
            self.field(self.arrays.ground, field)[...] = np.asarray(values)[stored] * real
        for a, axis in enumerate(layout.axes):
            resistance = mean_on_faces(layout, self.field(self.arrays.ground, soft.RESISTANCE + a), a)
            resistance = resistance * along(2 * axis.spans[axis.stored] / units.length, a, d)
            mobility = self._level.column(stencil.MOBILITY + a)
            self.field(self.arrays.ground, soft.RESISTANCE + d + a)[...] = mobility * resistance
        softness = units.stress / linear.shear_modulus[stored]
        for a, b in itertools.combinations(range(d), 2):
            mean = mean_on_faces(layout, mean_on_faces(layout, softness, a), b)
            carries = self._level.column(stencil.EDGE_MU + a + b - 1) * mean
            self.field(self.arrays.ground, soft.RESISTANCE + 2 * d + a + b - 1)[...] = carries
        layout.comm.exchange(self.arrays.ground)
        self.porosity = np.asarray(soil.porosity, np.float32)[stored][layout.mine(-1)]

        for field, values in internal_at_rest(law, self.arrays.least, d).items():
            self.field(self.rest, field)[...] = values[stored] * real

    def field(self, array: Array, field: int) -> Array:
        return self.layout.view(array, field)

    def begin(self, internal: Array, state: Array, time: float) -> None:
        """Begin a step of `time` seconds from a state and its internal variables, which it leaves alone."""
        self.arrays = self.arrays._replace(
            old=internal, start=state, new=self.new_internal_variables(), time=float(time)
        )
        self._respond(state, soft.FREEZE_CELLS, soft.FREEZE_EDGES)

    def strain_to(self, state: Array) -> None:
        """Find the internal variables that the step has at a state."""
        self._respond(state, soft.TRY_EDGES, soft.RETURN_EDGES)

    def flow_at(self, state: Array) -> None:
        """Gives the table the mobility at a state."""
        self._respond(state, soft.FLOW_CELLS, soft.FLOW_FACES)

    def stand_in(self, state: Array) -> None:
        """Gives the table moduli near the tangent's at the last state."""
        self._respond(state, soft.STAND_IN, soft.STAND_IN_EDGES)

    def find_surplus(self, state: Array) -> None:
        """At the last state, whose total pressure then fits the table."""
        self._respond(state, soft.SURPLUS, soft.SURPLUS)
        self.layout.comm.exchange(state)

    def _respond(self, state: Array, first: int, last: int) -> None:
        s, comm, arrays = self._level.stencil, self.layout.comm, self.arrays
        if comm.size == 1:
            soft.respond(s, arrays, state, first, last, self._parts)
            return
        written = {
            soft.FREEZE_CELLS: arrays.work,
            soft.FREEZE_EDGES: arrays.work,
            soft.TRY_EDGES: arrays.trial,
            soft.RETURN_CELLS: arrays.work,
            soft.RETURN_EDGES: arrays.new,
            soft.FLOW_CELLS: arrays.work,
            soft.STAND_IN: arrays.surplus,
            soft.SURPLUS: arrays.surplus,
        }
        for stage in range(first, last + 1):
            soft.respond(s, arrays, state, stage, stage, self._parts)
            comm.exchange(written.get(stage, s.table))

    def add_forces(self, s: stencil.Stencil, state: Array, residual: Array) -> None:
        """Of the surplus that was last found."""
        soft.vary(s, self.arrays, state, residual, 1.0, soft.PUSH, soft.PUSH, self._parts)

    def add_tangent(self, s: stencil.Stencil, vector: Array, out: Array) -> None:
        """Adds what the tangent's product has beyond the table's."""
        comm, stages = self.layout.comm, range(soft.VARY_TRIAL, soft.PUSH + 1)
        for first, last in [(stages[0], stages[-1])] if comm.size == 1 else zip(stages, stages, strict=True):
            soft.vary(s, self.arrays, vector, out, -1.0, first, last, self._parts)
            comm.exchange(self.arrays.surplus)

    def unloads_far(self) -> bool:
        """Whether the step has to be cut, because a trial stress comes near to passing through zero."""
        work, comm = self.arrays.work[1:-1], self.layout.comm
        beyond = comm.max(float(work[:, soft.UNLOADING].max())) - self.arrays.least / 2
        return beyond > 0 and beyond > _SLIGHT * comm.max(float(work[:, soft.OLD_NORM].max()))

    def stress_norm(self) -> float:
        """The root of twice the energy that the whole stress would store."""
        cells, work = self.layout.mine(-1), self.arrays.work
        stress, modulus = (self.field(work, field)[cells] for field in (soft.OLD_NORM, soft.MODULUS))
        return math.sqrt(self.layout.comm.sum(np.array([np.sum(self._volumes * stress**2 / modulus)]))[0])

    @cached_property
    def _volumes(self) -> Array:
        return outer(self.layout.measures(-1)) / self._hierarchy.units.volume
