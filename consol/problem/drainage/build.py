"""Build the drainage of a case, and warn of drains that may not discharge as they were meant to."""

from collections.abc import Sequence

from consol.case import Case
from consol.problem.boundary import BoundaryConditions
from consol.problem.drainage.aquifers import build_aquifer, check_overlaps
from consol.problem.drainage.drainage import Drainage
from consol.problem.drainage.pipes import Pipe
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
            _free_discharge_warning(pipe, pipes, drainage)
            if pipe.meets_no_outlet
            else _outlet_warning(pipe, drainage)
            for pipes in drainage.plan().pipes
            for pipe in pipes
            if drain in pipe.drains
        )
        warnings += [f"drain.{number}: {text}" for text in texts if text]
    return drainage


def _free_discharge_warning(pipe: Pipe, neighbours: Sequence[Pipe], drainage: Drainage) -> str | None:
    """Return a warning if drains without an outlet have something near that was perhaps meant as one."""
    faces = [condition.pore_pressure for condition in drainage.boundary.conditions]
    if any(other.head > pipe.head for other in neighbours):
        cause = "the drains end below the drains above them without meeting those"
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
            if not pipe.is_ideal and pipe.exchange[cells].any():
                return (
                    f"the drains' pore_pressure is held at their head, and leaks into {bed.name!r}, which "
                    "has an outlet at another pressure; if they are sealed there, let them end at its edge"
                )
        elif pipe.is_ideal:
            return (
                f"the drains join {bed.name!r} to an outlet at another pressure, and what flows between the "
                "two depends on their discharge_capacity; without it, they carry as much as the bed can give"
            )
    return None
