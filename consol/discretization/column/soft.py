"""A column of ground that remembers."""

from dataclasses import replace

import numpy as np

from consol.arrays import Array
from consol.discretization.column.system import ColumnSystem
from consol.discretization.interface import Fields
from consol.discretization.soil_warnings import Signs, soil_warnings
from consol.discretization.staggered.soft.law import internal_at_rest, law_columns, preconsolidation
from consol.kernels import column
from consol.kernels.staggered import soft
from consol.problem.ground.soil import LEAST_STRESS
from consol.problem.problem import Problem


class SoftColumn(ColumnSystem):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        grid, ground, units, cells = problem.grid, problem.ground, self.units, self.cells
        soil = ground.soil()
        law = law_columns(soil, self._found, units.stress)
        cells[[column.LAW + field for field in law]] = list(law.values())
        self._porosity, self._at_rest, self._is_soft = soil.porosity, soil.stress, law[soft.ELASTIC] > 0
        cells[[column.MODULUS, column.CARRIED]] *= ~self._is_soft
        self.least = LEAST_STRESS / units.stress
        self._large_strain = float(ground.rest.large_strain)
        if ground.rest.submergence:
            cells[column.SUNK] = np.clip(
                (ground.rest.water_table - grid.lines[0][:-1]) / grid.widths[0], 0, 1
            )
        self.rest = self.new_internal_variables()
        for field, values in internal_at_rest(law, self.least, 1).items():
            self._in_cells(self.rest)[field] = values

    def new_internal_variables(self) -> Array:
        return np.zeros((3, soft.SHEAR, *self.layout.shape[2:]))

    def _in_cells(self, internal: Array) -> Array:
        return internal[1, :, 0, 1 : self._count + 1]

    def soft_fields(self, state: Array, internal: Array) -> Fields:
        fields, now, unit = self.fields(state), self._in_cells(internal), self.units.stress
        added = (now - self._in_cells(self.rest))[soft.NORMAL :][::-1].T * unit
        np.copyto(fields.effective_stress[:, :3], added, where=self._is_soft[:, None])
        values = {"vertical_strain": self.strains(state)}
        if self.problem.ground.is_soft:
            values["vertical_effective_stress"] = self._at_rest - fields.effective_stress[:, 2]
            values["preconsolidation_pressure"] = preconsolidation(
                self.cells[column.ELASTIC], self.cells[column.LIMIT], now[soft.HARDENING]
            )
        return replace(fields, soil=values)

    def soil_warnings(self, state: Array, internal: Array) -> dict[str, str]:
        strains = self.strains(state)
        signs = Signs(
            vertical_strain=strains,
            closed=strains > np.minimum(self._porosity, soft.MOST_SHRINKAGE),
            sheared=np.zeros(self._count, bool),
            tension=self._in_cells(internal)[soft.NORMAL] * self.units.stress,
        )
        return soil_warnings(self.problem.ground, (np.arange(self._count),), signs, self.comm)
