"""The rigid plates on the top that can tilt, with the plane in which each has come to lie."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.output.plots.snapshot import PlottedFields
from consol.output.plots.surface import Surface
from consol.output.result import Result
from consol.output.units import DisplayUnits
from consol.problem.plates import Plate, rigid_plates
from consol.problem.problem import Problem

_LEVEL = 1e-4
"""A plate is level if its edges differ by less than this share of its settlement."""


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


def tilts(result: Result, problem: Problem) -> Iterator[str]:
    """Yield a line on each way in which a plate has tilted, at the last time that has fields."""
    plates = [plate for plate in top_plates(problem) if plate.tilts_along]
    surface = Surface(result.case, problem)
    if not (plates and surface.on_cells and len(result.times)):
        return
    units, time = DisplayUnits(result.case.is_si), result.times[-1]
    top = surface.settlement(PlottedFields.read(result, time))
    when = "" if time == result.history["time"][-1] else f", at {units.moment(time)}"
    for plate in plates:
        plane = settled(plate, problem, top)
        for axis in plate.tilts_along:
            name, ends = problem.grid.names[axis], plate.box[axis]
            edges = plane.at(axis, np.array(ends))
            is_level = np.ptp(edges) <= _LEVEL * abs(edges).max()
            slope = "level" if is_level else f"1 in {units.text(1 / abs(plane.slopes[axis]), '', 3)}"
            first, second = (
                f"{units.length(edges).text(edge, 4)} at {name} = {units.text(end, 'm', 10)}"
                for edge, end in zip(edges, ends, strict=True)
            )
            yield f"{slope} along {name}; it has settled {first} and {second}{when}"
