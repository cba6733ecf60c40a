"""The settlement of the edges of rigid plates that tilt."""

from collections.abc import Sequence

from consol.arrays import Array
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.units import SystemUnits
from consol.discretization.staggered.readout.probes import Probes
from consol.problem.plates import tilts_on_top
from consol.problem.problem import Problem


class PlateEdges:
    """Reads the middle of both edges of each plate on the top, along each axis on which it tilts."""

    def __init__(self, problem: Problem, layout: LevelLayout, units: SystemUnits) -> None:
        self._tilts = tilts_on_top(problem.grid, problem.boundary, problem.loads)
        points = {}
        for number, (plate, axis) in enumerate(self._tilts):
            centre = [*(sum(ends) / 2 for ends in plate.box[:-1]), problem.grid.box[-1][1]]
            for end, edge in enumerate(plate.box[axis]):
                points[f"{number}.{end}"] = *centre[:axis], edge, *centre[axis + 1 :]
        self._probes = Probes(problem, layout, units, points) if points else None

    def read(self, state: Array, time: float) -> list[tuple[float, float]]:
        """Return `HistoryRow.plate_edges`. Collective."""
        values = self._probes.read(state, time) if self._probes else {}
        return [(-values[f"{n}.0.uz"], -values[f"{n}.1.uz"]) for n in range(len(self._tilts))]

    def lowest_corners(self, edges: Sequence[tuple[float, float]]) -> list[float]:
        """Return the settlement of each plate's lowest corner, from the values that `read` gave."""
        corners: dict[str, float] = {}
        for (plate, _), (first, second) in zip(self._tilts, edges, strict=True):
            corners[plate.key] = corners.get(plate.key, (first + second) / 2) + abs(second - first) / 2
        return list(corners.values())
