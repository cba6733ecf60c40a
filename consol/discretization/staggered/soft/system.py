"""The staggered discretization of soft ground: its imbalance at a state, and the tangent there."""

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
from consol.discretization.staggered.soft.readout import signs, soft_fields
from consol.discretization.staggered.soft.soil import SoftCells
from consol.discretization.staggered.system import Staggered
from consol.kernels.staggered import soft
from consol.kernels.staggered.stencil import Stencil
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.submergence import has_submergence

# The tangent ties a face to those two cells away.
_COMB = 5


class SoftStaggered(Staggered):
    """As an operator it is the table's linear stand-in, which is all that a cycle needs to know."""

    def __init__(self, problem: Problem, comm: Communicator = ALONE, short_hierarchy: bool = False) -> None:
        super().__init__(problem, comm, short_hierarchy)
        self.soil = SoftCells(self.hierarchy)
        self.rest, self.new_internal_variables = self.soil.rest, self.soil.new_internal_variables
        sealing = comm.max(float(self.soil.arrays.ground[:, soft.SEALING].max()))
        self.seals = problem.ground.rest.large_strain or sealing > 0
        """Whether the mobility changes at all."""
        self._buoyancy = Buoyancy(problem, self.layout, self._units) if has_submergence(problem) else None

    def install(self, instant: Instant) -> bool:
        if self._buoyancy:
            self._buoyancy.take(instant)
        return super().install(instant)

    def prepare(self, step: float, state: Array) -> None:
        """In place of `set_step`, once the soil has begun its step."""
        self.hierarchy.set_step(step / self._units.time)
        self.strain_to(state)
        self.follow_tangent(state)
        self._weigh()

    def strain_to(self, state: Array) -> None:
        self.soil.strain_to(state)
        self.flow_at(state)

    def flow_at(self, state: Array) -> None:
        self.soil.flow_at(state)
        self.drainage.set_flow(*self.soil.flow_factors)
        self.__dict__.pop("uptake", None)
        self._stencil = self.plates.released()

    def follow_tangent(self, state: Array) -> None:
        """Brings all levels near the tangent. The weights stay, so that residuals still compare."""
        self.soil.stand_in(state)
        self.hierarchy.follow_finest()
        self._stencil = self.plates.released()

    def fed(self, right_side: Array, instant: Instant, sign: float) -> Array:
        """A right side with, or by the sign without, the inflow from held pressures at the last mobility."""
        for cells, rates in self.drainage.inflows(instant):
            right_side = right_side.copy()
            self.layout.view(right_side, self.layout.pore_pressure)[cells] -= (
                sign * self.hierarchy.step * rates
            )
        return right_side

    def imbalance(self, state: Array, right_side: Array, out: Array) -> None:
        """The residual of the step's own equations, at the last state."""
        self.soil.find_surplus(state)
        self.residual(state, right_side, out)
        self.soil.add_forces(self._stencil, state, out)
        if self._buoyancy:
            self._buoyancy.add_forces(self._stencil, state, out)
        self.plates.join_forces(out)

    def tangent(self, vector: Array, out: Array) -> None:
        """Its product at the last state that the soil was strained to, with the mobility held."""
        self.product(vector, out)
        self._add_tangent(self._stencil, vector, out)
        self.plates.join_forces(out)

    def _add_tangent(self, s: Stencil, vector: Array, out: Array) -> None:
        """Add what the tangent's product has beyond the table's."""
        self.soil.add_tangent(s, vector, out)
        if self._buoyancy:
            self._buoyancy.add_tangent(s, vector, out)

    def soft_fields(self, state: Array, internal: Array) -> Fields:
        return soft_fields(self, state, internal)

    def soil_warnings(self, state: Array, internal: Array) -> dict[str, str]:
        cells = tuple(np.array(axis.mine(False)) - 1 for axis in self.layout.axes)
        return soil_warnings(self.problem.ground, cells, signs(self, state, internal), self.comm)

    def finest_level(self) -> SparseLevel:
        """The whole tangent. What the table lacks is read off its products with combs."""
        level, d = super().finest_level(), self.layout.dimension
        faces = np.flatnonzero(level.field < d)
        fields, indices, entries = level.field[faces], level.position[faces].T // 2, level.entries[faces]
        numbers = np.full((d, *(indices.max(axis=1, initial=0) + _COMB)), -1)
        numbers[fields, *indices] = faces
        comb, image, triplets = self.layout.vector(), self.layout.vector(), []
        for field, *offset in itertools.product(range(d), *[range(_COMB)] * d):
            gaps = (np.array(offset)[:, None] - indices + _COMB // 2) % _COMB - _COMB // 2
            comb.reshape(-1)[entries] = (fields == field) & ~gaps.any(axis=0)
            image.fill(0)
            self._add_tangent(self._level.stencil, comb, image)
            values = image.reshape(-1)[entries]
            rows = np.flatnonzero(values)
            triplets.append((values[rows], faces[rows], numbers[field, *(indices + gaps)[:, rows]]))
        values, rows, columns = map(np.concatenate, zip(*triplets, strict=True))
        return replace(
            level, matrix=level.matrix + sp.csr_array((values, (rows, columns)), level.matrix.shape)
        )
