"""Rigid plates. The faces under one move as a plane, and share the equations of its force and its moments."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array, aligned_zeros, along
from consol.discretization.staggered.levels.coefficients import LevelCoefficients
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.kernels.staggered import stencil
from consol.problem.plates import Plate, rigid_plates


@dataclass(frozen=True, eq=False)
class _Footprint:
    """This process's part of the faces under one plate."""

    field: int
    where: tuple[slice, ...]
    count: int
    """The number of faces under the whole plate."""
    modes: Array
    """The displacements of the faces as the plate moves, and as it tilts each way. They are orthonormal."""

    @classmethod
    def of(cls, plate: Plate, layout: LevelLayout) -> _Footprint:
        normal = plate.face.axis
        spans = [range(cells.start + 1, cells.stop + 1) for cells in layout.grid.cells_in(plate.box)]
        end = layout.axes[normal].end_face(plate.face.end)
        spans[normal] = range(end, end + 1)
        level = np.ones([len(span) for span in spans])
        modes = [level]
        for a in plate.tilts_along:
            places = layout.axes[a].centres[spans[a]]
            modes.append(level * along(places - places.mean(), a, layout.dimension))
        where, owned = [], []
        for axis, span in zip(layout.axes, spans, strict=True):
            start = max(span.start, axis.owned.start)
            mine = range(start, max(min(span.stop, axis.owned.stop), start))
            where.append(axis.local(mine))
            owned.append(slice(mine.start - span.start, mine.stop - span.start))
        normalised = [(mode / np.linalg.norm(mode))[tuple(owned)] for mode in modes]
        return cls(normal, tuple(where), level.size, np.array(normalised))


class Plates:
    """The plates' rows of the outer operator: the residual on a plate's faces is projected on its modes."""

    def __init__(self, level: LevelCoefficients) -> None:
        self._level, self._layout, problem = level, level.layout, level.problem
        plates = rigid_plates(problem.grid, problem.boundary, problem.loads)
        self._footprints = [_Footprint.of(plate, level.layout) for plate in plates]

    def __len__(self) -> int:
        return len(self._footprints)

    def _under(self, plate: _Footprint, vector: Array) -> Array:
        return self._layout.view(vector, plate.field)[plate.where]

    def released(self) -> stencil.Stencil:
        """Return the level's stencil with the plates' faces free, so that it gives the forces on them."""
        if not self._footprints:
            return self._level.stencil
        table = aligned_zeros(self._level.table.shape)
        table[...] = self._level.table
        for plate in self._footprints:
            rows = (axis.table_rows[span] for axis, span in zip(self._layout.axes, plate.where, strict=True))
            self._layout.view(table, stencil.FREE + plate.field)[np.ix_(*rows)] = 1
        return self._level.stencil._replace(table=table)

    def join_forces(self, residual: Array) -> None:
        """Keep of the forces on each plate's faces only what moves or tilts the plate."""
        for plate in self._footprints:
            forces = self._under(plate, residual)
            modes = plate.modes.reshape(len(plate.modes), forces.size)
            forces[...] = (self._layout.comm.sum(modes @ forces.ravel()) @ modes).reshape(forces.shape)

    def join_weights(self, weights: Array) -> None:
        """Give each plate's faces the weight of the sum of their equations."""
        for plate in self._footprints:
            own = self._under(plate, weights)
            own[...] = np.sqrt(plate.count / self._layout.comm.sum(np.array([np.sum(own**-2.0)]))[0])

    def movements(self) -> list[Array]:
        """Return, for each mode of each plate, the vector that moves the plate so and nothing else."""
        vectors = []
        for plate in self._footprints:
            for mode in plate.modes:
                vectors.append(vector := self._layout.vector())
                self._under(plate, vector)[...] = mode
                self._layout.comm.exchange(vector)
        return vectors
