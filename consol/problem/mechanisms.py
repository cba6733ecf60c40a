"""Motions that strain nothing on a staggered grid with one cell along an axis.

Such an axis has no interior edges, so shear ties its rows of cells together only on faces that
hold their tangents, and more than a rigid motion may be free.
"""

from itertools import combinations

import numpy as np

from consol.arrays import Array, at
from consol.problem.boundary import BoundaryConditions
from consol.problem.grid.tensor import Face, Grid

Holds = dict[tuple[Face, int], Array]
"""For each face and each component of the displacement, the cells of the face on which it is held."""


def has_mechanism(grid: Grid, boundary: BoundaryConditions) -> bool:
    """Tell whether some displacement that the supports allow has no strain, by the rank of the strains."""
    holds, shape = _sketch(grid, boundary)
    fields = _unit_displacements(holds, shape)
    strains = [np.diff(field, axis=axis) for axis, field in enumerate(fields)]
    for a, b in combinations(range(grid.dimension), 2):
        shear = _slope(fields[a], b) + _slope(fields[b], a)
        for normal, tangent in (a, b), (b, a):
            for end in 0, 1:
                held = on_lines(holds[Face(normal, end), tangent], tangent)
                shear[at(normal, slice(-1, None) if end else slice(1))] *= held[..., None]
        strains.append(shear)
    strains += fields[:1] if grid.axisymmetric else []
    count = fields[0].shape[-1]
    rows = [strain.reshape(-1, count) for strain in strains] if count else []
    return bool(rows) and int(np.linalg.matrix_rank(np.vstack(rows))) < count


def _sketch(grid: Grid, boundary: BoundaryConditions) -> tuple[Holds, list[int]]:
    """Return the supports and the shape of a small grid that has the same mechanisms.

    It keeps at most two cells between one change of support and the next.
    """
    holds = {(face, a): boundary.held(grid, face, a) for face in grid.faces for a in range(grid.dimension)}
    kept = []
    for axis, count in enumerate(grid.shape):
        changes = {int(i) for held in holds.values() for i in np.nonzero(np.diff(held, axis=axis))[axis]}
        kept.append(sorted({0, count - 1, *changes, *(i + 1 for i in changes)}))
    return {
        (face, a): held[np.ix_(*([0] if axis == face.axis else cells for axis, cells in enumerate(kept)))]
        for (face, a), held in holds.items()
    }, [len(cells) for cells in kept]


def _unit_displacements(holds: Holds, shape: list[int]) -> list[Array]:
    """Return each component on its faces, with a last axis that moves each free unknown in turn."""
    free = [np.ones([n + (a == axis) for a, n in enumerate(shape)], bool) for axis in range(len(shape))]
    for axis, mask in enumerate(free):
        mask[at(axis, slice(1))] = ~holds[Face(axis, 0), axis]
        mask[at(axis, slice(-1, None))] = ~holds[Face(axis, 1), axis]
    firsts = np.cumsum([0, *(mask.sum() for mask in free)])
    fields = [np.zeros((*mask.shape, firsts[-1])) for mask in free]
    for field, mask, first in zip(fields, free, firsts, strict=False):
        field[mask] = np.eye(mask.sum(), firsts[-1], first)
    return fields


def _slope(field: Array, axis: int) -> Array:
    """Return the differences on the lines across an axis, as if both end faces held the field at zero."""
    return np.diff(
        field, axis=axis, prepend=-field[at(axis, slice(1))], append=-field[at(axis, slice(-1, None))]
    )


def on_lines(held: Array, axis: int) -> Array:
    """Mark the lines across an axis that border a held cell."""
    padded = np.pad(held, [(1, 1) if a == axis else (0, 0) for a in range(held.ndim)])
    return np.asarray(padded[at(axis, slice(1, None))] | padded[at(axis, slice(-1))])
