"""Tensor grids and their faces. The last axis is z, and points up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from consol.arrays import Array

Box = tuple[tuple[float, float], ...]
"""A range of coordinates along each axis."""

AXIS_NAMES = {1: "z", 2: "xz", 3: "xyz"}
FACE_NAMES = {"x": ("left", "right"), "y": ("front", "back"), "z": ("bottom", "top")}


class Face(NamedTuple):
    """The face normal to an axis, at its low (0) or high (1) end."""

    axis: int
    end: int

    @property
    def outward(self) -> int:
        return 2 * self.end - 1


@dataclass(frozen=True, eq=False)
class Grid:
    """A tensor-product grid, with its lines along each axis in m. Cell values are indexed like `shape`."""

    lines: tuple[Array, ...]
    axisymmetric: bool = False
    """Whether x is a radius, so that each cell is a whole ring."""

    @property
    def dimension(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> str:
        return AXIS_NAMES[self.dimension]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(lines) - 1 for lines in self.lines)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def box(self) -> Box:
        return tuple((float(lines[0]), float(lines[-1])) for lines in self.lines)

    @cached_property
    def widths(self) -> tuple[Array, ...]:
        return tuple(np.diff(lines) for lines in self.lines)

    @cached_property
    def centres(self) -> tuple[Array, ...]:
        return tuple((lines[1:] + lines[:-1]) / 2 for lines in self.lines)

    @property
    def has_axis(self) -> bool:
        """Whether the left face is the axis of symmetry."""
        return self.axisymmetric and bool(self.lines[0][0] == 0)

    def measures_in(self, box: Box) -> tuple[Array, ...]:
        """Return, for each axis, each cell's factor in its volume in a box: a length, or a ring's area."""
        ends = [lines.clip(*limits) for lines, limits in zip(self.lines, box, strict=True)]
        return tuple(ring_areas(x) if self.axisymmetric and not a else np.diff(x) for a, x in enumerate(ends))

    @cached_property
    def measures(self) -> tuple[Array, ...]:
        """The vectors whose outer product is the volume of each cell."""
        return self.measures_in(self.box)

    def volume_of(self, box: Box) -> float:
        return math.prod(float(measures.sum()) for measures in self.measures_in(box))

    def girth(self, face: Face) -> float:
        """Return the circumference of a side of axisymmetric ground, as a factor of its area; else 1."""
        return 2 * math.pi * self.box[0][face.end] if self.axisymmetric and not face.axis else 1.0

    def half_resistances(self, side: Face) -> Array:
        """Return the resistance to flow from each cell's centre to one of its faces, at unit mobility."""
        if side.axis or not self.axisymmetric:
            return self.widths[side.axis] / 2
        radii = self.lines[0][side.end :][: self.shape[0]]
        # No water crosses the axis, so that any value will do there.
        ratios = np.divide(self.centres[0], radii, out=np.full(len(radii), 2.0), where=radii > 0)
        return np.asarray(np.abs(np.log(ratios)) / (2 * math.pi))

    @cached_property
    def faces(self) -> list[Face]:
        return [Face(axis, end) for axis in range(self.dimension) for end in (0, 1)]

    @property
    def top(self) -> Face:
        return Face(self.dimension - 1, 1)

    def face_name(self, face: Face) -> str:
        return FACE_NAMES[self.names[face.axis]][face.end]

    def face_named(self, name: str) -> Face:
        return next(face for face in self.faces if self.face_name(face) == name)

    def cells_in(self, box: Box) -> tuple[slice, ...]:
        """Return, for each axis, the slice of the cells whose centres lie in the box."""
        return tuple(
            slice(*centres.searchsorted(limits).tolist())
            for centres, limits in zip(self.centres, box, strict=True)
        )

    def overlaps(self, box: Box) -> tuple[Array, ...]:
        """Return, for each axis, the length of each cell that lies in the box."""
        return tuple(np.diff(np.clip(lines, *limits)) for lines, limits in zip(self.lines, box, strict=True))


def ring_areas(radii: Array) -> Array:
    """Return the area of the ring between each radius and the next."""
    return np.asarray(math.pi * np.diff(radii) * (radii[1:] + radii[:-1]))


def boxes_overlap(first: Box, second: Box) -> bool:
    """Tell whether two boxes share a volume, and do not merely touch."""
    return all(max(a[0], b[0]) < min(a[1], b[1]) for a, b in zip(first, second, strict=True))


def slabs(shape: tuple[int, ...], size: int = 2**18) -> Iterator[slice]:
    """Cut the first axis into slabs of about `size` values, to keep temporary arrays small."""
    rows = max(1, size // max(1, math.prod(shape[1:])))
    return (slice(first, min(first + rows, shape[0])) for first in range(0, shape[0], rows))
