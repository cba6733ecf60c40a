"""How far a state is from an exact solution."""

import numpy as np

from consol.arrays import Array, outer
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.units import SystemUnits
from consol.problem.problem import ExactSolution


def errors_of(
    exact: ExactSolution, layout: LevelLayout, units: SystemUnits, state: Array, time: float
) -> dict[str, tuple[float, float]]:
    """Return the L2 norms of the error and of the exact solution, as in `HistoryRow.errors`. Collective."""
    squares = np.zeros((2, 2))
    for field in [layout.pore_pressure, *range(layout.dimension)]:
        is_displacement, points = field < layout.dimension, layout.points(field)
        expected = (
            exact.displacement(field, points, time) if is_displacement else exact.pressure(points, time)
        )
        unit = units.length if is_displacement else units.stress
        error = layout.view(state, field)[layout.mine(field)] * unit - expected
        volumes = outer(layout.measures(field))
        squares[int(is_displacement)] += np.sum(volumes * error**2), np.sum(volumes * expected**2)
    (error_p, norm_p), (error_u, norm_u) = np.sqrt(layout.comm.sum(squares)).tolist()
    return {"p": (error_p, norm_p), "u": (error_u, norm_u)}
