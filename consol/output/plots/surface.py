"""The settlement of the top, at the places where the method has computed it."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.output.plots.snapshot import PlottedFields, lines_in_space, midway
from consol.output.plots.space import Space
from consol.output.units import DisplayUnits
from consol.problem.grid.tensor import Face
from consol.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Surface:
    """Reads the top's settlement off saved fields, so that its peak is the settlement of the history.

    The staggered grid has its vertical displacements in the middle of the cells' faces. The saved fields
    hold them interpolated to the vertices, which flattens a peak that is one cell wide.
    """

    case: Case
    problem: Problem

    @property
    def on_cells(self) -> bool:
        """Whether the values are those of the cells. Where the top is held, the vertices have the truer."""
        top, conditions = self.problem.grid.top, self.problem.boundary.conditions
        is_held = any(condition.face == top and condition.normal_held for condition in conditions)
        return self.case.solver.discretization == "staggered" and not is_held

    def settlement(self, snapshot: PlottedFields) -> Array:
        """Return the settlement by x and y."""
        values, grid = -snapshot.displacement[:, :, -1, 2].astype(float), self.problem.grid
        for axis, lines in enumerate(lines_in_space(grid)[:2] if self.on_cells else ()):
            # Along a side that holds its vertical movement, the vertices have the held value.
            held = {c.face for c in self.problem.boundary.conditions if c.tangent_held}
            free = [cell for end, cell in enumerate((0, -1)) if Face(axis, end) not in held]
            values = np.apply_along_axis(cell_values, axis, values, np.diff(lines), free)
        return np.asarray(values)

    def through_peak(self, tops: Array, peaked: Array, across: int) -> tuple[Space, Array, Array]:
        """Return the section along an axis through the peak of one top, its places, and each top on it."""
        normal, peaks = 1 - across, peaked.max(axis=across)
        if not self.on_cells:
            peaks = peaks[1:] + peaks[:-1]
        rows = np.flatnonzero(peaks >= peaks.max() - 1e-4 * abs(peaks.max()))
        row = int(rows[len(rows) // 2])
        focus = (0, row, 0) if normal else (row, 0, 0)
        space = Space(self.problem.grid, DisplayUnits(self.case.is_si), lambda _: focus)
        if self.on_cells:
            return space, space.centres(across), tops.take(row, axis=1 + normal)
        return space, space.edges(across), midway(tops, 1 + normal, row)


def cell_values(vertices: Array, widths: Array, free_ends: list[int]) -> Array:
    """Return the values of the cells whose linear interpolation gives those of the vertices.

    The inner vertices fix them but for a sawtooth. The cell at a free end is the mean of its vertices, since
    the outer one was extrapolated. Without a free end, most cells are taken to be near that mean.
    """
    shares = widths[:-1] / (widths[:-1] + widths[1:])
    means = (vertices[:-1] + vertices[1:]) / 2
    cells, sawtooth = means.copy(), np.ones(len(widths))
    for n, share in enumerate(shares):
        cells[n + 1] = (vertices[n + 1] - (1 - share) * cells[n]) / share
        sawtooth[n + 1] = -(1 - share) * sawtooth[n] / share
    sizes = (means - cells) / sawtooth
    return np.asarray(cells + sawtooth * np.median(sizes[free_ends] if free_ends else sizes))
