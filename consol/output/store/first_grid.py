"""The first grid of a run that refines, as `refinement.json` keeps it.

The rules that choose a grid improve from release to release. A stored run must keep the grid that it began
with, so format 2 holds that grid. Format 1 does not, and its grid is found again by the rules of its time.
"""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from consol.case import Case
from consol.errors import CaseError
from consol.output.store import layout
from consol.problem.build import minimal_problem
from consol.problem.grid.build import ChosenAxes, choose_axes
from consol.problem.grid.spacing import SizeFunction, Spacing
from consol.problem.ground import variation
from consol.problem.problem import Problem
from consol.problem.resolution.constraint import SizeConstraint
from consol.problem.resolution.constraints import constraints_of_any_soil
from consol.problem.resolution.transects import transects

FORMAT = 2


def as_entry(chosen: ChosenAxes) -> dict[str, Any]:
    """Return the entry `first_grid` of the file."""
    return {
        axis: {
            "edges": spacing.edges.tolist(),
            "counts": spacing.counts.tolist(),
            "knots": spacing.sizes.knots.tolist(),
            "sizes": spacing.sizes.sizes.tolist(),
        }
        for axis, spacing in chosen.items()
        if spacing.sizes is not None
    }


def are_alike(one: ChosenAxes, other: ChosenAxes) -> bool:
    """Tell whether two choices for one case give the same lines, but for round-off."""
    pairs = [(one[axis].lines(), other[axis].lines()) for axis in one]
    return all(len(a) == len(b) and np.allclose(np.diff(a), np.diff(b), 1e-6, 0) for a, b in pairs)


def stored_axes(case: Case, folder: Path | None) -> ChosenAxes | None:
    """Return the axes that were chosen for the run of a case in a folder, or None if it keeps none."""
    if folder is None or all(case.domain.shape) or not (path := folder / layout.REFINEMENT).is_file():
        return None
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise CaseError(f"{path}: has format {stored['format']}, which needs a newer consol")
        if stored["format"] > 1:
            counts = zip(case.domain.axes, case.domain.shape, strict=True)
            return {axis: _spacing(stored["first_grid"][axis]) for axis, count in counts if not count}
    except CaseError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise CaseError(f"{path}: damaged ({error!r}); run again without --resume") from None
    return _axes_of_format_1(case)


def _spacing(entry: Mapping[str, Any]) -> Spacing:
    edges, counts, knots, sizes = (
        np.array(entry[key], float) for key in ("edges", "counts", "knots", "sizes")
    )
    return Spacing(edges, counts, SizeFunction(knots, sizes))


def _axes_of_format_1(case: Case) -> ChosenAxes:
    """Choose by the rules of format 1, which left out the handover, the water table and soft pockets."""
    problem = minimal_problem(case)
    case = case.model_copy(
        update={
            "time": case.time.model_copy(update={"handover": None}),
            "ground": case.ground.model_copy(update={"water_table": None}),
        }
    )
    if problem.prescribed:
        return choose_axes(case, [])
    constraints = [
        *constraints_of_any_soil(case, problem, transects(problem)),
        *_surface_constraints(case, problem),
    ]
    return choose_axes(case, constraints)


def _surface_constraints(case: Case, problem: Problem) -> Iterator[SizeConstraint]:
    """Yield all that soft soil needed in format 1: small cells at the top of each material."""
    grid, ground = problem.grid, problem.ground
    soils = {number: soil for number in ground.visible if (soil := ground.descriptions[number].soil)}
    if not soils:
        return
    cells = (*ground.blocks[:-1], np.arange(grid.shape[-1]))
    numbers = ground.material_numbers(cells)
    stresses = ground.averaged(variation.RandomVariation).stress_at_rest(cells, height=1, head_height=0.5)
    heights = {number: float(((numbers == number) @ grid.widths[-1]).max()) for number in soils}
    pressures = [abs(load.traction[-1] * load.history.factors).max() for load in problem.loads]
    load = max([*pressures, *(abs(held.pressure) for held in problem.drainage.held)])
    settlement = sum(
        heights[number] * float(soil.compression) * math.log10(1 + load / float(soil.preconsolidation))
        for number, soil in soils.items()
    )
    for number, soil in soils.items():
        # Its top is where it shows, which need not be the top of its range.
        row = np.nonzero(numbers == number)[-1].max()
        top, cover = (
            float(grid.lines[-1][row + 1]),
            float(stresses[..., row][numbers[..., row] == number].min()),
        )
        table, weight = case.material[number], float(soil.stress) - cover
        ratio = float(
            soil.recompression if table.pop or table.preconsolidation_pressure else soil.compression
        )
        if min(weight, settlement, ratio) > 0:
            doubling, length = heights[number] / 2 * cover / weight, settlement / ratio
            yield SizeConstraint(grid.dimension - 1, top, top, max(length / 25, doubling / 3))
