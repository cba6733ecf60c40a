"""Saved fields as arrays, and the choice of which times and places to show."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from consol.arrays import Array, at
from consol.output.plots.timeline import pressure_curves, progress
from consol.output.result import Result, saved_fields
from consol.problem.grid.tensor import Grid

CellIndex = tuple[int, ...]
"""Indices along x, y and z."""

_WEIGHT_OF_THE_FIRST = 0.1
_LEFT_OVER = 0.01


def lines_in_space(grid: Grid) -> tuple[Array, ...]:
    """Return the grid lines along x, y and z. A missing axis gets one cell, so that a column has a width."""
    lines = dict(zip(grid.names, grid.lines, strict=True))
    missing = np.array([0.0, np.ptp(lines["z"]) / 3])
    return tuple(lines.get(name, missing) for name in "xyz")


@dataclass(frozen=True, eq=False)
class PlottedFields:
    """The fields at one time, indexed by x, y, z and then the component, in any dimension."""

    time: float
    displacement: Array
    cells: Mapping[str, Array]
    vertex_pressure: Array | None
    """Where the method has its pressures at the vertices."""

    @classmethod
    def read(cls, result: Result, time: float) -> PlottedFields:
        _, grid = saved_fields(result, time)
        shape = tuple(max(points - 1, 1) for points in grid.GetDimensions())
        points = {}
        for name, values in _arrays(grid.GetPointData()):
            spread = (*(n + 1 for n in shape), *values.shape[1:])
            points[name] = np.broadcast_to(_indexed(values, grid.GetDimensions()), spread)
        cells = {name: _indexed(values, shape) for name, values in _arrays(grid.GetCellData())}
        return cls(time, points["displacement"], cells, points.get("vertex_pore_pressure"))

    @property
    def pressure(self) -> Array:
        return self.cells["pore_pressure"]

    def section(self, axis: int, index: int) -> PlottedFields:
        """Return one layer of cells, without that axis. It is a copy, so that the whole grid can be freed."""
        cells = {name: values[at(axis, index)].copy() for name, values in self.cells.items()}
        pressure = None if self.vertex_pressure is None else midway(self.vertex_pressure, axis, index)
        return PlottedFields(self.time, midway(self.displacement, axis, index), cells, pressure)

    def pressure_line(self, axis: int, index: int) -> Array:
        """Return the pressure along the line of a section that passes through one cell of an axis.

        It is taken at the vertices if the method has it there, since cell means would hide oscillations.
        """
        if self.vertex_pressure is None:
            return np.asarray(self.pressure[at(axis, index)])
        return midway(self.vertex_pressure, axis, index)


def midway(values: Array, axis: int, index: int) -> Array:
    """Interpolate values at the vertices to the middle of one cell of an axis."""
    return np.asarray(values[at(axis, slice(index, index + 2))].mean(axis))


def _arrays(data: Any) -> Iterator[tuple[str, Array]]:
    for number in range(data.GetNumberOfArrays()):
        yield data.GetArrayName(number), vtk_to_numpy(data.GetArray(number))


def _indexed(values: Array, shape: tuple[int, ...]) -> Array:
    """Return VTK's flat array, in which x runs fastest, indexed by x, y and z."""
    return np.asarray(values).reshape(*shape[::-1], *values.shape[1:]).swapaxes(0, 2)


def telling_times(result: Result, count: int) -> list[float]:
    """Return `count` saved times, the first and last among them, between which about as much happens."""
    saved, history = result.times, result.history
    if len(saved) > count and not history["settlement"][0] and not pressure_curves(history)[:, 0].any():
        saved = saved[1:]  # The ground is still at rest.
    if len(saved) <= count:
        return list(saved)
    done = progress(len(history["time"]), [history["settlement"], pressure_curves(history)])
    done += np.linspace(0, 0.05, len(done))
    rows = np.searchsorted(history["time"], saved, side="right") - 1
    done = done[rows]
    chosen = [0]
    for left in range(count - 1, 1, -1):
        goal = done[chosen[-1]] + (done[-1] - done[chosen[-1]]) / left
        candidates = np.arange(chosen[-1] + 1, len(saved) - left + 1)
        chosen.append(int(candidates[np.argmin(abs(done[candidates] - goal))]))
    return list(saved[[*chosen, -1]])


def busiest_time(result: Result) -> float:
    """Return the saved time at which the history has the largest pressures.

    The first saved state is often undrained, and then shows little of the flow. So it is taken only if it has
    far more pressure than all later ones.
    """
    pressures = _pressure_sizes(result, result.times)
    pressures[0] *= _WEIGHT_OF_THE_FIRST
    return float(result.times[len(pressures) - 1 - np.argmax(pressures[::-1])])


def is_drained(result: Result, time: float) -> bool:
    """Return whether the pressures at a time are only what is left over from far greater ones."""
    greatest = _pressure_sizes(result, result.history["time"]).max()
    return bool(_pressure_sizes(result, np.array([time]))[0] < _LEFT_OVER * greatest)


def _pressure_sizes(result: Result, times: Array) -> Array:
    return np.interp(times, result.history["time"], abs(pressure_curves(result.history)).sum(axis=0))


def focus_of(snapshot: PlottedFields, lines: tuple[Array, ...]) -> CellIndex:
    """Return the cell with the most pressure in the column with the most. Ties go to the centre."""
    # Suction counts only where it is by far the greater.
    pressure = snapshot.pressure
    magnitude = np.maximum(pressure if pressure.max() >= -0.25 * pressure.min() else -pressure, 0)
    column = _central_peak(magnitude @ np.diff(lines[2]))
    return (*column, *_central_peak(magnitude[column]))


def _central_peak(values: Array) -> CellIndex:
    peaks = np.argwhere(values >= (1 - 1e-4) * values.max())
    offsets = peaks - (np.array(values.shape) - 1) / 2
    return tuple(int(i) for i in peaks[np.argmin((offsets**2).sum(axis=1))])
