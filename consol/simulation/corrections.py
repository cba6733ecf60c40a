"""The equations that have been corrected since release 1.0, for a run that resumes its checkpoint."""

from consol.case.reading.messages import listed
from consol.problem.plates import rigid_plates
from consol.problem.problem import Problem
from consol.problem.submergence import has_submergence

EQUATIONS = 2
"""The version of the equations, which a checkpoint holds. Those of release 1.0 hold none."""


def correction_warning(problem: Problem, largest_displacement: float, time: float) -> str | None:
    """Return a warning if the equations of a run that release 1.0 took up to a time have been corrected."""
    if not (found := corrections(problem, largest_displacement)):
        return None
    return (
        f"this run began with an earlier release, whose equations for {listed(found, 'and')} have "
        f"been corrected. The results up to time {time:g} may be wrong, and any later ones "
        "start from them; run it again without --resume"
    )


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
