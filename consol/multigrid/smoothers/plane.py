"""Plane relaxation with inexact solves (Oosterlee 1997, section 3)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.kernels import sparse_planes
from consol.kernels.sparse import Csr
from consol.multigrid.smoothers.blocks import Blocks, boxes, joined
from consol.multigrid.smoothers.interface import Axes, Count, Damping, LineOrder, Relax, Smoother, Tolerance
from consol.multigrid.smoothers.sweeps import csr, in_turn, indices
from consol.multigrid.smoothers.unknowns import Unknowns, named_axes, visiting_order


def _empty(rows: int, entries: int) -> Csr:
    return np.zeros(rows + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries)


class Plane(Smoother):
    """Solves for the boxes of one plane after the other (lines in 2D) by ILU-GMRES."""

    damping: Damping = 0.8
    order: LineOrder = "lexicographic"
    axes: Axes | None = None
    """The normals of the planes."""
    tolerance: Tolerance = 0.1
    drop_tolerance: Annotated[float, Field(ge=0, lt=1)] = 0.01
    max_iterations: Annotated[Count, Field(le=1000)] = 35

    def __call__(self, level: SparseLevel) -> Relax:
        return in_turn(*self.sweeps(level))

    def sweeps(self, level: SparseLevel) -> list["PlaneSweep"]:
        dimension, points = len(level.lines), boxes(Unknowns(level))
        return [
            PlaneSweep(level, joined(level, points, [a for a in range(dimension) if a != normal]), self)
            for normal in named_axes(self.axes, dimension)
        ]


class PlaneSweep:
    """A sweep over the planes with one normal, which counts its solves and their iterations."""

    def __init__(self, level: SparseLevel, planes: Blocks, options: Plane) -> None:
        self.solves = self.iterations = 0
        self._options, self._matrix, self._scale = options, csr(level.matrix), level.weights
        bounds, members = planes.members.indptr.astype(np.int64), indices(planes.members.indices)
        self._blocks, self._order = (bounds, members), visiting_order(planes.index, options.order)
        largest, most = int(np.diff(bounds).max()), options.max_iterations
        self._work = np.empty((most + 2, largest)), np.empty((most, most)), np.empty((3, most + 1))

        room = int(np.diff(self._matrix[0])[members].sum())
        self._local = _empty(len(members), room)
        sparse_planes.extract(
            self._matrix, self._blocks, self._scale, np.full(len(level.field), -1), self._local
        )
        fits = False
        while not fits:
            room *= 2
            self._factors = _empty(2 * len(members), room + largest)
            fits = sparse_planes.factorise_incompletely(
                self._local, bounds, float(options.drop_tolerance), np.zeros(largest), self._factors
            )

    def __call__(self, x: Array, b: Array) -> None:
        system = self._matrix, self._blocks, self._scale, self._local, self._factors
        tolerance, damping = self._options.tolerance, float(self._options.damping)
        self.iterations += sparse_planes.sweep_planes(
            *system, self._order, tolerance, damping, self._work, x, b
        )
        self.solves += len(self._order)
