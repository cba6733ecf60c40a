"""One level's table of coefficients: its materials, with the supports and drainage built in."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from consol.arrays import Array, along, at
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.materials import Materials, half_resistances, mean_on_faces
from consol.discretization.staggered.levels.units import SystemUnits
from consol.kernels.staggered import stencil
from consol.problem.boundary import Condition
from consol.problem.grid.tensor import Face
from consol.problem.problem import Problem


class LevelCoefficients:
    """A level's coefficients in float64, as the table that `kernels.staggered.stencil` describes.

    The table treats rigid plates as fixed. Only the outer iteration moves them.
    """

    def __init__(self, problem: Problem, layout: LevelLayout, units: SystemUnits) -> None:
        self.problem, self.layout, self.units = problem, layout, units
        self.table = layout.table()
        self.stencil = layout.stencil(self.table, units.length)
        self._owners = {face: problem.boundary.owners(layout.grid, face) for face in layout.grid.faces}
        self._floors: dict[int, tuple[Array, ...]] = {}
        """For the columns that `set_step` bounds: the coarse mean, the finest value and the admittance."""
        for a in range(layout.dimension):
            self.column(stencil.FREE + a)[...] = layout.real_samples(a)
        self.confined = True
        """Whether every face is held along its normal, all over."""
        for face in layout.grid.faces:
            moves = ~(self.where(face, lambda condition: condition.normal_held) | self._under_plates(face))
            self._scale_end(self.column(stencil.FREE + face.axis), face, self._sampled(face, moves))
            self.confined &= not moves.any()

    def column(self, column: int) -> Array:
        return self.layout.view(self.table, column)

    def where(self, face: Face, test: Callable[[Condition], bool]) -> Array:
        """Return, for each cell of a whole face, whether its boundary condition passes a test."""
        return np.asarray(np.array([test(c) for c in self.problem.boundary.conditions])[self._owners[face]])

    def _under_plates(self, face: Face) -> Array:
        covered = np.zeros(self._owners[face].shape, bool)
        for load in self.problem.loads:
            if load.rigid and load.face == face:
                covered[self.layout.grid.cells_in(load.box)] = True
        return covered

    def _sampled(self, face: Face, values: Array) -> Array:
        cells = (
            [0] if a == face.axis else np.clip(axis.sampled - 1, 0, axis.cells - 1)
            for a, axis in enumerate(self.layout.axes)
        )
        return np.asarray(values[np.ix_(*cells)], float)

    def _scale_end(self, values: Array, face: Face, factor: Array) -> None:
        """Multiply, in place, the values that lie on one face of the ground."""
        axis = self.layout.axes[face.axis]
        values[at(face.axis, np.flatnonzero(axis.sampled == axis.end_face(face.end)))] *= factor

    def _on_faces(self, values: Array, axis: int) -> Array:
        """Return the values on the faces normal to an axis, set to zero on ghosts and sealed faces."""
        values = values * self.layout.real_samples(axis)
        for face in Face(axis, 0), Face(axis, 1):
            self._scale_end(
                values, face, self._sampled(face, self.where(face, lambda condition: condition.drained))
            )
        return values

    def set_materials(self, materials: Materials) -> None:
        """Fill the table. The shear modulus on an edge is the harmonic mean of the cells around it."""
        layout, real = self.layout, self.layout.real_samples()
        cell_values = {
            stencil.TWO_MU: 2 * materials.shear_modulus,
            stencil.COMPLIANCE: materials.compliance,
            stencil.BIOT: materials.biot_coefficient,
            stencil.STORAGE: materials.storage,
            stencil.DRAINS: materials.drains,
            stencil.ELASTIC_SHARE: np.ones(1),
        }
        for column, values in cell_values.items():
            np.multiply(values, real, out=self.column(column))
        for a, b in itertools.combinations(range(layout.dimension), 2):
            edges = self.column(stencil.EDGE_MU + a + b - 1)
            softness = mean_on_faces(layout, mean_on_faces(layout, 1 / materials.shear_modulus, a), b)
            np.divide(layout.real_samples(a, b), softness, out=edges)
            # Shear on a boundary edge counts only where the tangential displacement is held.
            for (normal, tangent), end in itertools.product([(a, b), (b, a)], (0, 1)):
                face = Face(normal, end)
                held = self._sampled(face, self.where(face, lambda condition: condition.tangent_held))
                self._scale_end(edges, face, mean_on_faces(layout, held, tangent))
        self._floors = {}
        if banks := materials.banks:
            drains = self.column(stencil.DRAINS)
            floors = drains + banks.conductance * real, banks.admittance * real
            drains += real * sum(v / half_resistances(layout, side) for side, v in banks.by_side.items())
            if materials.conductance:
                self._floors[stencil.DRAINS] = (drains.copy(), *floors)
        for a, axis in enumerate(layout.axes):
            self.column(stencil.MOBILITY + a)[...] = mobility = self._on_faces(materials.mobility[a], a)
            if materials.conductance:
                spans = along(axis.spans[axis.sampled], a, layout.dimension) / self.units.length
                finest = materials.conductance[a], materials.admittance[a]
                self._floors[stencil.MOBILITY + a] = (
                    mobility,
                    *(self._on_faces(v * spans, a) for v in finest),
                )

    def materials(self) -> Materials:
        """Return the materials that the table now holds."""
        ghosts = 1 - self.layout.real_samples()
        return Materials(
            shear_modulus=self.column(stencil.TWO_MU) / 2 + ghosts,
            compliance=self.column(stencil.COMPLIANCE) + ghosts,
            biot_coefficient=self.column(stencil.BIOT),
            storage=self.column(stencil.STORAGE),
            drains=self.column(stencil.DRAINS),
            mobility=tuple(self.column(stencil.MOBILITY + a) for a in range(self.layout.dimension)),
        )

    def set_step(self, step: float) -> None:
        """Set the step, and raise each coarse conductance to at least that of a boundary layer.

        In a tiny step the pressure changes only in a thin layer beside a drained face. A coarse cell would
        conduct far less than that layer does, and the cycle would diverge.
        """
        self.stencil = self.stencil._replace(step=step)
        for column, (mean, finest, admittance) in self._floors.items():
            floor = np.minimum(finest, admittance / math.sqrt(step)) if step else finest
            np.maximum(mean, floor, out=self.column(column))
