"""Contrasts of stiffness: members that bend, pockets that sag, and punches with no bound on their strain."""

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
    """A stiff bed, with soft ground or a face on both sides along an axis."""

    number: int
    axis: int
    low: float
    high: float
    contrast: float
    mirrored: bool
    """It lies against a face that holds it, and so does not bend."""

    @property
    def reach(self) -> float:
        """How far it spreads a load: the length of a beam on elastic ground."""
        return float((self.high - self.low) * (self.contrast / 6) ** (1 / 3))


@dataclass(frozen=True)
class Punch:
    """A plate, a held patch or a stiff body. Its edges lie where two of its `sides` meet."""

    name: str
    box: Box
    sides: tuple[tuple[int, float], ...]
    """An axis, and a place along it."""
    length: float
    """Half its width. The error of the settlement is in proportion to the cells at its edges over this."""
    hard: bool = True


def stiff_inclusions(problem: Problem, transects: Sequence[Transect]) -> list[StiffInclusion]:
    """One row of n cells has the stiffness in bending of the whole times 1 - 1/n²."""
    if _is_column(problem):
        return []
    found = []
    for transect in transects:
        beds, moduli = transect.beds, [bed.material.shear_modulus for bed in transect.beds]
        for first, modulus in enumerate(moduli):
            if first and not contrasts.is_stiff_beside(modulus, moduli[first - 1]):
                continue
            softer = (i for i in range(first, len(beds)) if contrasts.is_stiff_beside(modulus, moduli[i]))
            after = next(softer, len(beds))
            around = [moduli[i] for i in (first - 1, after) if 0 <= i < len(beds)]
            faces = [face for face, i in zip(transect.ends, (first, len(beds) - after), strict=True) if not i]
            if around:
                low, high, held = beds[first].low, beds[after - 1].high, any(f.normal_held for f in faces)
                found.append(
                    StiffInclusion(beds[first].number, transect.axis, low, high, modulus / max(around), held)
                )
    return list(dict.fromkeys(found))


def _is_column(problem: Problem) -> bool:
    """Whether nothing changes sideways."""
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
    for inclusion in found:
        box, thickness = problem.ground.extent(inclusion.number), inclusion.high - inclusion.low
        lengths = [high - low for axis, (low, high) in enumerate(box) if axis != inclusion.axis]
        if inclusion.mirrored or max(lengths) < 1.5 * thickness:
            continue
        rows = 3 if contrasts.is_nearly_rigid(inclusion.contrast) else 2
        trouble = (
            f"{material_name(problem, inclusion.number)} has too few cells across it to bend as it should"
        )
        yield SizeConstraint(
            inclusion.axis, inclusion.low, inclusion.high, thickness / 4, thickness / (rows - 0.7), trouble
        )


def pocket_constraints(problem: Problem, transects: Sequence[Transect]) -> Iterator[SizeConstraint]:
    """A soft pocket at the top hangs on its sides. With one cell across, it can settle a fifth too much."""
    grid, up = problem.grid, problem.grid.dimension - 1
    for transect in (one for one in transects if one.axis != up):
        for index, bed in enumerate(transect.beds):
            box, modulus = problem.ground.extent(bed.number), bed.material.shear_modulus
            sides = [side for end in (0, 1) if (side := transect.beside(index, end))]
            softer = [contrasts.is_soft_beside(modulus, side.material.shear_modulus) for side in sides]
            if sides and all(softer) and box[up][1] >= grid.box[up][1]:
                # What reaches a face is taken to go on beyond it.
                width = 2 * bed.thickness / len(sides)
                trouble = (
                    f"{material_name(problem, bed.number)} has too few cells across it to sag as it should"
                )
                yield SizeConstraint(transect.axis, bed.low, bed.high, width / 2, width / 1.3, trouble)


def half_width(problem: Problem, box: Box, axis: int) -> float:
    """What reaches a face is taken to go on beyond it. Infinite if it reaches both."""
    edges = len(inner_sides(problem, box, axis))
    return (box[axis][1] - box[axis][0]) / edges if edges else math.inf


def inner_sides(problem: Problem, box: Box, axis: int) -> list[tuple[int, float]]:
    return [(axis, place) for place in box[axis] if place not in problem.grid.box[axis]]


def punches(problem: Problem, found: Sequence[StiffInclusion]) -> list[Punch]:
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
    thinnest = {inclusion.number: inclusion for inclusion in sorted(found, key=lambda m: m.low - m.high)}
    return [punch for punch in (*flat, *(_body(problem, m) for m in thinnest.values())) if punch]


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
    """A strip settles too much by an eighth of the cell at its edge over its half width; a pad by a third."""
    is_pad = problem.grid.dimension == 3 or problem.grid.axisymmetric
    for punch in found:
        size, limit = punch.length / 8, math.inf
        if punch.hard:
            size, limit = punch.length / 30, punch.length / (7 if is_pad else 5)
        trouble = f"the cells at the edge of {punch.name} are too coarse for the stress that gathers there"
        yield from (SizeConstraint(axis, place, place, size, limit, trouble) for axis, place in punch.sides)
