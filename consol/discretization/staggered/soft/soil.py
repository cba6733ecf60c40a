"""The arrays of the soil's kernels, and the order of their stages."""

import itertools
import math
from functools import cached_property

import numpy as np

from consol.arrays import Array, aligned_zeros, along, outer
from consol.discretization.soil_fields import field_counts, fields_at_rest
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.levels.materials import mean_on_faces, reciprocal
from consol.kernels.compiling import parts_for
from consol.kernels.staggered import stencil
from consol.kernels.staggered.soft import arrays as soft
from consol.kernels.staggered.soft import response, tangent
from consol.problem.ground.soil import LEAST_STRESS, LN10


class SoftCells:
    """The soil of this process's cells, and the calls of `kernels.staggered.soft` on it.

    The linear operator takes its moduli and its mobility from the coefficients of the finest level's stencil,
    `Stencil.table`. Soft ground stores those for every cell, so that they are indexed like a vector, and
    `flow_at` and `precondition` overwrite them. The last state is the one that `strain_to` was last given.
    """

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy, self._level, self.layout = hierarchy, hierarchy.levels[0], hierarchy.layouts[0]
        d = self.layout.dimension
        self.pairs = d * (d - 1) // 2
        self.cells = tuple(np.clip(np.array(axis.stored) - 1, 0, axis.cells - 1) for axis in self.layout.axes)
        parameters, self._internal_fields = field_counts(hierarchy.problem.ground)
        self.rest = self.new_internal_variables()
        self.arrays = soft.SoftArrays(
            ground=self._vector(soft.RESISTANCE + 2 * d + self.pairs),
            parameters=self._vector(parameters),
            old=self.rest,
            start=self.layout.vector(),
            new=self.rest,
            work=self._vector(soft.EDGES + self.pairs),
            trial=self._vector(3 + self.pairs),
            nonlinear=self._vector(4 + self.pairs),
            duration=0.0,
            unit=float(hierarchy.units.stress),
            large_strain=float(hierarchy.problem.ground.rest.large_strain),
        )
        self._fill()
        self.flow_factors = [
            self.field(self.arrays.work, field) for field in (soft.HORIZONTAL_FLOW, soft.VERTICAL_FLOW)
        ]
        """The cells' horizontal and vertical mobility at the last state, over that at rest."""
        # The law costs as much for a cell as the operator does for many.
        self._parts = parts_for(4 * math.prod(self.layout.shape))

    def _vector(self, fields: int) -> Array:
        """Return zeros with a spare plane at each end, since the reads around an edge pass the corners."""
        planes, _, rows, length = self.layout.shape
        return aligned_zeros((planes + 2, fields, rows, length))[1:-1]

    def new_internal_variables(self) -> Array:
        return self._vector(self._internal_fields)

    def _fill(self) -> None:
        layout, ground, units = self.layout, self._hierarchy.problem.ground, self._hierarchy.units
        d, real = layout.dimension, layout.real_samples()
        rows, places = zip(*(np.unique(cells, return_inverse=True) for cells in self.cells), strict=True)
        soil, linear, stored = ground.soil(rows), ground.properties(rows), np.ix_(*places)
        rest = fields_at_rest(soil, units.stress, d)
        columns: dict[int, Array] = {
            soft.AT_REST: rest.vertical_stress,
            soft.K0: rest.k0,
            soft.PERMEABILITY_DECAY: np.divide(LN10, soil.permeability_ratio),
            soft.LINEAR_SHEAR: linear.shear_modulus / units.stress,
            **{soft.RESISTANCE + a: reciprocal(k / units.mobility) for a, k in enumerate(linear.mobility)},
        }
        targets = self.arrays.ground, self.arrays.parameters, self.rest
        for array, fields in zip(targets, (columns, rest.parameters, rest.internal), strict=True):
            for field, values in fields.items():
                self.field(array, field)[...] = np.asarray(values)[stored] * real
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

    def field(self, array: Array, field: int) -> Array:
        return self.layout.view(array, field)

    def begin(self, internal: Array, state: Array, duration: float) -> None:
        """Begin a step of `duration` s from a state and its internal variables, which it leaves alone."""
        self.arrays = self.arrays._replace(
            old=internal, start=state, new=self.new_internal_variables(), duration=float(duration)
        )
        self._respond(state, response.FREEZE_CELLS, response.FREEZE_EDGES)

    def strain_to(self, state: Array) -> None:
        """Let each cell's law find the stress and the internal variables that the step has at a state."""
        self._respond(state, response.TRY_EDGES, response.RETURN_CELLS, response.RETURN_EDGES)

    def flow_at(self, state: Array) -> None:
        """Give the stencil the mobility at a state."""
        self._respond(state, response.FLOW_CELLS, response.FLOW_FACES)

    def precondition(self, state: Array) -> None:
        """Give the stencil the preconditioner's moduli, near the tangent at the last state."""
        self._respond(state, response.PRECONDITION_CELLS, response.PRECONDITION_EDGES)

    def update_stress_and_total_pressure(self, state: Array) -> None:
        """Find the stress that the linear operator misses at the last state.

        This also overwrites the total pressure in the soft cells of `state`, with that of the
        preconditioner's moduli.
        """
        self._respond(state, response.NONLINEAR_STRESS)
        self.layout.comm.exchange(state)

    def _respond(self, state: Array, *stages: int) -> None:
        """Run consecutive stages of the kernel. After each, processes exchange the array that it wrote."""
        s, comm, arrays = self._level.stencil, self.layout.comm, self.arrays
        if comm.size == 1:
            response.respond(s, arrays, state, stages[0], stages[-1], self._parts)
            return
        written = {
            response.FREEZE_CELLS: arrays.work,
            response.FREEZE_EDGES: arrays.work,
            response.TRY_EDGES: arrays.trial,
            response.RETURN_CELLS: arrays.work,
            response.RETURN_EDGES: arrays.new,
            response.FLOW_CELLS: arrays.work,
            response.PRECONDITION_CELLS: arrays.nonlinear,
            response.NONLINEAR_STRESS: arrays.nonlinear,
        }
        for stage in stages:
            response.respond(s, arrays, state, stage, stage, self._parts)
            comm.exchange(written.get(stage, s.table))

    def add_forces(self, s: stencil.Stencil, state: Array, residual: Array) -> None:
        """Add the forces of the nonlinear stress that was last found."""
        tangent.vary(
            s, self.arrays, state, residual, 1.0, tangent.ADD_FORCES, tangent.ADD_FORCES, self._parts
        )

    def add_tangent(self, s: stencil.Stencil, vector: Array, out: Array) -> None:
        """Add what the tangent's product has beyond the linear operator's."""
        comm = self.layout.comm
        stages = tangent.VARY_TRIAL_EDGES, tangent.VARY_CELLS, tangent.VARY_EDGES, tangent.ADD_FORCES
        for first, last in [(stages[0], stages[-1])] if comm.size == 1 else zip(stages, stages, strict=True):
            tangent.vary(s, self.arrays, vector, out, -1.0, first, last, self._parts)
            comm.exchange(self.arrays.nonlinear)

    def unloads_far(self) -> bool:
        """Return whether a trial loses more stress than its law allows, so that the step has to be cut."""
        beyond = self.layout.comm.max(float(self.arrays.work[1:-1, soft.UNLOADING].max()))
        return beyond > LEAST_STRESS / self.arrays.unit / 2

    def stress_norm(self) -> float:
        """Return the root of twice the energy that the whole stress would store."""
        cells, work = self.layout.mine(-1), self.arrays.work
        fields = soft.OLD_NORM, soft.BULK_MODULUS, soft.SHEAR_MODULUS
        stress, bulk, shear = (self.field(work, field)[cells] for field in fields)
        modulus = bulk + 4 / 3 * shear
        return math.sqrt(self.layout.comm.sum(np.array([np.sum(self._volumes * stress**2 / modulus)]))[0])

    @cached_property
    def _volumes(self) -> Array:
        return outer(self.layout.measures(-1)) / self._hierarchy.units.volume
