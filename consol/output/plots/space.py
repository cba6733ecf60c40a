"""Drawing on planes of the ground, the same way in 1D, 2D and 3D."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from consol.arrays import Array, outer
from consol.output.plots.snapshot import CellIndex, lines_in_space
from consol.output.units import DisplayUnits
from consol.problem.grid.tensor import Grid

PanelAxes = tuple[int, int]
"""The axes that run across and up a panel: 0, 1 or 2 for x, y or z."""

AXIS: dict[str, Any] = {"color": "0.1", "linestyle": "-.", "linewidth": 1.4}
"""The line of the axis of symmetry."""

_LONGEST = 5.0
"""A plane that is more times as long as wide is drawn stretched."""
_TIP = 0.01
"""The tip of a field is its largest values that make up this share of its integral."""
_SPIKE = 1.5
"""A tip is a spike, and runs off the colour scale, if its peak is more times as high as its foot."""


@dataclass(frozen=True)
class ColourScale:
    """The colours of a field's values."""

    colours: str | Colormap
    norm: Normalize
    below: float | None = None
    """The least value, if it lies off the scale."""
    above: float | None = None
    """The greatest value, if it lies off the scale."""

    def mappable(self) -> ScalarMappable:
        return ScalarMappable(self.norm, self.colours)


class Space:
    """A grid in x, y and z, in a readable unit, with the cell that sections pass through."""

    def __init__(
        self, grid: Grid, units: DisplayUnits, find_focus: Callable[[tuple[Array, ...]], CellIndex]
    ) -> None:
        self.grid, self.units, self.lines = grid, units, lines_in_space(grid)
        self.focus = find_focus(self.lines)
        self.axes = ["xyz".index(name) for name in grid.names]
        self.unit = units.length(2 * np.concatenate(grid.lines))
        # The horizontal axis of the main section.
        self.across = 1 if len(self.lines[0]) == 2 < len(self.lines[1]) else 0

    def edges(self, axis: int) -> Array:
        return np.asarray(self.lines[axis] / self.unit.size)

    def centres(self, axis: int) -> Array:
        edges = self.edges(axis)
        return np.asarray((edges[1:] + edges[:-1]) / 2)

    def borders(self, axis: int, count: int) -> Array:
        """Return the borders between `count` values, which belong either to the cells or to the lines."""
        edges = self.edges(axis)
        return np.r_[edges[0], self.centres(axis), edges[-1]] if count == len(edges) else edges

    def extents(self, axes: Sequence[int]) -> Array:
        """Return the size of the ground along some axes, in metres."""
        return np.array([np.ptp(self.lines[axis]) for axis in axes])

    def cell_sizes(self, axes: Sequence[int]) -> Array:
        """Return the areas of the cells on a plane, or their volumes for three axes."""
        return outer(np.diff(self.lines[axis]) for axis in axes)

    def label(self, axis: int) -> str:
        return self.unit.label("Radius, x" if self.grid.axisymmetric and not axis else "xyz"[axis])

    def where(self, axes: Sequence[int], lead: str = " at ") -> str:
        """Return the place of the focus for a title, like " at x = 2 m", without axes that the case lacks."""
        places = [f"{'xyz'[axis]} = {self._coordinate(axis)}" for axis in axes if axis in self.axes]
        return lead + ", ".join(places) if places else ""

    def _coordinate(self, axis: int) -> str:
        """Return a coordinate of the focus as text, with enough digits also on a map grid."""
        value = self.centres(axis)[self.focus[axis]] * self.unit.size
        return self.unit.text(value, 4 + int(math.log10(1 + abs(value) / np.ptp(self.lines[axis]))))

    def line_through_focus(self, axis: int, places: Array) -> tuple[Array, ...]:
        """Return the places on a line through the focus, as one vector of coordinates for each axis."""
        return tuple(
            places if other == axis else centres[[self.focus[other]]]
            for other, centres in zip(self.axes, self.grid.centres, strict=True)
        )

    def shape(self, plane: PanelAxes) -> float:
        """Return a panel's width over its height."""
        width, height = self.extents(plane)
        return float(np.clip(width / height, 1 / _LONGEST, _LONGEST))

    def stretch(self, plane: PanelAxes) -> float:
        """Return a panel's vertical exaggeration."""
        width, height = self.extents(plane)
        return float(width / height / self.shape(plane))

    def arrangement(self, plane: PanelAxes, count: int) -> tuple[int, int, tuple[float, float]]:
        """Return the rows, the columns and the figure's size in inches, for `count` panels of a plane."""
        shape = self.shape(plane)
        if count % 2:  # Pairs would leave one over.
            columns = count if shape < 1.5 else 1
        else:
            columns = count if shape < 0.7 else 1 if shape > 3 else 2
        rows = count // columns
        width = min(8.0 / columns, 4.2 * shape)
        return rows, columns, (max(columns * (width + 1.0) + 1.0, 7.0), rows * (width / shape + 0.6) + 0.8)

    def frame(self, axes: Axes, plane: PanelAxes) -> None:
        """Label a panel, and outline the ground at rest."""
        across, up = self.edges(plane[0]), self.edges(plane[1])
        outline = Rectangle((across[0], up[0]), np.ptp(across), np.ptp(up), fill=False, zorder=2)
        outline.set(edgecolor="0.55", linewidth=0.7, clip_on=False)
        axes.add_patch(outline)
        if self.grid.has_axis:
            ends = up[[0, -1]] + 0.06 * np.ptp(up) * np.array([-1, 1])
            axes.add_artist(Line2D([0, 0], ends, clip_on=False, zorder=3, **AXIS))
        axes.set(ylabel=self.label(plane[1]), aspect=self.stretch(plane))
        axes.grid(False)
        axes.ticklabel_format(scilimits=(-4, 9))
        axes.locator_params(nbins=7)
        if plane[0] in self.axes:
            axes.set(xlabel=self.label(plane[0]))
        else:
            axes.set_xticks([])


def scale_for(values: Array, floor: float = 0.0, limit: float = math.inf) -> ColourScale:
    """Return a colour scale that starts at zero for values of one sign, and else is centred on zero.

    It reaches at least to the magnitude `floor`, and values of a greater magnitude than `limit` run off it.
    """
    least, greatest = min(float(values.min()), 0.0), max(float(values.max()), 0.0)
    limit = max(limit, floor)
    low, high = max(least, -limit), min(greatest, limit)
    beyond = least if least < low else None, greatest if greatest > high else None
    reach = max(-low, high, floor) or 1.0
    if min(-low, high) > 0.1 * reach or max(-low, high) < reach:
        return ColourScale("RdBu_r", Normalize(-reach, reach), *beyond)
    return ColourScale("YlOrRd" if high > -low else "YlGnBu_r", Normalize(low, high), *beyond)


def without_spikes(values: Array, cell_sizes: Array) -> float:
    """Return the largest magnitude of a field, not counting a spike such as that at a rigid plate's edge.

    A singular peak grows as the cells shrink, but its part of the field's integral does not. So the limit is
    about the same on every grid.
    """
    magnitudes = np.abs(np.nan_to_num(values)).astype(float)
    order = np.argsort(magnitudes, axis=None)
    rising, integral = magnitudes.ravel()[order], np.cumsum((magnitudes * cell_sizes).ravel()[order])
    foot = rising[np.searchsorted(integral, (1 - _TIP) * integral[-1])]
    return float(foot if rising[-1] > _SPIKE * foot else rising[-1])


def paint(
    axes: Axes, space: Space, plane: PanelAxes, values: Array, scale: ColourScale, shift: Array | None = None
) -> None:
    """Colour a plane. `shift` moves its vertices, in metres.

    Along each axis the values are those of the cells, or those of the grid lines. A line's colour reaches to
    the middle of the cells beside it, so that no peak is averaged away.
    """
    borders = [space.borders(axis, count) for axis, count in zip(plane, values.shape, strict=True)]
    points = np.stack(np.meshgrid(*borders, indexing="ij"), axis=-1)
    if shift is not None:
        points = points + shift / space.unit.size
        rim = np.concatenate([points[:, 0], points[-1], points[::-1, -1], points[0, ::-1]])
        axes.plot(*rim.T, "-", color="0.15", linewidth=0.9)
        axes.use_sticky_edges = False
        axes.margins(0.02)
    axes.pcolormesh(points[..., 0], points[..., 1], values, cmap=scale.colours, norm=scale.norm)
    space.frame(axes, plane)


def colour_bar(
    figure: Figure, scale: ColourScale, beside: list[Axes], label: str = "", shrink: float = 1.0
) -> None:
    """Draw a scale beside some panels. An end that values run off is an arrow, with the extreme value."""
    ends = ("neither", "max", "min", "both")[2 * (scale.below is not None) + (scale.above is not None)]
    aspect = 12 if len(beside) == 1 and shrink == 1 else 30
    bar = figure.colorbar(
        scale.mappable(), ax=beside, label=label, aspect=aspect, pad=0.03, shrink=shrink, extend=ends
    )
    for value, height, side in (scale.below, -0.06, "top"), (scale.above, 1.06, "bottom"):
        if value is not None:
            text = f"to {float(f'{value:.3g}'):g}".replace("-", "\N{MINUS SIGN}")
            bar.ax.text(0, height, text, transform=bar.ax.transAxes, va=side, size=8)


def magnification(displacements: Sequence[Array], extents: Array) -> float:
    """Return a round factor that brings the displacements near a tenth of the ground's size."""
    share = max(float((np.abs(moves) / extents).max()) for moves in displacements)
    if share < 1e-14 or 0.06 < share < 0.25:
        return 1.0
    power = 10.0 ** math.floor(math.log10(0.12 / share))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power * share <= 0.12)


def magnified(factor: float) -> str:
    return "displacements to scale" if factor == 1 else f"displacements × {factor:g}"
