"""Groups of unknowns that are relaxed together: triads and boxes, and lines and planes of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse, SparseLevel
from consol.multigrid.smoothers.interface import Relax
from consol.multigrid.smoothers.sweeps import block_sweep, in_turn
from consol.multigrid.smoothers.unknowns import UnknownBlocks, named_axes, visiting_order


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of a block Gauss-Seidel sweep. They may overlap."""

    members: Sparse
    """A sparse row for each block, which lists its unknowns in the order of their elimination."""
    index: Array
    """The grid index of each block, lexicographically sorted."""
    shift: Array | None = None
    """For each unknown, what its diagonal gains in a block."""

    def sweep(self, matrix: Sparse, order: str, damping: float = 1.0) -> Relax:
        return block_sweep(matrix, self.members, visiting_order(self.index, order), damping, self.shift)


def grouped(index: Array, unknowns: Array, size: int) -> Blocks:
    """Return the blocks that result from putting each listed unknown at its row of `index`."""
    shape = tuple(index.max(axis=0, initial=0) + 1)
    number = np.ravel_multi_index(tuple(index.T), shape) if shape else np.zeros(len(index), int)
    pairs = (number.astype(np.int32), unknowns.astype(np.int32))
    members = sp.csr_array((np.ones(len(number), bool), pairs), shape=(int(np.prod(shape)), size))
    used = np.flatnonzero(np.diff(members.indptr))
    places = np.stack(np.unravel_index(used, shape), axis=1) if shape else np.zeros((1, 0), int)
    return Blocks(members[used], places)


def _around_points(unknowns: UnknownBlocks, points: Array, displacements: Array) -> Blocks:
    """Return blocks of each point's pressures and the displacements that are listed for it.

    A displacement that is not listed, as on a drained face, joins the block where it lies.
    """
    left = np.ones(unknowns.size, bool)
    left[displacements] = False
    rest = np.flatnonzero(left)
    index = np.concatenate([unknowns.point_index[points], unknowns.level.position[rest] // 2])
    return grouped(index, np.concatenate([displacements, rest]), unknowns.size)


def _constrained(unknowns: UnknownBlocks) -> tuple[Array, Array]:
    """Return all pairs of a pressure point and a displacement in its divergence."""
    coupling = unknowns.coupling.tocoo()
    present = coupling.data != 0
    return coupling.row[present], coupling.col[present]


def cell_boxes(unknowns: UnknownBlocks) -> Blocks:
    """Return a block of the unknowns in and around each cell.

    On the vertex grids, such a block holds a divergence-free displacement, which a large lambda calls for.
    """
    level, dimension, everything = unknowns.level, unknowns.dimension, np.arange(unknowns.size)
    last = np.array([len(lines) - 2 for lines in level.lines])
    cells = [((level.position - corner) // 2).clip(0, last) for corner in np.ndindex(*[2] * dimension)]
    blocks = grouped(np.concatenate(cells), np.tile(everything, len(cells)), unknowns.size)
    if level.layout == "staggered" or level.values is None:
        return blocks
    # Half the edges at a vertex lie outside its box, and without them the box's mean pressure is free.
    # They yield like the stiffest ground nearby: a soft neighbour's value would swamp a creeping layer's.
    shift, volume = np.zeros(unknowns.size), level.values.volume
    shift[unknowns.total] = -volume * unknowns.least_nearby(unknowns.local_schur() / volume) / 2
    return replace(blocks, shift=shift)


def boxes(unknowns: UnknownBlocks) -> Blocks:
    """Return Vanka's boxes: the pressures of a point, and every displacement in its divergence."""
    if not unknowns.points:
        return cell_boxes(unknowns)
    return _around_points(unknowns, *_constrained(unknowns))


def triads(unknowns: UnknownBlocks) -> Blocks:
    """Return blocks of a point's pressures and one displacement for each axis: its own, or the next above."""
    level = unknowns.level
    if level.layout in ("collocated", "scalar") or not unknowns.points:
        return grouped(level.position // 2, np.arange(unknowns.size), unknowns.size)
    points, displacements = _constrained(unknowns)
    lowest = np.full(unknowns.size, unknowns.points)
    np.minimum.at(lowest, displacements, points)
    own = lowest[displacements] == points
    # Under a held face a pressure takes the displacement below: with none it would be too free.
    slot = points * unknowns.dimension + level.field[displacements]
    chosen = own | (np.bincount(slot, own)[slot] == 0)
    return _around_points(unknowns, points[chosen], displacements[chosen])


def joined(level: SparseLevel, blocks: Blocks, axes: Sequence[int]) -> Blocks:
    """Join the blocks along one axis into lines, or along two into planes."""
    across = [axis for axis in range(len(level.lines)) if axis not in axes]
    # A band matrix, in which each pressure follows the displacements beside it.
    reach = 2 if level.layout == "collocated" else 1
    late = reach * (level.field >= len(level.lines))
    sequence = np.lexsort([level.position[:, axis] + late for axis in axes[::-1]])
    rank = np.empty_like(sequence)
    rank[sequence] = np.arange(len(sequence))
    index = np.repeat(blocks.index[:, across], np.diff(blocks.members.indptr), axis=0)
    ranked = grouped(index, rank[blocks.members.indices], len(rank))
    members = ranked.members
    members = sp.csr_array((members.data, sequence[members.indices], members.indptr), shape=members.shape)
    return Blocks(members, ranked.index, blocks.shift)


def displacement_planes(level: SparseLevel, normal: int) -> Blocks:
    """Return a block for each plane of vertices with this normal, of the two displacements within it."""
    along = [axis for axis in range(len(level.lines)) if axis != normal]
    members = np.flatnonzero(np.isin(level.field, along))
    # The longer axis changes slowest, which keeps the band narrow.
    along.sort(key=lambda axis: -len(level.lines[axis]))
    return joined(level, grouped(level.position[members] // 2, members, len(level.field)), along)


def line_sweeps(level: SparseLevel, blocks: Blocks, axes: str | None, order: str, damping: float) -> Relax:
    """Return a smoother that relaxes the lines of blocks along each of the named axes in turn."""
    numbers = named_axes(axes, len(level.lines))
    return in_turn(*(joined(level, blocks, [axis]).sweep(level.matrix, order, damping) for axis in numbers))


def point_pressures(unknowns: UnknownBlocks) -> Blocks:
    """Return a block of the pressures at each point, with the unknowns counted from the first pressure."""
    index = unknowns.level.position[unknowns.pressures] // 2
    return grouped(index, np.arange(len(index)), len(index))
