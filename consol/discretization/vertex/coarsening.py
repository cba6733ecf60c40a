"""Coarser grids, their materials, and the transfers between them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse
from consol.discretization.vertex.factors import apply, interpolation, kron
from consol.discretization.vertex.layouts import BlockLayout
from consol.problem.grid.tensor import Grid
from consol.problem.ground.properties import Properties, compact

COARSEST_CELLS = 200

CoarseningRule = Callable[[Grid, Sequence[Array]], Iterator[Grid]]
"""A function that yields a grid's coarser grids, given the lines to keep along each axis."""


def towards_cubes(grid: Grid, kept: Sequence[Array]) -> Iterator[Grid]:
    """Yield coarser grids, merging pairs of cells that stay under a width which doubles each time.

    That is standard coarsening on square cells, and semi-coarsening on flat ones.
    """
    width = 1.42 * min(widths.min() for widths in grid.widths)
    while grid.size > COARSEST_CELLS and width < 2 * max(high - low for low, high in grid.box):
        width *= 2
        coarser = Grid(
            tuple(_merged(lines, width, keep) for lines, keep in zip(grid.lines, kept, strict=True))
        )
        if coarser.size < grid.size:
            yield (grid := coarser)


def halving(grid: Grid, kept: Sequence[Array]) -> Iterator[Grid]:
    """Yield the grids of standard coarsening, which keeps the shape of the cells."""
    while grid.size > COARSEST_CELLS:
        coarser = Grid(
            tuple(_merged(lines, np.inf, keep) for lines, keep in zip(grid.lines, kept, strict=True))
        )
        if coarser.size == grid.size:
            return
        yield (grid := coarser)


def _merged(lines: Array, width: float, kept: Array) -> Array:
    if len(lines) <= 3:
        return lines
    remains, may_go = np.ones(len(lines), bool), ~np.isin(lines, kept)
    for line in range(1, len(lines) - 1):
        remains[line] = not (
            remains[line - 1] and may_go[line] and lines[line + 1] - lines[line - 1] <= width
        )
    return np.asarray(lines[remains])


def _parents(fine: Array, coarse: Array) -> Sparse:
    """Return the matrix that gives each fine cell the value of its coarse cell."""
    return sp.eye_array(len(coarse) - 1, format="csr")[np.searchsorted(coarse, fine[:-1], side="right") - 1]


def coarse_cells(fine: BlockLayout, grid: Grid) -> Properties:
    """Return the materials on a coarser grid, as the means by volume that suit linear interpolation."""
    factors = [
        sp.diags_array(1 / np.diff(coarse)) @ _parents(lines, coarse).T @ sp.diags_array(np.diff(lines))
        for lines, coarse in zip(fine.grid.lines, grid.lines, strict=True)
    ]

    def mean(values: Array) -> Array:
        if compact(values).size == 1:
            return np.broadcast_to(compact(values), grid.shape)
        return apply(factors, values)

    cells = fine.cells
    names = (
        "shear_modulus",
        "lame_lambda",
        "biot_coefficient",
        "storage",
        "secondary_viscosity",
        "drain_conductance",
    )
    means = {name: mean(getattr(cells, name)) for name in names}
    return replace(cells, mobility=tuple(map(mean, cells.mobility)), **means)


def transfers(fine: BlockLayout, coarse: BlockLayout) -> tuple[Sparse, Sparse]:
    """Return the prolongation and the restriction of all displacements and pressures.

    The prolongation is multilinear. The restriction is its transpose, but constant along a staggered
    displacement's own axis. That gives full weighting, and for staggered displacements in 2D the six-point
    restriction.
    """
    up, down = [], []
    blocks = [[*layout.displacements, layout.pressure] for layout in (fine, coarse)]
    for field, (block, coarse_block) in enumerate(zip(*blocks, strict=True)):
        factors = list(map(interpolation, fine.nodes(block), coarse.nodes(coarse_block), strict=True))
        spread = factors.copy()
        if field < fine.dimension and fine.own_factor == "centre":
            lines, coarse_lines = fine.grid.lines[field], coarse.grid.lines[field]
            stretched = _by_compliance(fine, field)
            factors[field] = interpolation(
                *map(stretched, (fine.nodes(block)[field], coarse.nodes(coarse_block)[field]))
            )
            spread[field] = sp.block_diag([[[1.0]], _parents(lines, coarse_lines), [[1.0]]])
        up.append(kron(factors))
        down.append(kron(spread).T)
    return sp.block_diag(up, format="csr"), sp.block_diag(down, format="csr")


def _by_compliance(layout: BlockLayout, axis: int) -> Callable[[Array], Array]:
    """Return a coordinate in which a confined column's displacement is linear.

    Interpolation in this coordinate leaves stiff layers unstrained.
    """
    others = tuple(a for a in range(layout.dimension) if a != axis)
    moduli = layout.cells.constrained_modulus.mean(axis=others)
    compliance = np.r_[0, np.cumsum(layout.grid.widths[axis] / moduli)]
    return lambda points: np.interp(points, layout.grid.lines[axis], compliance)
