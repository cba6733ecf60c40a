"""A 3D picture of the pressure, with the quarter in front of the focus cut away."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.image import imread

from consol.arrays import Array, at
from consol.output.plots.snapshot import Snapshot
from consol.output.plots.space import Space, magnification, magnified, scale_for
from consol.output.plots.style import canvas

_RENDERER = Path(__file__).with_name("render.py")
_PATIENCE = 120.0


class RenderError(RuntimeError):
    """This machine cannot draw in 3D."""


def cutaway(path: Path, space: Space, snapshot: Snapshot) -> None:
    unit = space.units.pressure(snapshot.pressure)
    colours, norm = scale_for(snapshot.pressure / unit.size)
    shading = ScalarMappable(norm, colormaps.get_cmap(colours))
    extents = space.extents(range(3))
    factor = magnification([snapshot.displacement], extents)
    sizes = np.maximum(extents / extents.max(), 0.2)
    # The eye is on the side of the focus that has less ground to remove.
    sides = [1 if 2 * space.focus[axis] + 1 >= len(space.centres(axis)) else -1 for axis in (0, 1)]
    view = _view(np.array([0.8 * sides[0], sides[1], 0.75]))
    middle = np.array([(lines[0] + lines[-1]) / 2 for lines in space.lines])
    quads, values = [], []
    for corners, pressures in _faces(space, snapshot, sides, factor):
        quads.append(((corners - middle) / extents * sizes) @ view.T)
        values.append(pressures / unit.size)
    scene = np.concatenate(quads)
    reach = 1.02 * float(np.abs(scene[..., :2]).max())
    image = _render(scene / reach, shading.to_rgba(np.concatenate(values), bytes=True)[:, :3])
    with canvas(path, (7.0, 5.6)) as figure:
        axes = figure.subplots()
        axes.imshow(image, extent=(-reach, reach, -reach, reach))
        axes.set_ylim(scene[..., 1].min() - 0.1, scene[..., 1].max() + 0.02)
        axes.set_axis_off()
        _label_edges(axes, space, view * sizes / 2, sides)
        figure.colorbar(shading, ax=axes, label=unit.label("Excess pore pressure"), shrink=0.7)
        figure.suptitle(f"Pressure at {space.units.moment(snapshot.time)}; {magnified(factor)}", fontsize=11)


def _view(eye: Array) -> Array:
    """The directions to the right, up and towards the eye."""
    right = np.cross([0, 0, 1], eye)
    rows = np.array([right, np.cross(eye, right), eye])
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def _faces(
    space: Space, snapshot: Snapshot, sides: list[int], factor: float
) -> Iterator[tuple[Array, Array]]:
    """The faces of the blocks that remain and look at the eye: corners of each cell, and its pressure."""
    parts = []
    for axis, side in enumerate(sides):
        count, cut = len(space.centres(axis)), space.focus[axis] + (side > 0)
        parts.append([slice(0, cut), slice(cut, count)][::side])
    height = slice(0, len(space.centres(2)))
    for block in list(product(*parts, [height]))[:-1]:
        if any(part.start == part.stop for part in block):
            continue
        for axis, side in enumerate([*sides, 1]):
            layer = at(axis, -1 if side > 0 else 0)
            vertices = tuple(slice(part.start, part.stop + 1) for part in block)
            rest = np.meshgrid(*map(np.ndarray.__getitem__, space.lines, vertices), indexing="ij", copy=False)
            sheet = np.stack([r[layer] for r in rest], -1) + factor * snapshot.displacement[vertices][layer]
            corners = np.stack([sheet[:-1, :-1], sheet[1:, :-1], sheet[1:, 1:], sheet[:-1, 1:]], axis=2)
            yield corners.reshape(-1, 4, 3), snapshot.pressure[block][layer].ravel()


def _label_edges(axes: Axes, space: Space, projection: Array, sides: list[int]) -> None:
    """Writes the range of each axis beside an edge along it."""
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


def _render(quads: Array, colours: Array) -> Array:
    """Renders in another process, since a faulty OpenGL ends the process that calls it."""
    with tempfile.TemporaryDirectory() as folder:
        scene, image = Path(folder, "scene.npz"), Path(folder, "scene.png")
        np.savez(scene, quads=quads, colours=colours)
        command = [sys.executable, "-P", str(_RENDERER), str(scene), str(image)]
        try:
            ended = subprocess.run(command, capture_output=True, timeout=_PATIENCE, check=False)
        except subprocess.TimeoutExpired:
            raise RenderError(f"the renderer took more than {_PATIENCE:g} s") from None
        if ended.returncode or not image.exists():
            raise RenderError(f"the renderer ended with status {ended.returncode}")
        pixels = imread(image)
    if not np.ptp(pixels[..., :3], axis=(0, 1)).any():
        raise RenderError("the renderer gave an empty picture")
    return pixels
