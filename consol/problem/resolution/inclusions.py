"""Constraints at contrasts of stiffness: stiff inclusions that bend, soft pockets that sag, and punches."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from consol.problem.grid.tensor import Box, Face
from consol.problem.ground import contrasts
from consol.problem.problem import Problem
from consol.problem.resolution.constraint import SizeConstraint, material_name
from consol.problem.resolution.transects import Transect


@dataclass(frozen=True)
class StiffInclusion:
    """A stiff stratum, such as a raft or a pile, with soft ground or a face on both sides along an axis."""

    number: int
    """The number of its material."""
    axis: int
    low: float
    high: float
    contrast: float
    """Its shear modulus over that of its stiffer neighbour."""
    mirrored: bool
    """Whether it lies against a face that holds it, so that it does not bend."""

    @property
    def reach(self) -> float:
        """The distance over which it spreads a load: the elastic length of a beam on the ground."""
        return float((self.high - self.low) * (self.contrast / 6) ** (1 / 3))


@dataclass(frozen=True)
class Punch:
    """A plate, a held patch or a stiff body, at whose edges the stress is singular."""

    name: str
    box: Box
    sides: tuple[tuple[int, float], ...]
    """Its sides, each as an axis and a place along it. Its edges lie where two of them meet."""
    length: float
    """Half its width. The error of the settlement is in proportion to the cells at its edges over this."""
    hard: bool = True
    """Whether it is rigid or nearly so, and presses into the ground. Only then is a coarse grid warned of."""


def stiff_inclusions(problem: Problem, transects: Sequence[Transect]) -> list[StiffInclusion]:
    """Return the runs of strata that are far stiffer than those on both sides. A column has none."""
    if _is_column(problem):
        return []
    found = []
    for transect in transects:
        strata, moduli = transect.strata, [stratum.material.shear_modulus for stratum in transect.strata]
        for first, modulus in enumerate(moduli):
            if first and not contrasts.is_stiff_beside(modulus, moduli[first - 1]):
                continue
            softer = (i for i in range(first, len(strata)) if contrasts.is_stiff_beside(modulus, moduli[i]))
            after = next(softer, len(strata))
            around = [moduli[i] for i in (first - 1, after) if 0 <= i < len(strata)]
            faces = [
                face for face, i in zip(transect.ends, (first, len(strata) - after), strict=True) if not i
            ]
            if around:
                low, high, held = strata[first].low, strata[after - 1].high, any(f.normal_held for f in faces)
                found.append(
                    StiffInclusion(
                        strata[first].number, transect.axis, low, high, modulus / max(around), held
                    )
                )
    return list(dict.fromkeys(found))


def _is_column(problem: Problem) -> bool:
    """Tell whether nothing changes sideways, so that nothing bends."""
    grid, ground, conditions = problem.grid, problem.ground, problem.boundary.conditions
    sides = [c for c in conditions if c.face.axis < grid.dimension - 1]
    things = (problem.loads, problem.sources, conditions, ground.drains)
    level = all(
        aquifer.lines[:-1] == tuple((0, count) for count in grid.shape[:-1])
        for aquifer in problem.drainage.aquifers
    )
    return (
        level
        and ground.is_layered
        and all(c.normal_held and not (c.tangent_held or c.drained) for c in sides)
        and all(thing.box[:-1] == grid.box[:-1] for kind in things for thing in kind)
    )


def inclusion_constraints(problem: Problem, found: Sequence[StiffInclusion]) -> Iterator[SizeConstraint]:
    """Yield the constraints across slender inclusions.

    With n cells across it, a beam has 1 - 1/n² of its true stiffness in bending.
    """
    for inclusion in found:
        box, thickness = problem.ground.extent(inclusion.number), inclusion.high - inclusion.low
        lengths = [high - low for axis, (low, high) in enumerate(box) if axis != inclusion.axis]
        if inclusion.mirrored or max(lengths) < 1.5 * thickness:
            continue
        rows = 3 if contrasts.is_nearly_rigid(inclusion.contrast) else 2
        warning = (
            f"{material_name(problem, inclusion.number)} has too few cells across it to bend as it should"
        )
        yield SizeConstraint(
            inclusion.axis, inclusion.low, inclusion.high, thickness / 4, thickness / (rows - 0.7), warning
        )


def pocket_constraints(problem: Problem, transects: Sequence[Transect]) -> Iterator[SizeConstraint]:
    """Yield the constraints across soft pockets at the top, which hang on their sides.

    With one cell across, a pocket can settle a fifth too much.
    """
    grid, up = problem.grid, problem.grid.dimension - 1
    for transect in (one for one in transects if one.axis != up):
        for index, stratum in enumerate(transect.strata):
            box, modulus = problem.ground.extent(stratum.number), stratum.material.shear_modulus
            sides = [side for end in (0, 1) if (side := transect.beside(index, end))]
            softer = [contrasts.is_soft_beside(modulus, side.material.shear_modulus) for side in sides]
            if sides and all(softer) and box[up][1] >= grid.box[up][1]:
                # What reaches a face is taken to go on beyond it.
                width = 2 * stratum.thickness / len(sides)
                name = material_name(problem, stratum.number)
                warning = f"{name} has too few cells across it to sag as it should"
                yield SizeConstraint(
                    transect.axis, stratum.low, stratum.high, width / 2, width / 1.3, warning
                )


def half_width(problem: Problem, box: Box, axis: int) -> float:
    """Return half the width of a box and its mirror image in a face that it reaches; infinite if both."""
    edges = len(inner_sides(problem, box, axis))
    return (box[axis][1] - box[axis][0]) / edges if edges else math.inf


def inner_sides(problem: Problem, box: Box, axis: int) -> list[tuple[int, float]]:
    """Return the axis and the place of each of a box's two sides that does not lie on a face."""
    return [(axis, place) for place in box[axis] if place not in problem.grid.box[axis]]


def punches(problem: Problem, found: Sequence[StiffInclusion]) -> list[Punch]:
    """Return the rigid plates, the patches with supports of their own, and the inclusions that have edges."""
    grid, conditions = problem.grid, problem.boundary.conditions
    whole = {condition.face: condition for condition in conditions[: len(grid.faces)]}
    flat = [
        _on_face(problem, f"the rigid plate of {load.key}", load.face, load.box)
        for load in problem.loads
        if load.rigid
    ] + [
        _on_face(problem, f"patch.{number}", patch.face, patch.box, any(patch.displacement))
        for number, patch in enumerate(conditions[len(grid.faces) :])
        if (patch.normal_held, patch.tangent_held)
        != (whole[patch.face].normal_held, whole[patch.face].tangent_held)
    ]
    thinnest = {
        inclusion.number: inclusion for inclusion in sorted(found, key=lambda one: one.low - one.high)
    }
    return [punch for punch in (*flat, *(_body(problem, one) for one in thinnest.values())) if punch]


def _on_face(problem: Problem, name: str, face: Face, box: Box, hard: bool = True) -> Punch | None:
    axes, (low, high) = range(problem.grid.dimension), problem.grid.box[face.axis]
    sides = [side for axis in axes for side in inner_sides(problem, box, axis)]
    length = min(high - low, *(half_width(problem, box, axis) for axis in axes))
    return Punch(name, box, (*sides, (face.axis, (low, high)[face.end])), length, hard) if sides else None


def _body(problem: Problem, inclusion: StiffInclusion) -> Punch | None:
    box, axes = problem.ground.extent(inclusion.number), range(problem.grid.dimension)
    sides = [side for axis in axes for side in inner_sides(problem, box, axis)]
    if len({axis for axis, _ in sides}) < 2:
        return None
    widest = max(width for axis in axes if math.isfinite(width := half_width(problem, box, axis)))
    name, hard = material_name(problem, inclusion.number), contrasts.is_nearly_rigid(inclusion.contrast)
    return Punch(name, box, tuple(sides), min(widest, inclusion.reach), hard)


def punch_constraints(problem: Problem, found: Sequence[Punch]) -> Iterator[SizeConstraint]:
    """Yield the constraints at the edges of punches.

    The relative error of a strip's settlement is an eighth of the cell at its edge over its half width. That
    of a pad is a third.
    """
    is_pad = problem.grid.dimension == 3 or problem.grid.axisymmetric
    for punch in found:
        size, limit = punch.length / 8, math.inf
        if punch.hard:
            size, limit = punch.length / 30, punch.length / (7 if is_pad else 5)
        warning = f"the cells at the edge of {punch.name} are too coarse for the stress that gathers there"
        yield from (SizeConstraint(axis, place, place, size, limit, warning) for axis, place in punch.sides)
