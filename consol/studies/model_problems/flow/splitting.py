"""Finite volumes around the vertices, with flux-difference splitting (Oosterlee, section 2).

A state has the velocities and then the pressure of each vertex along its last axis. The reference
velocity c is one. A volume on the boundary is a half one, through whose outer side passes the flux
of the vertex's own values, without a viscous part.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, along, at, outer
from consol.discretization.sparse_level import Sparse

LOW, HIGH = slice(None, -1), slice(1, None)


def flux(state: Array, axis: int) -> Array:
    """Return the flux of momentum and of mass along an axis (equation 1)."""
    carried = state * state[..., axis, None]
    carried[..., axis] += state[..., -1]
    carried[..., -1] = state[..., axis]
    return np.asarray(carried)


def jacobians(mean: Array, axis: int) -> tuple[Array, Array]:
    """Return A and |A| (equations 3 and 4). The eigenvalues are r and r ± a, so |A| is quadratic in A."""
    r, identity = mean[..., axis, None, None], np.eye(mean.shape[-1])
    shifted = np.zeros((*mean.shape, len(identity)))
    shifted[..., :-1, axis] = mean[..., :-1]
    shifted[..., axis, -1] = shifted[..., -1, axis] = 1
    shifted[..., -1, -1] = -mean[..., axis]
    a = np.sqrt(r**2 + 1)
    absolute = abs(r) * identity + r / a * shifted + (a - abs(r)) / a**2 * (shifted @ shifted)
    return shifted + r * identity, absolute


class FlowEquations:
    """On one grid of equal cells. `free` marks the values of a state that the boundary does not hold."""

    def __init__(self, lines: tuple[Array, ...], reynolds: float, free: Array) -> None:
        self.lines, self.reynolds, self.free = lines, reynolds, free
        lengths = [np.convolve(np.diff(x), [0.5, 0.5]) for x in lines]
        self.volumes = outer(lengths)[..., None]
        self._areas = [self.volumes / along(length, a, free.ndim) for a, length in enumerate(lengths)]
        self._viscous = [np.r_[np.ones(len(lines)), 0] / (reynolds * (x[1] - x[0])) for x in lines]

    def balance(self, state: Array, order: int = 1) -> Array:
        """Return what flows out of each volume (equations 6 and 7).

        The second order is Fromm's scheme, which is `kappa = 0` in equation 11.
        """
        total = np.zeros_like(state)
        for axis, (area, viscous) in enumerate(zip(self._areas, self._viscous, strict=True)):
            left, right = state[at(axis, LOW)], state[at(axis, HIGH)]
            shear = viscous * (right - left)
            if order == 2:
                slopes = self._slopes(state, axis)
                left, right = left + slopes[at(axis, LOW)] / 2, right - slopes[at(axis, HIGH)] / 2
            upwind = np.einsum("...ij,...j->...i", jacobians((left + right) / 2, axis)[1], right - left)
            between = (flux(left, axis) + flux(right, axis) - upwind) / 2 - shear
            first, last = (flux(state.take([end], axis), axis) for end in (0, -1))
            total += area * np.diff(between, axis=axis, prepend=first, append=last)
        return np.asarray(total * self.free)

    def _slopes(self, state: Array, axis: int) -> Array:
        """Central ones. On the boundary only a held pressure has one.

        `div u = 0` leaves the normal velocity none there, and a free pressure that is extrapolated
        would hardly count in its own equation.
        """
        slopes, ends = np.gradient(state, axis=axis), at(axis, np.array([0, -1]))
        slopes[ends] *= ~self.free[ends] & (np.arange(state.shape[-1]) == len(self.lines))
        return np.asarray(slopes)

    def matrix(self, state: Array) -> Sparse:
        """Return the matrix with this state's Jacobians (equation 10).

        Its product with the state is the first-order balance.
        """
        kept, starts, columns = self._pattern
        blocks, middle = np.zeros(kept.shape), len(self.lines)
        for axis, (area, viscous) in enumerate(zip(self._areas, self._viscous, strict=True)):
            low, high = at(axis, LOW), at(axis, HIGH)
            whole, absolute = jacobians((state[low] + state[high]) / 2, axis)
            for rows, neighbour, sign in ((high, axis, 1), (low, 2 * middle - axis, -1)):
                pull = area[rows][..., None] * ((absolute + sign * whole) / 2 + np.diag(viscous))
                blocks[rows][..., neighbour, :] = -pull
                blocks[rows][..., middle, :] += pull
        return sp.csr_array((blocks[kept], columns, starts), shape=(state.size, state.size))

    @cached_property
    def _pattern(self) -> tuple[Array, Array, Array]:
        """The mask of the entries by vertex, equation, neighbour and field, and their CSR indices."""
        dimension, numbers = len(self.lines), np.arange(self.free.size).reshape(self.free.shape)
        columns = np.full((*self.free.shape, 2 * dimension + 1, dimension + 1), -1, np.int32)
        columns[..., dimension, :] = numbers[..., None, :]
        for axis in range(dimension):
            coupled = np.eye(dimension + 1, dtype=bool)
            coupled[:, [axis, -1]] = True
            for rows, others, neighbour in ((HIGH, LOW, axis), (LOW, HIGH, 2 * dimension - axis)):
                beside = numbers[at(axis, others)][..., None, :]
                columns[at(axis, rows)][..., neighbour, :] = np.where(coupled, beside, -1)
        kept = (columns >= 0) & self.free[..., None, None]
        return kept, np.r_[0, np.cumsum(kept.sum(axis=(-1, -2)))].astype(np.int32), columns[kept]

    def coarser(self) -> FlowEquations | None:
        if any(len(x) % 2 == 0 or len(x) < 5 for x in self.lines):
            return None
        return FlowEquations(tuple(x[::2] for x in self.lines), self.reynolds, injected(self.free))


def injected(state: Array) -> Array:
    return state[(slice(None, None, 2),) * (state.ndim - 1)]
