"""The transformed system (Oosterlee and Gaspar 2008, section 3.2) on the collocated grid.

With `q = -Laplace p`, the flow equation gives the volume strain `e` without any derivative of u.
The divergence of the momentum equation is then a scalar equation for q (36), p follows from q
(35), and each displacement from a Laplace equation (34). All that couples them is the condition
`e = div u` on the boundary (37), which sets the boundary values of q.

The paper differentiates the momentum equation in time and solves for the velocity. Here it is the
velocity times the step, so that a step may be zero, and the state carries e beside u, p and q.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, permutations

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, along
from consol.discretization.interface import Water
from consol.discretization.sparse_level import Sparse, SparseLevel
from consol.discretization.vertex.coarsening import coarse_cells, towards_cubes
from consol.discretization.vertex.conditions import FREE, patch_lines
from consol.discretization.vertex.factors import Block, difference, interpolation, kron
from consol.discretization.vertex.layouts import BlockLayout, Unstabilized
from consol.discretization.vertex.readings import Readings
from consol.problem.history import Instant
from consol.problem.problem import Problem

SHALLOW = 30.0
"""Up to this diffusion length squared, over h² / (2 d), p is the better guess on a sealed face."""


@dataclass(frozen=True, eq=False)
class Vertices:
    """The scalar operators of one grid, integrated over the volumes of its vertices."""

    layout: BlockLayout

    @cached_property
    def laplacian(self) -> Sparse:
        pressure = self.layout.pressure
        return self.layout.laplacian(pressure, [1.0] * self.layout.dimension)[pressure.span, pressure.span]

    @cached_property
    def volumes(self) -> Array:
        return self.layout.volumes(self.layout.term(self.layout.pressure)).ravel()

    def level(self, diffusion: float, reaction: float, free: Array) -> SparseLevel:
        """Return the level of `reaction - diffusion Laplace`, with zero outside `free`, and else no flux."""
        matrix = sp.csr_array(diffusion * self.laplacian + sp.diags_array(reaction * self.volumes))
        return SparseLevel(
            layout="scalar",
            matrix=matrix[free][:, free],
            lines=self.layout.grid.lines,
            field=np.full(len(free), self.layout.dimension),
            position=self.layout.pressure.places()[free],
            weights=matrix.diagonal()[free] ** -0.5,
            entries=free,
            null_vector=np.ones(len(free)) if not reaction and len(free) == len(self.volumes) else None,
        )


class Transformed(Readings):
    """A Discretization with the operators of a step; `methods.transformed` solves it.

    Between `set_step` and `finish` it is an Operator, though not a symmetric one.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, layout := Unstabilized(problem.grid, problem.ground.properties()))
        self.strain, self.q = (layout.add_block(layout.pressure.positions) for _ in range(2))
        cells = layout.cells
        self.mu, self.lam = cells.shear_modulus.item(0), cells.lame_lambda.item(0)
        self.alpha, self.storage = cells.biot_coefficient.item(0), cells.storage.item(0)
        self.mobility, self.viscosity = cells.mobility[0].item(0), cells.secondary_viscosity.item(0)
        self._grid = Vertices(layout)
        self.rim = np.pad(np.zeros(np.subtract(layout.grid.shape, 1), bool), 1, constant_values=True).ravel()
        """Whether each vertex lies on the boundary."""
        self._moves = self.holders[: layout.pressure.start] == FREE
        self._elastic, self._divergence = self._momentum_operators()
        self._rim_mean, self._rim_divergence = self._rim_operators()
        self._cornered = abs(self._divergence) @ self._moves == 0
        push = self._divergence.sum(axis=0)[self._moves]
        self._confined = bool(np.all(np.abs(push) <= 1e-9 * abs(self._divergence).sum(axis=0)[self._moves]))
        self._boxed = self._confined and not problem.sealed and not problem.prescribed
        """Whether the ground is confined and drains.

        Its boundary's displacements then give the water that leaves exactly, and e only up to the grid's
        error.
        """

    def _momentum_operators(self) -> tuple[Sparse, Sparse]:
        """Return `-mu Laplace u` with the rest of the traction on a free face, and the divergence."""
        layout, slope, u = self.layout, self.layout.derivative, slice(self.layout.pressure.start)
        elastic = sp.block_diag([self.mu * self._grid.laplacian] * layout.dimension, format="csr")
        for a, b in permutations(range(layout.dimension), 2):
            # These two cancel inside the ground.
            turned, straight = (layout.form(slope(a, i), self.mu, slope(b, j)) for i, j in ((b, a), (a, b)))
            elastic = elastic + (turned - straight)[u, u]
        return elastic, layout.form([layout.term(layout.pressure)], 1.0, layout.divergence())[
            layout.pressure.span, u
        ]

    def _rim_operators(self) -> tuple[Sparse, Sparse]:
        """Return the matrices of a value and of `div u` half a cell inside the boundary.

        Both are central differences or means there.
        """
        means, slopes = [], []
        for lines, centres in zip(self.layout.grid.lines, self.layout.grid.centres, strict=True):
            means.append(interpolation(np.r_[centres[0], lines[1:-1], centres[-1]], lines))
            slopes.append(
                interpolation(np.r_[centres[0], lines[1:-1], centres[-1]], centres) @ difference(lines)
            )
        parts = [kron([*means[:a], slope, *means[a + 1 :]])[self.rim] for a, slope in enumerate(slopes)]
        return kron(means)[self.rim], sp.hstack(parts, format="csr")

    def initial_state(self, time: float) -> Array:
        layout, exact, state = self.layout, self.problem.prescribed, super().initial_state(time)
        if not exact:
            return state
        for axis, lines in enumerate(layout.grid.lines):
            # So narrow a difference is exact for the grid, and one-sided at the faces.
            reach = 1e-4 * np.diff(lines).min()
            ends = [(lines + shift).clip(lines[0], lines[-1]) for shift in (-reach, reach)]
            low, high = (
                exact.displacement(axis, (*layout.grid.lines[:axis], x, *layout.grid.lines[axis + 1 :]), time)
                for x in ends
            )
            self.strain.of(state)[:] += (high - low) / along(ends[1] - ends[0], axis, layout.dimension)
        return state

    def set_step(self, step: float) -> None:
        layout, volumes = self.layout, self._grid.volumes
        self.step, self._flow = step, step * self.mobility
        self._creep = self.viscosity / step if self.viscosity else 0.0
        modulus = self.lam + 2 * self.mu
        self._diffusion = (modulus + self._creep) * self._flow
        self._reaction = self.alpha**2 + (modulus + self._creep) * self.storage
        # In no time no water leaves, not even that around a drained vertex.
        self._drained = (self.holders[layout.pressure.span] != FREE) & (step > 0)
        self.floats = self._confined and not self.storage and not self._drained.any()
        """Whether a constant can be added to the pressure."""
        laplacian = self._grid.laplacian.diagonal()
        self._area = volumes / laplacian
        # Where fixed faces meet nothing moves, and an undrained q needs an equation of its own.
        self._slack = (self._cornered * ~self._drained * self._area * self.alpha / (2 * self.mu))[self.rim]
        self.shallow = bool(self._diffusion <= SHALLOW * self._reaction * self._area.min())
        """Whether the water moves no more than about two cells in this step."""
        # A box that is held all round resists an even mismatch by a change of volume, not by shear.
        resistance = modulus + self._creep if self._confined and self._drained.any() else 2 * self.mu
        # Each weight turns its residual into a pressure, times the root of the vertex's volume.
        self.weights = np.zeros(layout.size)
        self.weights[: layout.pressure.start] = self._moves * np.tile(
            1 / np.sqrt(laplacian), layout.dimension
        )
        self.weights[layout.pressure.span] = ~self._drained * np.sqrt(volumes) / laplacian
        self.weights[self.q.span] = np.sqrt(volumes) * np.where(
            self.rim, resistance, 1 / (self._reaction * laplacian)
        )

    def _strain_change(self, vector: Array) -> Array:
        """Return the part of the step's change of e that depends on the unknowns, by the flow equation."""
        water = self._flow * vector[self.q.span] + self.storage * vector[self.layout.pressure.span]
        return np.asarray(-water / self.alpha)

    def momentum(self, vector: Array) -> Array:
        """Return the left side of the equations for the displacements."""
        stress = (self.lam + self.mu + self._creep) * self._strain_change(vector)
        stress -= self.alpha * vector[self.layout.pressure.span]
        return np.asarray(self._elastic @ vector[: len(self._moves)] + stress @ self._divergence)

    def poisson(self, vector: Array) -> Array:
        """Return the left side of the equation for p."""
        return np.asarray(
            self._grid.laplacian @ vector[self.layout.pressure.span]
            - self._grid.volumes * vector[self.q.span]
        )

    def helmholtz(self, vector: Array) -> Array:
        """Return the left side of the equation for q, which holds inside the ground."""
        q = vector[self.q.span]
        return np.asarray(
            self._reaction * self._grid.volumes * q + self._diffusion * (self._grid.laplacian @ q)
        )

    def guess_rim(self, mismatch: Array, correction: Array) -> None:
        """Write into the correction boundary values that roughly remove a mismatch of `div u` and e.

        They are values of q. But in a shallow step q hardly acts on e, so a sealed face then takes values of
        p.
        """
        modulus, sealed = self.lam + 2 * self.mu + self._creep, self.rim & ~self._drained
        # A boundary strain acts on div u through the stress, which the shear modulus resists.
        mismatch = mismatch * np.where(self._cornered & self._drained, 1, 2 * self.mu / modulus)
        by_p = sealed & self.shallow
        by_q = self.rim & ~by_p
        gain = self._flow + sealed * self._reaction * self._area / modulus
        correction[self.q.span][by_q] = self.alpha * mismatch[by_q] / gain[by_q]
        correction[self.layout.pressure.span][by_p] = self.alpha * modulus / self._reaction * mismatch[by_p]

    def lag_rim(self, state: Array, past: Array, instant: Instant, relaxation: float) -> None:
        """Set the boundary values of q so that e gains a share of the mismatch that the past left.

        Summed over the steps, that is the paper's condition with the velocity of the step before.
        """
        mismatch = self._rim_divergence @ past[: len(self._moves)] - self._rim_mean @ past[self.strain.span]
        wanted = mismatch * np.where(self._cornered[self.rim], 1, relaxation)
        change = self._given_change(past, self.forcing.sources(instant).ravel()) + self._strain_change(state)
        state[self.q.span][self.rim] += self.alpha * (change[self.rim] - wanted) / self._flow

    def follow_rim(self, residual: Array, correction: Array) -> None:
        """Find q from the equation for p, at the boundary vertices where `guess_rim` has set p."""
        if self.shallow:
            q = (self.poisson(correction) - residual) / self._grid.volumes
            correction[self.q.span] += np.where(self.rim & ~self._drained, q, 0)

    def constant_correction(self, net_source: float) -> float:
        """Return the constant in p that goes with a net source in its equation, when no face is drained."""
        return net_source / float(self._grid.laplacian.diagonal()[self.rim].sum())

    def product(self, correction: Array, out: Array) -> None:
        layout = self.layout
        mismatch = self._rim_divergence @ correction[: len(self._moves)]
        mismatch -= self._rim_mean @ self._strain_change(correction)
        mismatch += self._slack * correction[self.q.span][self.rim]
        if self.floats:
            # In a closed box the two strains can agree only up to the error of the grid. The
            # pressure's constant has no other part to play, and takes up the difference.
            mismatch += self.mean(layout.pressure.of(correction)) / (self.lam + 2 * self.mu + self._creep)
        out.fill(0)
        out[: len(self._moves)] = self.momentum(correction)
        out[layout.pressure.span] = self.poisson(correction)
        out[self.q.span] = self.helmholtz(correction)
        out[self.q.span][self.rim] = mismatch
        out *= self.weights != 0

    def residual(self, state: Array, right_side: Array, out: Array) -> None:
        self.product(state, out)
        np.subtract(right_side, out, out=out)

    def stress_size(self, state: Array) -> float:
        """Return the norm of the shear and pore pressure terms, which a large lambda does not inflate."""
        laplacian = np.tile(self._grid.laplacian.diagonal(), self.layout.dimension)
        forces = self.mu * laplacian * (state * self.weights)[: len(self._moves)]
        pressures = np.sqrt(self._grid.volumes) * state[self.layout.pressure.span]
        return float(np.linalg.norm(forces) + np.linalg.norm(pressures))

    def term_size(self, state: Array) -> float:
        """Return the norm of the largest terms of a residual, which sets its round-off."""
        stress = (self.lam + 2 * self.mu) * np.abs(state[self.strain.span])
        stress += self._diffusion * np.abs(state[self.q.span])
        stress += (self._reaction - self.alpha**2) * np.abs(state[self.layout.pressure.span])
        norms = self.stress_size(state), np.linalg.norm(np.sqrt(self._grid.volumes) * stress)
        slopes = abs(self._rim_divergence) @ np.abs(state[: len(self._moves)])
        rim = self.weights[self.q.span][self.rim] * slopes
        return float(sum(norms) + np.linalg.norm(rim))

    def impose_boundary_values(self, state: Array, instant: Instant) -> None:
        held = np.flatnonzero(self.weights[: self.layout.primary] == 0)
        state[held] = self.forcing.boundary_values(instant)[held]

    def _given_change(self, past: Array, sources: Array) -> Array:
        """Return the part of the step's change of e that does not depend on the unknowns."""
        gain = self.step * sources / self._grid.volumes + self.storage * past[self.layout.pressure.span]
        return np.asarray(gain / self.alpha)

    def right_side(self, past: Array, instant: Instant) -> Array:
        layout, strain = self.layout, past[self.strain.span]
        change = self._given_change(past, self.forcing.sources(instant).ravel())
        side, stress = (
            self.forcing.forces(instant),
            (self.lam + self.mu) * (strain + change) + self._creep * change,
        )
        side[: len(self._moves)] -= stress @ self._divergence
        body_force = np.concatenate(
            [self.forcing.body_force(c, instant).ravel() for c in range(layout.dimension)]
        )
        stress = stress + self.mu * (strain + change)
        side[self.q.span] = self.alpha * (self._grid.laplacian @ stress - self._divergence @ body_force)
        side[self.q.span][self.rim] = self._rim_mean @ (strain + change)
        return np.asarray(side * (self.weights != 0))

    def finish(self, state: Array, past: Array, instant: Instant) -> None:
        """Fill in the volume strain, the inflow and the viscous stress, and choose a free constant in p."""
        pressure, sources = self.layout.pressure, self.forcing.sources(instant).ravel()
        if not self._drained.any():
            # No water passes a sealed boundary, which the iteration ensures only to its tolerance.
            self.q.of(state)[:] -= self.mean(self.q.of(state))
        change = self._given_change(past, sources) + self._strain_change(state)
        state[self.strain.span] = past[self.strain.span] + change
        state[self.inflow.span] = sources + self._drained * self.mobility * self.poisson(state)
        if self._boxed and self._drained.any():
            excess = self._divergence @ (state - past)[: len(self._moves)] - self._grid.volumes * change
            shares = self._drained * self._grid.volumes / self._grid.volumes[self._drained].sum()
            state[self.inflow.span] += shares * self.alpha * excess.sum() / self.step
        self.record_creep(state, past, self.step)
        if self.floats:
            wanted = pressure.of(self.forcing.boundary_values(instant) - state)
            drained = pressure.of(self.holders) != FREE
            by_mean = self.problem.prescribed or not drained.any()
            pressure.of(state)[:] += self.mean(wanted) if by_mean else wanted[drained].mean()

    def water(self, state: Array, instant: Instant) -> Water:
        squeezed = self.alpha * self.volumes * self.strain.of(state)
        if self._boxed:
            squeezed = self.alpha * self._divergence @ state[: len(self._moves)]
        return self.balance(state, squeezed, self.storage * self.volumes * self.layout.pressure.of(state))

    def scalar_levels(self, block: Block) -> Sequence[SparseLevel]:
        """Return the levels of multigrid for q, for p or for a displacement, finest first."""
        if block is self.q:
            diffusion, reaction, free = self._diffusion, self._reaction, ~self.rim
        elif block is self.layout.pressure:
            diffusion, reaction, free = 1.0, 0.0, ~(self.rim if self.shallow else self._drained)
        else:
            diffusion, reaction, free = self.mu, 0.0, self._moves[block.span]
        levels = [self._grid.level(diffusion, reaction, np.flatnonzero(free))]
        for fine, coarse in pairwise(self._hierarchy):
            up = kron(map(interpolation, fine.layout.grid.lines, coarse.layout.grid.lines, strict=True))
            shared = np.ix_(
                *map(np.searchsorted, fine.layout.grid.lines, coarse.layout.grid.lines, strict=True)
            )
            free = free.reshape(fine.layout.pressure.shape)[shared].ravel()
            if not free.any():
                break
            up = up[levels[-1].entries][:, free]
            levels[-1] = replace(levels[-1], prolongation=up, restriction=up.T.tocsr())
            levels.append(coarse.level(diffusion, reaction, np.flatnonzero(free)))
        return levels

    @cached_property
    def _hierarchy(self) -> list[Vertices]:
        grid, hierarchy = self.layout.grid, [self._grid]
        kept = [
            lines[patch_lines(self.layout, self.problem.boundary, a)] for a, lines in enumerate(grid.lines)
        ]
        for coarser in towards_cubes(grid, kept):
            hierarchy.append(Vertices(Unstabilized(coarser, coarse_cells(hierarchy[-1].layout, coarser))))
        return hierarchy
