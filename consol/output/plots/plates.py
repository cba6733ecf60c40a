"""The rigid plates on the top that can tilt, with the plane in which each has come to lie."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.plates import Plate, rigid_plates
from consol.problem.problem import Problem


@dataclass(frozen=True)
class SettledPlate:
    """A plate with the settlement of its centre, and the slope of that settlement along x and y."""

    plate: Plate
    centre: float
    slopes: tuple[float, ...]

    def at(self, axis: int, places: Array) -> Array:
        """Return the settlement on the line through the centre along a horizontal axis."""
        return np.asarray(self.centre + self.slopes[axis] * (places - np.mean(self.plate.box[axis])))


def top_plates(problem: Problem) -> list[Plate]:
    plates = rigid_plates(problem.grid, problem.boundary, problem.loads)
    return [plate for plate in plates if plate.face == problem.grid.top and problem.grid.dimension > 1]


def settled(plate: Plate, problem: Problem, top: Array) -> SettledPlate:
    """Return the plate's plane, from the settlement of the top's cells by x and y."""
    grid = problem.grid
    cells = grid.cells_in(plate.box)[:-1]
    values = top.reshape(grid.shape[:-1])[tuple(cells)]
    offsets = [grid.centres[axis][own] - np.mean(plate.box[axis]) for axis, own in enumerate(cells)]
    places = np.meshgrid(*offsets, indexing="ij")
    columns = np.column_stack([np.ones(values.size), *(places[axis].ravel() for axis in plate.tilts_along)])
    centre, *found = np.linalg.lstsq(columns, values.ravel())[0].tolist()
    slopes = dict(zip(plate.tilts_along, found, strict=True))
    return SettledPlate(plate, centre, tuple(slopes.get(axis, 0.0) for axis in range(len(cells))))
