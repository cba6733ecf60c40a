"""All the mesh-size constraints of a case. They do not depend on the grid that the problem was built on."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from consol.case import Case, RandomField
from consol.problem.grid.tensor import boxes_overlap
from consol.problem.ground import contrasts
from consol.problem.problem import Problem
from consol.problem.resolution import inclusions
from consol.problem.resolution.constraint import SizeConstraint
from consol.problem.resolution.fronts import front_constraints
from consol.problem.resolution.soft import soft_constraints
from consol.problem.resolution.transects import Transect, transects


def constraints_of(case: Case, problem: Problem) -> list[SizeConstraint]:
    if problem.prescribed:
        return []
    all_transects = transects(problem)
    constraints = [
        *constraints_of_any_soil(case, problem, all_transects),
        *inclusions.pocket_constraints(problem, all_transects),
        *soft_constraints(case, problem, all_transects),
    ]
    return list(dict.fromkeys(constraints))


def constraints_of_any_soil(
    case: Case, problem: Problem, all_transects: Sequence[Transect]
) -> list[SizeConstraint]:
    """Return the constraints of fronts, stiff inclusions, loads, wells and random fields."""
    stiff_inclusions = inclusions.stiff_inclusions(problem, all_transects)
    return [
        *front_constraints(case, problem, all_transects),
        *inclusions.inclusion_constraints(problem, stiff_inclusions),
        *inclusions.punch_constraints(problem, inclusions.punches(problem, stiff_inclusions)),
        *_load_constraints(problem, stiff_inclusions),
        *_patch_constraints(problem),
        *_rim_constraints(problem, all_transects),
        *_well_constraints(problem),
        *_bore_constraints(problem),
        *_field_constraints(case, problem),
    ]


def _load_constraints(
    problem: Problem, stiff_inclusions: Sequence[inclusions.StiffInclusion]
) -> Iterator[SizeConstraint]:
    """Yield the constraints under loads that cover part of a face.

    Stress changes over a load's width, and down to as far below it, unless a raft spreads it.
    """
    grid = problem.grid
    for load in problem.loads:
        normal, end = load.face
        face, depth = grid.box[normal][end], grid.box[normal][1] - grid.box[normal][0]
        widths = [inclusions.half_width(problem, load.box, axis) for axis in range(grid.dimension)]
        if math.isinf(min(widths)):
            continue
        reaches = [
            inclusion.reach
            for inclusion in stiff_inclusions
            if (inclusion.axis, (inclusion.low, inclusion.high)[end]) == (normal, face)
            and boxes_overlap(problem.ground.extent(inclusion.number), load.box)
        ]
        length = max([min(*widths, depth / 2), *(reach / 2 for reach in reaches)])
        warning = "" if load.rigid else f"the cells under {load.key} are too coarse for its width"
        limit = math.inf if load.rigid else 0.75 * max(length, min(widths))
        low, high = sorted((face, face - load.face.outward * min(length, depth)))
        # The slope of a fill blunts its edge.
        edge = max(length / 5, min(length, load.slope * float(load.history.factors.max())) / 3)
        yield SizeConstraint(normal, face, face, 0.8 * edge, limit, warning)
        yield SizeConstraint(normal, low, high, length / 3, warning=warning)
        for axis, width in enumerate(widths):
            for _, place in inclusions.inner_sides(problem, load.box, axis):
                yield SizeConstraint(axis, place, place, edge, limit, warning)
                yield SizeConstraint(axis, *load.box[axis], max(width, length) / 3, warning=warning)


def _patch_constraints(problem: Problem) -> Iterator[SizeConstraint]:
    """Yield the constraints at the edge of a patch that drains otherwise than its face, where flow crowds."""
    grid, conditions = problem.grid, problem.boundary.conditions
    drained = {condition.face: condition.drained for condition in conditions[: len(grid.faces)]}
    for patch in conditions[len(grid.faces) :]:
        axes, (normal, end) = range(grid.dimension), patch.face
        sides = [side for axis in axes for side in inclusions.inner_sides(problem, patch.box, axis)]
        if sides and (patch.drained != drained[patch.face] or patch.pore_pressure):
            size = min(inclusions.half_width(problem, patch.box, axis) for axis in axes) / 40
            yield from (
                SizeConstraint(a, place, place, size)
                for a, place in (*sides, (normal, grid.box[normal][end]))
            )


def _rim_constraints(problem: Problem, all_transects: Sequence[Transect]) -> Iterator[SizeConstraint]:
    """Yield the constraints at the rim of an aquifer, a lens or a cut-off wall, where flow crowds."""
    grid, axes = problem.grid, range(problem.grid.dimension)
    boxes = [
        tuple(
            (float(x[low]), float(x[high])) for x, (low, high) in zip(grid.lines, aquifer.lines, strict=True)
        )
        for aquifer in problem.drainage.aquifers
    ]
    for pair in (pair for one in all_transects for pair in pairwise(one.strata)):
        slower, faster = sorted(max(stratum.material.mobility) for stratum in pair)
        if contrasts.diverts_flow(faster, slower):
            # The later material is the body that lies in the other.
            boxes.append(problem.ground.extent(max(stratum.number for stratum in pair)))
    for box in dict.fromkeys(boxes):
        sides = [side for axis in axes for side in inclusions.inner_sides(problem, box, axis)]
        sides += [(axis, low) for axis, (low, high) in enumerate(box) if low == high]
        if len({axis for axis, _ in sides}) > 1:
            widths = [width for a in axes if 0 < (width := inclusions.half_width(problem, box, a)) < math.inf]
            # At the rim of a flat one, the error falls only in proportion to the cells.
            flat = any(low == high for low, high in box)
            size = min(widths) / 120 if flat else min(max(widths) / 20, min(widths) / 3)
            yield from (SizeConstraint(axis, place, place, size) for axis, place in sides)


def _well_constraints(problem: Problem) -> Iterator[SizeConstraint]:
    """Yield the constraints at sources, which must resolve the distance to the nearest probe."""
    grid = problem.grid
    for number, source in enumerate(problem.sources):
        away = [
            math.hypot(*(max(low - x, x - high, 0) for x, (low, high) in zip(point, source.box, strict=True)))
            for point in problem.probes.values()
        ]
        nearest = min(filter(None, away), default=math.inf)
        size = min(nearest, min(high - low for low, high in grid.box) / 4) / 5
        axes = [axis for axis, whole in enumerate(grid.box) if source.box[axis] != whole]
        limit = nearest / 1.5 if grid.dimension > 1 else math.inf
        warning = f"the cells around source.{number} are too coarse for the probe nearest to it"
        yield from (
            SizeConstraint(a, place, place, size, limit, warning) for a in axes for place in source.box[a]
        )


def _bore_constraints(problem: Problem) -> Iterator[SizeConstraint]:
    """Yield the constraints at an axisymmetric hole or well. Pressure and stress change over its radius."""
    grid = problem.grid
    if grid.axisymmetric:
        radii = [grid.box[0][0], *(source.box[0][1] for source in problem.sources)]
        radii += [float(grid.lines[0][aquifer.lines[0][1]]) for aquifer in problem.drainage.aquifers]
        yield from (SizeConstraint(0, radius, radius, radius / 3) for radius in radii if radius)


def _field_constraints(case: Case, problem: Problem) -> Iterator[SizeConstraint]:
    """Yield the constraints that resolve the correlation lengths of random fields."""
    grid = problem.grid
    for number, table in enumerate(case.material):
        for _, value in table:
            if isinstance(value, RandomField) and (lengths := value.correlation_length):
                each = lengths if isinstance(lengths, tuple) else (lengths,) * grid.dimension
                for axis, length in enumerate(each):
                    # With fewer cells than lengths along an axis, the draws would depend on the grid.
                    yield SizeConstraint(axis, *grid.box[axis], 0.75 * length)
                    yield SizeConstraint(axis, *problem.ground.extent(number)[axis], length / 2)
