"""The fields of soft ground, and the signs that its result is in doubt."""

import itertools
from dataclasses import replace

import numpy as np

from consol.arrays import Array, along, at
from consol.discretization.interface import Fields
from consol.discretization.soil_fields import preconsolidation
from consol.discretization.soil_warnings import Signs
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.soft.soil import SoftCells
from consol.kernels.laws.permeability import MOST_SHRINKAGE
from consol.kernels.laws.storage import NORMAL, SHEAR
from consol.kernels.staggered.soft import arrays as soft

# A clay's undrained strength is about this share of its preconsolidation pressure.
_STRENGTH = 0.25


class SoilReadout:
    """The reader of the soil's arrays, in the cells that this process owns."""

    def __init__(self, soil: SoftCells, hierarchy: Hierarchy) -> None:
        self._soil, self._layout = soil, soil.layout
        self._ground, self._units = hierarchy.problem.ground, hierarchy.units

    def completed(self, fields: Fields, state: Array, internal: Array) -> Fields:
        """Return the table's fields with the soil's own, and with the nonlinear stress last found."""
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
            values["preconsolidation_pressure"] = self._preconsolidation(internal)
        return replace(fields, soil=values)

    def signs(self, state: Array, internal: Array) -> Signs:
        (vertical, shrinkage), unit = self._strains(state), self._units.stress
        return Signs(
            vertical_strain=vertical,
            closed=shrinkage > np.minimum(self._soil.porosity, MOST_SHRINKAGE),
            sheared=unit * self._load_shear(internal) > _STRENGTH * self._preconsolidation(internal),
            tension=unit * self._in_cells(internal, NORMAL + self._layout.dimension - 1),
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

    def _preconsolidation(self, internal: Array) -> Array:
        arrays = self._soil.arrays.parameters, internal
        return preconsolidation(*([self._in_cells(a, field) for field in range(a.shape[1])] for a in arrays))

    def _load_shear(self, internal: Array) -> Array:
        """Return the root of J2 of the stress, less a stress of the same mean that has the ratio K0."""
        normal = [self._in_cells(internal, NORMAL + n) for n in range(3)]
        k0 = self._in_cells(self._soil.arrays.ground, soft.K0)
        vertical = sum(normal) / (1 + 2 * k0)
        beyond = (s - vertical * (1 if n == self._layout.dimension - 1 else k0) for n, s in enumerate(normal))
        shears = self._shear_in_cells(internal, SHEAR).values()
        return np.asarray(np.sqrt(sum(s**2 for s in beyond) / 2 + sum(s**2 for s in shears)))
