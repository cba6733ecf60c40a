"""The matrix-free tier: a level whose operations are kernels on arrays."""

from typing import Any

import numpy as np

from consol.arrays import Array, aligned_zeros
from consol.discretization.staggered.hierarchy import Hierarchy
from consol.discretization.staggered.transfers import taps
from consol.kernels.compiling import parts_for
from consol.kernels.staggered import operator, smoother, stencil, transfer


class MatrixFreeLevel:
    """A level above the coarsest, in float32 or float64, with the `schur` smoother.

    Under MPI, every method leaves the ghost planes of what it wrote up to date.
    """

    def __init__(self, hierarchy: Hierarchy, depth: int, dtype: Any) -> None:
        self._hierarchy, self._exact, self._dtype = hierarchy, hierarchy.levels[depth], dtype
        self._layout, self._coarse = layout, coarse = hierarchy.layouts[depth : depth + 2]
        self._team, self._is_finest = layout.team, depth == 0
        planes, _, rows, length = self._exact.table.shape
        self._table = aligned_zeros((planes, stencil.REMAINDER, rows, length), dtype)
        self._stencil = layout.stencil(self._table, hierarchy.units.length)
        self._revision = -1
        self.refresh()
        self._schur = layout.vector(dtype, fields=1)
        smoother.schur_diagonal(self._stencil, self._schur)
        up, down = hierarchy.transfers[depth]
        self._up, self._down = taps(up, coarse, layout, dtype), taps(down, layout, coarse, dtype)

    def refresh(self) -> None:
        """Follows the hierarchy's step."""
        if self._revision != self._hierarchy.revision:
            self._revision = self._hierarchy.revision
            self._table[...] = self._exact.table[:, : stencil.REMAINDER]
        elif not self._is_finest:
            self._table[:, stencil.MOBILITY : stencil.EDGE_MU] = self._exact.table[
                :, stencil.MOBILITY : stencil.EDGE_MU
            ]
        self._stencil = self._stencil._replace(step=self._hierarchy.step)
        self._parts = parts_for(int(np.prod(self._layout.shape)))

    def vector(self) -> Array:
        return self._layout.vector(self._dtype)

    def smooth(self, x: Array, b: Array, sweeps: int) -> None:
        team, turns = self._team, smoother.stage_count(self._layout.dimension)
        neighbours = team.rank > 0, team.rank < team.size - 1
        for _ in range(sweeps):
            if team.size == 1:
                last = turns if self._parts > 1 else 1
                smoother.sweep(self._stencil, x, b, self._schur, 0, last, *neighbours, self._parts)
                continue
            for turn in range(turns):
                smoother.sweep(self._stencil, x, b, self._schur, turn, turn + 1, *neighbours, self._parts)
                team.exchange(x)

    def residual(self, x: Array, b: Array, out: Array) -> None:
        operator.residual(self._stencil, x, b, out, self._parts)
        self._team.exchange(out)

    def restrict(self, residual: Array, coarse: Array) -> None:
        transfer.interpolate(self._stencil, residual, coarse, *self._down, False, self._parts)
        if self._team.size > self._coarse.team.size:
            self._team.sum(coarse)

    def prolong(self, coarse: Array, x: Array) -> None:
        transfer.interpolate(self._stencil, coarse, x, *self._up, True, self._parts)
        self._team.exchange(x)
