"""Jumps in stiffness or mobility that are too sharp for a coarse grid to merge across."""

import math
from collections.abc import Callable

import numpy as np

from consol.arrays import Array, at
from consol.problem.grid.tensor import slabs
from consol.problem.ground.contrasts import is_mobility_jump, is_stiffness_jump
from consol.problem.ground.properties import Properties, compact


def sharp_jumps(block: Properties, axis: int) -> tuple[Array, Array]:
    """Return two masks of the faces between cells along an axis: where a value rises sharply, and falls.

    Both have length one along any axis on which the block is broadcast.
    """
    mu, lam = compact(block.shear_modulus), compact(block.lame_lambda)
    tests = [(mu, is_stiffness_jump), (lam + 2 * mu, is_stiffness_jump)]
    tests += [(compact(k), is_mobility_jump) for k in block.mobility]
    rises = falls = np.zeros([n - 1 if a == axis else 1 for a, n in enumerate(block.material.shape)], bool)
    for values, is_jump in tests:
        if values.shape[axis] > 1:
            low, high = values[at(axis, slice(-1))], values[at(axis, slice(1, None))]
            rises, falls = rises | is_jump(high, low), falls | is_jump(low, high)
    return rises, falls


def coherent_jumps(
    properties: Callable[[tuple[Array, ...]], Properties], shape: tuple[int, ...]
) -> list[Array]:
    """Return, for each axis, the lines where sharp jumps one way far outnumber those the other way."""
    tallies = [np.zeros((2, count - 1)) for count in shape]
    for rows in slabs(shape):
        first = max(rows.start - 1, 0)
        block = properties((np.arange(first, rows.stop), *map(np.arange, shape[1:])))
        tallies[0][:, first : rows.stop - 1] = [count_by_line(marks, 0) for marks in _each_jump(block, 0)]
        for axis, tally in enumerate(tallies[1:], start=1):
            tally += [count_by_line(marks[rows.start - first :], axis) for marks in _each_jump(block, axis)]
    lines = []
    for count, (rises, falls) in zip(shape, tallies, strict=True):
        plane, net = math.prod(shape) / count, np.abs(rises - falls)
        # Scatter leaves a net count near the root of the total; a lens may cover little of the plane.
        significant = (net >= plane / 10) & (net >= 4 * np.sqrt(rises + falls))
        lines.append(np.flatnonzero((net >= plane / 2) | significant) + 1)
    return lines


def _each_jump(block: Properties, axis: int) -> list[Array]:
    shape = [count - (a == axis) for a, count in enumerate(block.material.shape)]
    return [np.broadcast_to(marks, shape) for marks in sharp_jumps(block, axis)]


def count_by_line(marks: Array, axis: int) -> Array:
    """Return the number of marks in each plane across an axis."""
    return np.asarray(marks.sum(axis=tuple(a for a in range(marks.ndim) if a != axis)))
