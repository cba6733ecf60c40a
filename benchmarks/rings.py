"""An axisymmetric solve beside the plane one on the same ground, to 1e-8."""

from benchmarks.measuring import least_seconds, table
from consol.case import load_case
from consol.discretization.staggered.system import Staggered
from consol.methods.iterative import staggered_solver
from consol.problem.build import build_problem
from consol.problem.history import Instant
from scenarios.hard_grounds import ground

GROUNDS = ("plain", "incompressible", "flat", "graded", "layers", "lens", "pile", "beds 16", "weibull 2")


def solve(name: str, axisymmetric: bool, cells: int) -> tuple[int, float]:
    """The iterations and the seconds of one step from rest."""
    case = load_case(ground(name, [cells] * 2), {"domain.axisymmetric": axisymmetric})
    system = Staggered(build_problem(case))
    solver, rest = staggered_solver(system, case.solver), system.initial_state(0)

    def step() -> int:
        return len(solver.solve(rest.copy(), rest, rest, 1.0, Instant(1))) - 1

    return step(), least_seconds(step)


def tables() -> list[str]:
    rows = []
    for name in GROUNDS:
        (plane, seconds), (rings, ring_seconds) = (solve(name, turned, 256) for turned in (False, True))
        rows.append((name, plane, rings, ring_seconds / seconds))
    return [table(["ground, 256²", "iterations, plane", "axisymmetric", "time over the plane's"], rows)]
