"""Which values of a state the boundary holds."""

from collections.abc import Sequence

import numpy as np

from consol.arrays import Array, at
from consol.discretization.vertex.factors import Block
from consol.discretization.vertex.layouts import BlockLayout
from consol.problem.boundary import BoundaryConditions
from consol.problem.grid.tensor import Face

FREE = -1


def holders(layout: BlockLayout, boundary: BoundaryConditions) -> Array:
    """Return, for each entry of a state, the number of the boundary condition that holds it, or FREE.

    A node on the rim of a held part is held. Where faces meet, a displacement obeys the face that it is
    normal to.
    """
    grid, conditions = layout.grid, boundary.conditions
    numbers = np.full(layout.size, FREE)
    owners = {face: boundary.owners(grid, face) for face in grid.faces}
    for component, block in [*enumerate(layout.displacements), *enumerate(layout.kinks)]:
        holds = np.array([condition.holds(component) for condition in conditions])
        for face in sorted(grid.faces, key=lambda face: face.axis == component):
            _mark(numbers, block, face, np.where(holds[owners[face]], owners[face], FREE))
    drained = np.array([condition.drained for condition in conditions])
    for face in grid.faces:
        # Ground that lets no water through does not drain, even half a cell deep.
        permeable = layout.cells.mobility[face.axis][at(face.axis, _end(face))] > 0
        _mark(numbers, layout.pressure, face, np.where(drained[owners[face]] & permeable, owners[face], FREE))
    return numbers


def divergence_free_ends(layout: BlockLayout, boundary: BoundaryConditions) -> tuple[Array, Array]:
    """Return the normal displacements on drained, tangent-fixed faces, and their neighbours inside."""
    fits = np.array([c.drained and c.tangent_held and not c.normal_held for c in boundary.conditions])
    moves, ends, inside = holders(layout, boundary) == FREE, [], []
    for face in layout.grid.faces:
        block, owners = layout.displacements[face.axis], boundary.owners(layout.grid, face)
        entries = block.entries.reshape(block.shape)
        end, beside = (entries.take([n], face.axis) for n in ((-1, -2) if face.end else (0, 1)))
        chosen = moves[end] & ~largest_beside(~fits[owners], block.positions, skip=face.axis)
        ends.append(end[chosen])
        inside.append(beside[chosen])
    return np.concatenate(ends), np.concatenate(inside)


def _end(face: Face) -> slice:
    return slice(-1, None) if face.end else slice(1)


def _mark(numbers: Array, block: Block, face: Face, by_cell: Array) -> None:
    nodes = block.of(numbers)[at(face.axis, _end(face))]
    by_node = largest_beside(by_cell, block.positions, skip=face.axis)
    nodes[by_node != FREE] = by_node[by_node != FREE]


def largest_beside(by_cell: Array, positions: Sequence[Array], skip: int) -> Array:
    """Return, at each node, the largest value of the cells that touch it. The axis `skip` stays as it is."""
    for axis, position in enumerate(positions):
        if axis != skip:
            sides = (by_cell.take((position - shift) // 2, axis, mode="clip") for shift in (0, 1))
            by_cell = np.maximum(*sides)
    return by_cell


def patch_lines(layout: BlockLayout, boundary: BoundaryConditions, axis: int) -> Array:
    """Return the interior grid lines along an axis at which a face changes its condition."""
    faces = [face for face in layout.grid.faces if face.axis != axis]
    changes = [np.nonzero(np.diff(boundary.owners(layout.grid, face), axis=axis))[axis] + 1 for face in faces]
    return np.unique(np.concatenate([np.zeros(0, int), *changes]))
