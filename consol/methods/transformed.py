"""Solves a step of the transformed system by scalar multigrid, with the boundary condition converged.

`discretization.vertex.transformed` states the equations: one of Helmholtz's kind for `q = -Laplace p`, and
one of Poisson's for p and for each displacement. They are coupled only on the boundary. See Oosterlee and
Gaspar (2008), section 3.2.
"""

import math
from collections.abc import Sequence

import numpy as np

from consol.arrays import Array
from consol.case.schema.solver import Solver
from consol.discretization.sparse_level import SparseLevel
from consol.discretization.vertex.factors import Block
from consol.discretization.vertex.transformed import Transformed
from consol.errors import ConvergenceError
from consol.multigrid.assembled import assembled_cycle
from consol.multigrid.gcr import GCR
from consol.problem.history import Instant

SCALAR_TOLERANCE = 1e-3
SCALAR_CYCLES = 30
ROUND_OFF = 1e-14
LEAST_FALL = 1e-2
"""The residual falls by this however good the guess, since the scheme staggered in time adds up errors."""
STRESSES = 10
"""The reference residual counts up to this many times the stresses of the solution."""
OVER_RELAXATION = {1: 1.0, 2: 1.0, 3: 1.15}
"""The over-relaxation of the red-black sweep, by dimension. Without it a cycle's factor in 3D is 0.19."""


class ScalarSolver:
    """Red-black multigrid for one Laplace or Helmholtz equation."""

    def __init__(self, levels: Sequence[SparseLevel], settings: Solver) -> None:
        self.level = levels[0]
        options = {"order": "red-black", "damping": OVER_RELAXATION[len(self.level.lines)]}
        used = levels[:1] if settings.method == "direct" else levels
        self.cycle = assembled_cycle(used, "triad", options, settings.cycle, settings.sweeps)

    def solve(self, b: Array, x: Array, tolerance: float) -> float:
        """Solve for the free vertices of x, and return the relative residual. b and x span all vertices."""
        level = self.level
        side = b[level.entries]
        solution, first, fall = np.zeros_like(side), np.linalg.norm(level.weights * side), 0.0
        for _ in range(SCALAR_CYCLES if first else 0):
            self.cycle.improve(solution, side, self.cycle.kind)
            fall = float(np.linalg.norm(level.weights * (side - level.matrix @ solution)) / first)
            if fall <= tolerance:
                break
        x[level.entries] = solution
        return fall


class TransformedSolver:
    """A `StepSolver` that solves for q, p and each displacement in turn, from a guess at q on the boundary.

    That leaves a mismatch in the boundary condition. GCR iterates it away, and with it the residuals of the
    scalar solves.
    """

    single_precision = False

    def __init__(self, discretization: Transformed, settings: Solver) -> None:
        self.system, self.settings = discretization, settings
        self._step = math.nan
        self.scalars: dict[Block, ScalarSolver] = {}

    def use_double_precision(self) -> None:
        """Do nothing, since this solver always runs in float64."""

    def set_step(self, step: float) -> None:
        if step == self._step:
            return
        system, layout = self.system, self.system.layout
        was_shallow = system.shallow if self.scalars else None
        system.set_step(step)
        stale = [system.q] if system.shallow == was_shallow else [system.q, layout.pressure]
        if not self.scalars:
            stale += layout.displacements
            self._outer = GCR(system)
        for block in stale:
            self.scalars[block] = ScalarSolver(system.scalar_levels(block), self.settings)
        self._step = step

    def sweep(self, residual: Array, correction: Array) -> None:
        """Precondition a residual by one rough pass through the three stages."""
        self.stages(residual, correction, SCALAR_TOLERANCE)

    def stages(self, residual: Array, correction: Array, tolerance: float) -> float:
        """Solve for the corrections of q, p and u in turn, and return the largest relative residual."""
        system, pressure, q = self.system, self.system.layout.pressure, self.system.q
        correction.fill(0)
        system.guess_rim(residual[q.span], correction)
        side = residual[q.span] - system.helmholtz(correction)
        falls = [self.scalars[q].solve(side, correction[q.span], tolerance)]

        sources, volumes = residual[pressure.span] - system.poisson(correction), system.volumes.ravel()
        sealed = self.scalars[pressure].level.null_vector is not None
        net_source = float(sources.sum()) if sealed else 0.0
        side = sources - volumes * (net_source / volumes.sum())
        falls.append(self.scalars[pressure].solve(side, correction[pressure.span], tolerance))
        if sealed:
            correction[pressure.span] += system.constant_correction(net_source) - system.mean(
                pressure.of(correction)
            )

        system.follow_rim(residual[pressure.span], correction)

        forces = residual[: pressure.start] - system.momentum(correction)
        for block in system.layout.displacements:
            falls.append(self.scalars[block].solve(forces[block.span], correction[block.span], tolerance))
        return float(np.max(falls))

    def _sweep_inside(self, residual: Array, correction: Array) -> None:
        """Precondition a residual as `sweep` does, but leave the boundary values as they are."""
        inside = residual.copy()
        inside[self.system.q.span][self.system.rim] = 0
        self.sweep(inside, correction)

    def _iterate(
        self, state: Array, side: Array, norms: list[float], reference: float, known: float
    ) -> float:
        """Iterate, append the residual's norms to `norms`, and return the norm that counts as converged.

        `known` is the size of the previous state's stresses.
        """
        outer, most, tolerance = self._outer, self.settings.max_iterations, self.settings.tolerance
        enough, before = tolerance * reference, math.inf
        while norms[-1] and len(norms) <= most:
            # GCR hardly sees a smooth error inside, so that plain scalar solves come first and last.
            outer.correct(state, norms[-1], self._sweep_inside)
            norms.append(outer.measure(state, side))
            # With lambda*, a jump of a boundary value leaves a residual far above any stress in the ground.
            floor = ROUND_OFF * self.system.term_size(state)
            stresses = max(known, self.system.stress_size(state))
            enough = max(tolerance * min(reference, STRESSES * stresses), floor)
            target = max(min(enough, LEAST_FALL * norms[1]), floor)
            if not norms[-1] > target or len(norms) > most or before / 2 < norms[-1] <= enough:
                break
            before = norms[-1]
            norms += outer.improve(state, norms[-1], self.sweep, target / 2, most + 1 - len(norms))[:-1]
            norms.append(outer.measure(state, side))
        return enough

    def solve(
        self, state: Array, previous: Array, past: Array, step: float, instant: Instant
    ) -> tuple[float, ...]:
        """Turn the guess in `state` into the solution, and return the relative residuals."""
        self.set_step(step)
        system, outer = self.system, self._outer
        side, unmoved = system.right_side(past, instant), previous.copy()
        system.impose_boundary_values(unmoved, instant)
        system.impose_boundary_values(state, instant)
        reference, norms = outer.measure(unmoved, side), [outer.measure(state, side)]

        enough = self._iterate(state, side, norms, reference, system.stress_size(previous))
        residuals = tuple(norm / (enough / self.settings.tolerance or 1.0) for norm in norms)
        if not norms[-1] <= enough < math.inf:
            error = ConvergenceError(
                "the boundary coupling of the transformed system did not converge: the residual is "
                f"{residuals[-1]:.2g} after {len(norms) - 1} iterations, and solver.tolerance is "
                f"{self.settings.tolerance:g}. Raise solver.max_iterations, or try another discretization"
            )
            error.residuals = residuals
            raise error
        system.finish(state, past, instant)
        return residuals
