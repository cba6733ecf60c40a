"""Supports and drainage on the faces of the ground."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.grid.tensor import Box, Face, Grid
from consol.problem.history import CONSTANT, History


@dataclass(frozen=True)
class Condition:
    """The support and the drainage on the part of a face inside a box.

    The box spans the whole ground along the face's own axis. `history` scales both the displacement, in m,
    and the pore pressure, in Pa.
    """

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
    """The conditions on all faces: one for each whole face, then the patches, which cover earlier ones."""

    conditions: tuple[Condition, ...]

    @property
    def ends(self) -> tuple[Condition, Condition]:
        """The conditions at the base and at the top of a column."""
        last = {condition.face.end: condition for condition in self.conditions}
        return last[0], last[1]

    def owners(self, grid: Grid, face: Face) -> Array:
        """Return the index of the condition on each cell of a face. The face's own axis has length one."""
        owners = np.zeros([1 if a == face.axis else n for a, n in enumerate(grid.shape)], np.intp)
        for number, condition in enumerate(self.conditions):
            if condition.face == face:
                owners[grid.cells_in(condition.box)] = number
        return owners

    def held(self, grid: Grid, face: Face, component: int) -> Array:
        """Mark the cells of a face on which a component of the displacement is held, shaped like `owners`."""
        return np.array([condition.holds(component) for condition in self.conditions])[
            self.owners(grid, face)
        ]

    def drained(self, grid: Grid, face: Face) -> Array:
        """Mark the drained cells of a face, shaped like `owners`."""
        return np.array([condition.drained for condition in self.conditions])[self.owners(grid, face)]

    def under(self, grid: Grid, face: Face, box: Box) -> list[Condition]:
        """Return the conditions that apply somewhere on the part of a face inside a box."""
        cells = [
            [0] if a == face.axis else np.flatnonzero(inside) for a, inside in enumerate(grid.overlaps(box))
        ]
        return [self.conditions[number] for number in np.unique(self.owners(grid, face)[np.ix_(*cells)])]
