"""The materials and drains of a problem, laid over its grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from consol.arrays import Array, along
from consol.problem.grid.tensor import Box, Grid
from consol.problem.ground.drains import DrainField, radial_mobility
from consol.problem.ground.geometry import Geometry
from consol.problem.ground.jumps import coherent_jumps, count_by_line, sharp_jumps
from consol.problem.ground.material import Description, GroundMaterial
from consol.problem.ground.painting import MaterialMap, Slices
from consol.problem.ground.properties import Properties, compact
from consol.problem.ground.soil import SoftSoil, StateAtRest, soil_values
from consol.problem.ground.variation import FileVariation, LinearVariation, RandomVariation


@dataclass(frozen=True, eq=False)
class Ground:
    """The values of the ground in each cell of a grid.

    `materials` says what each material is, and `geometry` where it lies. A cell has the material at its
    centre. Grid line `i` lies between the cells `i - 1` and `i`.

    Methods that take `cells` work on a block: the tensor product of one vector of ascending cell indices for
    each axis. So no caller needs the values of the whole grid at once.
    """

    grid: Grid
    geometry: Geometry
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
        tightens = keys & {"permeability_index", "permeability_ratio"}
        return not (self.is_soft or tightens or self.rest.large_strain or self.rest.submergence)

    @property
    def is_random(self) -> bool:
        return self._has_field(RandomVariation)

    @property
    def has_fields(self) -> bool:
        """Whether any material varies from cell to cell, with depth, at random or from a file."""
        return any(material.fields for material in self.materials)

    @property
    def has_heads(self) -> bool:
        """Whether the water of any material has its own level at rest."""
        return any("head" in material.means for material in self.materials)

    @property
    def is_layered(self) -> bool:
        """Whether every vertical passes through the same materials at the same levels."""
        return not any(len(self._edges[axis]) for axis in range(self.grid.dimension - 1))

    def extent(self, number: int) -> Box:
        """Return a bounding box of a material, for rules that depend on the size of a raft or a lens."""
        return self.geometry.extent(number)

    @cached_property
    def descriptions(self) -> tuple[Description, ...]:
        """The typical values of each material. Soft soil is taken at its mean stress at rest."""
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
        """The numbers of the materials that some cell has."""
        return sorted(set(self._block_numbers.ravel().tolist()))

    def properties(self, cells: tuple[Array, ...] | None = None) -> Properties:
        """Return the coefficients of Biot's equations on a block of cells, or on the whole grid.

        A cell's values do not depend on which others are asked for. The arrays are read-only,
        and broadcast along the axes where no material ends.
        """
        cells = tuple(map(np.asarray, map(np.arange, self.grid.shape) if cells is None else cells))
        shape = tuple(map(len, cells))
        material_map = self._map_of(cells)
        stress = self.stress_at_rest(cells) if self.is_soft else np.broadcast_to(math.nan, shape)
        coefficients = [
            self.materials[number].coefficients(given, compact(stress[material_map.regions[number]]))
            for number, given in self._values_in(cells, material_map).items()
        ]
        spread = material_map.spread
        if all(k is c.mobility[0] for c in coefficients for k in c.mobility):
            mobility = (spread(c.mobility[0] for c in coefficients),) * len(shape)
        else:
            mobility = tuple(spread(c.mobility[axis] for c in coefficients) for axis in range(len(shape)))
        return Properties(
            material=material_map.numbers,
            shear_modulus=spread(c.shear_modulus for c in coefficients),
            lame_lambda=spread(c.lame_lambda for c in coefficients),
            mobility=mobility,
            biot_coefficient=spread(c.biot_coefficient for c in coefficients),
            storage=spread(c.storage for c in coefficients),
            secondary_viscosity=spread(c.secondary_viscosity for c in coefficients),
            drain_conductance=self._drain_conductance(cells, mobility),
        )

    def head_at_rest(self, cells: tuple[Array, ...], height: float = 0.5) -> Array:
        """Return the level to which the water at a share of each cell's height would rise in a standpipe."""
        material_map, heads = self._map_of(cells), []
        for number, given in self._values_in(cells, material_map, "head").items():
            head, field = given.get("head", self.rest.water_table), self.materials[number].fields.get("head")
            if height != 0.5 and isinstance(field, LinearVariation):
                rows = cells[-1][material_map.regions[number][-1]]
                levels = self.grid.lines[-1][rows] + height * self.grid.widths[-1][rows]
                head = along(field.at(levels.clip(*field.levels)), len(cells) - 1, len(cells))
            heads.append(head)
        return material_map.spread(heads)

    def stress_at_rest(
        self, cells: tuple[Array, ...], height: float = 0.5, head_height: float | None = None
    ) -> Array:
        """Return the vertical effective stress at a share of each cell's height, from the weight above.

        The head is taken at the same height, unless `head_height` gives another.
        """
        lines, widths = self.grid.lines[-1], self.grid.widths[-1]
        columns = (*cells[:-1], np.arange(len(widths)))
        material_map = self._map_of(columns)
        values = self._values_in(columns, material_map, "unit_weight").values()
        weights = (
            compact(material_map.spread(given.get("unit_weight", math.nan) for given in values)) * widths
        )
        heads: float | Array = self.rest.water_table
        if self.has_heads:
            heads = compact(self.head_at_rest(columns, height if head_height is None else head_height))
        total = self.rest.surcharge + np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1] - height * weights
        water = self.materials[0].fluid_unit_weight * np.maximum(heads - lines[:-1] - height * widths, 0)
        return np.broadcast_to((total - water)[..., cells[-1]], tuple(map(len, cells)))

    def soil(self, cells: tuple[Array, ...] | None = None) -> SoftSoil:
        """Return the stress at rest and the constants of the soft-soil law, as `properties` does its own."""
        cells = tuple(map(np.asarray, map(np.arange, self.grid.shape) if cells is None else cells))
        material_map, stress = self._map_of(cells), self.stress_at_rest(cells)
        soils = [
            soil_values(given, compact(stress[material_map.regions[number]]))
            for number, given in self._values_in(cells, material_map).items()
        ]
        return SoftSoil(*map(material_map.spread, zip(*soils, strict=True)))

    def _values_in(
        self, cells: tuple[Array, ...], material_map: MaterialMap, *only: str
    ) -> dict[int, dict[str, Any]]:
        """Return, by material number, the values of each material on its region of a block."""
        return {
            number: self.materials[number].values(
                tuple(rows[part] for rows, part in zip(cells, region, strict=True)), *only
            )
            for number, region in material_map.regions.items()
        }

    def material_numbers(self, cells: tuple[Array, ...]) -> Array:
        """Return each cell's index into `materials`, or `NO_MATERIAL` where the geometry has none."""
        pairs = zip(self.grid.centres, cells, strict=True)
        return self.geometry.materials_at([centres[np.asarray(rows, np.intp)] for centres, rows in pairs])

    def changes(self, axis: int) -> Array:
        """Return the interior grid lines across which any property may change."""
        lines, vertical = [self._edges[axis]], axis == self.grid.dimension - 1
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
        """Return the interior grid lines that coarse grids must keep.

        Fields count with their means, so that scatter keeps no line. In a field from a file,
        a jump counts if it goes the same way over much of its plane.
        """
        rises, falls = sharp_jumps(self.nominal.properties(self.blocks), axis)
        lines = self._block_edges(rises | falls, axis)
        return np.union1d(lines, self._coherent_jumps[axis]) if self._has_field(FileVariation) else lines

    @cached_property
    def blocks(self) -> tuple[Array, ...]:
        """The smallest block that shows all materials: the first cell of each run in which none ends."""
        return tuple(np.append(0, edges) for edges in self._edges)

    @cached_property
    def _block_numbers(self) -> Array:
        return compact(self.material_numbers(self.blocks))

    @cached_property
    def nominal(self) -> Ground:
        """The ground without drains, and with every field replaced by its mean."""
        return self.averaged(RandomVariation, FileVariation, LinearVariation)

    def averaged(self, *kinds: type) -> Ground:
        """Return the ground without drains, and with the fields of some kinds replaced by their means."""
        if not self.drains and not self._has_field(*kinds):
            return self
        materials = []
        for material in self.materials:
            means = {key: field.mean for key, field in material.fields.items() if isinstance(field, kinds)}
            fields = {key: field for key, field in material.fields.items() if key not in means}
            materials.append(replace(material, numbers={**material.numbers, **means}, fields=fields))
        return Ground(self.grid, self.geometry, tuple(materials), rest=self.rest)

    def _has_field(self, *kinds: type) -> bool:
        return any(
            isinstance(field, kinds) for material in self.materials for field in material.fields.values()
        )

    @cached_property
    def _regions(self) -> list[Slices]:
        """The cells in the bounding box of each material."""
        return [self.grid.cells_in(self.extent(number)) for number in range(len(self.materials))]

    def _map_of(self, cells: tuple[Array, ...]) -> MaterialMap:
        regions = {}
        for number, whole in enumerate(self._regions):
            region = tuple(
                slice(*np.asarray(rows).searchsorted((part.start, part.stop)).tolist())
                for rows, part in zip(cells, whole, strict=True)
            )
            if all(part.start < part.stop for part in region):
                regions[number] = region
        return MaterialMap(self.material_numbers(cells), regions)

    def _interior(self, lines: Array, axis: int) -> Array:
        return np.unique(lines[(lines > 0) & (lines < self.grid.shape[axis])])

    @cached_property
    def _edges(self) -> list[Array]:
        """For each axis, the interior grid lines across which some row of cells may change its material."""
        centres = self.grid.centres
        return [
            self._interior(along.searchsorted(self.geometry.crossings(axis, centres)), axis)
            for axis, along in enumerate(centres)
        ]

    def _block_edges(self, marked: Array, axis: int) -> Array:
        """Return the lines between the runs of `blocks` that are marked anywhere in their plane."""
        return np.asarray(self.blocks[axis][1:][np.flatnonzero(count_by_line(marked, axis))])

    def _drain_conductance(self, cells: tuple[Array, ...], mobility: tuple[Array, ...]) -> Array:
        """Return the flow into drains per volume and pressure. Drains that overlap add up."""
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
