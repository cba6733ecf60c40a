"""Whether the supports hold the ground against every rigid motion."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from consol.arrays import Array, at
from consol.errors import CaseError
from consol.problem.boundary import BoundaryConditions
from consol.problem.grid.tensor import Face, Grid
from consol.problem.mechanisms import has_mechanism, on_lines

HeldPoints = Callable[[Grid, Face, int, Array], tuple[Array, list[Array]]]
"""A function from the held cells of a face to the points that they hold, as a mask and its coordinates."""


def check_supports(grid: Grid, boundary: BoundaryConditions) -> None:
    """Refuse supports that leave a rigid motion free, in the continuum or on the staggered grid.

    A rigid plate is no support, since it moves with the ground. Axisymmetric ground can neither widen freely
    nor turn.
    """
    if min(grid.shape) > 1 and _is_plainly_held(grid, boundary):
        return
    planes = [] if grid.axisymmetric else list(combinations(range(grid.dimension), 2))
    if motion := _free_motion(grid, boundary, _vertices, planes):
        raise CaseError.at(
            "boundary",
            f"the supports let the ground {motion} as a rigid body; "
            'hold it with support = "fixed" on a face, or with "roller" on a face across each axis',
        )
    planes = [plane for plane in planes if min(grid.shape[axis] for axis in plane) > 1]
    loose = [axis for axis, count in enumerate(grid.shape) if count == 1 and _is_loose(grid, boundary, axis)]
    if loose and has_mechanism(grid, boundary):
        raise CaseError.at(
            "domain.cells",
            f"found one cell along {grid.names[loose[0]]}, which has no shear to keep it from "
            'sliding; give at least 2, or support = "roller" on the whole '
            f"{grid.face_name(Face(loose[0], 0))} face",
        )
    motion = None if loose else _free_motion(grid, boundary, _staggered_points, planes)
    # The points leave out the corners between two held faces, which may be all that one cell has.
    if motion and (min(grid.shape) > 1 or has_mechanism(grid, boundary)):
        raise CaseError.at(
            "domain.cells",
            f"the supports cover too few cells to hold the ground, which could {motion}; "
            "use more cells, or wider patches",
        )


def _is_plainly_held(grid: Grid, boundary: BoundaryConditions) -> bool:
    """Tell whether a whole face is fixed, or a whole roller lies across each axis, as in most cases."""
    sliding = {condition.face for condition in boundary.conditions if not condition.tangent_held}
    held = set(grid.faces) - {
        condition.face for condition in boundary.conditions if not condition.normal_held
    }
    return bool(held - sliding) or len({face.axis for face in held}) == grid.dimension


def _is_loose(grid: Grid, boundary: BoundaryConditions, axis: int) -> bool:
    """Tell whether some row of cells along the axis is held along it at neither end."""
    low, high = (boundary.held(grid, Face(axis, end), axis) for end in (0, 1))
    return not np.all(low | high) and not (grid.axisymmetric and axis == 0)


def _vertices(grid: Grid, face: Face, component: int, held: Array) -> tuple[Array, list[Array]]:
    for axis in set(range(grid.dimension)) - {face.axis}:
        held = on_lines(held, axis)
    return held, list(grid.lines)


def _staggered_points(grid: Grid, face: Face, component: int, held: Array) -> tuple[Array, list[Array]]:
    """Return the held points: the middles of cells for a normal, and the interior lines for a tangent."""
    coordinates = list(grid.centres)
    if component != face.axis:
        held = held[at(component, slice(1, None))] | held[at(component, slice(-1))]
        coordinates[component] = grid.lines[component][1:-1]
    return held, coordinates


def _free_motion(
    grid: Grid, boundary: BoundaryConditions, held_points: HeldPoints, planes: list[tuple[int, int]]
) -> str | None:
    """Return in words a slide, or a turn in one of the planes, that moves no held point, if any."""
    dimension = grid.dimension
    centre, size = np.mean(grid.box, axis=1), np.ptp(grid.box, axis=1)
    rows = [np.zeros((dimension + len(planes),) * 2)]
    rows[0][0, 0] = grid.axisymmetric
    for face in grid.faces:
        for component in range(dimension):
            mask, coordinates = held_points(grid, face, component, boundary.held(grid, face, component))
            coordinates[face.axis] = np.array([grid.box[face.axis][face.end]])
            points = np.column_stack(
                [x[i] for x, i in zip(coordinates, np.nonzero(_corners(mask)), strict=True)]
            )
            # Stretching the axes maps rigid motions to rigid motions, so the box may be a cube.
            rows.append(_motions((points - centre) / size, component, planes))
    matrix = np.vstack(rows)
    for axis, name in enumerate(grid.names):
        if not matrix[:, axis].any():
            return f"slide along {name}"
    _, strengths, motions = np.linalg.svd(matrix, full_matrices=False)
    if strengths[-1] > 1e-11 * strengths[0]:
        return None
    plane = planes[int(np.argmax(np.abs(motions[-1, dimension:])))]
    return f"turn in the {'-'.join(grid.names[axis] for axis in plane)} plane"


def _corners(mask: Array) -> Array:
    """Unmark the points that lie between two others, since they hold nothing that those do not."""
    corners = mask.copy()
    for axis in range(mask.ndim):
        corners[at(axis, slice(1, -1))] &= ~(mask[at(axis, slice(2, None))] & mask[at(axis, slice(-2))])
    return corners


def _motions(points: Array, component: int, planes: list[tuple[int, int]]) -> Array:
    """Return one component of the displacement at the points, for each unit slide and each unit turn."""
    slides = np.zeros(points.shape)
    slides[:, component] = 1
    turns = [slides[:, a] * points[:, b] - slides[:, b] * points[:, a] for a, b in planes]
    return np.column_stack([slides, *turns])
