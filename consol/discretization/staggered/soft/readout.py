"""The fields of soft ground, and the signs that its result is in doubt."""

import itertools
from dataclasses import replace

import numpy as np

from consol.arrays import Array, along, at
from consol.discretization.interface import Fields
from consol.discretization.soil_fields import nears_failure, preconsolidation
from consol.discretization.soil_warnings import Signs
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.soft.soil import SoftCells
from consol.kernels.laws.interface import CellStress
from consol.kernels.laws.permeability import MOST_SHRINKAGE
from consol.kernels.laws.storage import NORMAL, SHEAR


class SoilReadout:
    """The reader of the soil's arrays, in the cells that this process owns."""

    def __init__(self, soil: SoftCells, hierarchy: Hierarchy) -> None:
        self._soil, self._layout = soil, soil.layout
        self._ground, self._units = hierarchy.problem.ground, hierarchy.units

    def completed(self, fields: Fields, state: Array, internal: Array) -> Fields:
        """Return the linear operator's fields plus the soil's own, and the nonlinear stress last found."""
        names = ["xyz".index(name) for name in self._layout.grid.names]
        stress, nonlinear, unit = fields.effective_stress, self._soil.arrays.nonlinear, self._units.stress
        for n, name in enumerate([*names, *(name for name in range(3) if name not in names)]):
            stress[..., name] += unit * self._in_cells(nonlinear, n)
        for (a, b), shear in self._shear_in_cells(nonlinear, 3).items():
            stress[..., 5 if names[b] - names[a] == 2 else 3 + names[a]] += unit * shear
        values = {"vertical_strain": self._strains(state)[0]}
        if self._ground.is_soft:
            at_rest = self._ground.stress_at_rest(tuple(map(np.array, fields.cells)))
            values["vertical_effective_stress"] = at_rest - stress[..., 2]
            values["preconsolidation_pressure"] = preconsolidation(*self._law_arrays(internal))
        return replace(fields, soil=values)

    def signs(self, state: Array, internal: Array) -> Signs:
        (vertical, shrinkage), stress = self._strains(state), self._cell_stress(internal)
        parameters, variables = self._law_arrays(internal)
        return Signs(
            vertical_strain=vertical,
            closed=shrinkage > np.minimum(self._soil.porosity, MOST_SHRINKAGE),
            sheared=nears_failure(parameters, variables, stress),
            tension=-stress.vertical,
        )

    def _in_cells(self, array: Array, field: int) -> Array:
        return self._layout.view(array, field)[self._layout.mine(-1)]

    def _shear_in_cells(self, array: Array, first: int) -> dict[tuple[int, int], Array]:
        """Return for each pair of axes the mean of each cell's four edges."""
        layout, means = self._layout, {}
        for a, b in itertools.combinations(range(layout.dimension), 2):
            edges = (slice(c.start, c.stop + (axis in (a, b))) for axis, c in enumerate(layout.mine(-1)))
            values = layout.view(array, first + a + b - 1)[tuple(edges)]
            for axis in a, b:
                values = (values[at(axis, slice(1, None))] + values[at(axis, slice(-1))]) / 2
            means[a, b] = values
        return means

    def _strains(self, state: Array) -> tuple[Array, Array]:
        """Return the vertical and the volumetric strain of each cell, positive in compression."""
        layout, strains = self._layout, []
        for a, axis in enumerate(layout.axes):
            faces = (slice(c.start, c.stop + (n == a)) for n, c in enumerate(layout.mine(-1)))
            rows = range(axis.mine(False).start, axis.mine(False).stop + 1)
            sizes = axis.measures(False)[axis.mine(False)] / self._units.length
            swept = layout.view(state, a)[tuple(faces)] * along(axis.girths(True)[rows], a, layout.dimension)
            strains.append(-np.diff(swept, axis=a) / along(sizes, a, layout.dimension))
        return strains[-1], np.sum(strains, axis=0)

    def _law_arrays(self, internal: Array) -> list[list[Array]]:
        """Return the cells' parameters and their internal variables, each by field."""
        arrays = self._soil.arrays.parameters, internal
        return [[self._in_cells(array, field) for field in range(array.shape[1])] for array in arrays]

    def _cell_stress(self, internal: Array) -> CellStress:
        unit = self._units.stress
        normals = [-unit * self._in_cells(internal, NORMAL + n) for n in range(3)]
        vertical = normals.pop(self._layout.dimension - 1)
        squares = (shear**2 for shear in self._shear_in_cells(internal, SHEAR).values())
        shear_squared = unit**2 * sum(squares, np.zeros(vertical.shape))
        return CellStress(vertical, (normals[0], normals[1]), shear_squared)
