"""The staggered discretization of soft ground: its residual at a state, and the tangent there."""

import itertools
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.communicator import ALONE, Communicator
from consol.discretization.interface import Fields
from consol.discretization.soil_warnings import soil_warnings
from consol.discretization.sparse_level import SparseLevel
from consol.discretization.staggered.soft.buoyancy import Buoyancy
from consol.discretization.staggered.soft.readout import SoilReadout
from consol.discretization.staggered.soft.soil import SoftCells
from consol.discretization.staggered.system import Staggered
from consol.kernels.staggered.soft import arrays as soft
from consol.kernels.staggered.stencil import Stencil
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.submergence import has_submergence

# The spacing of a probing vector's ones. The tangent ties a face to those two cells away.
_SPACING = 5


class SoftStaggered(Staggered):
    """Soft ground on the staggered grid.

    As an operator it is linear, with the preconditioner's moduli, which is all that a cycle needs to know.
    The last state is the one that `strain_to` was last given.
    """

    def __init__(self, problem: Problem, comm: Communicator = ALONE, short_hierarchy: bool = False) -> None:
        super().__init__(problem, comm, short_hierarchy)
        self.soil = SoftCells(self.hierarchy)
        self.rest, self.new_internal_variables = self.soil.rest, self.soil.new_internal_variables
        decay = comm.max(float(self.soil.arrays.ground[:, soft.PERMEABILITY_DECAY].max()))
        self.mobility_varies = problem.ground.rest.large_strain or decay > 0
        self._readout = SoilReadout(self.soil, self.hierarchy)
        self._buoyancy = Buoyancy(problem, self.layout, self._units) if has_submergence(problem) else None

    def set_instant(self, instant: Instant) -> bool:
        if self._buoyancy:
            self._buoyancy.take(instant)
        return super().set_instant(instant)

    def prepare(self, step: float, state: Array) -> None:
        """Set up a step at a state, once the soil has begun it. This takes the place of `set_step`."""
        self.hierarchy.set_step(step / self._units.time)
        self.strain_to(state)
        self.update_preconditioner(state)
        self._weigh()

    def strain_to(self, state: Array) -> None:
        self.soil.strain_to(state)
        self.flow_at(state)

    def flow_at(self, state: Array) -> None:
        self.soil.flow_at(state)
        self.drainage.set_flow(*self.soil.flow_factors)
        self.__dict__.pop("uptake", None)
        self._stencil = self.plates.released()

    def update_preconditioner(self, state: Array) -> None:
        """Bring all levels near the tangent. The weights stay, so that residuals still compare."""
        self.soil.precondition(state)
        self.hierarchy.renew_coarse_levels()
        self._stencil = self.plates.released()

    def with_inflows(self, right_side: Array, instant: Instant, sign: float) -> Array:
        """Return a right side plus `sign` times the inflow from held pressures, at the last mobility."""
        for cells, rates in self.drainage.inflows(instant):
            right_side = right_side.copy()
            self.layout.view(right_side, self.layout.pore_pressure)[cells] -= (
                sign * self.hierarchy.step * rates
            )
        return right_side

    def nonlinear_residual(self, state: Array, right_side: Array, out: Array) -> None:
        """Write the residual of the step's own equations into `out`.

        `state` must be the last state. Its total pressure is overwritten in soft cells.
        """
        self.soil.update_stress_and_total_pressure(state)
        self.residual(state, right_side, out)
        self.soil.add_forces(self._stencil, state, out)
        if self._buoyancy:
            self._buoyancy.add_forces(self._stencil, state, out)
        self.plates.join_forces(out)

    def tangent(self, vector: Array, out: Array) -> None:
        """Write the product of the tangent at the last state into `out`, with the mobility held."""
        self.product(vector, out)
        self._add_tangent(self._stencil, vector, out)
        self.plates.join_forces(out)

    def _add_tangent(self, s: Stencil, vector: Array, out: Array) -> None:
        """Add what the tangent's product has beyond the linear operator's."""
        self.soil.add_tangent(s, vector, out)
        if self._buoyancy:
            self._buoyancy.add_tangent(s, vector, out)

    def soft_fields(self, state: Array, internal: Array) -> Fields:
        state, soil = state.copy(), self.soil
        # This gives the stencil the state's mobility. The stresses are those that are stored.
        soil.begin(internal, state, 0.0)
        self.strain_to(state)
        soil.arrays = soil.arrays._replace(new=internal)
        soil.update_stress_and_total_pressure(state)
        return self._readout.completed(self.fields(state), state, internal)

    def soil_warnings(self, state: Array, internal: Array) -> dict[str, str]:
        cells = tuple(np.array(axis.mine(False)) - 1 for axis in self.layout.axes)
        return soil_warnings(self.problem.ground, cells, self._readout.signs(state, internal), self.comm)

    def finest_level(self) -> SparseLevel:
        """Return the whole tangent. What the linear operator misses is found with probing vectors."""
        level, d = super().finest_level(), self.layout.dimension
        faces = np.flatnonzero(level.field < d)
        fields, indices, entries = level.field[faces], level.position[faces].T // 2, level.entries[faces]
        numbers = np.full((d, *(indices.max(axis=1, initial=0) + _SPACING)), -1)
        numbers[fields, *indices] = faces
        probing, image, triplets = self.layout.vector(), self.layout.vector(), []
        for field, *offset in itertools.product(range(d), *[range(_SPACING)] * d):
            gaps = (np.array(offset)[:, None] - indices + _SPACING // 2) % _SPACING - _SPACING // 2
            probing.reshape(-1)[entries] = (fields == field) & ~gaps.any(axis=0)
            image.fill(0)
            self._add_tangent(self._level.stencil, probing, image)
            values = image.reshape(-1)[entries]
            rows = np.flatnonzero(values)
            triplets.append((values[rows], faces[rows], numbers[field, *(indices + gaps)[:, rows]]))
        values, rows, columns = map(np.concatenate, zip(*triplets, strict=True))
        return replace(
            level, matrix=level.matrix + sp.csr_array((values, (rows, columns)), level.matrix.shape)
        )
