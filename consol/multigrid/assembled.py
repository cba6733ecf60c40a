"""Multigrid on assembled levels, with any smoother."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.kernels import sparse
from consol.multigrid.cycle import Cycle
from consol.multigrid.direct import DirectSolver
from consol.multigrid.smoothers import SmootherChoice, build_smoother
from consol.multigrid.smoothers.interface import Relax
from consol.multigrid.smoothers.sweeps import csr


class AssembledLevel:
    """A `cycle.Level` that is made of sparse matrices and a smoother."""

    def __init__(self, level: SparseLevel, relax: Relax) -> None:
        self.relax = relax
        self._size = len(level.field)
        self._matrix, self._down, self._up = map(csr, (level.matrix, level.restriction, level.prolongation))

    def vector(self) -> Array:
        return np.zeros(self._size)

    def smooth(self, x: Array, b: Array, sweeps: int) -> None:
        for _ in range(sweeps):
            self.relax(x, b)

    def residual(self, x: Array, b: Array, out: Array) -> None:
        sparse.residual(self._matrix, x, b, out)

    def restrict(self, residual: Array, coarse: Array) -> None:
        coarse.fill(0)
        sparse.add_product(self._down, residual, coarse)

    def prolong(self, coarse: Array, x: Array) -> None:
        sparse.add_product(self._up, coarse, x)


def assembled_cycle(
    levels: Sequence[SparseLevel],
    smoother: SmootherChoice,
    options: Mapping[str, Any] | None,
    kind: str,
    sweeps: Sequence[int],
) -> Cycle:
    """Return a cycle on the free unknowns of the levels, finest first. The last is solved by LU."""
    setup = build_smoother(smoother, options, levels[0].layout, len(levels[0].lines))
    smoothed = [AssembledLevel(level, setup(level)) for level in levels[:-1]]
    return Cycle(smoothed, DirectSolver(levels[-1]), kind, sweeps)
