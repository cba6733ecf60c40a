"""Read the constants of an exact solution from a problem, and refuse a problem that it does not fit."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from consol.case import Case, Sine
from consol.errors import CaseError
from consol.problem.exact.barry_mercer import BarryMercer
from consol.problem.exact.column import ExactColumn
from consol.problem.exact.davis_raymond import DavisRaymond
from consol.problem.exact.de_leeuw import DeLeeuw
from consol.problem.exact.mandel import Mandel
from consol.problem.exact.manufactured import Manufactured
from consol.problem.exact.requirements import (
    MisfitError,
    require,
    require_elastic,
    require_flow,
    require_no_loads,
    require_no_sources,
    require_unmoved,
    resting_face,
    top_pressures,
    uniform_soil,
    whole_face,
)
from consol.problem.exact.response import Excitation
from consol.problem.exact.sponge import Sponge
from consol.problem.grid.tensor import Face
from consol.problem.ground.soil import LAW_TRAITS
from consol.problem.history import CONSTANT
from consol.problem.problem import ExactSolution, Problem

PEACEMAN_RADIUS = 0.2
"""The distance from a well, in cell widths, at which the true pressure equals that of its grid point."""


def _column(problem: Problem, start: float) -> ExactColumn:
    grid, soil = problem.grid, uniform_soil(problem)
    vertical = grid.dimension - 1
    require_flow(problem, soil, [vertical])
    require_no_sources(problem)
    for face in grid.faces[:-2]:
        resting_face(problem, face, ["roller"], drained=False)
    ends = (
        whole_face(problem, Face(vertical, 0), ["fixed", "roller"]),
        whole_face(problem, grid.top, ["free", "tangent-fixed"]),
    )
    for end in ends:
        require_unmoved(problem, end)
    loads = top_pressures(problem, start)
    drained = {end.face.end: Excitation(end.pore_pressure, end.history, start) for end in ends if end.drained}
    require(
        any(forcing.amplitude for forcing in (*loads, *drained.values())),
        "a [[load]] on the top or a pore_pressure on a drained face, but the case has neither",
    )
    return ExactColumn(soil, grid.box[-1], loads, drained)


def _terzaghi(problem: Problem, start: float) -> ExactColumn:
    column = _column(problem, start)
    require_elastic(column.soil, '; the solution "secondary" allows it')
    return column


def _davis_raymond(problem: Problem, start: float) -> DavisRaymond:
    ground = problem.ground
    require(len(ground.visible) == 1 and ground.is_soft, "one material of soft soil")
    law = ground.materials[ground.visible[0]].law
    require(LAW_TRAITS[law].follows_isotaches, f"soil that follows the isotaches, which {law.label} does not")
    require(not (ground.rest.large_strain or ground.rest.submergence), "no large_strain and no submergence")
    column, soil = _column(problem, start), ground.soil()
    stress = float(np.max(soil.preconsolidation))
    require(np.allclose(soil.stress, stress, 1e-9, 0), "ocr = 1, and a unit_weight that is the water's")
    require(not np.any(soil.creep), "soil without creep")
    require(
        np.allclose(np.divide(soil.compression, soil.permeability_ratio), 1), "Ck equal to Cc, as with cv"
    )
    require(column.soil.biot_coefficient == 1 and not column.soil.storage, "incompressible grains and water")
    load = sum(forcing.amplitude for forcing in column.loads)
    steady = all(forcing.history is CONSTANT for forcing in column.loads)
    require(steady and load > 0, "a load that presses, without a history")
    require(not any(face.amplitude for face in column.drained.values()), "faces without a pore_pressure")
    linear = Excitation(DavisRaymond.linear_load(stress, load), CONSTANT, start)
    return DavisRaymond(replace(column, loads=(linear,)), stress, load)


def _sponge(problem: Problem, start: float) -> Sponge:
    grid, soil = problem.grid, uniform_soil(problem)
    require_flow(problem, soil, range(grid.dimension))
    require_elastic(soil)
    require_no_loads(problem)
    require_no_sources(problem)
    movements = np.zeros((grid.dimension, 2))
    for face in grid.faces:
        condition = whole_face(problem, face, ["roller", "fixed"], drained=False)
        key = f"boundary.{grid.face_name(face)}"
        require(
            not len(condition.history.corners), f"faces that stay where they are, but {key} has a history"
        )
        sliding = any(value for axis, value in enumerate(condition.displacement) if axis != face.axis)
        require(not (sliding and condition.tangent_held), f"faces that do not slide, but {key} does")
        movements[face] = condition.displacement[face.axis] * condition.history(start)
    require(movements.any(), "a displacement along the normal of a face, but the case moves none")
    require(start > 0, f"time.start above 0, as it is singular at 0, but it is {start:g}")
    return Sponge(soil, grid.box, tuple((low, high) for low, high in movements.tolist()))


def _mandel(problem: Problem, start: float) -> Mandel:
    grid, soil = problem.grid, uniform_soil(problem)
    require(grid.dimension > 1, "the axes x and z, but the case has only z")
    require_elastic(soil)
    require_no_sources(problem)
    resting_face(problem, Face(grid.dimension - 1, 0), ["roller"], drained=False)
    resting_face(problem, grid.top, ["free"], drained=False)
    sides = [resting_face(problem, face, ["roller", "free"]) for face in grid.faces[:-2]]
    for side in sides:
        whole_face(problem, side.face, ["roller", "free"], drained=not side.normal_held)
    free = [side.face for side in sides if side.drained]
    require(free, "a side that is free and drained, but all are rollers")
    axis = free[0].axis
    require(all(face.axis == axis for face in free), "plane strain, but sides along both x and y are free")
    require_flow(problem, soil, [axis])
    require(problem.loads, "a [[load]] with rigid = true, but the case has no load")
    for load in problem.loads:
        require(load.rigid, f"a rigid plate, but {load.key} lacks rigid = true")
    low, high = grid.box[axis]
    centre = (low + high) / 2 if len(free) == 2 else grid.box[axis][1 - free[0].end]
    return Mandel(
        soil, axis, centre, (high - low) / len(free), grid.box[-1][0], top_pressures(problem, start)
    )


def _de_leeuw(problem: Problem, start: float) -> DeLeeuw:
    grid, soil, rim = problem.grid, uniform_soil(problem), Face(0, 1)
    require(grid.has_axis, "domain.axisymmetric = true, and x from 0")
    require_flow(problem, soil, [0])
    require_elastic(soil)
    require_no_sources(problem)
    resting_face(problem, rim, ["free"], drained=True)
    for end in 0, 1:
        resting_face(problem, Face(1, end), ["roller"], drained=False)
    require(problem.loads, "a [[load]] on the right face, but the case has no load")
    for load in problem.loads:
        whole = load.face == rim and load.box == grid.box and not load.traction[1]
        require(whole, f"pressures on the whole right face, but {load.key} is none")
    loads = tuple(Excitation(-load.traction[0], load.history, start) for load in problem.loads)
    return DeLeeuw(soil, grid.box[0][1], loads)


def _barry_mercer(problem: Problem, start: float) -> BarryMercer:
    grid, soil = problem.grid, uniform_soil(problem)
    require(grid.dimension == 2, f"the axes x and z, but the case has {' '.join(grid.names)}")
    require_flow(problem, soil, [0, 1])
    require(
        math.isclose(soil.mobility[0], soil.mobility[1], rel_tol=1e-12),
        "the same flow along x and z, but the two values differ",
    )
    require_elastic(soil)
    require_no_loads(problem)
    for face in grid.faces:
        resting_face(problem, face, ["tangent-fixed"], drained=True)
    require(problem.sources, "a well, which is a [[source]] with `at`, but the case has none")
    wells = []
    for number, source in enumerate(problem.sources):
        require(all(low == high for low, high in source.box), f"wells, but source.{number} has ranges")
        wells.append((tuple(low for low, _ in source.box), Excitation(source.rate, source.history, start)))
    finest = min(float(widths.min()) for widths in grid.widths)
    return BarryMercer(soil, grid.box, tuple(wells), PEACEMAN_RADIUS * finest)


def _manufactured(problem: Problem, start: float) -> Manufactured:
    require_no_loads(problem)
    require_no_sources(problem)
    for face in problem.grid.faces:
        resting_face(problem, face, ["fixed"], drained=True)
    return Manufactured(uniform_soil(problem))


SOLUTIONS: dict[str, Callable[[Problem, float], ExactSolution]] = {
    "terzaghi": _terzaghi,
    "sponge": _sponge,
    "mandel": _mandel,
    "de-leeuw": _de_leeuw,
    "barry-mercer": _barry_mercer,
    "secondary": _column,
    "manufactured": _manufactured,
    "davis-raymond": _davis_raymond,
}
_NEVER_ROUND = ("sponge", "mandel", "barry-mercer", "manufactured")


def build_exact(case: Case, problem: Problem) -> ExactSolution:
    """Return the solution that the case names, or raise `CaseError` if the case does not fit it."""
    if case.exact is None:
        raise CaseError.at("exact.solution", "the case names no exact solution")
    name = case.exact.solution
    try:
        sines = [key for key, history in case.histories.items() if isinstance(history, Sine)]
        require(not sines, f"histories that are tables, but {', '.join(sines)} is a sine")
        require(problem.ground.is_linear or name == "davis-raymond", "linear ground, but this is soft")
        require(name not in _NEVER_ROUND or not problem.grid.axisymmetric, "ground that is not axisymmetric")
        return SOLUTIONS[name](problem, case.time.start)
    except MisfitError as misfit:
        raise CaseError.at(
            "exact.solution", f'"{name}" needs {misfit}. Change that, or remove [exact]'
        ) from None
