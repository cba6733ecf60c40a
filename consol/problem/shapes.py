"""Rectangles, circles and polygons in plan, with the exact area that each covers in every cell of a grid.

A shape's toe is its edge, but for the parts along a face of the ground. Shrunk from its toe by an
`inset`, a shape is the outline of a sloping fill at some height.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from consol.arrays import Array, outer
from consol.case import Domain
from consol.case.schema.values.geometry import Shaped
from consol.errors import CaseError
from consol.problem.grid.regions import inner_box, inner_point, span
from consol.problem.grid.spacing import round_off
from consol.problem.grid.tensor import Box, ring_areas

Lines = Sequence[Array]
"""The grid lines along each axis of the plane. They may repeat."""

GAUSS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)
"""The mean over these two points of the unit range is exact for cubics."""

_FEWEST_BANDS, _MOST_BANDS = 8, 64
_ARC_SEGMENTS = 64
_MOST_KNOWN = 1000
_ROUND_OFF = 1e-13


class Shape(Protocol):
    """The outline of a load, a fill or a field of drains, in the plane of its face.

    Examples
    --------
    A circle of unit radius covers a quarter of its area in each of the four cells around its centre.

    >>> circle = Circle(((-1, 1), (-1, 1)), centre=(0, 0), radius=1)
    >>> circle.areas([np.array([-2.0, 0.0, 2.0])] * 2).round(4).tolist()
    [[0.7854, 0.7854], [0.7854, 0.7854]]
    """

    @property
    def box(self) -> Box:
        """The bounding box of its part in the ground, in m."""

    @property
    def has_toe(self) -> bool:
        """Whether any part of its edge lies away from the faces of the ground."""

    def outline(self) -> Array:
        """Return points around it for drawing, with x and y in m in each row."""

    def areas(self, lines: Lines, inset: float = 0.0) -> Array:
        """Return the area that it covers in each cell.

        Parameters
        ----------
        lines : sequence of ndarray
            The ascending grid lines along each axis of the plane, in m.
        inset : float
            The distance in m by which the toe is first moved inwards.

        Returns
        -------
        ndarray
            One area for each cell: in m² in 3D and for rings, in m in plane strain, and 1 in a column.
        """

    def bands(self, lines: Lines, deepest: float) -> Array:
        """Return the insets between which its area is a parabola, so that a fill's volume can be integrated.

        Parameters
        ----------
        lines : sequence of ndarray
            The ascending grid lines along each axis of the plane, in m.
        deepest : float
            The largest inset that is needed, in m.

        Returns
        -------
        ndarray
            Ascending insets in m, from 0 to `deepest`, or to where nothing of the shape is left.
        """


@dataclass(frozen=True)
class Rectangle:
    """A rectangle along the axes. In 2D it is a strip, and in 1D the top of a column."""

    box: Box
    toes: tuple[tuple[bool, bool], ...] = ()
    """For each axis, whether either end is a toe; empty if none is."""

    @property
    def has_toe(self) -> bool:
        return any(map(any, self.toes))

    def outline(self) -> Array:
        (left, right), (front, back) = self.box
        return np.array([[left, front], [right, front], [right, back], [left, back]])

    def areas(self, lines: Lines, inset: float = 0.0) -> Array:
        return outer(map(np.diff, self._clipped(lines, inset)))

    def _clipped(self, lines: Lines, inset: float) -> list[Array]:
        ranges = np.reshape(self.box, (-1, 2)) + (np.multiply(self.toes, [inset, -inset]) if inset else 0)
        return [np.clip(along, *limits) for along, limits in zip(lines, ranges, strict=True)]

    def bands(self, lines: Lines, deepest: float) -> Array:
        """Return bands that end at the grid lines, which makes the share of each cell exact too."""
        insets = [np.array([0.0, deepest])]
        for along, ends, toes in zip(lines, self.box, self.toes, strict=True):
            insets += [abs(along - end) for end, toe in zip(ends, toes, strict=True) if toe]
            deepest = min(deepest, (ends[1] - ends[0]) / sum(toes)) if any(toes) else deepest
        return np.unique(np.concatenate(insets).clip(max=deepest))


class Ring(Rectangle):
    """The ring that a range of radii sweeps out on top of axisymmetric ground."""

    def areas(self, lines: Lines, inset: float = 0.0) -> Array:
        return ring_areas(*self._clipped(lines, inset))


@dataclass(frozen=True)
class Circle:
    """A circle in plan, which faces through its centre may cut down to `box`."""

    box: Box
    centre: tuple[float, ...]
    radius: float
    has_toe = True

    def outline(self) -> Array:
        angles = np.linspace(0, 2 * np.pi, 4 * _ARC_SEGMENTS, endpoint=False)
        points = self.centre + self.radius * np.c_[np.cos(angles), np.sin(angles)]
        return np.asarray(points.clip(*np.transpose(self.box)))

    def areas(self, lines: Lines, inset: float = 0.0) -> Array:
        radius = max(self.radius - inset, 0.0)

        def height(x: Array) -> Array:
            return np.asarray(np.sqrt((radius - x) * (radius + x)))

        def under_arc(x: Array) -> Array:
            return np.asarray((x * height(x) + radius**2 * np.arctan2(x, height(x))) / 2)

        # The signed area between the centre and each crossing of two lines.
        x, y = np.ix_(
            *((along - at).clip(-radius, radius) for along, at in zip(lines, self.centre, strict=True))
        )
        full = np.minimum(abs(x), height(abs(y)))
        corners = np.sign(x * y) * (full * abs(y) + under_arc(abs(x)) - under_arc(full))
        return _cleaned(np.diff(np.diff(corners, axis=0)), radius**2)

    def bands(self, lines: Lines, deepest: float) -> Array:
        return _even_bands(lines, min(deepest, self.radius))


@dataclass(frozen=True, eq=False)
class Polygon:
    """A simple polygon in plan."""

    corners: Array
    """The corners in anticlockwise order, one in each row."""
    toes: Array
    """Whether the edge from each corner to the next is a toe."""
    _known: dict[float, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def box(self) -> Box:
        return tuple((float(along.min()), float(along.max())) for along in self.corners.T)

    @property
    def has_toe(self) -> bool:
        return bool(self.toes.any())

    def outline(self) -> Array:
        return self.corners

    def areas(self, lines: Lines, inset: float = 0.0) -> Array:
        """Return the area in each cell by Green's theorem.

        Each edge adds the area between itself and each line of y, or takes it away.
        """
        rings = _rings(self._shrunk(inset)) if inset else [self.corners]
        (x0, y0), (x1, y1) = (
            np.concatenate([np.empty((0, 2)), *(np.roll(ring, -shift, axis=0) for ring in rings)]).T
            for shift in (0, 1)
        )
        xs, ys = lines
        first, last = (np.clip(x[:, None], xs[:-1], xs[1:]) for x in (x0, x1))
        edge, column = np.nonzero(first != last)
        ends = np.array([first[edge, column], last[edge, column]])
        heights = y0[edge] + (ends - x0[edge]) / (x1 - x0)[edge] * (y1 - y0)[edge]
        low, high = np.sort(heights, axis=0)[..., None]
        rise = np.clip(ys, low, high) - low
        depths = rise**2 / np.where(high > low, 2 * (high - low), 1) + np.maximum(ys - high, 0)
        areas = np.zeros((len(xs) - 1, len(ys) - 1))
        np.add.at(areas, column, (ends[1] - ends[0])[:, None] * np.diff(depths))
        return _cleaned(areas, np.diff(self.box).prod())

    def bands(self, lines: Lines, deepest: float) -> Array:
        """Return even bands, halved where an edge vanishes or the shape parts, which kinks its area."""
        if self._shrunk(deepest).is_empty:
            reached = 0.0
            while deepest - reached > 1e-9 * deepest:
                middle = (reached + deepest) / 2
                reached, deepest = (reached, middle) if self._shrunk(middle).is_empty else (middle, deepest)
        allowed = 1e-9 * deepest * self._shrunk(0.0).area

        def halved(low: float, high: float) -> list[float]:
            areas = [self._shrunk(low + share * (high - low)).area for share in (0, 0.5, 1, *GAUSS)]
            simpson_less_gauss = np.dot(areas, [1, 4, 1, -3, -3]) / 6
            if abs(simpson_less_gauss) * (high - low) <= allowed:
                return [high]
            return halved(low, (low + high) / 2) + halved((low + high) / 2, high)

        return np.array(
            [0.0, *(end for band in pairwise(_even_bands(lines, deepest)) for end in halved(*band))]
        )

    @cached_property
    def _fans(self) -> list[tuple[Array, Array]]:
        """The corners at which strips along the toe leave a gap, each with a unit fan that fills it."""
        edges = np.roll(self.corners, -1, axis=0) - self.corners
        inward, fans = np.arctan2(edges[:, 0], -edges[:, 1]), []
        for n, corner in enumerate(self.corners):
            turn = (inward[n - 1] - inward[n]) % (2 * np.pi)
            if self.toes[n] != self.toes[n - 1]:
                turn = 2 * np.pi
            elif not self.toes[n] or turn > np.pi:
                continue
            # It overlaps the strips a little, so that round-off leaves no sliver between them.
            angles = inward[n] + np.linspace(-1e-3, turn + 1e-3, 2 + int(turn / np.pi * 2 * _ARC_SEGMENTS))
            fans.append((corner, np.vstack([[0, 0], np.c_[np.cos(angles), np.sin(angles)]])))
        return fans

    def _shrunk(self, inset: float) -> Any:
        """Return the shapely geometry that is left when the toe moves inwards by the inset."""
        import shapely

        whole, inset = shapely.Polygon(self.corners), float(f"{inset:.13g}")
        if inset and inset not in self._known:
            # A buffer of the whole toe would be simplified first, by a hundredth of the inset.
            edges = np.stack([self.corners, np.roll(self.corners, -1, axis=0)], axis=1)
            strips = shapely.buffer(shapely.linestrings(edges[self.toes]), inset, cap_style="flat")
            fans = shapely.convex_hull([shapely.LineString(at + inset * fan) for at, fan in self._fans])
            if len(self._known) > _MOST_KNOWN:
                self._known.clear()
            self._known[inset] = whole.difference(shapely.union_all([*strips, *fans]))
        return self._known.get(inset, whole)


def _rings(geometry: Any) -> list[Array]:
    import shapely

    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(geometry)))
    return [shapely.get_coordinates(ring) for ring in rings]


def _cleaned(areas: Array, scale: float) -> Array:
    """Set to zero the areas of cells outside a shape, whose terms cancel only to round-off."""
    return np.where(areas > _ROUND_OFF * scale, areas, 0.0)


def _even_bands(lines: Lines, deepest: float) -> Array:
    """Return equal bands, about two to the narrowest cell."""
    widths = np.concatenate([np.diff(along) for along in lines])
    count = np.clip(np.ceil(2 * deepest / widths[widths > 0].min()), _FEWEST_BANDS, _MOST_BANDS)
    return np.linspace(0, deepest, int(count) + 1)


def shape_of(domain: Domain, table: Shaped, key: str) -> Shape:
    """Return a table's shape in plan, and refuse one that reaches outside the ground."""
    plan = [domain.extent(axis) for axis in domain.axes[:-1]]
    if table.polygon:
        return _polygon(domain, table.polygon, f"{key}.polygon")
    if table.centre and table.radius:
        return _circle(domain, table.centre, table.radius, key)
    box = inner_box(domain, table, key)[:-1]
    toes = ~np.array(
        [_on_faces(np.array(ends), extent) for ends, extent in zip(box, plan, strict=True)], bool
    )
    return (Ring if domain.axisymmetric else Rectangle)(
        box, tuple((bool(low), bool(high)) for low, high in toes)
    )


def _on_faces(coordinates: Array, extent: Any) -> Array:
    return np.asarray(abs(coordinates - extent) <= round_off(extent))


def _in_plan(domain: Domain, point: Sequence[float], key: str) -> tuple[float, ...]:
    return inner_point(domain, (*point, domain.extent("z")[1]), key)[:2]


def _circle(domain: Domain, centre: Sequence[float], radius: float, key: str) -> Circle:
    """Return a circle. Only a face through its centre, which is a plane of symmetry, may cut it."""
    centre, box = _in_plan(domain, centre, f"{key}.centre"), []
    for axis, at in zip("xy", centre, strict=True):
        extent = domain.extent(axis)
        room = abs(at - np.array(extent))
        if (~_on_faces(np.array(at), extent) & (room < radius - round_off(extent))).any():
            raise CaseError.at(
                f"{key}.radius",
                f"found {radius:.10g}, which reaches outside the ground, {axis} = "
                f"{span(*extent)}; only a face through the centre may cut a circle",
            )
        box.append((max(at - radius, extent[0]), min(at + radius, extent[1])))
    return Circle(tuple(box), centre, radius)


def _polygon(domain: Domain, points: Sequence[Sequence[float]], key: str) -> Polygon:
    import shapely

    corners = np.array([_in_plan(domain, point, key) for point in points])
    corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
    if len(corners) < 3 or not shapely.MultiPoint(corners).convex_hull.area:
        raise CaseError.at(key, "its corners lie on one line, so that it has no area")
    ring = shapely.LinearRing(corners)
    if not ring.is_simple:
        place = (
            shapely.is_valid_reason(shapely.Polygon(ring)).partition("[")[2].rstrip("]").replace(" ", ", ")
        )
        raise CaseError.at(key, f"it crosses itself at ({place}); give the corners in their order around it")
    corners = corners if ring.is_ccw else corners[::-1]
    faces = np.hstack([_on_faces(corners[:, [n]], domain.extent(axis)) for n, axis in enumerate("xy")])
    return Polygon(corners, ~(faces & np.roll(faces, -1, axis=0)).any(axis=1))
