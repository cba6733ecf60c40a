"""The settlement of the top, at the places where the method has computed it."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.output.plots.snapshot import CellIndex, PlottedFields, lines_in_space, midway
from consol.output.plots.space import Space
from consol.output.units import DisplayUnits
from consol.problem.grid.tensor import Face
from consol.problem.plates import rigid_plates
from consol.problem.problem import Problem

_TIE = 1e-4
"""Places whose movements differ by less than this share have moved alike."""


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
        return self._downward(snapshot.displacement[:, :, -1, 2])

    def movement(self, snapshot: PlottedFields) -> Array:
        """Return the downward movement by x, y and the grid lines of z. Its top is the settlement."""
        return self._downward(snapshot.displacement[..., 2])

    def layer(self, values: Array, axis: int, cell: int) -> Array:
        """Return a settlement or a movement in the middle of one cell of a horizontal axis."""
        return values.take(cell, axis) if self.on_cells else midway(values, axis, cell)

    def most_moved(self, snapshot: PlottedFields, near: tuple[int, ...] | None = None) -> CellIndex:
        """Return the cell of the top that has settled most, or heaved most if the heave is the greater.

        Of cells that have moved alike, it is the one nearest to the cell `near`, or else to the centre.
        """
        top = self.settlement(snapshot)
        if not self.on_cells:
            top = top[1:, 1:] + top[1:, :-1] + top[:-1, 1:] + top[:-1, :-1]
        peaks = np.argwhere(abs(top) >= (1 - _TIE) * abs(top).max())
        offsets = peaks - (near[:2] if near else (np.array(top.shape) - 1) / 2)
        x, y = peaks[np.argmin((offsets**2).sum(axis=1))].tolist()
        return x, y, snapshot.pressure.shape[2] - 1

    def off_plate_edges(self, cell: CellIndex) -> CellIndex:
        """Return the cell under the middle of the rigid plate that lies on a cell, or else that cell.

        A plate that tilts settles most at its edge, where the stress is singular.
        """
        grid = self.problem.grid
        for plate in rigid_plates(grid, self.problem.boundary, self.problem.loads):
            axes, under = range(grid.dimension - 1), grid.cells_in(plate.box)
            if plate.face == grid.top and all(under[a].start <= cell[a] < under[a].stop for a in axes):
                middle = [int(np.argmin(abs(grid.centres[a] - np.mean(plate.box[a])))) for a in axes]
                return *middle, *cell[len(middle) :]
        return cell

    def _downward(self, upward: Array) -> Array:
        values, grid = -upward.astype(float), self.problem.grid
        for axis, lines in enumerate(lines_in_space(grid)[:2] if self.on_cells else ()):
            # Along a side that holds its vertical movement, the vertices have the held value.
            held = {c.face for c in self.problem.boundary.conditions if c.tangent_held}
            free = [cell for end, cell in enumerate((0, -1)) if Face(axis, end) not in held]
            values = cell_values(values.swapaxes(0, axis), np.diff(lines), free).swapaxes(0, axis)
        return np.asarray(values)

    def through_peak(self, tops: Array, peaked: Array, across: int) -> tuple[Space, Array, Array]:
        """Return the section along an axis through the peak of one top, its places, and each top on it."""
        normal, peaks = 1 - across, peaked.max(axis=across)
        if not self.on_cells:
            peaks = peaks[1:] + peaks[:-1]
        rows = np.flatnonzero(peaks >= peaks.max() - _TIE * abs(peaks.max()))
        row = int(rows[len(rows) // 2])
        focus = (0, row, 0) if normal else (row, 0, 0)
        space = Space(self.problem.grid, DisplayUnits(self.case.is_si), lambda _: focus)
        if self.on_cells:
            return space, space.centres(across), tops.take(row, axis=1 + normal)
        return space, space.edges(across), midway(tops, 1 + normal, row)


def cell_values(vertices: Array, widths: Array, free_ends: list[int]) -> Array:
    """Return the values of the cells whose linear interpolation along the first axis gives the vertices.

    The inner vertices fix them but for a sawtooth. The cell at a free end is the mean of its vertices, since
    the outer one was extrapolated. Without a free end, most cells are taken to be near that mean.
    """
    shares = widths[:-1] / (widths[:-1] + widths[1:])
    means = (vertices[:-1] + vertices[1:]) / 2
    cells, sawtooth = means.copy(), np.ones(len(widths))
    for n, share in enumerate(shares):
        cells[n + 1] = (vertices[n + 1] - (1 - share) * cells[n]) / share
        sawtooth[n + 1] = -(1 - share) * sawtooth[n] / share
    sawtooth = sawtooth.reshape(-1, *[1] * (cells.ndim - 1))
    sizes = (means - cells) / sawtooth
    return np.asarray(cells + sawtooth * np.median(sizes[free_ends] if free_ends else sizes, axis=0))
