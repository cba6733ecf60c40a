"""Build the drainage of a case, and warn of drains that may not discharge as they were meant to."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from consol.case import Case
from consol.problem.boundary import BoundaryConditions
from consol.problem.drainage.aquifers import build_aquifer, check_overlaps
from consol.problem.drainage.drainage import Drainage
from consol.problem.drainage.pipes import Pipe
from consol.problem.grid.spacing import TIE
from consol.problem.grid.tensor import boxes_overlap
from consol.problem.ground.drains import DrainField
from consol.problem.ground.ground import Ground
from consol.problem.held import HeldPressure
from consol.problem.history import history_of
from consol.problem.loads import FluidSource


def build_drainage(
    case: Case,
    ground: Ground,
    boundary: BoundaryConditions,
    sources: tuple[FluidSource, ...],
    warnings: list[str],
) -> Drainage:
    aquifers = tuple(
        build_aquifer(
            case, number, HeldPressure(table.pore_pressure, history_of(table.history)), ground.grid, warnings
        )
        for number, table in enumerate(case.aquifer)
    )
    check_overlaps(aquifers)
    drainage = Drainage(ground, boundary, aquifers, sources)
    for key in "aquifer", "drain":
        warnings += [
            f"{key}.{number}.history has no effect: there is no pore_pressure to scale"
            for number, table in enumerate(getattr(case, key))
            if table.history and not table.pore_pressure
        ]
    for number, drain in enumerate(ground.drains):
        if drain.start >= case.time.end:
            warnings.append(f"drain.{number} has no effect: its start is not before time.end")
        texts = dict.fromkeys(
            text
            for stage in range(len(drainage.starts) + 1)
            for pipes in drainage.plan(stage).pipes
            for pipe in pipes
            if drain in pipe.drains
            for text in _pipe_warnings(pipe, pipes, drainage)
        )
        warnings += [f"drain.{number}: {text}" for text in (*texts, _head_warning(drain, ground)) if text]
    return drainage


def _head_warning(drain: DrainField, ground: Ground) -> str | None:
    """Return a warning if drains stand in ground whose water at rest is not level with the water table."""
    if not ground.has_heads:
        return None
    grid = ground.grid
    overlaps = grid.overlaps(drain.box)
    cells = tuple(map(np.flatnonzero, overlaps))
    lengths = drain.cover(grid, cells[:-1]) * overlaps[-1][cells[-1]]
    # A circle or a polygon leaves some cells of its box without drains.
    rises = np.where(lengths > 0, ground.head_at_rest(cells) - ground.rest.water_table, 0.0)
    if abs(rises).max() <= TIE * np.ptp(grid.box[-1]):
        return None
    mean = np.average(rises, weights=np.broadcast_to(lengths, rises.shape))
    allowance = -float(mean) * ground.materials[0].fluid_unit_weight
    if drain.held and math.isclose(drain.held.pressure, allowance, rel_tol=0.05):
        return None
    rise = float(rises.flat[abs(rises).argmax()])
    return (
        f"the drains stand in ground whose head at rest is up to {abs(rise):.2g} m "
        f"{'above' if rise > 0 else 'below'} the water table. Real drains would even that out, but these act "
        "only on the excess pore pressure. To allow for it, their pore_pressure should include "
        f"{allowance / 1e3:.3g} kPa, the mean difference"
    )


def _pipe_warnings(pipe: Pipe, neighbours: Sequence[Pipe], drainage: Drainage) -> Iterator[str | None]:
    """Yield what is doubtful about a pipe's outlets. `neighbours` are all the pipes of its vertical."""
    if pipe.meets_no_outlet:
        yield _free_discharge_warning(pipe, neighbours, drainage)
        return
    yield _outlet_warning(pipe, drainage)
    if pipe.sealed_at is not None:
        yield (
            f"the drains hold their own pore_pressure, and are taken to be sealed at z = {pipe.sealed_at:g}, "
            "where they reach an outlet at another pressure. Real drains would leak there. For that leak, "
            "give the pressure to the top face instead; if there is none, let the drains end short of it"
        )
    if any(drain.held for drain in pipe.drains) and any(other.foot == pipe.head for other in neighbours):
        yield (
            f"the drains hold their own pore_pressure at z = {pipe.head:g}, and are not joined to those that "
            "stand on them, which hold another; if they are the same drains, give it to the upper ones alone"
        )


def _free_discharge_warning(pipe: Pipe, neighbours: Sequence[Pipe], drainage: Drainage) -> str | None:
    """Return a warning if drains without an outlet have something near that was perhaps meant as one."""
    faces = [condition.pore_pressure for condition in drainage.boundary.conditions]
    later = (
        upper
        for upper, own in product(drainage.ground.drains, pipe.drains)
        if upper.start > own.start and boxes_overlap(upper.box[:-1], own.box[:-1])
    )
    if any(other.head > pipe.head for other in neighbours):
        cause = "the drains end below the drains above them without meeting those"
    elif any(drain.box[-1][0] == pipe.head for drain in later):
        cause = "the drains start before those that stand on them"
    elif pipe.cap is not None:
        cause = f"the drains end at {pipe.cap!r}, which drains too slowly to count as their outlet"
    elif any(faces) or any(aquifer.held.pressure for aquifer in drainage.aquifers):
        cause = "the drains open into no drained face, aquifer or permeable bed"
    else:
        return None
    return (
        f"{cause}, and discharge at a pore pressure of zero; "
        "lengthen them to their outlet, or give their pore_pressure"
    )


def _outlet_warning(pipe: Pipe, drainage: Drainage) -> str | None:
    """Return a warning if the drains may not discharge as their user thinks."""
    open_beds = [bed for bed in pipe.beds if bed.has_outlet]
    if not pipe.outlets and not open_beds:
        highest = max(pipe.beds, key=lambda bed: bed.top)
        return (
            f"the drains open only into {highest.name!r}, which has no outlet of its own; "
            "if they discharge freely, give them pore_pressure = 0"
        )
    if pipe.is_throttled:
        return (
            f"the drains' water can leave only through {open_beds[-1].name!r}, which may hold much of it "
            "back; if they discharge freely at their head, give them pore_pressure = 0"
        )
    pressures = set(pipe.outlets.values()).union(*(bed.pressures for bed in open_beds))
    for bed in open_beds:
        if not pressures - bed.pressures:
            continue
        if any(drain.held for drain in pipe.drains):
            cells = drainage.ground.grid.cells_in((*drainage.ground.grid.box[:-1], (bed.bottom, bed.top)))[-1]
            # Ideal drains keep their pressure in a blanket, and the leak harms nothing below it.
            if pipe.exchange[cells].any() and not (pipe.is_ideal and bed.top >= pipe.head):
                return (
                    f"the drains' pore_pressure is held at their head, and leaks into {bed.name!r}, which "
                    "has an outlet at another pressure; if they are sealed there, let them end short of it"
                )
        elif pipe.is_ideal:
            return (
                f"the drains join {bed.name!r} to an outlet at another pressure, and what flows between the "
                "two depends on their discharge_capacity; without it, they carry as much as the bed can give"
            )
    return None
