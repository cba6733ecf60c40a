"""A drawing of the problem: materials, supports, drainage, loads, drains, sources and probes."""

import math
from collections.abc import Iterator
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from consol.arrays import Array
from consol.case import Case, Region
from consol.case.schema.values.geometry import Shaped
from consol.output.at_rest import loaded_vertical
from consol.output.plots.earthworks import EARTH, covered, draw_fills
from consol.output.plots.snapshot import CellIndex
from consol.output.plots.space import AXIS, ColourScale, PanelAxes, Space, paint
from consol.output.plots.style import COLOURS, canvas, plain
from consol.output.units import DisplayUnits
from consol.problem.boundary import Condition
from consol.problem.grid.regions import region_box
from consol.problem.grid.tensor import Box, Face
from consol.problem.loads import SurfaceLoad
from consol.problem.problem import Problem
from consol.problem.shapes import Shape, shape_of

_SOILS = (
    *("#ead9a8", "#b9a48c", "#c5d6b0", "#d9b8a3", "#b5c3cf", "#dcc8dc", "#9fae9a", "#e2e2e2"),
    *("#c98c82", "#b7b878", "#a797b0", "#f5ebcd", "#968a7c", "#eec0c0", "#86a07c", "#d8cf8a"),
)
_MOST_CHROMA = 0.31
_SUPPORTS = {"fixed": "X", "roller": "o", "tangent-fixed": "s"}
_SUPPORT_STYLE: dict[str, Any] = {"color": "0.25", "mfc": "white", "ms": 6, "mew": 0.8}
_WATER, _FORCE = COLOURS[0], COLOURS[1]
_MOST_NAMES = 12
_MOST_MATERIALS = 30
_LEGEND_ROWS = 20


def soil_colours(count: int) -> Array:
    """Return so many colours of soil. After the usual ones, each is the least like the fill and all before.

    They are muted, light enough to draw on, and never blue or cyan, which is kept for water.
    """
    colours = list(to_rgba_array([EARTH, *_SOILS])[:, :3])
    shades = np.linspace(0.4, 0.95, max(23, 2 * math.ceil(count ** (1 / 3))))
    choices = np.array(list(product(shades, repeat=3)))
    red, green, blue = choices.T
    is_earthy = (np.ptp(choices, axis=1) <= _MOST_CHROMA) & (blue <= red) & (green <= red + 0.13)
    choices = choices[is_earthy & (green >= blue - 0.08) & (green >= 0.42) & (green <= 0.9)]
    distances = np.linalg.norm(choices[:, None] - np.array(colours), axis=2).min(axis=1)
    while len(colours) <= count:
        colours.append(choices[distances.argmax()])
        distances = np.minimum(distances, np.linalg.norm(choices - colours[-1], axis=1))
    return np.array(colours[1:])


def draw_ground(path: Path, case: Case, problem: Problem) -> None:
    space = Space(problem.grid, DisplayUnits(case.is_si), lambda lines: _place_of_interest(problem, lines))
    planes = [(space.across, 2), (0, 1)][: 2 if problem.grid.dimension == 3 else 1]
    rows, columns, (width, height) = space.arrangement(planes[0], len(planes))
    legend: dict[str, Artist] = {}
    with canvas(path, (width + 1.2, height + 1.8 * rows)) as figure:
        for axes, plane in zip(figure.subplots(rows, columns, squeeze=False).flat, planes, strict=True):
            _View(axes, case, problem, space, plane, legend).draw()
        across = math.ceil(len(legend) / _LEGEND_ROWS)
        figure.set_figwidth(figure.get_figwidth() + 1.8 * (across - 1))
        axes.legend(legend.values(), legend, loc="center left", bbox_to_anchor=(1.02, 0.5), ncols=across)


def _place_of_interest(problem: Problem, lines: tuple[Array, ...]) -> CellIndex:
    """Return the cell of the top that lies over the middle of the first load or source."""
    plan = dict(zip(problem.grid.names, loaded_vertical(problem), strict=False))
    return (*(int(plan[name][0]) if name in plan else 0 for name in "xy"), len(lines[2]) - 2)


class _View:
    """Draws one panel of the ground: a section through the focus, or the plan of the top."""

    def __init__(
        self,
        axes: Axes,
        case: Case,
        problem: Problem,
        space: Space,
        plane: PanelAxes,
        legend: dict[str, Artist],
    ) -> None:
        self.axes, self.problem, self.space, self.plane, self.legend = axes, problem, space, plane, legend
        self.case = case
        self.fill_heights = np.zeros(1)
        """The height of the fills as drawn, across the section."""
        self.normal = 3 - sum(plane)
        self.frame = self._rectangle(problem.grid.box)
        # A length that looks the same across and up.
        shape = space.shape(plane)
        self.step = 0.02 * np.ptp(self.frame, axis=1) * np.array([1, shape]) / max(shape**0.6, min(shape, 1))

    def draw(self) -> None:
        self._materials()
        self._regions()
        for face in self.problem.grid.faces:
            if self.problem.grid.has_axis and face == Face(0, 0):
                self.legend["axis of symmetry"] = Line2D([], [], **AXIS)
            elif self.space.axes[face.axis] != self.normal:
                self._conditions(face)
            elif face == self.problem.grid.top:
                self._patches(face)
        self._fills()
        self._water()
        self._loads()
        self._probes()
        self.axes.update_datalim((self.frame + 3 * np.outer(self.step, [-1, 1])).T)
        self.axes.use_sticky_edges = False
        self.axes.margins(0.02)
        self.axes.autoscale_view()
        title = "Ground, supports and loads"
        if self.problem.grid.dimension == 3:
            title = "Plan of the top" if self.normal == 2 else f"Section{self.space.where([self.normal])}"
        self.axes.set(title=title)

    def _rectangle(self, box: Box) -> Array:
        """Return the ranges of a box across and up the panel."""
        ranges = dict(zip(self.space.axes, box, strict=True))
        metres = [ranges.get(axis, self.space.lines[axis][[0, -1]]) for axis in self.plane]
        return np.asarray(np.array(metres) / self.space.unit.size)

    def _shows(self, box: Box) -> bool:
        """Return whether the panel shows a box. A plan shows every box, and a section those that it cuts."""
        if self.problem.grid.dimension < 3 or self.normal == 2:
            return True
        near, far = self.space.lines[self.normal][self.space.focus[self.normal] :][:2]
        return bool(box[self.normal][0] <= far and near <= box[self.normal][1])

    def _cells(self) -> tuple[Array, ...]:
        return tuple(
            np.array([self.space.focus[axis]]) if axis == self.normal else np.arange(count)
            for axis, count in zip(self.space.axes, self.problem.grid.shape, strict=True)
        )

    def _materials(self) -> None:
        ground = self.problem.ground
        numbers = ground.material_numbers(self._cells()).reshape(-1, len(self.space.centres(self.plane[1])))
        colours = soil_colours(len(ground.materials))
        scale = ColourScale(ListedColormap(colours), Normalize(-0.5, len(colours) - 0.5))
        paint(self.axes, self.space, self.plane, numbers, scale)
        for number, material in enumerate(ground.materials[:_MOST_MATERIALS]):
            label = plain(material.name, 24) + (", varying" if material.fields else "")
            if len(ground.materials) > 1 and material.name != f"material.{number}":
                label = f"{number}: {label}"
            self.legend[label] = Patch(facecolor=colours[number], edgecolor="0.35")
        if len(ground.materials) > _MOST_MATERIALS:
            self.legend[f"and {len(ground.materials) - _MOST_MATERIALS} more"] = Patch(visible=False)

    def _shade(self, box: Box, label: str, shape: Shape | None = None, **style: Any) -> None:
        (left, right), (bottom, top) = np.clip(self._rectangle(box), self.frame[:, :1], self.frame[:, 1:])
        corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
        if shape and self.normal == 2:
            corners = shape.outline() / self.space.unit.size
        self.legend[label] = self.axes.add_patch(Polygon(corners, **style))

    def _regions(self) -> None:
        """Draw each table of the case that has a symbol, such as a drain or a source."""
        domain = self.case.domain
        for key, table in self.case.entries.items():
            if not isinstance(table, Region) or not (symbol := table.symbol):
                continue
            box = region_box(domain, table)
            shape = shape_of(domain, table, key) if isinstance(table, Shaped) and table.has_shape else None
            if self._shows(box) and symbol.hatch:
                hatch = symbol.hatch.replace("||", ".") if self.normal == 2 else symbol.hatch
                self._shade(box, symbol.label, shape, fill=False, hatch=hatch, edgecolor=_WATER, alpha=0.6)
            elif self._shows(box):
                self._shade(box, symbol.label, shape, color=COLOURS[2], alpha=0.3, linewidth=2)
                middle = self._rectangle(box).mean(axis=1)
                (self.legend[symbol.label],) = self.axes.plot(*middle, symbol.marker, color=COLOURS[2], ms=9)

    def _side(self, face: Face) -> tuple[int, int]:
        """Return which of the panel's two directions is normal to a face, and which runs along it."""
        out = self.plane.index(self.space.axes[face.axis])
        return out, 1 - out

    def _beside(self, face: Face, places: Array, steps: float) -> Array:
        """Return points along a face and some steps outside it, as a row of x and a row of y."""
        out, along = self._side(face)
        points = np.empty((2, len(places)))
        points[along], points[out] = places, self.frame[out, face.end] + face.outward * steps * self.step[out]
        return points

    def _spread(self, face: Face, low: float, high: float, steps: float) -> Array:
        """Return evenly spaced places on a part of a face, about so many steps apart."""
        count = max(round((high - low) / (steps * self.step[self._side(face)[1]])), 1)
        return low + (high - low) * (np.arange(count) + 0.5) / count

    def _stretches(self, face: Face) -> Iterator[tuple[Condition, float, float]]:
        """Yield each boundary condition along a face, with the two ends of the part where it holds."""
        owners = self.problem.boundary.owners(self.problem.grid, face)
        rows = (np.zeros(1, int) if axis == face.axis else r for axis, r in enumerate(self._cells()))
        edges, first = self.space.edges(self.plane[self._side(face)[1]]), 0
        for owner, run in groupby(owners[np.ix_(*rows)].ravel()):
            last = first + len(list(run))
            yield self.problem.boundary.conditions[owner], edges[first], edges[last]
            first = last

    def _conditions(self, face: Face) -> None:
        for condition, low, high in self._stretches(face):
            label, colour = ("drained", _WATER) if condition.drained else ("sealed", "0.25")
            ends = self._beside(face, np.array([low, high]), 0)
            style = "--" if condition.drained else "-"
            (self.legend[label],) = self.axes.plot(*ends, style, color=colour, linewidth=2.5)
            if marker := _SUPPORTS.get(condition.support):
                points = self._beside(face, self._spread(face, low, high, 4), 1.2)
                (self.legend[condition.support],) = self.axes.plot(*points, marker, **_SUPPORT_STYLE)

    def _patches(self, face: Face) -> None:
        for patch in [c for c in self.problem.boundary.conditions if c.face == face][1:]:
            label, colour = ("drained patch", _WATER) if patch.drained else ("sealed patch", "0.25")
            self._shade(patch.box, label, color=colour, alpha=0.3)

    def _water(self) -> None:
        """Draw the water table if the case gives it, and any open water that the fills leave in sight."""
        if self.normal == 2 or (level := self.case.ground.water_table) is None:
            return
        level /= self.space.unit.size
        across, (bottom, top) = self.frame
        if level < bottom:
            return
        # Deep water would squeeze the ground out of the figure, so it is cut off.
        shown = min(level, top + max(top - bottom, self.fill_heights.max()))
        if shown > top + self.fill_heights.min():
            self.legend["open water"] = self.axes.fill_between(
                across, top, shown, color=COLOURS[5], alpha=0.25, linewidth=0, zorder=0.8
            )
        if shown == level:
            style: dict[str, Any] = {
                "color": COLOURS[5],
                "mec": _WATER,
                "ms": 9,
                "markevery": [1],
                "zorder": 4,
            }
            places = np.quantile(across, [0, 0.9, 1])
            (self.legend["water table"],) = self.axes.plot(places, np.full(3, level), "v-", **style)

    def _fills(self) -> None:
        fills, time = [load for load in self.problem.loads if load.is_fill], self.case.time
        if self.normal == 2:
            for fill in fills:
                self._shade(fill.box, "toe of a fill", fill.shape, color="#a67c2e", alpha=0.45)
        elif fills:
            times = np.concatenate([fill.history.samples(time.start, time.end) for fill in fills])
            entries, self.fill_heights = draw_fills(self.axes, self.space, fills, times)
            self.legend |= entries

    def _loads(self) -> None:
        shown = [load for load in self.problem.loads if any(load.traction) and self._shows(load.box)]
        loads = [load for load in shown if not load.is_fill]
        drawn: list[tuple[SurfaceLoad, int]] = []
        for load in loads:
            if self.space.axes[load.face.axis] != self.normal:
                # Loads that overlap are stacked, as they add up.
                taken = {tier for other, tier in drawn if _overlap(load, other)}
                drawn.append((load, next(tier for tier in range(len(loads)) if tier not in taken)))
                whole = [self._rectangle(load.box)[self._side(load.face)[1]]]
                for ends in covered(load, self.space) if load.shape else whole:
                    self._arrows(load, ends, min(drawn[-1][1], 6), named=len(loads) <= _MOST_NAMES)
            elif load.face == self.problem.grid.top:
                self._shade(load.box, "loaded area", load.shape, color=_FORCE, alpha=0.35)

    def _arrows(self, load: SurfaceLoad, ends: Array, tier: int, named: bool) -> None:
        face, out = load.face, self._side(load.face)[0]
        on_fill = any(other.is_fill and _overlap(load, other) for other in self.problem.loads)
        base = 0.5 + 6.5 * tier + (self.fill_heights.max() / self.step[1] if on_fill else 0)
        components = dict(zip(self.space.axes, load.traction, strict=True))
        size = float(np.linalg.norm(load.traction))
        arrow = 3.4 * self.step * [components.get(axis, 0.0) / size for axis in self.plane]
        middles = self._beside(face, self._spread(face, ends[0], ends[1], 3), base + 1.7)
        for middle in middles.T:
            style = {"arrowstyle": "-|>", "color": _FORCE, "shrinkA": 0, "shrinkB": 0}
            self.axes.annotate("", middle + arrow / 2, middle - arrow / 2, arrowprops=style)
        (self.legend["load"],) = self.axes.plot(*self._beside(face, ends, base + 3.4), "-", color=_FORCE)
        if load.rigid:
            plate = self._beside(face, ends, base)
            (self.legend["rigid plate"],) = self.axes.plot(*plate, "k-", linewidth=5, solid_capstyle="butt")
        x, y = self._beside(face, ends.mean(keepdims=True), base + 4.9)[:, 0]
        self.axes.update_datalim(self._beside(face, ends, base + 6.5).T)
        if named:
            text = self.space.units.pressure(size).text(size) + (" × history" if load.history.varies else "")
            self.axes.text(
                x, y, text, color=_FORCE, ha="center", va="center", rotation=90 * (1 - out), size=9
            )

    def _probes(self) -> None:
        """Draw all probes, also those in front of a section or behind it."""
        names: dict[tuple[float, ...], list[str]] = {}
        for name, point in self.problem.probes.items():
            place = self._rectangle(tuple((c, c) for c in point)).mean(axis=1)
            names.setdefault(tuple(place), []).append(name)
        for (x, y), here in names.items():
            (self.legend["probe"],) = self.axes.plot(x, y, "o", color=COLOURS[6], mec="white", ms=7, zorder=5)
            if len(names) <= _MOST_NAMES:
                left, low = x > np.quantile(self.frame[0], 0.7), y < np.quantile(self.frame[1], 0.1)
                self.axes.annotate(
                    plain(", ".join(here), 28),
                    (x, y),
                    (-6 if left else 6, 6 if low else -12),
                    textcoords="offset points",
                    ha="right" if left else "left",
                    color=COLOURS[6],
                    size=9,
                    bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
                )


def _overlap(first: SurfaceLoad, second: SurfaceLoad) -> bool:
    return first.face == second.face and all(
        a[0] < b[1] and b[0] < a[1] for a, b in zip(first.box, second.box, strict=True)
    )
