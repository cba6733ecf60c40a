"""The equations that have been corrected since release 1.0, for a run that resumes its checkpoint."""

from consol.problem.plates import rigid_plates
from consol.problem.problem import Problem
from consol.problem.submergence import has_submergence

EQUATIONS = 2
"""The version of the equations, which a checkpoint holds. Those of release 1.0 hold none."""


def corrections(problem: Problem, largest_displacement: float) -> list[str]:
    """Return what release 1.0 computed otherwise, for a problem whose ground has moved so far."""
    found = []
    if any(plate.tilts_along for plate in rigid_plates(problem.grid, problem.boundary, problem.loads)):
        found.append("the tilt of rigid plates")
    if problem.drainage.ties_cells or any(pipe.meets_no_outlet for pipe in problem.drainage.pipes()):
        found.append("the flow along drains")
    freeboard = problem.grid.box[-1][1] - problem.ground.rest.water_table
    if has_submergence(problem) and largest_displacement >= freeboard:
        found.append("buoyancy")
    return found
