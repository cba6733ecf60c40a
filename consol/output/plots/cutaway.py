"""A 3D picture of the pressure, with the quarter in front of the focus cut away.

The eye looks into the cut, so that no face hides another, and each can be drawn as a flat mesh.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from consol.arrays import Array
from consol.output.plots.snapshot import PlottedFields
from consol.output.plots.space import Space, colour_bar, magnification, magnified, scale_for, without_spikes
from consol.output.plots.style import canvas

_LIGHT = (0.83, 0.88, 1.0)
"""The brightness of the faces across x, y and z."""


def cutaway(path: Path, space: Space, snapshot: PlottedFields) -> None:
    unit = space.units.pressure(snapshot.pressure)
    pressure = snapshot.pressure / unit.size
    scale = scale_for(pressure, limit=without_spikes(pressure, space.cell_sizes(range(3))))
    extents = space.extents(range(3))
    factor = magnification([snapshot.displacement], extents)
    sizes = np.maximum(extents / extents.max(), 0.2)
    # The eye is on the side of the focus that has less ground to remove.
    sides = [1 if 2 * space.focus[axis] + 1 >= len(space.centres(axis)) else -1 for axis in (0, 1)]
    view = _view(np.array([0.8 * sides[0], sides[1], 0.75]))
    middle = np.array([(lines[0] + lines[-1]) / 2 for lines in space.lines])
    with canvas(path, (7.0, 5.6)) as figure:
        axes = figure.subplots()
        for normal, vertices, pressures in _faces(space, snapshot, sides, factor):
            points = ((vertices - middle) / extents * sizes) @ view[:2].T
            shades = scale.mappable().to_rgba(np.ma.masked_invalid(pressures / unit.size))
            shades[..., :3] *= _LIGHT[normal]
            axes.pcolormesh(points[..., 0], points[..., 1], shades, zorder=1)
            # The walls draw the near edges of the top.
            rim = [points[::-1, 0], points[0], *([points[:, -1], points[-1, ::-1]] if normal < 2 else [])]
            axes.plot(*np.concatenate(rim).T, "-", color="#444444", linewidth=0.6, zorder=1, snap=False)
        reach, (low, high) = 1.02 * np.abs(axes.dataLim.intervalx).max(), axes.dataLim.intervaly
        axes.set(xlim=(-reach, reach), ylim=(low - 0.1, high + 0.02), aspect=1)
        axes.set_axis_off()
        _label_edges(axes, space, view * sizes / 2, sides)
        colour_bar(figure, scale, [axes], unit.label("Excess pore pressure"), shrink=0.7)
        figure.suptitle(f"Pressure at {space.units.moment(snapshot.time)}; {magnified(factor)}", fontsize=11)


def _view(eye: Array) -> Array:
    """Return the unit vectors to the right, up and towards the eye, as rows."""
    right = np.cross([0, 0, 1], eye)
    rows = np.array([right, np.cross(eye, right), eye])
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def _faces(
    space: Space, snapshot: PlottedFields, sides: list[int], factor: float
) -> Iterator[tuple[int, Array, Array]]:
    """Yield the faces in sight, from far to near: each one's normal axis, vertices and cell pressures."""
    # From here on, indices rise towards the eye.
    turned = tuple(slice(None, None, side) for side in sides)
    rest = np.meshgrid(*space.lines, indexing="ij", copy=False)
    pressure, counts = snapshot.pressure[turned], snapshot.pressure.shape[:2]
    cuts = [
        cell + 1 if side > 0 else n - cell for cell, side, n in zip(space.focus, sides, counts, strict=False)
    ]
    if cuts[0] == counts[0] or cuts[1] == counts[1]:
        cuts = list(counts)

    def vertices(*index: int | slice) -> Array:
        places = np.stack([coordinates[turned][index] for coordinates in rest], axis=-1)
        return np.asarray(places + factor * snapshot.displacement[turned][index])

    top = pressure[..., -1].copy()
    top[cuts[0] :, cuts[1] :] = np.nan
    yield 2, vertices(slice(None), slice(None), -1), top
    for depths, lows, highs in (cuts, cuts, counts), (counts, (0, 0), cuts):
        for axis, order in (0, 1), (1, -1):
            line, low, high = depths[axis], lows[1 - axis], highs[1 - axis]
            if low < high:
                wall = vertices(*(line, slice(low, high + 1))[::order])
                yield axis, wall, pressure[(line - 1, slice(low, high))[::order]]


def _label_edges(axes: Axes, space: Space, projection: Array, sides: list[int]) -> None:
    """Write the range of each axis beside an edge along it."""
    x, y = sides
    for axis, middle in enumerate(((0, 1.2 * y, -1.1), (1.2 * x, 0, -1.1), (1.08 * x, -1.08 * y, 0))):
        along = projection[:2, axis]
        first, last = space.edges(axis)[[0, -1]]
        axes.text(
            projection[0] @ middle,
            projection[1] @ middle,
            f"{'xyz'[axis]}: {first:.9g} to {last:.9g} {space.unit.symbol}".rstrip(),
            rotation=90 if axis == 2 else np.degrees(np.arctan(along[1] / along[0])),
            ha="center",
            va="center",
        )
