"""Where a level's values lie in its arrays. `kernels.staggered.stencil` describes the indices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from consol.arrays import Array, aligned_zeros, along
from consol.communicator import ALONE, Communicator
from consol.kernels.lanes import WIDTH
from consol.kernels.staggered import stencil
from consol.problem.grid.tensor import Face, Grid, ring_areas


@dataclass(frozen=True, eq=False)
class PaddedAxis:
    """One axis with its ghosts. Index i is cell i, from 1 to n, and its low face, from 1 to n + 1."""

    lines: Array
    size: int
    owned: range
    """The indices that this rank computes."""
    stored: range
    """The indices in this rank's arrays: the owned ones, and a ghost on each side."""
    sampled: Array
    """The stored indices whose coefficients may differ from those of the index before.

    Only these have a place in the table of coefficients.
    """
    radial: bool = False

    @property
    def cells(self) -> int:
        return len(self.lines) - 1

    @cached_property
    def faces(self) -> Array:
        """The coordinate of each face, and one more; a ghost's is the nearest end."""
        return np.asarray(self.lines[np.clip(np.arange(-1, self.size), 0, self.cells)])

    @cached_property
    def centres(self) -> Array:
        return np.asarray((self.faces[1:] + self.faces[:-1]) / 2)

    @cached_property
    def widths(self) -> Array:
        return np.asarray(np.diff(self.faces))

    @cached_property
    def spans(self) -> Array:
        """The distance between the centres either side of each face."""
        return np.asarray((self.widths + np.r_[0, self.widths[:-1]]) / 2)

    def girths(self, on_faces: bool) -> Array:
        """Return the circumference at each centre or face, or 1 if the axis is not a radius."""
        return (
            2 * np.pi * (self.faces[:-1] if on_faces else self.centres) if self.radial else np.ones(self.size)
        )

    @cached_property
    def flow_girths(self) -> Array:
        """The faces' circumferences for flow. Around a hole, they make a logarithmic pressure exact."""
        if not self.radial or not self.lines[0]:
            return self.girths(True)
        logarithms = np.log1p(self.spans / np.r_[self.centres[0], self.centres[:-1]])
        girths = self.girths(True)
        np.divide(2 * np.pi * self.spans, logarithms, out=girths, where=self.spans > 0)
        return girths

    def measures(self, on_faces: bool) -> Array:
        """Return this axis's factor in the volume of each cell, or in the control volume of each face."""
        return np.asarray((self.spans if on_faces else self.widths) * self.girths(on_faces))

    def shares(self, low: float, high: float) -> Array:
        """Return each cell's share of a source. A point goes to the two nearest centres, by distance."""
        if high > low:
            inside = (ring_areas if self.radial else np.diff)(np.clip(self.faces, low, high))
            return np.asarray(inside / inside.sum())
        place = np.interp(low, self.centres[self.real(False)], self.real(False))
        return np.asarray(np.maximum(1 - np.abs(np.arange(self.size) - place), 0))

    @cached_property
    def table_rows(self) -> Array:
        """For each stored index, the place of its coefficients among the sampled ones."""
        return cast(Array, np.searchsorted(self.sampled, self.stored, side="right") - 1)

    def real(self, on_faces: bool) -> range:
        """Return the indices of the cells or faces that are not ghosts."""
        return range(1, self.cells + 1 + on_faces)

    def mine(self, on_faces: bool) -> range:
        """Return the indices of the real cells or faces that this rank owns."""
        return range(max(self.owned.start, 1), min(self.owned.stop, self.real(on_faces).stop))

    def local(self, indices: range) -> slice:
        """Return where some indices of the whole axis lie in this rank's arrays."""
        return slice(indices.start - self.stored.start, indices.stop - self.stored.start)

    def end_face(self, end: int) -> int:
        return 1 + end * self.cells

    def end_cell(self, end: int) -> int:
        return self.cells if end else 1

    def ghost(self, end: int) -> int:
        return end * (self.cells + 1)


def _axis(lines: Array, changes: Array, slab: tuple[float, float] | None, multiple: int) -> PaddedAxis:
    """Return one padded axis. For z, its length is rounded up to the `multiple`; other axes pass zero."""
    cells = len(lines) - 1
    if multiple:
        whole = range(-(-(cells + 2) // multiple) * multiple)
        return PaddedAxis(lines, len(whole), whole, whole, np.array(whole))
    low, high = (0, cells) if slab is None else (int(i) for i in np.searchsorted(lines, slab))
    owned = range(low + 1, high + 1 + (high == cells))
    stored = range(owned.start - 1, owned.stop + 1)
    # A change reaches the cell that holds it, that cell's faces, and no further.
    holding = np.searchsorted(lines, np.r_[lines[0], changes, lines[-1]], side="right")
    sampled = np.unique(np.r_[holding, holding + 1, holding + 2, stored[:2], stored[-2:]])
    return PaddedAxis(
        lines, cells + 3, owned, stored, sampled[(sampled >= stored.start) & (sampled < stored.stop)]
    )


class LevelLayout:
    """The layout of one level's vectors and table, for its grid or this rank's slab of it along x.

    Where a method takes a field, -1 stands for any field in the cells.

    Parameters
    ----------
    grid : Grid
        The whole grid of the level.
    changes : sequence of arrays
        For each axis, the coordinates at which any coefficient may change, in m. Ground is mostly layered, so
        that a few vertical columns of coefficients serve the whole grid.
    comm : Communicator, optional
        The ranks that share the level.
    slab : (float, float), optional
        This rank's range of x, in m.
    multiple : int, optional
        Rows along z are padded to a multiple of this, for the processor's vector registers.
    """

    def __init__(
        self,
        grid: Grid,
        changes: Sequence[Array],
        comm: Communicator = ALONE,
        slab: tuple[float, float] | None = None,
        multiple: int = WIDTH,
    ) -> None:
        self.grid, self.changes, self.comm = grid, changes, comm
        self.dimension = d = grid.dimension
        self.axes = tuple(
            replace(
                _axis(grid.lines[a], changes[a], slab if a == 0 else None, multiple * (a == d - 1)),
                radial=grid.axisymmetric and a == 0,
            )
            for a in range(d)
        )
        self.total_pressure, self.pore_pressure = d, d + 1
        self.shape = self._shape([len(axis.stored) for axis in self.axes], d + 2)
        self._mine: dict[int, tuple[slice, ...]] = {}

    def _shape(self, sizes: Sequence[int], fields: int) -> tuple[int, int, int, int]:
        d = self.dimension
        return sizes[0] if d > 1 else 3, fields, sizes[1] if d > 2 else 1, sizes[-1]

    def vector(self, dtype: Any = np.float64, fields: int | None = None) -> Array:
        return aligned_zeros(
            self._shape([len(axis.stored) for axis in self.axes], fields or self.shape[1]), dtype
        )

    def table(self) -> Array:
        return aligned_zeros(self._shape([len(axis.sampled) for axis in self.axes], stencil.COLUMNS))

    def view(self, array: Array, field: int) -> Array:
        """Return a view of one field of a vector, or one column of a table, with the grid's axes."""
        d = self.dimension
        return array[slice(None) if d > 1 else 1, field, slice(None) if d > 2 else 0]

    def mine(self, field: int) -> tuple[slice, ...]:
        """Return the index that selects from a field's view the real values that this rank owns."""
        if field not in self._mine:
            self._mine[field] = tuple(axis.local(axis.mine(a == field)) for a, axis in enumerate(self.axes))
        return self._mine[field]

    def points(self, field: int) -> tuple[Array, ...]:
        """Return, for each axis, the coordinates of the values that `mine` selects."""
        return tuple(
            (axis.faces if a == field else axis.centres)[axis.mine(a == field)]
            for a, axis in enumerate(self.axes)
        )

    def measures(self, field: int) -> tuple[Array, ...]:
        """Return, for each axis, its factors in the volumes of the values that `mine` selects."""
        return tuple(axis.measures(a == field)[axis.mine(a == field)] for a, axis in enumerate(self.axes))

    def table_index(self, indices: Sequence[Any]) -> tuple[Array, ...]:
        """Return the index that selects from a table's column the tensor product of some stored indices."""
        pairs = zip(self.axes, indices, strict=True)
        return np.ix_(
            *(axis.table_rows[np.asarray(chosen, int) - axis.stored.start] for axis, chosen in pairs)
        )

    def expand(self, sampled: Array, indices: Sequence[Any]) -> Array:
        """Return the values of a sampled array at the tensor product of some stored indices."""
        return np.asarray(sampled[self.table_index(indices)])

    def real_samples(self, *face_axes: int) -> Array:
        """Return 1 at the sampled entries that are real, and 0 at ghosts.

        The entries lie on faces along the given axes, and in cells along the others.
        """
        real = np.ones([1] * self.dimension)
        for a, axis in enumerate(self.axes):
            inside = (axis.sampled >= 1) & (axis.sampled <= axis.cells + (a in face_axes))
            real = real * along(inside, a, self.dimension)
        return real

    def holds(self, face: Face) -> bool:
        """Return whether this rank owns a part of the face."""
        axis = self.axes[face.axis]
        return axis.end_face(face.end) in axis.owned

    def stencil(self, table: Array, length: float, has_remainder: bool = False) -> stencil.Stencil:
        """Return the kernels' view of a table, with the widths in units of `length`."""
        longest = max(len(axis.stored) for axis in self.axes)
        rows = np.zeros((2, max(longest, 3)), np.int32)
        rows[0, 1] = 1
        metric = aligned_zeros((self.dimension, stencil.METRICS, (longest // WIDTH + 2) * WIDTH), table.dtype)
        for a, axis in enumerate(self.axes):
            count = len(axis.stored)
            lengths = {stencil.CELL: axis.widths, stencil.SPAN: axis.spans}
            if axis.radial:
                lengths |= {stencil.RADIUS: axis.centres, stencil.FACE_RADIUS: axis.faces}
                metric[a, stencil.FLOW_RADIUS, :count] = axis.flow_girths[axis.stored] / (2 * np.pi * length)
            for row, values in lengths.items():
                metric[a, row, :count] = scaled = values[axis.stored.start : axis.stored.stop] / length
                metric[a, row + 1, :count] = np.divide(1, scaled, out=np.zeros(count), where=scaled > 0)
            metric[a, stencil.ODD] = (axis.stored.start + np.arange(metric.shape[2])) % 2
            if a < self.dimension - 1:
                rows[a, :count] = axis.table_rows
        return stencil.Stencil(
            table,
            rows,
            metric,
            np.empty([0] * self.dimension),
            0.0,
            has_remainder,
            self.grid.axisymmetric or None,
        )
