"""Build the loads and fills of a case, and check them against the supports."""

from itertools import combinations

import numpy as np

from consol.case import Case
from consol.errors import CaseError
from consol.problem.boundary import BoundaryConditions
from consol.problem.grid.regions import box_on_lines, inner_box, snapped_box, span
from consol.problem.grid.tensor import Box, Grid, boxes_overlap
from consol.problem.history import History, history_of
from consol.problem.loads import SurfaceLoad
from consol.problem.shapes import Ring, shape_of


def build_loads(case: Case, grid: Grid, warnings: list[str]) -> tuple[SurfaceLoad, ...]:
    """Return the loads of a case, followed by its fills."""
    return (
        *(_load(case, number, grid, warnings) for number in range(len(case.load))),
        *(_fill(case, number, grid, warnings) for number in range(len(case.fill))),
    )


def _load(case: Case, number: int, grid: Grid, warnings: list[str]) -> SurfaceLoad:
    table, key = case.load[number], f"load.{number}"
    face = grid.face_named(table.face)
    shape = shape_of(case.domain, table, key) if table.has_shape else None
    asked = (*shape.box, grid.box[-1]) if shape else inner_box(case.domain, table, key)
    box = _wide(grid, box_on_lines(grid, asked, key, warnings) if table.rigid else asked, key)
    traction = table.traction or tuple(
        -face.outward * (table.pressure or 0.0) if axis == face.axis else 0.0
        for axis in range(grid.dimension)
    )
    if table.rigid:  # A plate that was moved onto the grid keeps its force.
        ratio = grid.volume_of(snapped_box(grid, asked)) / grid.volume_of(box)
        traction = tuple(float(value * ratio) for value in traction)
    if grid.axisymmetric and face.axis:
        shape = Ring(box[:1])
    history = history_of(table.history)
    return SurfaceLoad(
        face, box, traction, history, table.rigid, key, shape, girth=grid.girth(face), tilts=table.tilts
    )


def _fill(case: Case, number: int, grid: Grid, warnings: list[str]) -> SurfaceLoad:
    table, key = case.fill[number], f"fill.{number}"
    shape = shape_of(case.domain, table, key)
    box = _wide(grid, (*shape.box, grid.box[-1]), key)
    if isinstance(table.height, float):
        height = History(np.zeros(1), np.array([table.height]))
    else:
        height = history_of(table.height)
    slope, highest = table.slope if shape.has_toe else 0.0, float(height.factors.max())
    if table.slope and not slope:
        warnings.append(f"{key}.slope has no effect: the fill covers the whole top, and so has no toe")
    if slope and not shape.areas([np.array(ends) for ends in shape.box], 0.999 * slope * highest).any():
        warnings.append(
            f"{key} is too narrow for its height of {highest:g}: its slopes meet below that, and it ends "
            "there. The ranges are those of the toe, and slope is horizontal per vertical"
        )
    weight = (*[0.0] * (grid.dimension - 1), -table.unit_weight)
    absorbed = _absorbed_weight(case, number, warnings)
    return SurfaceLoad(
        grid.top, box, weight, height, key=key, shape=shape, slope=slope, absorbed_weight=absorbed
    )


def _absorbed_weight(case: Case, number: int, warnings: list[str]) -> float:
    """Return a fill's saturated less its plain unit weight, and check that the case weighs it as meant."""
    table, key, water = case.fill[number], f"fill.{number}", case.fluid.unit_weight
    saturated, level = table.saturated_unit_weight or table.unit_weight, case.ground.water_table
    if not table.unit_weight <= saturated <= table.unit_weight + water:
        raise CaseError.at(
            f"{key}.saturated_unit_weight",
            f"found {saturated / 1e3:g} kN/m³, but water in its pores makes "
            f"a fill of {table.unit_weight / 1e3:g} kN/m³ heavier by 0 to {water / 1e3:g} kN/m³",
        )
    in_open_water = level is not None and level > case.domain.extent("z")[1]
    if case.ground.submergence:
        if in_open_water and saturated < water:
            warnings.append(
                f"{key} is lighter than the open water that it stands in, and would float. It is taken to be "
                "tied down, and so lifts the ground. If you gave its buoyant weight, give its whole weight"
            )
        elif in_open_water and saturated <= 1.3 * water:
            warnings.append(
                f"{key} stands in open water, where it weighs only {(saturated - water) / 1e3:.3g} kN/m³. "
                "ground.submergence takes the buoyancy off, so give its whole weight, not its buoyant one"
            )
    elif in_open_water:
        warnings.append(
            f"{key} stands in open water, but presses with its whole unit_weight, without buoyancy. Unless "
            "that is its buoyant weight already, set ground.submergence = true"
        )
    elif table.saturated_unit_weight:
        warnings.append(f"{key}.saturated_unit_weight has no effect without ground.submergence = true")
    return saturated - table.unit_weight


def _wide(grid: Grid, box: Box, key: str) -> Box:
    """Return a load's box, snapped to the grid, and refuse one without width."""
    box = snapped_box(grid, box)
    for name, (low, high) in zip(grid.names, box, strict=True):
        if low == high:
            raise CaseError.at(
                f"{key}.{name}", f"found {span(low, high)}, which has no width to carry a load; widen it"
            )
    return box


def check_loads(
    grid: Grid, boundary: BoundaryConditions, loads: tuple[SurfaceLoad, ...], warnings: list[str]
) -> None:
    """Refuse plates that overlap or cannot move, and warn of loads that go straight into a support."""
    for load in loads:
        name = grid.face_name(load.face)
        under = boundary.under(grid, load.face, load.box)
        if load.rigid and any(condition.normal_held for condition in under):
            raise CaseError.at(
                load.key,
                f"found a rigid plate where the {name} face is held, so that it cannot move; "
                'give the face, or a patch under the plate, support = "free"',
            )
        lost = [
            grid.names[a] for a, value in enumerate(load.traction) if value and any(c.holds(a) for c in under)
        ]
        if lost:
            warnings.append(
                f"{load.key} acts where the {name} face is held along {' and '.join(lost)}: there it goes "
                'straight into the support. Give the face, or a patch under the load, support = "free"'
            )
    plates = {(load.face, load.box): load.key for load in loads if load.rigid}
    for ((face, box), first), ((other_face, other_box), second) in combinations(plates.items(), 2):
        if face == other_face and boxes_overlap(box, other_box):
            raise CaseError.at(
                second,
                f"found a rigid plate that overlaps that of {first}; "
                "move them apart, or give both the same ranges to put two loads on one plate",
            )
