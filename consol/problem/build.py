"""Build the problem of a validated case, with every check that needs the grid."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from consol.case import Case, Patch
from consol.errors import CaseError
from consol.problem.boundary import BoundaryConditions, Condition
from consol.problem.confinement import check_confinement, is_sealed
from consol.problem.drainage.build import build_drainage
from consol.problem.exact import build_exact
from consol.problem.grid.build import ChosenAxes, build_grid, choose_axes, minimal_grid
from consol.problem.grid.regions import (
    box_on_lines,
    clipped_box,
    inner_box,
    inner_point,
    snapped_box,
    snapped_point,
)
from consol.problem.grid.tensor import Grid
from consol.problem.ground.build import build_ground
from consol.problem.history import CONSTANT, history_of
from consol.problem.loading import build_loads, check_loads
from consol.problem.loads import FluidSource
from consol.problem.problem import Problem
from consol.problem.resolution.constraints import constraints_of
from consol.problem.submergence import submergence_warnings
from consol.problem.supports import check_supports


def build_problem(
    case: Case, ranks: int = 1, fineness: float = 1, chosen: ChosenAxes | None = None
) -> Problem:
    """Return the problem of a case, or raise `CaseError`. This is quick, and draws no random field.

    `ranks` is the number of processes that will share the memory. `fineness` multiplies the cells of the
    case's first grid along each axis. That grid is chosen here, unless `chosen` gives the one that a run has
    begun with.
    """
    warnings: list[str] = []
    chosen = chosen_axes(case) if chosen is None else chosen
    with _naming(case):
        problem = _unchecked_problem(case, build_grid(case, ranks, warnings, chosen, fineness), warnings)
        check_supports(problem.grid, problem.boundary)
        check_loads(problem.grid, problem.boundary, problem.loads, warnings)
        warnings += submergence_warnings(problem)
        if case.exact is not None:
            problem = replace(problem, exact=build_exact(case, problem))
        check_confinement(problem, case.time.start, case.time.end, warnings)
    return replace(problem, warnings=(*case.warnings, *(f"{case.origin}: {text}" for text in warnings)))


def chosen_axes(case: Case) -> ChosenAxes:
    """Choose the first grid along the axes that the case leaves open."""
    if all(case.domain.shape):
        return {}
    problem = minimal_problem(case)
    with _naming(case):
        return choose_axes(case, constraints_of(case, problem))


def minimal_problem(case: Case) -> Problem:
    """Return the problem on the fewest cells that show where everything is."""
    with _naming(case):
        return _unchecked_problem(case, minimal_grid(case), [])


@contextmanager
def _naming(case: Case) -> Iterator[None]:
    """Begin the message of an error with the name of the case."""
    try:
        yield
    except CaseError as error:
        raise error.prefixed(case.origin) from None


def _unchecked_problem(case: Case, grid: Grid, warnings: list[str]) -> Problem:
    boundary = _boundary(case, grid, warnings)
    ground = build_ground(case, grid, warnings)
    sources = tuple(_source(case, number, grid) for number in range(len(case.source)))
    drainage = build_drainage(case, ground, boundary, sources, warnings)
    return Problem(
        grid=grid,
        ground=ground,
        boundary=boundary,
        loads=build_loads(case, grid, warnings),
        sources=sources,
        drainage=drainage,
        probes={
            probe.name: snapped_point(grid, inner_point(case.domain, probe.at, f"probe.{number}.at"))
            for number, probe in enumerate(case.probe)
        },
        sealed=is_sealed(drainage),
        start=case.time.start,
    )


def _boundary(case: Case, grid: Grid, warnings: list[str]) -> BoundaryConditions:
    whole_faces = {
        f"boundary.{name}": Patch.model_construct(face=name) for name in map(grid.face_name, grid.faces)
    }
    patches = {f"patch.{number}": patch for number, patch in enumerate(case.patch)}
    boundary = BoundaryConditions(
        tuple(_condition(case, patch, key, grid, warnings) for key, patch in (whole_faces | patches).items())
    )
    if patches:
        ruling = {int(n) for face in grid.faces for n in np.unique(boundary.owners(grid, face))}
        for number, key in enumerate(patches, start=len(whole_faces)):
            if number not in ruling:
                warnings.append(f"{key} has no effect: later patches cover all of it")
    return boundary


def _condition(case: Case, patch: Patch, key: str, grid: Grid, warnings: list[str]) -> Condition:
    """Return the condition of a patch, which takes unset keys from its face. Values not held are zero."""
    face, whole = grid.face_named(patch.face), case.boundary[patch.face]
    support = patch.support or whole.support
    normal, tangent = support in ("roller", "fixed"), support in ("tangent-fixed", "fixed")
    drained = (patch.drainage or whole.drainage) == "drained"
    given = patch.displacement or whole.displacement or (0.0,) * grid.dimension
    displacement = tuple(
        value if (normal if axis == face.axis else tangent) else 0.0 for axis, value in enumerate(given)
    )
    pressure = whole.pore_pressure if patch.pore_pressure is None else patch.pore_pressure
    has_values = any(displacement) or (drained and pressure != 0)
    if not has_values and (patch.history or (whole.history and key.startswith("boundary"))):
        warnings.append(f"{key}.history has no effect: there is no displacement or pore_pressure to scale")
    return Condition(
        face=face,
        box=box_on_lines(grid, clipped_box(case.domain, patch, key, warnings), key, warnings),
        support=support,
        normal_held=normal,
        tangent_held=tangent,
        drained=drained,
        displacement=displacement,
        pore_pressure=pressure if drained else 0.0,
        history=history_of(patch.history or whole.history) if has_values else CONSTANT,
    )


def _source(case: Case, number: int, grid: Grid) -> FluidSource:
    table, key = case.source[number], f"source.{number}"
    if table.at is None:
        box = inner_box(case.domain, table, key)
    else:
        box = tuple((value, value) for value in inner_point(case.domain, table.at, f"{key}.at"))
    return FluidSource(snapped_box(grid, box), table.rate, history_of(table.history))
