"""The lid-driven cavity and the straight duct, and their solution."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np

from consol.arrays import Array, at
from consol.errors import CaseError, ConvergenceError
from consol.multigrid.smoothers import build_smoother
from consol.problem.grid.tensor import AXIS_NAMES
from consol.studies.model_problems.checks import box_lines, check_solve, require
from consol.studies.model_problems.flow.fas import Coupled, Fas
from consol.studies.model_problems.flow.splitting import FlowEquations
from consol.studies.model_problems.problem import Solution

SMOOTHERS = ("triad", "triad-line", "plane")


class Flow:
    """`div(u u) + grad p = lap u / Re`, `div u = 0`. `start` has the boundary values, and rest inside."""

    def __init__(self, lines: tuple[Array, ...], reynolds: float, start: Array, free: Array) -> None:
        require("reynolds", reynolds, 0 < reynolds < math.inf, "above 0")
        self.equations, self.start = FlowEquations(lines, reynolds, free), start
        cells = tuple(len(x) - 1 for x in lines)
        require("cells", cells, self.equations.coarser() is not None, "even numbers of at least 4")

    def multigrid(
        self, smoother: str, options: Mapping[str, Any] | None, cycle: str, sweeps: tuple[int, int]
    ) -> Fas:
        """Return the FAS cycle.

        By default, points and lines are undamped, and planes lie across x and are damped as in equation 16.
        """
        if smoother not in SMOOTHERS:
            raise CaseError(f"smoother: found {smoother!r}; Navier-Stokes flow takes {', '.join(SMOOTHERS)}")
        reynolds, usual = self.equations.reynolds, dict[str, Any](damping=1.0)
        if smoother == "plane":
            usual = {"axes": "x", "damping": 1.0 if reynolds < 100 else 0.8 if reynolds < 1000 else 0.6}
        chosen = build_smoother(
            smoother, {**usual, **(options or {})}, "collocated", len(self.equations.lines)
        )
        return Fas(self.equations, cast(Coupled, chosen), cycle, sweeps)

    def residuals(self, multigrid: Fas, state: Array, order: int) -> Iterator[float]:
        """Improve the state cycle by cycle, and yield its residual before each.

        The residual is the sum of each equation's largest, as in equation 17.
        """
        while True:
            residual = -self.equations.balance(state, order)
            yield float(abs(residual / self.equations.volumes).reshape(-1, state.shape[-1]).max(axis=0).sum())
            with np.errstate(all="ignore"):
                multigrid.correct(state, residual)

    def solve(
        self,
        smoother: str = "triad-line",
        options: Mapping[str, Any] | None = None,
        *,
        order: int = 2,
        cycle: str = "F",
        sweeps: tuple[int, int] = (1, 1),
        tolerance: float = 1e-6,
        max_iterations: int = 200,
    ) -> Solution:
        """Run multigrid cycles from rest until the residual has fallen by the tolerance.

        Parameters
        ----------
        smoother : str
            The name of a smoother.
        options : dict, optional
            The options of the smoother.
        order : int
            The order of the convective terms: 1, or 2 by defect correction.
        cycle : str
            "F", "V" or "W".
        sweeps : (int, int)
            The numbers of sweeps before and after the coarse-grid correction.
        tolerance : float
            The residual at which to stop, as a share of the first.
        max_iterations : int
            The most cycles.

        Returns
        -------
        Solution
            The fields, their points and the residual after each cycle.

        Raises
        ------
        CaseError
            For a bad argument, or a smoother that does not fit the problem.
        ConvergenceError
            If the tolerance is not met.

        Examples
        --------
        >>> from consol.studies.model_problems import cavity
        >>> residuals = cavity((8, 8)).solve(order=1, tolerance=1e-3).residuals
        >>> bool(residuals[-1] <= 1e-3 * residuals[0])
        True
        """
        check_solve(cycle, sweeps, tolerance)
        require("order", order, order in (1, 2), "1 or 2")
        state, norms = self.start.copy(), []
        for norm in self.residuals(self.multigrid(smoother, options, cycle, sweeps), state, order):
            norms.append(norm)
            if norm <= tolerance * norms[0]:
                break
            if len(norms) > max_iterations or not norm < 1e6 * norms[0]:
                raise ConvergenceError(
                    f"after {len(norms) - 1} cycles the residual is {norm / norms[0]:.2g} of its start, "
                    f"not {tolerance:g}; try another smoother, or a damping below 1"
                )
        if self.equations.free[..., -1].all():
            state[..., -1] -= state[..., -1].mean()
        names = [*(f"u{axis}" for axis in AXIS_NAMES[state.ndim - 1]), "p"]
        fields = dict(zip(names, np.moveaxis(state, -1, 0), strict=True))
        return Solution(fields, dict.fromkeys(names, self.equations.lines), np.array(norms))


def _walled(lines: tuple[Array, ...]) -> tuple[Array, Array]:
    """Return a state at rest, and the mask of its free values if every face is a wall."""
    free = np.ones((*map(len, lines), len(lines) + 1), bool)
    for axis in range(len(lines)):
        free[(*at(axis, np.array([0, -1])), ..., slice(-1))] = False
    return np.zeros(free.shape), free


def cavity(cells: Sequence[int], *, reynolds: float = 100.0, lengths: Sequence[float] | None = None) -> Flow:
    """Return Navier-Stokes flow in a closed box whose top slides along x at speed 1.

    The rim of the top is at rest.

    Parameters
    ----------
    cells : sequence of int
        The number of cells along each of 2 or 3 axes. Each is even, and at least 4.
    reynolds : float
        The Reynolds number; above 0.
    lengths : sequence of float, optional
        The edges of the box; by default 1 each.

    Returns
    -------
    Flow
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    The sliding top drives a vortex, which flows back below it.

    >>> from consol.studies.model_problems import cavity
    >>> solution = cavity((16, 16), reynolds=10).solve(tolerance=1e-3)
    >>> print(f"{solution.fields['ux'].min():.1f}")
    -0.2
    """
    lines = box_lines(cells, lengths)
    start, free = _walled(lines)
    start[..., -1, 0] = free[..., -2, 0]
    return Flow(lines, reynolds, start, free)


def duct(cells: Sequence[int], *, reynolds: float = 100.0, length: float = 10.0) -> Flow:
    """Return Navier-Stokes flow along x in a channel, or a square duct, of width 1.

    The inflow is developed, with the mean speed 1. At the outflow the pressure is zero, and the velocities
    have no viscous flux.

    Parameters
    ----------
    cells : sequence of int
        The number of cells along each of 2 or 3 axes. Each is even, and at least 4.
    reynolds : float
        The Reynolds number; above 0.
    length : float
        The length along x, in widths.

    Returns
    -------
    Flow
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    In a channel, Poiseuille's profile peaks at 1.5 times its mean.

    >>> from consol.studies.model_problems import duct
    >>> solution = duct((8, 8), reynolds=10).solve(tolerance=1e-3)
    >>> print(f"{solution.fields['ux'][4].max():.1f}")
    1.5
    """
    require("length", length, 0 < length < math.inf, "above 0")
    x, *across = box_lines(cells, None)
    lines = (length * x, *across)
    start, free = _walled(lines)
    start[0, ..., 0] = poiseuille(*np.meshgrid(*across, indexing="ij"))[0] * free[1, ..., 0]
    free[-1] = free[-2]
    free[-1, ..., -1] = False
    return Flow(lines, reynolds, start, free)


def poiseuille(z: Array, y: Array | None = None) -> tuple[Array, float]:
    """Return the developed profile of mean 1, and Re times the fall of the pressure per unit length."""
    profile, mean = z * (1 - z) / 2, 1 / 12
    for k in np.pi * np.arange(1, 200, 2) if y is not None else ():
        profile = profile - 4 / k**3 * np.sin(k * z) * np.cosh(k * (y - 0.5)) / np.cosh(k / 2)  # type: ignore[operator]
        mean -= 16 / k**5 * np.tanh(k / 2)
    return profile / mean, 1 / mean
