"""A column of soft ground: the laws' arrays, and the fields and warnings that are read off them."""

from dataclasses import replace

import numpy as np

from consol.arrays import Array
from consol.discretization.column.system import ColumnSystem
from consol.discretization.interface import Fields
from consol.discretization.soil_fields import field_counts, fields_at_rest, preconsolidation
from consol.discretization.soil_warnings import Signs, soil_warnings
from consol.kernels import column
from consol.kernels.laws.permeability import MOST_SHRINKAGE
from consol.kernels.laws.storage import NORMAL, SHEAR
from consol.problem.ground.soil import LN10, Law
from consol.problem.problem import Problem


class SoftColumn(ColumnSystem):
    """A column whose stiffness or conductivity changes as it settles."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        grid, ground, cells = problem.grid, problem.ground, self.cells
        soil = ground.soil()
        rest = fields_at_rest(soil, self.units.stress, 1)
        cells[column.AT_REST] = rest.vertical_stress
        cells[column.PERMEABILITY_DECAY] = LN10 / soil.permeability_ratio
        self._porosity, self._at_rest = soil.porosity, soil.stress
        self._is_soft = np.not_equal(soil.law, Law.LINEAR)
        cells[[column.MODULUS, column.CARRIED]] *= ~self._is_soft
        self._large_strain = float(ground.rest.large_strain)
        if ground.rest.submergence:
            cells[column.SUNK] = np.clip(
                (ground.rest.water_table - grid.lines[0][:-1]) / grid.widths[0], 0, 1
            )
        self.parameters, self.rest = (np.zeros((3, n, *self.layout.shape[2:])) for n in field_counts(ground))
        for array, fields in (self.parameters, rest.parameters), (self.rest, rest.internal):
            for field, values in fields.items():
                self._in_cells(array)[field] = values

    def new_internal_variables(self) -> Array:
        return np.zeros(self.rest.shape)

    def _in_cells(self, array: Array) -> Array:
        return array[1, :, 0, 1 : self._count + 1]

    def soft_fields(self, state: Array, internal: Array) -> Fields:
        fields, now, unit = self.fields(state), self._in_cells(internal), self.units.stress
        added = (now - self._in_cells(self.rest))[NORMAL:SHEAR][::-1].T * unit
        np.copyto(fields.effective_stress[:, :3], added, where=self._is_soft[:, None])
        values = {"vertical_strain": self.strains(state)}
        if self.problem.ground.is_soft:
            values["vertical_effective_stress"] = self._at_rest - fields.effective_stress[:, 2]
            values["preconsolidation_pressure"] = preconsolidation(self._in_cells(self.parameters), now)
        return replace(fields, soil=values)

    def soil_warnings(self, state: Array, internal: Array) -> dict[str, str]:
        strains = self.strains(state)
        signs = Signs(
            vertical_strain=strains,
            closed=strains > np.minimum(self._porosity, MOST_SHRINKAGE),
            sheared=np.zeros(self._count, bool),
            tension=self._in_cells(internal)[NORMAL] * self.units.stress,
        )
        return soil_warnings(self.problem.ground, (np.arange(self._count),), signs, self.comm)
