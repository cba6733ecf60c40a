"""Sparse LU, for the coarsest level and for `method = "direct"`."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.errors import ConvergenceError


class DirectSolver:
    """The scaled factors of one level's matrix."""

    def __init__(self, level: SparseLevel) -> None:
        self._weights = level.weights
        matrix = sp.csc_array(level.matrix, copy=True)
        matrix.data *= level.weights[matrix.indices] * np.repeat(level.weights, np.diff(matrix.indptr))
        if level.null_vector is not None:
            # A spring on one pressure picks a solution, and leaves a balanced system exact.
            pin = int(np.argmax(np.abs(level.null_vector / level.weights)))
            matrix = matrix - sp.csc_array(([1.0], ([pin], [pin])), shape=matrix.shape)
        try:
            self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3)
        except RuntimeError as error:
            raise ConvergenceError(f"the system could not be factorised: {error}") from None

    def vector(self) -> Array:
        return np.zeros(len(self._weights))

    def solve(self, b: Array, x: Array) -> None:
        x[:] = self._weights * self._factors.solve(self._weights * b)
