"""A level of the default cycle. It stores no matrix, and each of its operations is one kernel."""

import math
from typing import Any

from consol.arrays import Array, aligned_zeros
from consol.discretization.staggered.levels.coarsening import flatness
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.levels.transfers import taps
from consol.kernels.compiling import parts_for, pinned
from consol.kernels.staggered import lines, operator, smoother, stencil, transfer

_SCHUR_CAP = 3.0
# The smoother changes from points to vertical lines once cells are this many times as wide as high.
_FLAT = 3.0


class MatrixFreeLevel:
    """A `multigrid.cycle.Level` in float32 or float64, with the `schur` smoother.

    Under MPI, every method leaves the ghost planes of what it wrote up to date.
    """

    def __init__(self, hierarchy: Hierarchy, depth: int, dtype: Any) -> None:
        self._hierarchy, self._exact, self._dtype = hierarchy, hierarchy.levels[depth], dtype
        self._layout, self._coarse = layout, coarse = hierarchy.layouts[depth : depth + 2]
        self._comm, self._is_finest = layout.comm, depth == 0
        planes, _, rows, length = self._exact.table.shape
        self._table = aligned_zeros((planes, stencil.REMAINDER, rows, length), dtype)
        self._stencil = layout.stencil(self._table, hierarchy.units.length)
        self._revision = -1
        self._inverse = self.vector()
        self._depth, self._forces = depth, self.vector() if hierarchy.inclusions[depth] else None
        self._by_lines = flatness(layout.grid, coarse.grid) > _FLAT
        up, down = hierarchy.transfers[depth]
        self._up, self._down = taps(up, coarse, layout, dtype), taps(down, layout, coarse, dtype)
        self._parts = parts = parts_for(math.prod(layout.shape))
        self._work = aligned_zeros((parts, lines.WORK_ROWS, length), dtype)
        self._relax: Any = pinned(lines.sweep if self._by_lines else smoother.sweep)
        self._residual, self._interpolate = pinned(operator.residual), pinned(transfer.interpolate)
        self._work_up, self._work_down = (
            [aligned_zeros((parts, source[2] + transfer.TAPS, shape[3]), dtype) for shape in (source, target)]
            for source, target in ((coarse.shape, layout.shape), (layout.shape, coarse.shape))
        )

    def refresh(self) -> None:
        """Take on the hierarchy's step and materials. Call it before the first cycle of each step size."""
        if self._revision != self._hierarchy.revision:
            self._revision = self._hierarchy.revision
            self._table[...] = self._exact.table[:, : stencil.REMAINDER]
        elif not self._is_finest:
            for columns in slice(stencil.MOBILITY, stencil.EDGE_MU), stencil.DRAINS:
                self._table[:, columns] = self._exact.table[:, columns]
        self._stencil = self._stencil._replace(step=self._hierarchy.step)
        # A line solve lets a soft bed give way in full, however stiff its neighbours are.
        cap = 1e12 if self._by_lines else _SCHUR_CAP
        smoother.invert_diagonals(self._stencil, self._inverse, cap, self._parts)
        if self._by_lines:
            lines.factorise(self._stencil, self._inverse, self._work)

    def vector(self) -> Array:
        return self._layout.vector(self._dtype)

    def smooth(self, x: Array, b: Array, sweeps: int) -> None:
        comm, turns = self._comm, smoother.stage_count(self._layout.dimension)
        for _ in range(sweeps):
            if comm.size == 1:
                self._sweep(x, b, 0, turns)
                continue
            for turn in range(turns):
                self._sweep(x, b, turn, turn + 1)
                comm.exchange(x)
        if self._forces is not None and sweeps and (inclusions := self._hierarchy.inclusions[self._depth]):
            self.residual(x, b, self._forces)
            inclusions.correct(x, self._forces)

    def _sweep(self, x: Array, b: Array, begin: int, end: int) -> None:
        if self._by_lines:
            self._relax(self._stencil, x, b, self._inverse, self._work, begin, end)
        else:
            neighbours = self._comm.rank > 0, self._comm.rank < self._comm.size - 1
            self._relax(self._stencil, x, b, self._inverse, begin, end, *neighbours, self._parts)

    def residual(self, x: Array, b: Array, out: Array) -> None:
        self._residual(self._stencil, x, b, out, self._parts)
        self._comm.exchange(out)

    def restrict(self, residual: Array, coarse: Array) -> None:
        self._interpolate(self._stencil, self._down, residual, coarse, False, *self._work_down)
        if self._comm.size > self._coarse.comm.size:
            self._comm.sum(coarse)

    def prolong(self, coarse: Array, x: Array) -> None:
        self._interpolate(self._stencil, self._up, coarse, x, True, *self._work_up)
        self._comm.exchange(x)
