"""Plain multigrid cycles, and the papers' ways to measure their convergence."""

from collections.abc import Callable, Sequence

import numpy as np

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.gcr import Preconditioner
from consol.multigrid.smoothers.unknowns import control_volumes

Norm = Callable[[Array], float]


def sum_of_maxima(level: SparseLevel, scales: Sequence[float] | None = None) -> Norm:
    """Return the norm that sums each equation's largest pointwise residual, times its scale."""
    volumes, firsts = control_volumes(level), np.flatnonzero(np.diff(level.field, prepend=-1))
    return lambda residual: float(
        np.sum(np.maximum.reduceat(abs(residual / volumes), firsts) * (scales or 1))
    )


def cycle_residuals(
    level: SparseLevel,
    cycle: Preconditioner,
    b: Array,
    norm: Norm,
    *,
    absolute: float = 0.0,
    relative: float = 0.0,
    most: int = 200,
) -> list[float]:
    """Return the norm at a start from zero and after each cycle, until it meets a limit or blows up."""
    x, correction, residual = np.zeros_like(b), np.empty_like(b), b
    norms = [norm(b)]
    while max(absolute, relative * norms[0]) < norms[-1] < 1e20 * norms[0] and len(norms) <= most:
        cycle(residual, correction)
        x += correction
        residual = b - level.matrix @ x
        norms.append(norm(residual))
    return norms


def cycle_count(norms: Sequence[float]) -> str:
    return "1 cycle" if len(norms) == 2 else f"{len(norms) - 1} cycles"


def mean_factor(norms: Sequence[float]) -> float:
    """Return the geometric mean of the reductions from each norm to the next."""
    return float((norms[-1] / norms[0]) ** (1 / (len(norms) - 1)))
