"""Everything that defines a consolidation problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from consol.arrays import Array
from consol.problem.boundary import BoundaryConditions
from consol.problem.drainage.drainage import Drainage
from consol.problem.grid.tensor import Grid
from consol.problem.ground.ground import Ground
from consol.problem.history import History
from consol.problem.loads import FluidSource, SurfaceLoad


class ExactSolution(Protocol):
    """A solution to measure errors against.

    `points` holds one vector of coordinates for each axis, and values come back on their
    tensor product.
    """

    @property
    def prescribes(self) -> bool:
        """Whether the start state, boundary values, body force and source come from here."""

    def pressure(self, points: tuple[Array, ...], time: float) -> Array: ...

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array: ...

    def body_force(self, component: int, points: tuple[Array, ...], time: float) -> Array: ...

    def source(self, points: tuple[Array, ...], time: float) -> Array:
        """Injected volume per volume and time."""


@dataclass(frozen=True, eq=False)
class Problem:
    grid: Grid
    ground: Ground
    boundary: BoundaryConditions
    loads: tuple[SurfaceLoad, ...]
    sources: tuple[FluidSource, ...]
    drainage: Drainage
    probes: Mapping[str, tuple[float, ...]]
    exact: ExactSolution | None = None
    sealed: bool = False
    """No water can leave through a face, a drain or an aquifer."""
    warnings: tuple[str, ...] = ()

    @property
    def histories(self) -> list[History]:
        return [
            *(condition.history for condition in self.boundary.conditions),
            *(load.history for load in self.loads),
            *(source.history for source in self.sources),
            *(held.history for held in self.drainage.held),
        ]

    @property
    def has_boundary_values(self) -> bool:
        """Whether any held displacement or drained pressure can differ from zero."""
        conditions = self.boundary.conditions
        return self.prescribed is not None or any(c.pore_pressure or any(c.displacement) for c in conditions)

    @property
    def prescribed(self) -> ExactSolution | None:
        """The exact solution, if the problem's data come from it."""
        return self.exact if self.exact is not None and self.exact.prescribes else None
