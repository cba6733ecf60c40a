"""Local Fourier analysis: the convergence of multigrid on an infinite grid."""

import math
from collections.abc import Collection, Sequence

from consol.errors import CaseError
from consol.studies.lfa.analysis import Factors, Spacing, analyse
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
    """The Uzawa smoother for Biot's equations. `kappa` is the mobility times the step."""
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
    """A point sweep for the Laplacian. Jacobi's is damped by 2d/(2d + 1) unless `omega` is given."""
    _check_choice("smoother", smoother, LAPLACE_SWEEPS)
    if omega is None:
        omega = 2 * len(spacing) / (2 * len(spacing) + 1) if smoother == "jacobi" else 1.0
    widths = _widths(spacing)
    _check_range("omega", omega, 0.001, 1.999)
    return analyse(Laplace(smoother, widths, omega), _count(sweeps))


def dgs(
    spacing: Sequence[float] = (1, 1), sweeps: Sequence[int] = (1, 0), omega: float | None = None
) -> Factors:
    """Distributive Gauss-Seidel for Stokes' equations, in lexicographic order."""
    omega = 1.0 if omega is None else omega
    _check_range("omega", omega, 0.001, 1.999)
    return analyse(DistributiveStokes(_widths(spacing), omega), _count(sweeps))


def _check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise CaseError(f"{name}: found {value!r}; give one of {', '.join(choices)}")


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not (math.isfinite(value) and low <= value <= high):
        raise CaseError(f"{name}: found {value:g}; give a number from {low:g} to {high:g}")


def _widths(spacing: Sequence[float]) -> Spacing:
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
