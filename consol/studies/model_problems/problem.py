"""A steady linear problem: its right side, and its solution by multigrid."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.communicator import ALONE
from consol.discretization.sparse_level import SparseLevel
from consol.errors import CaseError, ConvergenceError
from consol.multigrid.assembled import assembled_cycle
from consol.multigrid.gcr import iterate
from consol.multigrid.smoothers import SmootherChoice
from consol.multigrid.smoothers.unknowns import UnknownBlocks
from consol.problem.grid.tensor import AXIS_NAMES
from consol.studies.model_problems.checks import check_solve
from consol.studies.model_problems.operators import BoxSystem

Values = Callable[..., Any] | Sequence[float] | float
"""A constant, or a function of one array for each coordinate. Vectors list their components."""


@dataclass(frozen=True, eq=False)
class Solution:
    fields: Mapping[str, Array]
    """`ux`, `uy`, `uz` and `p`, as far as the problem has them."""
    points: Mapping[str, tuple[Array, ...]]
    """For each field, its coordinates along each axis; on triangles, those of each point."""
    residuals: Array
    """The scaled norm of the residual at the start, and after each cycle."""

    @property
    def iterations(self) -> int:
        return len(self.residuals) - 1

    @property
    def factor(self) -> float:
        """The mean reduction of the residual by a cycle, over the last five."""
        last = self.residuals[-6:]
        return float((last[-1] / last[0]) ** (1 / (len(last) - 1))) if self.iterations else 0.0


class LevelOperator:
    """A level, as the outer iteration asks for it."""

    comm = ALONE

    def __init__(self, level: SparseLevel) -> None:
        self.matrix, self.weights = level.matrix, level.weights

    def residual(self, state: Array, right_side: Array, out: Array) -> None:
        out[:] = right_side - self.matrix @ state

    def product(self, correction: Array, out: Array) -> None:
        out[:] = self.matrix @ correction


class LinearProblem(ABC):
    """A discrete steady problem. `levels[0].matrix x = right_side` holds for its free unknowns."""

    right_side: Array

    @cached_property
    @abstractmethod
    def levels(self) -> list[SparseLevel]: ...

    @abstractmethod
    def smoothing(
        self, smoother: SmootherChoice, options: Mapping[str, Any] | None
    ) -> tuple[SmootherChoice, Mapping[str, Any] | None]:
        """Return the smoother and its options, with this problem's defaults."""

    @abstractmethod
    def solution(self, x: Array, norms: Sequence[float]) -> Solution: ...

    def solve(
        self,
        smoother: SmootherChoice | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        cycle: str = "F",
        sweeps: tuple[int, int] = (1, 1),
        recombine: bool = False,
        tolerance: float = 1e-8,
        max_iterations: int = 200,
    ) -> Solution:
        """Run multigrid cycles from rest until the residual has fallen by the tolerance.

        Parameters
        ----------
        smoother : str or callable, optional
            The name of a smoother, or a function of your own; by default the problem's own.
        options : dict, optional
            The options of the smoother.
        cycle : str
            "F", "V" or "W".
        sweeps : (int, int)
            The numbers of sweeps before and after the coarse-grid correction.
        recombine : bool
            Whether GCR accelerates the cycles.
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
        >>> from consol.studies.model_problems import stokes
        >>> stokes((16, 16)).solve("vanka", cycle="W", sweeps=(2, 2)).factor < 0.3
        True
        """
        check_solve(cycle, sweeps, tolerance)
        one_cycle = assembled_cycle(self.levels, *self.smoothing(smoother, options), cycle, sweeps)
        x, operator = np.zeros_like(self.right_side), LevelOperator(self.levels[0])
        with np.errstate(all="ignore"):
            norms = iterate(operator, one_cycle, x, self.right_side, tolerance, max_iterations, recombine)
        if not norms[-1] <= tolerance * norms[0]:
            raise ConvergenceError(
                f"after {len(norms) - 1} cycles the residual is {norms[-1] / norms[0]:.2g} of its start, "
                f"not {tolerance:g}; try another smoother, or recombine=True"
            )
        return self.solution(x, norms)


def sample(given: Values, grid: Sequence[Array] | Array, key: str, component: int | None = None) -> Array:
    """Evaluate a scalar, or one component of a vector, at the points with these coordinates."""
    values: Any = given(*grid) if callable(given) else given
    if component is not None and (callable(given) or not np.isscalar(given)):
        if not hasattr(values, "__len__") or len(values) != len(grid):
            raise CaseError(f"{key}: give {len(grid)} components, one for each axis")
        values = values[component]
    try:
        numbers = np.broadcast_to(np.asarray(values, float), grid[0].shape).ravel()
    except TypeError, ValueError:
        raise CaseError(f"{key}: give numbers, or arrays shaped like the coordinates") from None
    if not np.isfinite(numbers).all():
        raise CaseError(f"{key}: some values are not finite")
    return numbers


def balance(right_side: Array, level: SparseLevel, traffic: float) -> None:
    """Remove from the right side the net inflow that sampling leaves in boundary values which have none."""
    unknowns = UnknownBlocks(level)
    volumes, outflow = unknowns.values.volume, right_side[unknowns.pressures].sum()
    require_closed(outflow, traffic)
    right_side[unknowns.pressures] -= outflow * volumes / volumes.sum()


def require_closed(outflow: float, traffic: float) -> None:
    if abs(outflow) > 0.02 * traffic:
        raise CaseError(f"boundary: the net flow out is {outflow:.3g}, but an incompressible flow has none")


class ModelProblem(LinearProblem):
    """A problem of finite differences on a box."""

    def __init__(
        self, system: BoxSystem, force: Values = 0.0, boundary: Values = 0.0, source: Values = 0.0
    ) -> None:
        self._system, lengths = system, np.array([np.ptp(lines) for lines in system.lines])
        self._held = self._sample(boundary, 0.0, "boundary")
        self._held[system.free] = 0
        self._traffic = abs(self._held).max() * lengths.prod() / lengths.max()
        loads = system.loads(self._sample(force, source, "force"))
        self.right_side = (loads - system.matrix @ self._held)[system.free]
        if system.level.null_vector is not None:
            balance(self.right_side, system.level, self._traffic)

    @cached_property
    def levels(self) -> list[SparseLevel]:
        return self._system.levels()

    def smoothing(
        self, smoother: SmootherChoice, options: Mapping[str, Any] | None
    ) -> tuple[SmootherChoice, Mapping[str, Any] | None]:
        usual = {"scalar": "plane", "collocated": "vanka"}.get(self._system.equations.layout, "distributive")
        return smoother or usual, options

    def _coordinates(self, field: int) -> tuple[Array, ...]:
        return tuple(points.coordinates for points in self._system.fields[field])

    def _sample(self, vector: Values, scalar: Values, name: str) -> Array:
        """Evaluate the vector at the displacements' points and the scalar at those of the pressures."""
        parts = []
        for field in self._system.fields:
            grid = np.meshgrid(*self._coordinates(field), indexing="ij")
            moves = field < self._system.dimension
            parts.append(sample(vector, grid, name, field) if moves else sample(scalar, grid, "source"))
        return np.concatenate(parts)

    def solution(self, x: Array, norms: Sequence[float]) -> Solution:
        system, whole = self._system, self._held.copy()
        whole[system.free] = x
        names = [*(f"u{axis}" for axis in AXIS_NAMES[system.dimension]), "p"]
        fields = {names[n]: whole[system.field == n].reshape(system.shape(n)) for n in system.fields}
        points = {names[n]: self._coordinates(n) for n in system.fields}
        if system.equations.layout == "staggered":
            # A pressure in cells has no values on the faces.
            fields["p"] = fields["p"][(slice(1, -1),) * system.dimension]
            points["p"] = tuple(coordinates[1:-1] for coordinates in points["p"])
        if system.level.null_vector is not None:
            fields["p"] -= fields["p"].mean()
        return Solution(fields, points, np.array(norms))
