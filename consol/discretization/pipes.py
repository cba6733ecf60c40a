"""The pipes that stand for drains, on the cells of any discretization.

With the pipes' pressures eliminated, a vertical loses water at the rate `S p`, where the matrix `S` is
dense, symmetric and positive semidefinite. Multigrid sees only a diagonal `D`, the flow that each cell has
if the pressure rises in its whole layer. The outer iteration adds the remainder `S - D`, which is zero
for ideal drains with an outlet.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.kernels import pipes as kernel
from consol.problem.drainage.aquifers import NONE, holders
from consol.problem.drainage.drainage import Drainage
from consol.problem.ground.drains import radial_mobility

_ONE_LAYER = 9.7
"""Neighbouring cells whose mobilities differ by less lie in one layer. This bears only on the speed."""
_MOST_ENTRIES = 2e7
"""The dense blocks of the remainder are assembled up to this many entries."""


class Pipes:
    """The pipes of a tensor product of verticals, which are numbered as in a flattened array.

    `plan` holds the verticals' cells along each horizontal axis, and `mobility` that of all their cells along
    each axis. `unit` is the unit of a conductance per area, in SI.
    """

    def __init__(
        self,
        drainage: Drainage,
        stage: int,
        plan: Sequence[Array],
        mobility: Sequence[Array],
        unit: float = 1,
    ) -> None:
        found = drainage.plan(stage)
        self.cells = n = drainage.ground.grid.shape[-1]
        self._no_pressures = np.zeros(len(drainage.held))
        kinds = np.ravel(found.kinds[np.ix_(*plan)])
        distinct = [pipe for pipes in found.pipes for pipe in pipes]
        table = np.zeros((len(distinct), kernel.ROWS, n + 2))
        table[:, kernel.OUTLET] = NONE
        for rows, pipe in zip(table, distinct, strict=True):
            rows[kernel.EXCHANGE_AT_REST, 1:-1] = pipe.exchange / unit
            rows[kernel.RESISTANCE, 1:-1] = pipe.resistance_below * unit
            rows[kernel.RESISTANCE + 1, 1:-1] = pipe.resistance_above * unit
            for line, held in pipe.outlets.items():
                rows[kernel.OUTLET, line + 1] = drainage.held.index(held)

        kind_of_pipe = np.repeat(np.arange(len(found.pipes)), [len(pipes) for pipes in found.pipes])
        self.verticals, numbers = _matches(kinds, kind_of_pipe)
        """The vertical of each pipe, in ascending order."""
        self.table = table[numbers]
        """(pipe, row, index), as `kernels.pipes` describes it."""
        outside_aquifers = holders(drainage.aquifers, (*plan, np.arange(n))) == NONE
        across = np.broadcast_to(radial_mobility(mobility) * outside_aquifers, (*map(len, plan), n))
        across = across.reshape(-1, n)[self.verticals]
        self.table[:, kernel.EXCHANGE_AT_REST, 1:-1] *= across
        below, above = across[:, :-1], across[:, 1:]
        self.table[:, kernel.SAME_LAYER, 2:-1] = (below < _ONE_LAYER * above) & (above < _ONE_LAYER * below)

    def __len__(self) -> int:
        return len(self.table)

    def conduct(self, factors: Array) -> Array:
        """Take the ground's mobility as `factors` times that at rest, and return `D`, per area of the site.

        Both arrays have a row for each vertical, in which index i is cell i from 1 on.
        """
        lumped = np.zeros(factors.shape)
        kernel.conduct(self.table, self.cells, self.verticals, np.ascontiguousarray(factors), lumped)
        return lumped

    def placed(self, verticals: Array, starts: Array, areas: Array) -> PlacedPipes:
        """Return the pipes as they act on flat vectors.

        The arguments have a value for each vertical in such a vector: the number of the vertical whose pipes
        it has, where its index 0 lies in the vector, and its area.
        """
        rows, numbers = _matches(verticals.ravel(), self.verticals)
        places = np.stack([numbers, starts.ravel()[rows]], axis=1)
        return PlacedPipes(self.table, places, areas.ravel()[rows], self._no_pressures)


class PlacedPipes:
    """The pipes' terms in the flow equations of a vector's cells. They follow each `Pipes.conduct`."""

    def __init__(self, table: Array, places: Array, areas: Array, no_pressures: Array) -> None:
        self._table, self._places, self._areas, self._no_pressures = table, places, areas, no_pressures
        self._cells = table.shape[-1] - 2

    def subtract_remainder(self, pressures: Array, scale: float, out: Array) -> None:
        """Subtract `scale (S - D) p` from `out`."""
        self._add_flow(self._no_pressures, pressures, scale, out)

    def feed(self, held: Array, size: int) -> Array:
        """Return the rates at which outlets at the `held` pressures feed ground that has no pressure."""
        rates = np.zeros(size)
        self._add_flow(held, np.zeros(size), 1.0, rates)
        return rates

    def _add_flow(self, held: Array, pressures: Array, scale: float, out: Array) -> None:
        kernel.add_flow(
            self._table,
            self._cells,
            self._places,
            self._areas,
            held,
            pressures.reshape(-1),
            float(scale),
            out.reshape(-1),
        )

    def remainder_matrix(self, size: int) -> Any:
        """Return `S - D` as a sparse matrix, or one of zeros if its dense blocks would be too large."""
        import scipy.sparse as sp

        entries = np.unique(self._places[:, 1])[:, None] + np.arange(1, self._cells + 1)
        if entries.size * self._cells > _MOST_ENTRIES:
            return sp.csr_array((size, size))
        blocks = np.empty((*entries.shape, self._cells))
        for cell in range(self._cells):
            raised, image = np.zeros(size), np.zeros(size)
            raised[entries[:, cell]] = 1
            self.subtract_remainder(raised, -1, image)
            blocks[..., cell] = image[entries]
        vertical, row, column = np.nonzero(blocks)
        where = entries[vertical, row], entries[vertical, column]
        return sp.csr_array((blocks[vertical, row, column], where), shape=(size, size))


def _matches(keys: Array, ascending: Array) -> tuple[Array, Array]:
    """Return all pairs of indices at which the two arrays have the same value."""
    first = ascending.searchsorted(keys)
    counts = ascending.searchsorted(keys, "right") - first
    rows = np.repeat(np.arange(len(keys)), counts)
    return rows, first[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
