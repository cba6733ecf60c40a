"""Build the materials, their geometry and the drains of a case."""

import math

import numpy as np

from consol import case as tables
from consol.arrays import outer
from consol.case import Case
from consol.case.schema.values.varying import ends
from consol.errors import CaseError
from consol.problem.grid.regions import box_on_lines, clipped_box, region_box, snapped_box, span
from consol.problem.grid.tensor import Box, Grid
from consol.problem.ground.at_rest import build_rest, check_rest
from consol.problem.ground.drains import DrainField, unit_cell_conductance
from consol.problem.ground.gaussian import GaussianField
from consol.problem.ground.geometry import NO_MATERIAL, BoxGeometry
from consol.problem.ground.ground import Ground
from consol.problem.ground.material import GroundMaterial
from consol.problem.ground.variation import (
    Distribution,
    FileVariation,
    LinearVariation,
    Lognormal,
    RandomVariation,
    Variation,
    Weibull,
)
from consol.problem.held import HeldPressure
from consol.problem.history import history_of
from consol.problem.shapes import shape_of

SMALLEST_SHAPE = 0.2
"""Below this, a Weibull field's values spread over more decades than any solver can bear."""


def build_ground(case: Case, grid: Grid, warnings: list[str]) -> Ground:
    boxes, materials = [], []
    for number, table in enumerate(case.material):
        key = f"material.{number}"
        boxes.append(box_on_lines(grid, clipped_box(case.domain, table, key, warnings), key, warnings))
        materials.append(_material(case, number, grid, boxes[-1]))
    drains = tuple(_drain(case, number, grid, warnings) for number in range(len(case.drain)))
    ground = Ground(grid, BoxGeometry(tuple(boxes)), tuple(materials), drains, build_rest(case))
    _check_cover(ground, warnings)
    check_rest(case, ground, warnings)
    return ground


def _material(case: Case, number: int, grid: Grid, extent: Box) -> GroundMaterial:
    """Return a material's values. The mean of a gradient or of a file is taken over `extent`."""
    table, key = case.material[number], f"material.{number}"
    numbers, fields = {}, dict[str, Variation]()
    for name in table.given(*(name for name in type(table).model_fields if name not in ("name", *"xyz"))):
        value = getattr(table, name)
        if isinstance(value, tables.FileField):
            fields[name] = _file_field(value, grid, extent, f"{key}.{name}")
        elif isinstance(value, tables.Gradient):
            low, high = table.z or grid.box[-1]
            fields[name] = LinearVariation(
                value.top, value.bottom, (low, high), grid.centres[-1], sum(extent[-1]) / 2
            )
        elif isinstance(value, tables.RandomField):
            lengths = value.correlation_length
            gaussian = GaussianField(
                grid,
                case.seed,
                f"{_stream(table.name, region_box(case.domain, table), grid)}/{name}",
                (lengths,) * grid.dimension if isinstance(lengths, float | int) else lengths,
            )
            fields[name] = RandomVariation(_distribution(value, f"{key}.{name}"), gaussian)
        else:
            numbers[name] = value
    return GroundMaterial(
        name=table.name or key,
        dimension=grid.dimension,
        numbers=numbers,
        fields=fields,
        fluid_viscosity=case.fluid.viscosity,
        fluid_unit_weight=case.fluid.unit_weight,
    )


def _stream(name: str | None, box: Box, grid: Grid) -> str:
    """Return the name of a material's random stream: the material's own name, or else its place.

    Its number would not do, since that changes when another material is put before it.
    """
    if name:
        return f"name {name}"
    shares = [
        (edge - low) / (high - low)
        for edges, (low, high) in zip(box, grid.box, strict=True)
        for edge in edges
    ]
    # The offset keeps round numbers away from the points where rounding tips over.
    return f"place {[math.floor(share * 1e6 + 0.318) for share in shares]}"


def _distribution(table: tables.RandomField, key: str) -> Distribution:
    if table.shape is None:
        assert table.mean is not None and table.cov is not None
        return Lognormal(table.mean, table.cov)
    if table.shape < SMALLEST_SHAPE:
        raise CaseError.at(
            f"{key}.shape",
            f"found {table.shape:g}, which spreads the values over dozens of decades; "
            f"give at least {SMALLEST_SHAPE} (soils have about 2 to 10)",
        )
    if table.mean is not None:
        return Weibull(table.mean, table.shape)
    assert table.scale is not None
    return Weibull(table.scale * math.gamma(1 + 1 / table.shape), table.shape)


def _file_field(table: tables.FileField, grid: Grid, box: Box, key: str) -> FileVariation:
    stored = table.read()
    if stored.shape != grid.shape:
        hint = "; it looks transposed" if stored.shape == grid.shape[::-1] else ""
        raise CaseError.at(
            key,
            f"{table.file} holds an array of the shape {stored.shape}, but it needs one value for "
            f"each cell of the whole grid, {grid.shape}, in the order {' '.join(grid.names)}{hint}",
        )
    return FileVariation(stored, float(np.mean(stored[grid.cells_in(box)], dtype=np.float64)))


def _check_cover(ground: Ground, warnings: list[str]) -> None:
    """Refuse cells without a material, and warn of materials without a cell."""
    if NO_MATERIAL in ground.visible:
        grid, numbers = ground.grid, ground.material_numbers(ground.blocks)
        block = np.unravel_index(np.argmin(numbers), numbers.shape)
        edges = [
            np.r_[lines[first], lines[-1]] for lines, first in zip(grid.lines, ground.blocks, strict=True)
        ]
        where = ", ".join(
            f"{a} = {span(*e[i : i + 2])}" for a, e, i in zip(grid.names, edges, block, strict=True)
        )
        raise CaseError.at(
            "material",
            f"no material covers the cells in {where}; "
            "widen a range, or begin with a material that has no ranges",
        )
    for number in sorted(set(range(len(ground.materials))) - set(ground.visible)):
        warnings.append(f"material.{number} has no effect: later materials cover all of it")


def _drain(case: Case, number: int, grid: Grid, warnings: list[str]) -> DrainField:
    table = case.drain[number]
    diameter, cell = table.drain_diameter, table.cell_diameter
    conductance = unit_cell_conductance(
        diameter, cell, table.smear_diameter or diameter, table.smear_ratio or 1.0
    )
    served = math.pi / 4 * (cell**2 - diameter**2)
    key, outlined = f"drain.{number}", None
    if table.has_shape:
        shape = shape_of(case.domain, table, key)
        outlined = (shape.areas(grid.lines[:-1]) / outer(grid.widths[:-1])).round(12)
        table = table.model_copy(
            update={"centre": None, "polygon": None, "x": shape.box[0], "y": shape.box[1]}
        )
    box = snapped_box(grid, clipped_box(case.domain, table, key, warnings))
    top, bottom = ends(table.discharge_capacity or math.inf)
    foot, head = np.interp(box[-1], table.z or grid.box[-1], [bottom, top]) / (
        case.fluid.unit_weight * served
    )
    return DrainField(
        box=box,
        diameter=diameter,
        influence_diameter=cell,
        outlined=outlined,
        conductance=conductance * table.horizontal_ratio,
        mobility=(float(foot), float(head)),
        start=table.start if table.start is not None and table.start > case.time.start else -math.inf,
        held=None
        if table.pore_pressure is None
        else HeldPressure(table.pore_pressure, history_of(table.history)),
    )
