"""Warnings of a grid that is too coarse for its case, each with the refinement that mends it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from consol.case import Case
from consol.problem.grid.regions import span
from consol.problem.grid.spacing import round_off
from consol.problem.grid.tensor import Grid
from consol.problem.problem import Problem
from consol.problem.resolution.constraint import SizeConstraint
from consol.problem.resolution.constraints import constraints_of

_FINER = 2
"""The advice is this much finer than a constraint, which leaves an error of about 0.3%."""


def violations(case: Case, problem: Problem) -> dict[str, list[SizeConstraint]]:
    """Return, by the text of its warning, the refinements that would mend each violation of the grid."""
    grid, by_warning = problem.grid, defaultdict(list)
    for constraint in constraints_of(case, problem):
        by_warning[constraint.warning].append(constraint)
    return {
        warning: list(_merged([one for one in own if _widest(one, grid) > one.size / _FINER]))
        for warning, own in by_warning.items()
        if any(
            _widest(constraint, grid) > constraint.limit * (1 + 1e-6)
            for constraint in own
            if math.isfinite(constraint.limit)
        )
    }


def coarse_grid_warnings(case: Case, problem: Problem) -> Iterator[str]:
    """Yield a warning for each violation, unless the run refines the grid by itself."""
    domain, grid = case.domain, problem.grid
    if domain.tolerance is not None:
        return
    for warning, refinements in violations(case, problem).items():
        fixed = [f"domain.{name}_lines" for name in grid.names if domain.lines(name)]
        cure = "Leave out domain.cells to have the grid chosen, or add"
        if fixed:
            cure = f"Put these sizes into {' and '.join(fixed)}, or give ranges in place of lines and add"
        entries = "".join(
            f"\n[[domain.refine]]\n{grid.names[one.axis]} = {span(one.low, one.high)}\nsize = {one.size:.2g}"
            for one in refinements
        )
        yield f"{case.origin}: {warning}, and the results may be well off. {cure}:{entries}"


def _widest(constraint: SizeConstraint, grid: Grid) -> float:
    """Return the widest of the cells in a constraint's range, or of those that touch its single place."""
    lines, margin = grid.lines[constraint.axis], round_off(grid.box[constraint.axis])
    margin = margin if constraint.high - constraint.low > 3 * margin else -margin
    first, after = np.searchsorted(lines, (constraint.low + margin, constraint.high - margin))
    return float(grid.widths[constraint.axis][max(first - 1, 0) : after].max())


def _merged(constraints: Sequence[SizeConstraint]) -> Iterator[SizeConstraint]:
    """Yield the refinements in round numbers, with neighbours of about the same size merged into one."""
    last = None
    for constraint in sorted(
        map(_rounded, constraints), key=lambda constraint: (constraint.axis, constraint.low, constraint.high)
    ):
        sizes = sorted((constraint.size, last.size if last else 0))
        if (
            last
            and last.axis == constraint.axis
            and constraint.low <= last.high + 4 * sizes[0]
            and sizes[1] < 2 * sizes[0]
        ):
            last = replace(last, high=max(last.high, constraint.high), size=sizes[0])
            continue
        if last:
            yield last
        last = constraint
    if last:
        yield last


def _rounded(constraint: SizeConstraint) -> SizeConstraint:
    """Return the refinement to advise for a constraint, in round numbers."""
    size = float(f"{constraint.size / _FINER:.2g}")
    digits = 1 - math.floor(math.log10(size))
    # Inwards, so that a range never reaches out of the ground.
    low, high = math.ceil(constraint.low * 10**digits - 1e-6), math.floor(constraint.high * 10**digits + 1e-6)
    if low >= high:
        return replace(constraint, size=size)
    return replace(
        constraint,
        low=max(low / 10**digits, constraint.low),
        high=min(high / 10**digits, constraint.high),
        size=size,
    )
