"""Saved fields as arrays, and the choice of which times and places to show."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.output.result import Result
from consol.problem.grid import Grid

Cell = tuple[int, ...]
"""Indices along x, y and z."""


def lines_in_space(grid: Grid) -> tuple[Array, ...]:
    """The lines along x, y and z. A missing axis gets one cell, so that a column has a width."""
    lines = dict(zip(grid.names, grid.lines, strict=True))
    missing = np.array([0.0, np.ptp(lines["z"]) / 3])
    return tuple(lines.get(name, missing) for name in "xyz")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The fields at one time, indexed by x, y, z and then the component, in any dimension."""

    time: float
    displacement: Array
    cells: Mapping[str, Array]

    @classmethod
    def read(cls, result: Result, time: float) -> "Snapshot":
        grid = result.grid(time)
        shape = tuple(max(points - 1, 1) for points in grid.dimensions)
        displacement = _indexed(grid.point_data["displacement"], grid.dimensions)
        return cls(
            time,
            np.broadcast_to(displacement, (*(n + 1 for n in shape), 3)),
            {name: _indexed(values, shape) for name, values in grid.cell_data.items()},
        )

    @property
    def pressure(self) -> Array:
        return self.cells["pore_pressure"]

    def section(self, axis: int, index: int) -> "Snapshot":
        """A copy of one layer of cells, without that axis; the whole grid can then be freed."""
        sides = np.take(self.displacement, [index, index + 1], axis)
        cells = {name: np.take(values, index, axis) for name, values in self.cells.items()}
        return Snapshot(self.time, sides.mean(axis), cells)


def _indexed(values: Array, shape: tuple[int, ...]) -> Array:
    """VTK runs through x fastest."""
    return np.asarray(values).reshape(*shape[::-1], *values.shape[1:]).swapaxes(0, 2)


def telling_times(result: Result, count: int) -> list[float]:
    """Saved times, the first and last among them, between which about as much happens."""
    saved, history = result.times, result.history
    if len(saved) <= count:
        return list(saved)
    change = np.full(len(history["time"]) - 1, 0.05 / len(history["time"]))
    for name in ("settlement", "mean_pressure"):
        travel = np.abs(np.diff(history[name]))
        # A column that is zero but for round-off says nothing.
        change += travel / max(travel.sum(), 1e-3 * np.abs(history[name]).max(), np.finfo(float).tiny)
    rows = np.searchsorted(history["time"], saved, side="right") - 1
    progress = np.r_[0, np.cumsum(change)][rows]
    chosen = [0]
    for left in range(count - 1, 1, -1):
        goal = progress[chosen[-1]] + (progress[-1] - progress[chosen[-1]]) / left
        candidates = np.arange(chosen[-1] + 1, len(saved) - left + 1)
        chosen.append(int(candidates[np.argmin(abs(progress[candidates] - goal))]))
    return list(saved[[*chosen, -1]])


def busiest_time(result: Result) -> float:
    """The saved time after the first with the largest mean pressure."""
    later = result.times[1:] if len(result.times) > 1 else result.times
    pressures = np.interp(later, result.history["time"], result.history["mean_pressure"])
    return float(later[np.argmax(abs(pressures))])


def focus_of(snapshot: Snapshot, lines: tuple[Array, ...]) -> Cell:
    """The cell with the most pressure, in the column with the most; of equals the most central."""
    magnitude = np.abs(snapshot.pressure)
    column = _central_peak(magnitude @ np.diff(lines[2]))
    return (*column, *_central_peak(magnitude[column]))


def _central_peak(values: Array) -> Cell:
    peaks = np.argwhere(values >= (1 - 1e-4) * values.max())
    offsets = peaks - (np.array(values.shape) - 1) / 2
    return tuple(int(i) for i in peaks[np.argmin((offsets**2).sum(axis=1))])
