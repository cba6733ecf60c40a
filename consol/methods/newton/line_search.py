"""How far a state moves along Newton's change.

Each search starts from the workspace's change and residual, moves `state`, leaves the soil strained to it,
and returns the norm of its residual.

With the mobility held, the work of the residual along the change,

    work(share) = change . r(state + share change),    with the pressures' terms negated,

falls as the share grows, and is zero at the best share. See Matthies and Strang (1979), International
Journal for Numerical Methods in Engineering 14(11).
"""

import math

import numpy as np

from consol.arrays import Array
from consol.methods.newton.equations import StepEquations

SLOW = 0.3
"""An iteration is slow if it leaves more than this share of the residual."""
_MOST_SEARCHES = 8


def backtrack(equations: StepEquations, state: Array, before: float) -> float:
    """Halve the change until the residual's norm falls below `before`."""
    start = state.copy()
    for halvings in range(_MOST_SEARCHES):
        state[...] = start + 0.5**halvings * equations.workspace.change
        equations.system.strain_to(state)
        if (norm := equations.residual_norm(state)) < before:
            break
    return norm


def search_by_work(equations: StepEquations, state: Array, before: float) -> float:
    """Shorten the change until it overshoots the zero of the work by little, or the residual falls fast."""
    system, change = equations.system, equations.workspace.change
    first, share = abs(_work(equations)), 1.0
    state += change
    system.strain_to(state)
    if (norm := equations.residual_norm(state)) < SLOW * before:
        return norm
    # The equations are monotone only with the mobility that the change was made for.
    system.flow_at(state - change)
    for _ in range(_MOST_SEARCHES):
        # An undrained column does no work, and only its residual can tell.
        if equations.residual_norm(state) < SLOW * before or (work := _work(equations)) >= -first / 2:
            break
        kept = max(0.25, first / (first - work)) if math.isfinite(work) else 0.25
        state -= (1 - kept) * share * change
        share *= kept
        system.soil.strain_to(state)
    system.flow_at(state)
    return equations.residual_norm(state)


def _work(equations: StepEquations) -> float:
    system, workspace = equations.system, equations.workspace
    by_field = system.comm.sum(np.einsum("ifjk,ifjk->f", workspace.change, workspace.residual))
    forces, pressures = by_field[: system.layout.dimension], by_field[system.layout.dimension :]
    return float(sum(forces) - sum(pressures))
