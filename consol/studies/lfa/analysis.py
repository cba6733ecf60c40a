"""Smoothing and two-grid factors of any method that can give its symbols."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from consol.arrays import Array
from consol.studies.lfa.stencils import StencilMatrix, symbols

MeshSizes = tuple[float, ...]


@dataclass(frozen=True)
class Factors:
    """The convergence factors that local Fourier analysis predicts. One above 1 means divergence.

    Attributes
    ----------
    smoothing : float
        The worst reduction of a high frequency by one sweep.
    two_grid : float
        The worst reduction of the error by one cycle, with all its sweeps.
    omega : float
        The relaxation parameter that was used.
    """

    smoothing: float
    two_grid: float
    omega: float


class AnalysedMethod(Protocol):
    """An operator with its smoother on an infinite uniform grid, as `analyse` needs them.

    Examples
    --------
    Lexicographic Gauss-Seidel on the Laplacian in 2D has the textbook's smoothing factor of 0.5:

    >>> from consol.studies.lfa.methods import Laplace
    >>> round(analyse(Laplace("lexicographic", (1.0, 1.0), omega=1.0), sweeps=1).smoothing, 3)
    0.5
    """

    @property
    def spacing(self) -> MeshSizes:
        """The fine grid's mesh size along each axis."""

    @property
    def omega(self) -> float:
        """The smoother's relaxation parameter, which `analyse` only reports."""

    @property
    def staggering(self) -> Array:
        """An array (field, axis) that is 1 where the unknowns lie half a cell off the vertices, or else 0."""

    def operator(self, spacing: MeshSizes) -> StencilMatrix:
        """Return the discrete operator on one grid.

        Parameters
        ----------
        spacing : tuple of float
            The mesh sizes of the fine grid, or of the coarse one.

        Returns
        -------
        StencilMatrix
            A stencil for each equation and field.
        """

    def sweep(self, theta: Array) -> Array:
        """Return the symbol of one sweep, which multiplies the error.

        Parameters
        ----------
        theta : array, shape (n, 2^d, d)
            The `harmonics` of n low frequencies, in radians for each cell.

        Returns
        -------
        array, shape (n, 2^d fields, 2^d fields)
            A complex matrix for each set of harmonics, ordered by harmonic and then by field.
        """


def harmonics(theta: Array) -> Array:
    """Return for each low frequency the 2^d that the coarse grid cannot tell from it, itself first."""
    return np.asarray(theta[:, None, :] + np.pi * _corners(theta.shape[-1]))


def block_diagonal(matrices: Array) -> Array:
    """Join the matrices of the harmonics into one, for an operator that does not mix them."""
    count, modes, fields, _ = matrices.shape
    return np.asarray(np.einsum("nmij,mk->nmikj", matrices, np.eye(modes))).reshape(count, modes * fields, -1)


def supremum(function: Callable[[Array], Array], dimension: int) -> float:
    """Return the largest value over the low frequencies, from a lattice refined around its best points."""
    count = 17 if dimension == 3 else 65
    line = np.linspace(-np.pi / 2, np.pi / 2, count)
    # Real stencils have conjugate symbols at opposite frequencies, so half of them will do.
    theta = np.array(list(itertools.product(line[count // 2 :], *[line] * (dimension - 1))))
    around = np.array(list(itertools.product((-1, 0, 1), repeat=dimension)))
    for spacing in np.pi / (count - 1) / 2.0 ** np.arange(1, 8):
        # The constant mode has no coarse-grid correction.
        theta = theta[np.abs(theta).max(axis=1) > 1e-3]
        values = function(theta)
        best = theta[np.argsort(values)[-4:], None]
        theta = np.unique(
            np.clip(best + spacing * around, -np.pi / 2, np.pi / 2).reshape(-1, dimension), axis=0
        )
    return float(values.max())


@np.errstate(over="ignore", invalid="ignore")
def analyse(method: AnalysedMethod, sweeps: int, prolongation: str = "linear") -> Factors:
    """Return a method's factors. `sweeps` counts those before and after the coarse-grid correction."""
    fields, dimension = method.staggering.shape

    def smoothed(theta: Array) -> Array:
        return np.linalg.matrix_power(method.sweep(harmonics(theta)), sweeps)

    def smoothing(theta: Array) -> Array:
        # An ideal correction removes the low frequency and leaves the others.
        return _radius(smoothed(theta)[:, fields:, fields:])

    def two_grid(theta: Array) -> Array:
        return _radius(_correction(method, theta, prolongation) @ smoothed(theta))

    return Factors(
        supremum(smoothing, dimension) ** (1 / sweeps), supremum(two_grid, dimension), method.omega
    )


def _correction(method: AnalysedMethod, theta: Array, kind: str) -> Array:
    """`I - P L_2h^-1 R L_h`, with the coarse operator discretized like the fine one.

    Along an axis, vertex values are restricted by (1 2 1)/4 and staggered ones by (1 1)/2.
    Prolongation is linear, or the transpose of that.
    """
    modes, staggering = harmonics(theta), method.staggering
    cosine = np.cos(modes / 2)[:, :, None, :]
    # On a staggered coarse point, a harmonic has the opposite sign to its low frequency.
    sign = (-1.0) ** (_corners(theta.shape[-1]) @ staggering.T)
    identity = np.eye(len(staggering))
    restriction, prolongation = (
        ((sign * np.prod(cosine**power, axis=-1))[..., None] * identity).reshape(
            len(theta), -1, len(identity)
        )
        for power in (2 - staggering, 2 + staggering if kind == "linear" else 2 - staggering)
    )
    fine = block_diagonal(symbols(method.operator(method.spacing), modes))
    coarse = symbols(method.operator(tuple(2 * h for h in method.spacing)), 2 * theta)
    return np.asarray(np.eye(fine.shape[-1]) - prolongation @ np.linalg.solve(coarse, restriction.mT @ fine))


def _corners(dimension: int) -> Array:
    return np.array(list(itertools.product((0, 1), repeat=dimension)))


def _radius(matrices: Array) -> Array:
    if not np.isfinite(matrices).all():
        return np.full(len(matrices), np.inf)
    return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=-1))
