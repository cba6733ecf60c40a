"""Block Gauss-Seidel on blocks too large to factorise, which ILU-GMRES solves roughly."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse
from consol.kernels import sparse_planes
from consol.kernels.sparse import Csr
from consol.multigrid.smoothers.sweeps import csr, indices


@dataclass(frozen=True)
class Accuracy:
    """How well each block is solved: GMRES's tolerance, ILU's drop tolerance, and the most iterations."""

    tolerance: float
    drop_tolerance: float
    max_iterations: int


def _empty(rows: int, entries: int) -> Csr:
    return np.zeros(rows + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries)


class InexactSweep:
    """A block Gauss-Seidel sweep like `block_sweep`, in which ILU-GMRES solves each block roughly.

    The matrix need not be symmetric. Scaled by `scale` on both sides, it must have entries of about 1. The
    sweep counts its calls and their GMRES iterations.
    """

    def __init__(
        self, matrix: Sparse, scale: Array, blocks: Sparse, order: Array, damping: float, accuracy: Accuracy
    ) -> None:
        self.calls = self.iterations = 0
        rows, bounds, members = csr(matrix), blocks.indptr.astype(np.int64), indices(blocks.indices)
        largest, most = int(np.diff(bounds).max()), accuracy.max_iterations
        room = int(np.diff(rows[0])[members].sum())
        local = _empty(len(members), room)
        sparse_planes.extract(rows, (bounds, members), scale, np.full(len(scale), -1), local)
        fits = False
        while not fits:
            room *= 2
            factors, row = _empty(2 * len(members), room + largest), (np.zeros(largest), np.full(largest, -1))
            fits = sparse_planes.factorise_incompletely(
                local, bounds, float(accuracy.drop_tolerance), *row, factors
            )
        work = np.empty((most + 2, largest)), np.empty((most, most)), np.empty((3, most + 1))
        self._system = rows, (bounds, members), scale, local, factors
        self._settings = order.astype(np.int64), accuracy.tolerance, float(damping), work

    def __call__(self, x: Array, b: Array) -> None:
        self.iterations += sparse_planes.sweep_planes(*self._system, *self._settings, x, b)
        self.calls += 1
