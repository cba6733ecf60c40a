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

    Every method takes `points`, one vector of coordinates in m for each axis, and a `time` in s. It returns
    an array of values on the tensor product of the points. A `component` is the index of an axis.

    Examples
    --------
    Just after loading, the water at the sealed base of Terzaghi's column carries the whole load.

    >>> import numpy as np
    >>> from consol.case import load_case
    >>> from consol.problem.build import build_problem
    >>> case = {
    ...     "domain": {"z": [-1, 0], "cells": [4]},
    ...     "material": [{"mv": 1e-6, "cv": 1e-7}],
    ...     "load": [{"pressure": 1e4}],
    ...     "time": {"end": 1e6},
    ...     "exact": {"solution": "terzaghi"},
    ... }
    >>> build_problem(load_case(case)).exact.pressure((np.array([-1.0]),), 1.0).round().tolist()
    [10000.0]
    """

    @property
    def prescribes(self) -> bool:
        """Whether the start state, boundary values, body force and source come from here."""

    def pressure(self, points: tuple[Array, ...], time: float) -> Array:
        """Return the excess pore pressure, in Pa."""

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        """Return one component of the displacement, in m."""

    def body_force(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        """Return one component of the force per volume, in N/m³."""

    def source(self, points: tuple[Array, ...], time: float) -> Array:
        """Return the injected volume of water per volume and time, in 1/s."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A consolidation problem on a grid, in SI. `build.build_problem` makes it from a case."""

    grid: Grid
    ground: Ground
    boundary: BoundaryConditions
    loads: tuple[SurfaceLoad, ...]
    sources: tuple[FluidSource, ...]
    drainage: Drainage
    probes: Mapping[str, tuple[float, ...]]
    """The position of each probe, by its name."""
    exact: ExactSolution | None = None
    sealed: bool = False
    """Whether no water can leave through a face, a drain or an aquifer."""
    start: float = 0.0
    """The time at which the ground is at rest."""
    warnings: tuple[str, ...] = ()

    @property
    def histories(self) -> list[History]:
        """The histories of all boundary values, loads, sources and held pressures."""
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
