"""Supports and drainage on the faces of the ground."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.grid.tensor import Box, Face, Grid
from consol.problem.history import CONSTANT, History


@dataclass(frozen=True)
class Condition:
    """What holds on the part of a face inside a box; the box spans the face's own axis."""

    face: Face
    box: Box
    support: str
    normal_held: bool
    tangent_held: bool
    drained: bool
    displacement: tuple[float, ...]
    pore_pressure: float = 0.0
    history: History = CONSTANT

    def holds(self, component: int) -> bool:
        return self.normal_held if component == self.face.axis else self.tangent_held


@dataclass(frozen=True)
class BoundaryConditions:
    """One condition for each whole face, and then the patches; later ones cover earlier ones."""

    conditions: tuple[Condition, ...]

    @property
    def ends(self) -> tuple[Condition, Condition]:
        """Those that rule the base and the top of a column."""
        last = {condition.face.end: condition for condition in self.conditions}
        return last[0], last[1]

    def owners(self, grid: Grid, face: Face) -> Array:
        """The condition that rules each cell of a face; the face's own axis has length one."""
        owners = np.zeros([1 if a == face.axis else n for a, n in enumerate(grid.shape)], np.intp)
        for number, condition in enumerate(self.conditions):
            if condition.face == face:
                owners[grid.cells_in(condition.box)] = number
        return owners

    def held(self, grid: Grid, face: Face, component: int) -> Array:
        """Whether a component of the displacement is held on each cell of a face, shaped like `owners`."""
        return np.array([condition.holds(component) for condition in self.conditions])[
            self.owners(grid, face)
        ]

    def drained(self, grid: Grid, face: Face) -> Array:
        """Whether each cell of a face is drained, shaped like `owners`."""
        return np.array([condition.drained for condition in self.conditions])[self.owners(grid, face)]

    def under(self, grid: Grid, face: Face, box: Box) -> list[Condition]:
        """The conditions that rule some of the part of a face inside a box."""
        cells = [
            [0] if a == face.axis else np.flatnonzero(inside) for a, inside in enumerate(grid.overlaps(box))
        ]
        return [self.conditions[number] for number in np.unique(self.owners(grid, face)[np.ix_(*cells)])]
