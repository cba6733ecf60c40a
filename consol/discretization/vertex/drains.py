"""Drains on a layout with the pressure at the vertices. Each cell meets them with the mean of its corners."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, outer
from consol.discretization.pipes import Pipes
from consol.discretization.sparse_level import Sparse
from consol.problem.history import Instant
from consol.problem.problem import Problem


class VertexDrains:
    """The drains' terms in the vertices' flow equations.

    `cells` holds the ground's properties, with the diagonal `D` of `discretization.pipes` in them.
    """

    def __init__(self, problem: Problem) -> None:
        grid, self._drainage = problem.grid, problem.drainage
        self.cells, self.ties_cells = problem.ground.properties(), problem.drainage.ties_cells
        self._exist = bool(problem.ground.drains)
        if not self._exist:
            return
        *plan, count = grid.shape
        pipes = Pipes(self._drainage, 0, list(map(np.arange, plan)), self.cells.mobility)
        verticals = np.arange(math.prod(plan))
        lumped = pipes.conduct(np.ones((len(verticals), count + 2)))[:, 1:-1]
        self.cells = replace(self.cells, drain_conductance=lumped.reshape(grid.shape) / grid.widths[-1])
        self._pipes = pipes.placed(verticals, verticals * (count + 2), outer(grid.widths[:-1]))
        means = [sp.diags_array([0.5, 0.5], offsets=[0, 1], shape=(n, n + 1)) for n in grid.shape]
        means[-1] = sp.eye_array(count + 2, count, k=-1) @ means[-1]
        self._means = sp.csr_array(reduce(sp.kron, means))
        """The matrix that averages the vertices into the cells, with a ghost at each end of a vertical."""

    def feed(self, instant: Instant) -> Array | float:
        """Return the rate at which the drains would feed each vertex if the ground had no pore pressure."""
        held = self._drainage.pressures(instant)
        if not self._exist or not held.any():
            return 0.0
        return np.asarray(self._pipes.feed(held, self._means.shape[0]) @ self._means)

    def remainder(self, pressure: Array) -> Array | float:
        """Return the rate at which each vertex loses water to the drains, beyond what `cells` holds."""
        if not self.ties_cells:
            return 0.0
        rates = np.zeros(self._means.shape[0])
        self._pipes.subtract_remainder(self._means @ pressure, -1, rates)
        return np.asarray(rates @ self._means)

    def remainder_matrix(self) -> Sparse:
        return sp.csr_array(self._means.T @ self._pipes.remainder_matrix(self._means.shape[0]) @ self._means)
