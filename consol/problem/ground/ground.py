"""The materials and drains of a problem, laid over its grid."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.problem.grid.tensor import Grid
from consol.problem.ground.drains import DrainField, radial_mobility
from consol.problem.ground.jumps import coherent_jumps, count_by_line, sharp_jumps
from consol.problem.ground.material import Description, GroundMaterial
from consol.problem.ground.properties import Properties, compact
from consol.problem.ground.soil import SoftSoil, StateAtRest, Value, soil_values
from consol.problem.ground.variation import FileVariation, LinearVariation, RandomVariation

Region = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Ground:
    """Later materials cover earlier ones. Grid line `i` lies between the cells `i - 1` and `i`."""

    grid: Grid
    materials: tuple[GroundMaterial, ...]
    drains: tuple[DrainField, ...] = ()
    rest: StateAtRest = StateAtRest()  # noqa: RUF009 (it is frozen)

    @cached_property
    def is_soft(self) -> bool:
        return any(self.materials[number].is_soft for number in self.visible)

    @cached_property
    def is_linear(self) -> bool:
        """Whether Biot's equations hold as they stand, with coefficients that settling does not change."""
        keys = {key for number in self.visible for key in self.materials[number].means}
        sealing = keys & {"permeability_index", "permeability_ratio"}
        return not (self.is_soft or sealing or self.rest.large_strain or self.rest.submergence)

    @property
    def is_random(self) -> bool:
        return self._has_field(RandomVariation)

    @property
    def has_fields(self) -> bool:
        """Whether any material varies from cell to cell, with depth, at random or from a file."""
        return any(material.fields for material in self.materials)

    @cached_property
    def descriptions(self) -> tuple[Description, ...]:
        if not self.is_soft:
            return tuple(material.describe(math.nan) for material in self.materials)
        cells = (*self.blocks[:-1], np.arange(self.grid.shape[-1]))
        stress, numbers = self.averaged(RandomVariation).stress_at_rest(cells), self.material_numbers(cells)
        heights = ((numbers == number) * self.grid.widths[-1] for number in range(len(self.materials)))
        return tuple(
            material.describe(float(np.sum(own * stress, where=own > 0) / (own.sum() or math.nan)))
            for material, own in zip(self.materials, heights, strict=True)
        )

    @cached_property
    def visible(self) -> list[int]:
        """The indices of the materials that later ones do not cover whole."""
        return sorted(set(self._block_numbers.ravel().tolist()))

    def properties(self, cells: tuple[Array, ...] | None = None) -> Properties:
        """The values on the tensor product of ascending cell indices, or on the whole grid.

        A cell's values do not depend on which others are asked for. The arrays are read-only,
        and broadcast along the axes where no material ends.
        """
        cells = tuple(map(np.asarray, map(np.arange, self.grid.shape) if cells is None else cells))
        shape = tuple(map(len, cells))
        regions = self._regions_in(cells)
        stress = self.stress_at_rest(cells) if self.is_soft else np.broadcast_to(math.nan, shape)
        coefficients = [
            self.materials[number].coefficients(given, compact(stress[regions[number]]))
            for number, given in self._values_in(cells).items()
        ]
        paint = partial(_painted, shape, regions.values())
        if all(k is c.mobility[0] for c in coefficients for k in c.mobility):
            mobility = (paint(c.mobility[0] for c in coefficients),) * len(shape)
        else:
            mobility = tuple(paint(c.mobility[axis] for c in coefficients) for axis in range(len(shape)))
        return Properties(
            material=self.material_numbers(cells),
            shear_modulus=paint(c.shear_modulus for c in coefficients),
            lame_lambda=paint(c.lame_lambda for c in coefficients),
            mobility=mobility,
            biot_coefficient=paint(c.biot_coefficient for c in coefficients),
            storage=paint(c.storage for c in coefficients),
            secondary_viscosity=paint(c.secondary_viscosity for c in coefficients),
            drain_conductance=self._drain_conductance(cells, mobility),
        )

    def stress_at_rest(self, cells: tuple[Array, ...], height: float = 0.5) -> Array:
        """The vertical effective stress, at a share of each cell's height. Each vertical is in balance."""
        lines, widths = self.grid.lines[-1], self.grid.widths[-1]
        columns = (*cells[:-1], np.arange(len(widths)))
        paint = partial(_painted, tuple(map(len, columns)), self._regions_in(columns).values())
        values = self._values_in(columns, "unit_weight", "head").values()
        weights = compact(paint(given.get("unit_weight", math.nan) for given in values)) * widths
        heads = compact(paint(given.get("head", self.rest.water_table) for given in values))
        total = self.rest.surcharge + np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1] - height * weights
        water = self.materials[0].fluid_unit_weight * np.maximum(heads - lines[:-1] - height * widths, 0)
        return np.broadcast_to((total - water)[..., cells[-1]], tuple(map(len, cells)))

    def soil(self, cells: tuple[Array, ...] | None = None) -> SoftSoil:
        """Like `properties`, for the ground at rest and the law of soft soil. Each value is an array."""
        cells = tuple(map(np.asarray, map(np.arange, self.grid.shape) if cells is None else cells))
        regions, stress = self._regions_in(cells), self.stress_at_rest(cells)
        soils = [
            soil_values(given, compact(stress[regions[number]]))
            for number, given in self._values_in(cells).items()
        ]
        return SoftSoil(
            *(_painted(stress.shape, regions.values(), values) for values in zip(*soils, strict=True))
        )

    def _values_in(self, cells: tuple[Array, ...], *only: str) -> dict[int, dict[str, Any]]:
        """By material number, its values in its part of a block."""
        return {
            number: self.materials[number].values(
                tuple(rows[part] for rows, part in zip(cells, region, strict=True)), *only
            )
            for number, region in self._regions_in(cells).items()
        }

    def material_numbers(self, cells: tuple[Array, ...]) -> Array:
        """Each cell's index into `materials`, or -1 where none covers it."""
        pieces = [(region, number) for number, region in self._regions_in(cells).items()]
        return _paint(tuple(map(len, cells)), pieces, np.int32(-1))

    def changes(self, axis: int) -> Array:
        """The interior grid lines across which any property may change."""
        lines, vertical = [self._edges(axis)], axis == self.grid.dimension - 1
        for material, region in zip(self.materials, self._regions, strict=True):
            varying = any(
                vertical or not isinstance(field, LinearVariation) for field in material.fields.values()
            )
            if varying or (vertical and material.is_soft):
                lines.append(np.arange(region[axis].start, region[axis].stop))
        lines += [drain.changes(self.grid, axis) for drain in self.drains]
        return self._interior(np.concatenate(lines), axis)

    def interfaces(self, axis: int) -> Array:
        """Return the interior grid lines that somewhere part two materials with different values."""
        values = [(material.numbers, dict(material.fields)) for material in self.materials]
        kinds = np.array([values.index(own) for own in values])[self._block_numbers]
        return self._block_edges(np.diff(kinds, axis=axis) != 0, axis)

    def sharp_lines(self, axis: int) -> Array:
        """The interior grid lines that coarse grids must keep.

        Fields count with their means, so that scatter keeps no line. In a field from a file,
        a jump counts if it goes the same way over much of its plane.
        """
        rises, falls = sharp_jumps(self.nominal.properties(self.blocks), axis)
        lines = self._block_edges(rises | falls, axis)
        return np.union1d(lines, self._coherent_jumps[axis]) if self._has_field(FileVariation) else lines

    @cached_property
    def blocks(self) -> tuple[Array, ...]:
        """Along each axis, the first cell of each run between the edges of materials."""
        return tuple(np.append(0, self._edges(axis)) for axis in range(self.grid.dimension))

    @cached_property
    def _block_numbers(self) -> Array:
        return compact(self.material_numbers(self.blocks))

    @cached_property
    def nominal(self) -> "Ground":
        """The ground without drains, and with every field replaced by its mean."""
        return self.averaged(RandomVariation, FileVariation, LinearVariation)

    def averaged(self, *kinds: type) -> "Ground":
        """The ground without drains, and with the fields of some kinds replaced by their means."""
        if not self.drains and not self._has_field(*kinds):
            return self
        materials = []
        for material in self.materials:
            means = {key: field.mean for key, field in material.fields.items() if isinstance(field, kinds)}
            fields = {key: field for key, field in material.fields.items() if key not in means}
            materials.append(replace(material, numbers={**material.numbers, **means}, fields=fields))
        return Ground(self.grid, tuple(materials), rest=self.rest)

    def _has_field(self, *kinds: type) -> bool:
        return any(
            isinstance(field, kinds) for material in self.materials for field in material.fields.values()
        )

    @cached_property
    def _regions(self) -> list[Region]:
        return [self.grid.cells_in(material.box) for material in self.materials]

    def _regions_in(self, cells: tuple[Array, ...]) -> dict[int, Region]:
        """By material number, the part of a block that each material reaches."""
        regions = {}
        for number, whole in enumerate(self._regions):
            region = tuple(
                slice(*np.asarray(rows).searchsorted((part.start, part.stop)).tolist())
                for rows, part in zip(cells, whole, strict=True)
            )
            if all(part.start < part.stop for part in region):
                regions[number] = region
        return regions

    def _interior(self, lines: Array, axis: int) -> Array:
        return np.unique(lines[(lines > 0) & (lines < self.grid.shape[axis])])

    def _edges(self, axis: int) -> Array:
        return self._interior(np.array([(r[axis].start, r[axis].stop) for r in self._regions]), axis)

    def _block_edges(self, marked: Array, axis: int) -> Array:
        """The lines between blocks that are marked anywhere in their plane."""
        return np.asarray(self.blocks[axis][1:][np.flatnonzero(count_by_line(marked, axis))])

    def _drain_conductance(self, cells: tuple[Array, ...], mobility: tuple[Array, ...]) -> Array:
        """Where drains overlap, their conductances add up."""
        conductance = np.zeros(())
        for drain in self.drains:
            heights = drain.shares(self.grid, -1)[cells[-1]]
            conductance = conductance + drain.conductance * drain.cover(self.grid, cells[:-1]) * heights
        if self.drains:
            conductance = conductance * radial_mobility(mobility)
        return np.broadcast_to(conductance, mobility[0].shape)

    @cached_property
    def _coherent_jumps(self) -> list[Array]:
        return coherent_jumps(self.averaged(RandomVariation).properties, self.grid.shape)


def _painted(shape: tuple[int, ...], regions: Iterable[Region], values: Iterable[Value]) -> Array:
    pieces = list(zip(regions, values, strict=True))
    # Every cell is covered, so any background will do; with this one, equal values stay one number.
    return _paint(shape, pieces, next((float(v) for _, v in pieces if np.ndim(v) == 0), 0.0))


def _paint(shape: tuple[int, ...], pieces: Sequence[tuple[Region, Value]], background: Any) -> Array:
    """Fills each region in turn with its value, storing only the axes along which values differ."""
    canvas, borrowed = np.full((1,) * len(shape), background), False
    whole = tuple(slice(0, count) for count in shape)
    for region, value in pieces:
        if region == whole:
            canvas, borrowed = np.array(value, dtype=canvas.dtype, ndmin=len(shape), copy=None), True
        elif np.ndim(value) or canvas.size > 1 or value != canvas.item():
            sizes = np.shape(value) or (1,) * len(shape)
            needed = tuple(
                count if part != slice(0, count) or size > 1 else stored
                for count, part, size, stored in zip(shape, region, sizes, canvas.shape, strict=True)
            )
            if borrowed or needed != canvas.shape:
                canvas, borrowed = np.broadcast_to(canvas, needed).copy(), False
            canvas[region] = value
    return np.broadcast_to(canvas, shape)
