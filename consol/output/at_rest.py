"""The stresses at rest down one vertical, at the levels that an engineer would check by hand."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from consol.arrays import Array
from consol.case.schema.material import HISTORY_KEYS
from consol.problem.ground.soil import stated_preconsolidation
from consol.problem.ground.variation import LinearVariation, RandomVariation
from consol.problem.problem import Problem


class RestPoint(NamedTuple):
    z: float
    material: str
    stress: float
    """Vertical and effective."""
    preconsolidation: float | None


def loaded_vertical(problem: Problem) -> tuple[Array, ...]:
    """The indices in plan of the cells under the middle of the first load or source."""
    box = [*(load.box for load in problem.loads), *(s.box for s in problem.sources), problem.grid.box][0]
    plan = zip(problem.grid.lines[:-1], box, strict=False)
    return tuple(np.searchsorted(lines[1:-1], [np.mean(ends)]) for lines, ends in plan)


def levels_at_rest(problem: Problem, plan: tuple[Array, ...]) -> Iterator[RestPoint]:
    """The top, middle and bottom of each layer, and the water table. Random ground by its mean."""
    ground, lines = problem.ground.averaged(RandomVariation), problem.grid.lines[-1]
    numbers = ground.material_numbers((*plan, np.arange(len(lines) - 1))).ravel()
    for number, layer in groupby(reversed(range(len(numbers))), numbers.__getitem__):
        rows, material = list(layer), ground.materials[number]
        top, bottom = lines[rows[0] + 1], lines[rows[-1]]
        for z in np.unique([top, (top + bottom) / 2, bottom, np.clip(ground.rest.water_table, bottom, top)])[
            ::-1
        ]:
            row = next(row for row in rows if lines[row] <= z)
            cell = (*plan, np.array([row]))
            stress = ground.stress_at_rest(cell, (z - lines[row]) / (lines[row + 1] - lines[row])).item()
            given = material.values(cell, *HISTORY_KEYS)
            for key in HISTORY_KEYS:
                if isinstance(value := material.fields.get(key), LinearVariation):
                    given[key] = np.interp(z, value.levels, (value.bottom, value.top))
            if np.isfinite(stress):
                yields = max(np.asarray(stated_preconsolidation(given, stress)).item(), stress)
                yield RestPoint(float(z), material.name, stress, yields if material.is_soft else None)
