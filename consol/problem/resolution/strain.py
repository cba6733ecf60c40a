"""The largest strain away from the edges of punches, where it is singular and shows only the cell size."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from consol.arrays import Array, along
from consol.problem.grid.tensor import Grid
from consol.problem.problem import Problem
from consol.problem.resolution import inclusions
from consol.problem.resolution.transects import transects

_NEAR = 0.15
"""Cells count as at an edge within this share of the punch's half width."""


def punches_of(problem: Problem) -> list[inclusions.Punch]:
    return inclusions.punches(problem, inclusions.stiff_inclusions(problem, transects(problem)))


def strain_beside(
    punches: Sequence[inclusions.Punch], grid: Grid, cells: Sequence[range], displacement: Array
) -> float:
    """Return the largest strain component in the cells clear of all edges, from vertex displacements."""
    d = grid.dimension
    centres = [
        along(x[rows.start : rows.stop], a, d)
        for a, (x, rows) in enumerate(zip(grid.centres, cells, strict=True))
    ]
    near = np.zeros(tuple(map(len, cells)), bool)
    for punch in punches:
        radius, sides, beside = _NEAR * punch.length, np.zeros((), int), np.ones((), bool)
        for axis, (x, (low, high)) in enumerate(zip(centres, punch.box, strict=True)):
            places = [abs(x - place) < radius for a, place in punch.sides if a == axis]
            sides, beside = sides + np.any(places, axis=0), beside & (x > low - radius) & (x < high + radius)
        near |= beside & (sides > 1)

    def slope(component: int, axis: int) -> Array:
        widths = along(grid.widths[axis][cells[axis].start : cells[axis].stop], axis, d)
        values = np.diff(displacement[..., "xyz".index(grid.names[component])], axis=axis) / widths
        for other in set(range(d)) - {axis}:
            values = np.delete(values, -1, other) + np.diff(values, axis=other) / 2
        return np.asarray(values)

    pairs = combinations_with_replacement(range(d), 2)
    return max(float(abs(slope(a, b) + slope(b, a))[~near].max(initial=0)) / 2 for a, b in pairs)
