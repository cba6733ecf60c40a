"""Where each material lies, apart from what it is. Only `Ground` asks a geometry; all else asks `Ground`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from consol.arrays import Array
from consol.problem.grid.tensor import Box
from consol.problem.ground.painting import paint

NO_MATERIAL = -1


class Geometry(Protocol):
    """The arrangement of the materials in space.

    A material is known here only by its number, which is its index in `Ground.materials`. The axes are
    those of the grid: z, or x and z, or x, y and z. `BoxGeometry` has an example.
    """

    def materials_at(self, points: Sequence[Array]) -> Array:
        """Return the number of the material at each point of a tensor product.

        Parameters
        ----------
        points : sequence of ndarray
            Ascending coordinates in m, one vector for each axis.

        Returns
        -------
        ndarray of int32
            One number for each point, or `NO_MATERIAL`. A point on an interface belongs to the side with
            the higher coordinate. Along an axis on which nothing changes, the array should be a broadcast,
            so that level layers take no memory for each cell.
        """

    def crossings(self, axis: int, points: Sequence[Array]) -> Array:
        """Return the places at which lines along an axis may enter or leave a material.

        Parameters
        ----------
        axis : int
            The direction of the lines.
        points : sequence of ndarray
            Ascending coordinates in m, one vector for each axis. A line runs through each point of their
            tensor product, so the vector of `axis` itself does not matter.

        Returns
        -------
        ndarray
            Ascending coordinates in m, of all the lines together. Between two that follow each other,
            each line stays in one material. There may be some at which nothing changes.
        """

    def extent(self, number: int) -> Box:
        """Return a bounding box of a material, which need not fill it.

        Parameters
        ----------
        number : int
            The number of the material.

        Returns
        -------
        Box
            The least and the greatest coordinate along each axis, in m.
        """


@dataclass(frozen=True)
class BoxGeometry:
    """Each material fills a box, and later boxes cover earlier ones. See `Geometry` for the methods.

    Examples
    --------
    A lens lies in a section that is 10 m wide and 6 m deep. The vertical at x = 3 m passes through it.

    >>> geometry = BoxGeometry((((0, 10), (-6, 0)), ((2, 5), (-3, -2))))
    >>> geometry.materials_at([np.array([3.0, 8.0]), np.array([-4.0, -2.5, -1.0])]).tolist()
    [[0, 1, 0], [0, 0, 0]]
    >>> geometry.crossings(1, [np.array([3.0]), np.array([0.0])]).tolist()
    [-6.0, -3.0, -2.0, 0.0]
    """

    boxes: tuple[Box, ...]

    def materials_at(self, points: Sequence[Array]) -> Array:
        regions = (_points_in(box, points) for box in self.boxes)
        pieces = [
            (region, number)
            for number, region in enumerate(regions)
            if all(part.start < part.stop for part in region)
        ]
        return paint(tuple(map(len, points)), pieces, np.int32(NO_MATERIAL))

    def crossings(self, axis: int, points: Sequence[Array]) -> Array:
        ends: list[float] = []
        for box in self.boxes:
            if all(part.start < part.stop for a, part in enumerate(_points_in(box, points)) if a != axis):
                ends += box[axis]
        return np.unique(np.array(ends, float))

    def extent(self, number: int) -> Box:
        return self.boxes[number]


def _points_in(box: Box, points: Sequence[Array]) -> tuple[slice, ...]:
    """Return, for each axis, the slice of the points that lie in the box's range."""
    return tuple(slice(*x.searchsorted(limits).tolist()) for x, limits in zip(points, box, strict=True))
