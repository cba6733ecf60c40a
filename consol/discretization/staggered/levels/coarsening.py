"""The grids of the hierarchy, and their division among processes.

A coarser grid drops some lines of the finer one. Narrow cells merge first, so that flat and graded grids are
coarsened along one axis before the others (semi-coarsening; see Trottenberg, Oosterlee and Schüller,
Multigrid, 2001). Lines on which the ground or its boundary changes sharply are kept.
"""

from collections.abc import Sequence

import numpy as np

from consol.arrays import Array
from consol.communicator import Communicator
from consol.problem.grid.tensor import Grid
from consol.problem.ground.contrasts import hides_a_barrier
from consol.problem.problem import Problem

COARSEST_CELLS = {1: 400, 2: 100, 3: 70}
# Past this the coarsest LU costs more than merging across the kept lines does.
_LARGEST_COARSEST = {1: 10**9, 2: 20_000, 3: 3_000}
# A level is split among processes while it is this large, and its slabs this even.
_LEAST_SPLIT, _UNEVEN = 2000, 1.125
_COLUMNS = 16


def boundary_edges(problem: Problem) -> list[Array]:
    """Return, for each axis, the grid lines on which a patch or a plate ends."""
    boxes = [c.box for c in problem.boundary.conditions] + [load.box for load in problem.loads if load.rigid]
    cells = [problem.grid.cells_in(box) for box in boxes]
    return [
        lines[np.unique([(span[a].start, span[a].stop) for span in cells])]
        for a, lines in enumerate(problem.grid.lines)
    ]


def strata(problem: Problem) -> Array:
    """Return the heights that divide the ground into strata of similar vertical mobility.

    The mobility is sampled along a few columns. Coarse grids keep these heights, since a cell that hid a
    barrier inside it would overcorrect long steps many times over.
    """
    grid = problem.grid
    count = round(_COLUMNS ** (1 / max(grid.dimension - 1, 1)))
    columns = [np.unique((np.arange(count) + 0.5) * n // count).astype(int) for n in grid.shape[:-1]]
    mobility = problem.ground.properties((*columns, np.arange(grid.shape[-1]))).mobility[-1]
    profile = np.log(np.maximum(mobility, 1e-100)).reshape(-1, grid.shape[-1]).mean(axis=0).tolist()
    lines, low, high = [], profile[0], profile[0]
    for line, level in enumerate(profile):
        low, high = min(low, level), max(high, level)
        if hides_a_barrier(high - low):
            lines.append(line)
            low = high = level
    return np.asarray(grid.lines[-1][lines])


def _merged(lines: Array, width: float, kept: Array) -> Array:
    """Return the lines left when pairs of cells merge that together stay under the width.

    No cells merge across a kept line. A layer keeps two cells, since one alone would not resist bending.
    """
    stays = np.r_[True, np.isin(lines[1:-1], kept), True]
    can_go = np.r_[False, (lines[2:] - lines[:-2] <= width) & ~stays[1:-1] & ~(stays[2:] & stays[:-2]), False]
    # Of a run of lines that could go, every second one does, counted from the thinner end.
    index, widths = np.arange(len(lines)), np.r_[0, np.diff(lines), 0]
    low = np.maximum.accumulate(np.where(can_go, 0, index))
    high = np.minimum.accumulate(np.where(can_go, index[-1], index)[::-1])[::-1]
    into_run = np.where(widths[high] < 0.99 * widths[low + 1], high - index, index - low)
    return np.asarray(lines[into_run % 2 == 0])


def coarser_grids(grid: Grid, kept: Sequence[Array]) -> list[Grid]:
    """Return the ever coarser grids below the given one, which keep the `kept` lines where they can.

    The allowed width doubles from level to level, which semi-coarsens flat and graded grids.
    """
    d, grids = grid.dimension, [grid]
    width = 1.42 * min(widths.min() for widths in grid.widths)
    longest = max(high - low for low, high in grid.box)
    while grids[-1].size > COARSEST_CELLS[d]:
        width *= 2
        coarse = Grid(
            tuple(_merged(x, width, keep) for x, keep in zip(grids[-1].lines, kept, strict=True)),
            grid.axisymmetric,
        )
        if coarse.size < grids[-1].size:
            grids.append(coarse)
        elif width > longest:
            if coarse.size <= _LARGEST_COARSEST[d] or not any(map(len, kept)):
                break
            return grids[1:] + coarser_grids(coarse, [np.empty(0)] * d)
    return grids[1:]


def flatness(fine: Grid, coarse: Grid) -> float:
    """Return the width of the widest cell that merges sideways, over the height of the thinnest cell."""
    pairs = zip(fine.lines[:-1], fine.widths, coarse.lines, strict=False)
    merging = [widths[~np.isin(lines[1:], kept)].max(initial=0) for lines, widths, kept in pairs]
    return float(max(merging, default=0) / fine.widths[-1].min())


def slab_for(comm: Communicator, grids: Sequence[Grid]) -> tuple[tuple[float, float] | None, int]:
    """Return this rank's range of x, and how many grids are split. Each rank has the coarser ones whole.

    Slabs end on lines that every split grid has, so that the hierarchy is that of a serial run.
    """
    if comm.size == 1:
        return None, 0
    finest = grids[0].lines[0]
    goals = np.linspace(0, len(finest) - 1, comm.size + 1)
    for split in range(len(grids) - 1, 0, -1):
        lines = np.searchsorted(finest, grids[split - 1].lines[0])
        cuts = lines[np.abs(lines[:, None] - goals).argmin(axis=0)]
        counts = np.diff(cuts)
        balanced = counts.min() >= 2 and counts.max() <= _UNEVEN * goals[1] + 1
        if split == 1 or (balanced and grids[split - 1].size >= _LEAST_SPLIT):
            break
    return (finest[cuts[comm.rank]], finest[cuts[comm.rank + 1]]), split
