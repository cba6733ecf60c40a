"""Checks of ground that cannot drain or cannot change its volume, whose problem may have no solution."""

import math

import numpy as np

from consol.arrays import Array, outer
from consol.errors import CaseError
from consol.problem.drainage.drainage import Drainage
from consol.problem.history import History
from consol.problem.problem import Problem

BALANCE = 1e-9
"""Volumes balance if their sum is less than this share of their sizes."""

Terms = list[tuple[float, History]]
"""A function of time, as a sum of amplitudes that are each scaled by a history."""


def is_sealed(drainage: Drainage, stage: int = -1) -> bool:
    """Tell whether no water can leave. A drained face or a drain takes none from impermeable ground."""
    ground, boundary, grid = drainage.ground, drainage.boundary, drainage.ground.grid
    for face in {condition.face for condition in boundary.conditions if condition.drained}:
        cells = [np.arange(count) for count in grid.shape]
        cells[face.axis] = cells[face.axis][[-face.end]]
        behind = set(ground.material_numbers(tuple(cells))[boundary.drained(grid, face)].tolist())
        if any(ground.descriptions[number].mobility[face.axis] for number in behind):
            return False
    return not drainage.discharges(stage)


def check_confinement(problem: Problem, start: float, end: float, warnings: list[str]) -> None:
    """Check that volume and water balance where every face is held and nothing is compressible."""
    grid, ground = problem.grid, problem.ground
    materials = [ground.descriptions[number] for number in ground.visible]
    confined = all(problem.boundary.held(grid, face, face.axis).all() for face in grid.faces)
    if not confined or any(material.storage for material in materials) or problem.drainage.aquifers:
        return
    if (
        ground.drains
        and (problem.drainage.discharges_into_beds or not problem.sealed)
        and is_sealed(problem.drainage, 0)
    ):
        raise CaseError.at(
            "drain",
            "the ground is sealed, confined and incompressible while its drains have no outlet, which "
            "leaves its pressure free; drain or free a face, or give a material some storage",
        )
    # Where alpha varies, a uniform pressure strains the ground, and so is not free.
    alphas = {material.biot_coefficient for material in materials}
    graded = any("biot_coefficient" in material.fields for material in materials)
    has_free_constant = problem.sealed and len(alphas) == 1 and not graded
    if problem.prescribed is None:
        swelling = _swelling(problem)
        times = np.unique(np.concatenate([history.samples(start, end) for history in problem.histories]))
        _check_no_sudden_change(swelling, times)
        if has_free_constant:
            room = [(materials[0].biot_coefficient * volume, history) for volume, history in swelling]
            _check_water_balance(room, [(source.rate, source.history) for source in problem.sources], times)
    if has_free_constant:
        warnings.append(
            "the ground is sealed, confined and incompressible, which leaves a constant in the pore pressure "
            "free: the mean pressure is fixed at zero"
        )


def _swelling(problem: Problem) -> Terms:
    """Return the volume that each held displacement adds to the ground."""
    grid, terms = problem.grid, []
    for face in grid.faces:
        owners = problem.boundary.owners(grid, face)
        areas = outer(
            np.full(1, grid.girth(face)) if a == face.axis else m for a, m in enumerate(grid.measures)
        )
        for number, condition in enumerate(problem.boundary.conditions):
            if condition.face == face and (movement := face.outward * condition.displacement[face.axis]):
                terms.append((movement * float(areas[owners == number].sum()), condition.history))
    return terms


def _total(terms: Terms, times: Array, *, after: bool) -> Array:
    total = np.zeros(len(times))
    for size, history in terms:
        total += size * history.factors_at(times, after)
    return total


def _scale(terms: Terms, times: Array) -> float:
    return math.fsum(
        abs(size) * max(np.abs(history.factors_at(times, after)).max() for after in (False, True))
        for size, history in terms
    )


def _check_no_sudden_change(swelling: Terms, times: Array) -> None:
    before = np.r_[0, _total(swelling, times[1:], after=False)]
    jumps = _total(swelling, times, after=True) - before
    for row in np.flatnonzero(np.abs(jumps) > BALANCE * _scale(swelling, times))[:1]:
        raise CaseError.at(
            "boundary",
            f"the held displacements change the volume by {jumps[row]:.4g} at once at the time "
            f"{times[row]:g}, but confined ground with incompressible grains and water has no such undrained "
            "state; apply them gradually with a history, free a face, or give a material some storage",
        )


def _check_water_balance(room: Terms, inflow: Terms, times: Array) -> None:
    """Check that the sources bring just the water for which the moving faces make room.

    Between two of the times the room is linear and the water quadratic, so it is enough to test the middles
    as well.
    """
    times = np.union1d(times, (times[1:] + times[:-1]) / 2)
    rates = (_total(inflow, times[:-1], after=True) + _total(inflow, times[1:], after=False)) / 2
    water, made = np.cumsum(rates * np.diff(times)), _total(room, times[1:], after=False)
    scale = _scale(room, times) + _scale(inflow, times) * (times[-1] - times[0])
    row = int(np.argmax(np.abs(water - made)))
    if abs(water[row] - made[row]) > BALANCE * scale:
        raise CaseError(
            f"{'source' if inflow else 'boundary'}: the ground is sealed, confined and incompressible, and "
            f"its water cannot balance: by the time {times[row + 1]:g} the sources bring {water[row]:.6g}, "
            f"and the held displacements make room for {made[row]:.6g}; drain or free a face, give a "
            "material some storage, or make the two agree",
            key="source" if inflow else "boundary",
        )
