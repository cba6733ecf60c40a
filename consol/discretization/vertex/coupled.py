"""`staggered-vertex` and `collocated`: each step is one symmetric system for u and p."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.interface import Water
from consol.discretization.sparse_level import Sparse, SparseLevel
from consol.discretization.subdomains import FloatingSubdomains, subdomain_groups
from consol.discretization.vertex.coarsening import CoarseningRule, coarse_cells, towards_cubes, transfers
from consol.discretization.vertex.conditions import FREE, patch_lines
from consol.discretization.vertex.drains import VertexDrains
from consol.discretization.vertex.equations import StepSystem, VertexEquations
from consol.discretization.vertex.layouts import BlockLayout, Collocated, Unstabilized
from consol.discretization.vertex.readings import Readings
from consol.problem.history import Instant
from consol.problem.problem import Problem


class Coupled(Readings):
    """A CoupledDiscretization on a layout with the pressure at the vertices, in SI."""

    _step: StepSystem

    def __init__(
        self,
        problem: Problem,
        layout: type[BlockLayout],
        coarsening: CoarseningRule = towards_cubes,
        divergence_free: bool = False,
    ) -> None:
        self._drains = VertexDrains(problem)
        super().__init__(problem, layout(problem.grid, self._drains.cells))
        self.equations = VertexEquations(self.layout, problem.boundary, divergence_free)
        self._coarsening, self._divergence_free = coarsening, divergence_free
        self.weights: Array = np.zeros(self.layout.size)
        self.subdomains = self._find_subdomains()
        self._free_transfers: dict[bool, list[tuple[Sparse, Sparse]]] = {}

    def _find_subdomains(self) -> FloatingSubdomains:
        """Return the floating subdomains among the pressures that are not held."""
        entries = self.layout.pressure.entries[self.equations.holders[self.layout.pressure.span] == FREE]
        links = sp.coo_array(sp.triu(self.equations.darcy[entries][:, entries], 1))
        found = subdomain_groups(
            len(entries), np.array(links.coords), np.abs(links.data), not self.problem.sealed
        )
        return FloatingSubdomains(entries, found)

    def initial_state(self, time: float) -> Array:
        state = super().initial_state(time)
        self.equations.inviscid.complete(state, np.zeros_like(state))
        return state

    def set_instant(self, instant: Instant) -> bool:
        return False

    def set_step(self, step: float) -> None:
        self._step = self.equations.step(step)
        self.weights = self._step.weights
        self._unknown = self.weights != 0
        self.subdomains.weigh(self._uptake, self.weights)

    def _times(self, vector: Array) -> Array:
        """Return the product of the step's matrix, with what the drains carry from cell to cell."""
        product, span = self._step.times(vector), self.layout.pressure.span
        product[span] -= self._step.size * self._drains.remainder(vector[span])
        return product

    def _uptake(self, raised: Array) -> Array:
        water = self._times(raised)
        water[self.layout.pressure.span] -= self.equations.skeleton(self._step.size)
        return water

    def residual(self, state: Array, right_side: Array, out: Array) -> None:
        """Write the residual into `out`. Boundary values enter by the right side, and not by the state."""
        np.multiply(right_side - self._times(state * self._unknown), self._unknown, out=out)

    def product(self, correction: Array, out: Array) -> None:
        np.multiply(self._times(correction), self._unknown, out=out)

    def impose_boundary_values(self, state: Array, instant: Instant) -> None:
        held = np.flatnonzero(~self._unknown[: self.layout.primary])
        state[held] = self.forcing.boundary_values(instant)[held]

    def right_side(self, past: Array, instant: Instant) -> Array:
        step, pressure = self._step, self.layout.pressure
        self._past, self._supply = past.copy(), self.forcing.sources(instant)
        self._supply.reshape(-1)[:] += self._drains.feed(instant)
        if np.ndim(step.rates.speedup):
            self._supply *= self.layout.around_vertices(np.asarray(step.rates.speedup)) / self.volumes
        if step.floats and self.problem.prescribed and step.size:
            self._supply -= self.volumes * (self._excess_inflow(instant) / self.volumes.sum())
        self._whole_side = self.forcing.forces(instant) - step.content @ past
        pressure.of(self._whole_side)[:] -= step.size * self._supply
        if self.viscous_stress:
            self._whole_side += step.rates.viscous @ past / step.size
        held = np.zeros_like(past)
        self.impose_boundary_values(held, instant)
        right_side = step.condensed.right_side(self._whole_side) - step.matrix @ held
        right_side[pressure.span] += step.size * self._drains.remainder(held[pressure.span])
        return np.asarray(right_side)

    def _excess_inflow(self, instant: Instant) -> float:
        """Return the rate of inflow for which a closed box has no room.

        It is the error of sampling an exact solution's sources and boundary values on the grid.
        """
        gain = self._step.content @ (self.forcing.boundary_values(instant) - self._past)
        return float(self._supply.sum() - gain.sum() / self._step.size)

    def fix_constant(self, state: Array, instant: Instant) -> None:
        """Choose a free constant, and fill in the inner displacements, the viscous stress and the inflow.

        It uses the `past` of the last call to `right_side`.
        """
        step, rates, pressure = self._step, self._step.rates, self.layout.pressure
        self.impose_boundary_values(state, instant)
        if step.floats:
            pressure.of(state)[:] += self._missing_pressure(state, instant)
        step.condensed.complete(state, self._whole_side)
        self.record_creep(state, self._past, step.size * rates.speedup)
        inflow = self._supply - self._to_drains(state)
        if step.size:
            needed = step.content @ (state - self._past) / step.size + rates.darcy @ state
            inflow = np.where(pressure.of(self._unknown), inflow, pressure.of(needed))
        self.inflow.of(state)[:] = inflow

    def _to_drains(self, state: Array) -> Array:
        """Return the rate at which each vertex would lose water to drains whose outlets had no pressure."""
        rates, pressure = self._step.rates.drains @ state, self.layout.pressure
        rates[pressure.span] += self._drains.remainder(state[pressure.span])
        return pressure.of(rates)

    def _missing_pressure(self, state: Array, instant: Instant) -> float:
        """Return the constant to add to a pressure that the equations fix only up to one.

        Sealed ground keeps its mean pressure. In other ground the constant makes the net inflow zero, since
        the volume cannot change.
        """
        pressure, rates = self.layout.pressure, self._step.rates
        wanted = pressure.of(self.forcing.boundary_values(instant))
        drained = pressure.of(self.holders) != FREE
        conductance = drained * pressure.of(rates.darcy.diagonal())
        drains = self._to_drains(np.ones(len(state)))
        if self.problem.prescribed or not (conductance.any() or drains.any()):
            return self.mean(wanted - pressure.of(state))
        inflow = self._supply + conductance * (wanted - pressure.of(state)) - self._to_drains(state)
        return float(inflow.sum() / (conductance + drains).sum())

    def water(self, state: Array, instant: Instant) -> Water:
        return self.balance(state, self.equations.coupling @ state, self.equations.storage @ state)

    def finest_level(self) -> SparseLevel:
        level = self.equations.level(self._step)
        if not self._drains.ties_cells:
            return level
        points = level.entries[level.field == self.layout.dimension] - self.layout.pressure.start
        others = sp.csr_array((len(level.entries) - len(points),) * 2)
        remainder = sp.block_diag([others, self._drains.remainder_matrix()[points][:, points]], format="csr")
        return replace(level, matrix=level.matrix - self._step.size * remainder)

    def sparse_levels(self) -> Sequence[SparseLevel]:
        size = self._step.size
        levels = [self.equations.level(self._step)]
        levels += [coarse.level(coarse.step(size)) for coarse in self._hierarchy[1:]]
        if (size == 0) not in self._free_transfers:
            self._free_transfers[size == 0] = [
                _between_unknowns(fine, coarse, size == 0) for fine, coarse in pairwise(self._hierarchy)
            ]
        for depth, (up, down) in enumerate(self._free_transfers[size == 0]):
            levels[depth] = replace(levels[depth], prolongation=up, restriction=down)
        return levels

    @cached_property
    def _hierarchy(self) -> list[VertexEquations]:
        problem, hierarchy = self.problem, [self.equations]
        kept = [
            lines[
                np.union1d(problem.ground.sharp_lines(axis), patch_lines(self.layout, problem.boundary, axis))
            ]
            for axis, lines in enumerate(problem.grid.lines)
        ]
        # A coarse grid corrects smooth errors, and must not add checkerboards of its own.
        layout = Collocated if isinstance(self.layout, Unstabilized) else type(self.layout)
        for grid in self._coarsening(problem.grid, kept):
            coarse = layout(grid, coarse_cells(hierarchy[-1].layout, grid))
            hierarchy.append(VertexEquations(coarse, problem.boundary, self._divergence_free))
        return hierarchy


def _between_unknowns(
    fine: VertexEquations, coarse: VertexEquations, undrained: bool
) -> tuple[Sparse, Sparse]:
    """Return the prolongation and the restriction between the free unknowns of two levels."""
    up, down = transfers(fine.layout, coarse.layout)
    rows, columns = fine.free(undrained), coarse.free(undrained)
    return up[rows] @ coarse.continued(undrained), down[columns][:, rows]
