"""What exact solutions ask of a problem. Each check returns what it found, or says what is amiss."""

from collections.abc import Collection

import numpy as np

from consol.problem.boundary import Condition
from consol.problem.exact.response import Excitation
from consol.problem.exact.soil import UniformGround
from consol.problem.grid.tensor import Face
from consol.problem.problem import Problem


class MisfitError(Exception):
    """A problem does not fit an exact solution. The message continues "the solution needs ..."."""


def require(holds: object, requirement: str) -> None:
    if not holds:
        raise MisfitError(requirement)


def uniform_soil(problem: Problem) -> UniformGround:
    ground = problem.ground
    require(not ground.drains, "ground without drains, but the case has a [[drain]]")
    require(not problem.drainage.aquifers, "ground without aquifers, but the case has an [[aquifer]]")
    require(not ground.has_fields, "uniform ground, but a material value is a field")
    block = ground.properties(ground.blocks)

    def single(name: str, values: np.ndarray) -> float:
        first = float(values.flat[0])
        require(np.allclose(values, first, 1e-12, 0), f"uniform ground, but the materials differ in {name}")
        return first

    return UniformGround(
        single("stiffness", block.lame_lambda),
        single("stiffness", block.shear_modulus),
        tuple(single("flow", mobility) for mobility in block.mobility),
        single("biot_coefficient", block.biot_coefficient),
        single("storage", block.storage),
        single("secondary_viscosity", block.secondary_viscosity),
    )


def require_flow(problem: Problem, soil: UniformGround, axes: Collection[int]) -> None:
    require(soil.biot_coefficient > 0, "a biot_coefficient above 0")
    for axis in axes:
        require(soil.mobility[axis] > 0, f"flow along {problem.grid.names[axis]}, but the mobility is 0")


def require_elastic(soil: UniformGround, advice: str = "") -> None:
    found = soil.secondary_viscosity
    require(found == 0, f"ground without secondary_viscosity, but it is {found:g}{advice}")


def require_no_loads(problem: Problem) -> None:
    require(not problem.loads, "a case without loads, but this one has a [[load]] or a [[fill]]")


def require_no_sources(problem: Problem) -> None:
    require(not problem.sources, "a case without sources, but this one has a [[source]]")


def whole_face(
    problem: Problem, face: Face, supports: Collection[str], drained: bool | None = None
) -> Condition:
    """Return the one condition on a face, which must have one of the supports, and the drainage if given."""
    name = problem.grid.face_name(face)
    owners = np.unique(problem.boundary.owners(problem.grid, face))
    require(len(owners) == 1, f"one condition on the whole {name} face, but a [[patch]] divides it")
    condition = problem.boundary.conditions[int(owners[0])]
    support = condition.support
    if problem.grid.dimension == 1:
        support = "fixed" if condition.normal_held else "free"
    wanted = " or ".join(f'"{option}"' for option in supports)
    require(support in supports, f'boundary.{name}.support = {wanted}, but it is "{support}"')
    found, other = ("drained", "sealed") if condition.drained else ("sealed", "drained")
    require(
        drained in (None, condition.drained), f'boundary.{name}.drainage = "{other}", but it is "{found}"'
    )
    return condition


def require_unmoved(problem: Problem, condition: Condition) -> None:
    moved = any(value and condition.holds(axis) for axis, value in enumerate(condition.displacement))
    name = problem.grid.face_name(condition.face)
    require(not moved, f"a {name} face that stays in place, but boundary.{name}.displacement moves it")


def resting_face(
    problem: Problem, face: Face, supports: Collection[str], drained: bool | None = None
) -> Condition:
    """Return what `whole_face` does, and require all its boundary values to be zero."""
    condition = whole_face(problem, face, supports, drained)
    require_unmoved(problem, condition)
    found, name = condition.pore_pressure, problem.grid.face_name(face)
    require(not (condition.drained and found), f"boundary.{name}.pore_pressure = 0, but it is {found:g}")
    return condition


def top_pressures(problem: Problem, start: float) -> tuple[Excitation, ...]:
    """Return the pressures of the loads, each of which must press on the whole top."""
    grid = problem.grid
    for load in problem.loads:
        face = grid.face_name(load.face)
        require(load.face == grid.top, f"loads on the top only, but {load.key} is on the {face}")
        covered = tuple(part.stop - part.start for part in grid.cells_in(load.box))
        whole = covered == grid.shape and not (load.shape and load.shape.has_toe)
        require(whole, f"loads on the whole top, but {load.key} covers a part")
        require(not any(load.traction[:-1]), f"vertical loads, but {load.key} shears the top")
    return tuple(Excitation(-load.traction[-1], load.history, start) for load in problem.loads)
