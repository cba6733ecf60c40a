"""Local Fourier analysis: the convergence of multigrid on an infinite grid."""

import math
from collections.abc import Collection, Sequence

from consol.errors import CaseError
from consol.studies.lfa.analysis import Factors, MeshSizes, analyse
from consol.studies.lfa.methods import LAPLACE_SWEEPS, DistributiveStokes, FourierUzawa, Laplace

__all__ = ["GRIDS", "SMOOTHERS", "Factors", "dgs", "laplace", "uzawa"]

SMOOTHERS = ("uzawa", "dgs", *LAPLACE_SWEEPS)
GRIDS = ("staggered-vertex", "collocated")
PROLONGATIONS = ("linear", "transpose")

LAME_LAMBDA, SHEAR_MODULUS, WIDTH = 12500.0, 8333.0, 1 / 256
"""The values of Luo et al."""


def uzawa(
    discretization: str = "staggered-vertex",
    spacing: Sequence[float] = (WIDTH, WIDTH),
    kappa: float = 1.0,
    sweeps: Sequence[int] = (1, 0),
    lame_lambda: float = LAME_LAMBDA,
    shear_modulus: float = SHEAR_MODULUS,
    omega: float | None = None,
    prolongation: str = "linear",
) -> Factors:
    """Predict the convergence of multigrid with the Uzawa smoother on Biot's equations.

    The units below are SI, but any consistent ones will do. The defaults are those of Luo et al.

    Parameters
    ----------
    discretization : str
        "staggered-vertex", or "collocated" with its stabilisation.
    spacing : sequence of float
        The cell width along each of 1 to 3 axes, in m.
    kappa : float
        The mobility times the time step, in m²/Pa.
    sweeps : (int, int)
        The numbers of sweeps before and after the coarse-grid correction.
    lame_lambda, shear_modulus : float
        Lamé's coefficients, in Pa.
    omega : float, optional
        The relaxation parameter of the pressure. By default it is two over the sum of the Schur
        complement's extremes on the high frequencies.
    prolongation : str
        "linear", or the "transpose" of the restriction.

    Returns
    -------
    Factors
        The smoothing factor, the two-grid factor and the omega that was used.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    >>> from consol.studies import lfa
    >>> print(f"{lfa.uzawa(kappa=1e-6).smoothing:.2f}")
    0.60
    """
    _check_choice("discretization", discretization, GRIDS)
    _check_choice("prolongation", prolongation, PROLONGATIONS)
    _check_range("kappa", kappa, 0, 1e30)
    _check_range("mu", shear_modulus, 1e-30, 1e30)
    _check_range("lambda", lame_lambda, 0, 1e8 * shear_modulus)
    if omega is not None:
        _check_range("omega", omega, 1e-30, 1e30)
    staggered = discretization == "staggered-vertex"
    method = FourierUzawa(staggered, _widths(spacing), kappa, lame_lambda, shear_modulus, omega)
    return analyse(method, _count(sweeps), prolongation)


def laplace(
    smoother: str,
    spacing: Sequence[float] = (1, 1),
    sweeps: Sequence[int] = (1, 0),
    omega: float | None = None,
) -> Factors:
    """Predict the convergence of multigrid with a point smoother on Laplace's equation.

    Parameters
    ----------
    smoother : str
        "jacobi", or Gauss-Seidel in "lexicographic", "symmetric" or "red-black" order.
    spacing : sequence of float
        The cell width along each of 1 to 3 axes. Only their ratios matter.
    sweeps : (int, int)
        The numbers of sweeps before and after the coarse-grid correction.
    omega : float, optional
        The relaxation parameter; by default 1, but 2d / (2d + 1) for Jacobi in d dimensions.

    Returns
    -------
    Factors
        The smoothing factor, the two-grid factor and the omega that was used.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    >>> from consol.studies import lfa
    >>> print(f"{lfa.laplace('red-black').smoothing:.2f}")
    0.25
    """
    _check_choice("smoother", smoother, LAPLACE_SWEEPS)
    if omega is None:
        omega = 2 * len(spacing) / (2 * len(spacing) + 1) if smoother == "jacobi" else 1.0
    widths = _widths(spacing)
    _check_range("omega", omega, 0.001, 1.999)
    return analyse(Laplace(smoother, widths, omega), _count(sweeps))


def dgs(
    spacing: Sequence[float] = (1, 1), sweeps: Sequence[int] = (1, 0), omega: float | None = None
) -> Factors:
    """Predict the convergence of multigrid with distributive Gauss-Seidel on Stokes' equations.

    The points are relaxed in lexicographic order.

    Parameters
    ----------
    spacing : sequence of float
        The cell width along each of 1 to 3 axes. Only their ratios matter.
    sweeps : (int, int)
        The numbers of sweeps before and after the coarse-grid correction.
    omega : float, optional
        The relaxation parameter; by default 1.

    Returns
    -------
    Factors
        The smoothing factor, the two-grid factor and the omega that was used.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    >>> from consol.studies import lfa
    >>> print(f"{lfa.dgs().smoothing:.2f}")
    0.50
    """
    omega = 1.0 if omega is None else omega
    _check_range("omega", omega, 0.001, 1.999)
    return analyse(DistributiveStokes(_widths(spacing), omega), _count(sweeps))


def _check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise CaseError(f"{name}: found {value!r}; give one of {', '.join(choices)}")


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not (math.isfinite(value) and low <= value <= high):
        raise CaseError(f"{name}: found {value:g}; give a number from {low:g} to {high:g}")


def _widths(spacing: Sequence[float]) -> MeshSizes:
    if not 1 <= len(spacing) <= 3:
        raise CaseError(f"spacing: found {len(spacing)} widths; give one for each of 1 to 3 axes")
    for width in spacing:
        _check_range("spacing", width, 1e-15, 1e15)
    if max(spacing) > 1e4 * min(spacing):
        raise CaseError("spacing: found widths that differ by more than 10000 times; give closer ones")
    return tuple(map(float, spacing))


def _count(sweeps: Sequence[int]) -> int:
    if len(sweeps) != 2 or min(sweeps) < 0 or not 1 <= sum(sweeps) <= 100:
        raise CaseError(
            f"sweeps: found {list(sweeps)}; give two counts, before and after, that sum to 1 to 100"
        )
    return sum(sweeps)
