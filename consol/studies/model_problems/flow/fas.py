"""The full approximation scheme (Oosterlee, section 3), as levels of the linear problems' cycle.

The cycle starts each coarse level from zero. So a level solves `N(base + x) - N(base) = b` for
the change x, where `base` is the finer level's approximation, injected.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from consol.arrays import Array
from consol.discretization.vertex.factors import apply, interpolation
from consol.multigrid.cycle import Cycle
from consol.multigrid.smoothers.blocks import grouped
from consol.multigrid.smoothers.inexact import Accuracy, InexactSweep
from consol.multigrid.smoothers.plane import Plane
from consol.multigrid.smoothers.sweeps import from_zero, in_turn, reciprocal
from consol.multigrid.smoothers.triad import Triad, TriadLine
from consol.multigrid.smoothers.unknowns import named_axes, visiting_order
from consol.studies.model_problems.flow.splitting import FlowEquations, injected

Coupled = Triad | TriadLine | Plane

# With nothing dropped, the factors are whole and one iteration solves a point or a line.
_EXACT = Accuracy(0.0, 0.0, 1)
_COARSEST_ITERATIONS = 3


class _Shifted:
    def __init__(self, equations: FlowEquations) -> None:
        self.equations = equations

    def start_from(self, base: Array) -> None:
        self.base, self.offset = base, self.equations.balance(base)

    def vector(self) -> Array:
        return np.zeros(self.equations.free.shape)

    def defect(self, x: Array, b: Array) -> Array:
        return np.asarray(b + self.offset - self.equations.balance(self.base + x) if x.any() else b)


class FasCoarsest(_Shifted):
    def solve(self, b: Array, x: Array) -> None:
        free = self.equations.free.copy()
        if free[..., -1].all():
            # A closed box leaves the pressure's constant open.
            free.flat[-1] = False
        unknowns = np.flatnonzero(free)
        for _ in range(_COARSEST_ITERATIONS):
            matrix, defect = self.equations.matrix(self.base + x), self.defect(x, b)
            if np.isfinite(matrix.data).all():
                x[free] += splu(sp.csc_array(matrix[unknowns][:, unknowns])).solve(defect[free])


class FasLevel(_Shifted):
    """Relaxes all unknowns of a point, line or plane together (13, 14)."""

    def __init__(self, equations: FlowEquations, coarse: _Shifted, smoother: Coupled) -> None:
        super().__init__(equations)
        self._coarse, self._smoother = coarse, smoother
        self._up = list(map(interpolation, equations.lines, coarse.equations.lines, strict=True))
        index, members = np.argwhere(equations.free)[:, :-1], np.flatnonzero(equations.free)
        if isinstance(smoother, Plane):
            labels = [index[:, [axis]] for axis in named_axes(smoother.axes, index.shape[1])]
            self._accuracy = Accuracy(smoother.tolerance, smoother.drop_tolerance, smoother.max_iterations)
        elif isinstance(smoother, TriadLine):
            labels = [np.delete(index, axis, axis=1) for axis in named_axes(smoother.axes, index.shape[1])]
            self._accuracy = _EXACT
        else:
            labels, self._accuracy = [index], _EXACT
        self._blocks = [grouped(label, members, equations.free.size) for label in labels]
        self.inner_iterations = self.blocks_solved = 0

    def smooth(self, x: Array, b: Array, sweeps: int) -> None:
        """Relax `x` by sweeps, each of which freezes the Jacobians at its start."""
        for _ in range(sweeps):
            matrix, order, damping = (
                self.equations.matrix(self.base + x),
                self._smoother.order,
                self._smoother.damping,
            )
            scale = np.sqrt(reciprocal(abs(matrix.diagonal())))
            steps = [
                InexactSweep(
                    matrix,
                    scale,
                    blocks.members,
                    visiting_order(blocks.index, order),
                    damping,
                    self._accuracy,
                )
                for blocks in self._blocks
            ]
            x += from_zero(in_turn(*steps), self.defect(x, b).ravel()).reshape(x.shape)
            self.inner_iterations += sum(step.iterations for step in steps)
            self.blocks_solved += sum(len(blocks.index) for blocks in self._blocks)

    def residual(self, x: Array, b: Array, out: Array) -> None:
        """Write the residual, and give the coarser level its base, since the cycle goes there next."""
        out[:] = self.defect(x, b)
        self._coarse.start_from(injected(self.base + x))

    def restrict(self, residual: Array, coarse: Array) -> None:
        coarse[:] = apply((up.T for up in self._up), residual) * self._coarse.equations.free

    def prolong(self, coarse: Array, x: Array) -> None:
        x += apply(self._up, coarse) * self.equations.free


class Fas:
    def __init__(
        self, equations: FlowEquations, smoother: Coupled, kind: str, sweeps: tuple[int, int]
    ) -> None:
        grids = [equations]
        while coarser := grids[-1].coarser():
            grids.append(coarser)
        coarsest = FasCoarsest(grids.pop())
        self._finest: _Shifted = coarsest
        self.levels: list[FasLevel] = []
        for grid in reversed(grids):
            self.levels.insert(0, FasLevel(grid, self._finest, smoother))
            self._finest = self.levels[0]
        self._cycle = Cycle(self.levels, coarsest, kind, sweeps)

    def correct(self, state: Array, residual: Array) -> None:
        """Apply one cycle of the first-order equations.

        On a second-order residual, that is defect correction.
        """
        self._finest.start_from(state)
        change = np.empty_like(state)
        self._cycle(residual, change)
        state += change
