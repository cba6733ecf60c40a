"""Rigid plates, and the ways in which each can move."""

from collections.abc import Sequence
from dataclasses import dataclass

from consol.problem.boundary import BoundaryConditions
from consol.problem.grid.tensor import Box, Face, Grid
from consol.problem.loads import SurfaceLoad


@dataclass(frozen=True)
class Plate:
    """A smooth rigid plate on the part of a face inside a box."""

    loads: tuple[SurfaceLoad, ...]
    """The rigid loads that make it."""
    face: Face
    box: Box
    tilts_along: tuple[int, ...]
    """The axes along which its movement may vary linearly. It moves as a whole along the face's normal."""

    @property
    def key(self) -> str:
        """The key of its first load in the case, such as `load.0`."""
        return self.loads[0].key


def rigid_plates(grid: Grid, boundary: BoundaryConditions, loads: Sequence[SurfaceLoad]) -> list[Plate]:
    """Return the plates of the rigid loads. Loads with the same face and box share one."""
    plates = []
    for face, box in dict.fromkeys((load.face, load.box) for load in loads if load.rigid):
        own = tuple(load for load in loads if load.rigid and (load.face, load.box) == (face, box))
        guided = any(not load.tilts for load in own)
        axes = [] if guided or grid.axisymmetric else [a for a in range(grid.dimension) if a != face.axis]
        tilts_along = tuple(a for a in axes if _can_tilt(grid, boundary, face, box, a))
        plates.append(Plate(own, face, box, tilts_along))
    return plates


def tilts_on_top(
    grid: Grid, boundary: BoundaryConditions, loads: Sequence[SurfaceLoad]
) -> list[tuple[Plate, int]]:
    """Return each plate on the top with each axis along which it can tilt."""
    plates = rigid_plates(grid, boundary, loads)
    return [(plate, axis) for plate in plates if plate.face == grid.top for axis in plate.tilts_along]


def _can_tilt(grid: Grid, boundary: BoundaryConditions, face: Face, box: Box, axis: int) -> bool:
    """Tell whether a plate can tilt along an axis, which takes at least two cells.

    A plate that ends on a roller goes on in its mirror image, and so stays level across that face.
    """
    cells = grid.cells_in(box)[axis]
    outermost = grid.lines[face.axis][-2:] if face.end else grid.lines[face.axis][:2]
    edge = (*box[: face.axis], tuple(outermost), *box[face.axis + 1 :])
    for end in 0, 1:
        if box[axis][end] == grid.box[axis][end]:
            conditions = boundary.under(grid, Face(axis, end), edge)
            if all(condition.normal_held and not condition.tangent_held for condition in conditions):
                return False
    return bool(cells.stop - cells.start > 1)
