"""Sparse LU, for the coarsest level and for `method = "direct"`."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.errors import ConvergenceError

_SMALL = 3000
_SHIFT = 1e-9


def _factorise(matrix: Any, **options: Any) -> Callable[[Array], Array]:
    try:
        return cast(Callable[[Array], Array], splu(matrix, **options).solve)
    except RuntimeError as error:
        raise ConvergenceError(f"the system could not be factorised: {error}") from None


def _without_pivoting(matrix: Any, is_pressure: Array) -> Callable[[Array], Array] | None:
    """Return a solver that uses LU without pivoting, or None if a trial shows it to be inaccurate.

    Pivoting fills in the factors of a saddle-point matrix. A small shift of the pressure block makes it
    needless, and one step of iterative refinement takes the shift out again.
    """
    shifted = sp.csc_array(matrix - sp.diags_array(_SHIFT * is_pressure))
    rough = _factorise(
        shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )

    def solve(b: Array) -> Array:
        x = rough(b)
        return np.asarray(x + rough(b - matrix @ x))

    trial = np.cos(np.arange(matrix.shape[0]) ** 2.0) + 1
    return solve if np.abs(solve(matrix @ trial) - trial).max() < 1e-6 else None


class DirectSolver:
    """The sparse LU factors of a level's matrix, scaled on both sides by its weights."""

    def __init__(self, level: SparseLevel) -> None:
        self._weights = level.weights
        matrix = sp.csc_array(level.matrix, copy=True)
        matrix.data *= level.weights[matrix.indices] * np.repeat(level.weights, np.diff(matrix.indptr))
        if level.null_vector is not None:
            # A spring on one pressure picks a solution, and leaves a balanced system exact.
            pin = int(np.argmax(np.abs(level.null_vector / level.weights)))
            matrix = matrix - sp.csc_array(([1.0], ([pin], [pin])), shape=matrix.shape)
        solve = _without_pivoting(matrix, matrix.diagonal() <= 0) if matrix.shape[0] > _SMALL else None
        self._solve = solve or _factorise(matrix)

    def vector(self) -> Array:
        return np.zeros(len(self._weights))

    def solve(self, b: Array, x: Array) -> None:
        x[:] = self._weights * self._solve(self._weights * b)
