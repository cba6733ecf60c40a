"""Drains and aquifers on the finest level. Its table, right side and water balance all follow from here.

The table's column DRAINS holds each cell's own conductance to them, for every level to see. What the
drains carry from cell to cell is added by the outer iteration; see `discretization.pipes`.

An aquifer's cells are cut off from the flow and keep their pressure by an equation of their own.
That pressure is known, so it acts on the skeleton as a force, and their Biot coefficient is zero.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from consol.arrays import Array, along, outer
from consol.discretization.pipes import Pipes, PlacedPipes
from consol.discretization.staggered.levels.coefficients import LevelCoefficients
from consol.discretization.staggered.levels.materials import Banks, Materials, half_resistances
from consol.kernels.staggered import stencil
from consol.problem.drainage.aquifers import NONE, holders, on_faces
from consol.problem.drainage.drainage import Bank
from consol.problem.grid.tensor import Face
from consol.problem.history import Instant


class Sinks:
    """The terms by which drains and aquifers take water from the finest level's cells."""

    def __init__(self, level: LevelCoefficients) -> None:
        drainage, layout = level.problem.drainage, level.layout
        self._drainage, self._layout, self._units, self._level = drainage, layout, level.units, level
        self._factors: tuple[Array | float, Array | float] = 1.0, 1.0
        self._cells = tuple(np.clip(axis.sampled - 1, 0, axis.cells - 1) for axis in layout.axes)
        self._shape = tuple(map(len, self._cells))
        self._owned = [axis.mine(False) for axis in layout.axes]
        self.holders = holders(drainage.aquifers, self._cells)
        """For each sampled cell, the number of its aquifer or NONE."""
        self.ties_cells = drainage.ties_cells
        self.stage = NONE
        self._exist = bool(drainage.ground.drains or drainage.aquifers)
        self._pipes: Pipes | None = None
        self._placed: PlacedPipes | None = None
        self._banks = self._sampled_banks() if drainage.aquifers else []
        self._bank_conductances: list[Array] = []

    def _sampled_banks(self) -> list[Bank]:
        cells, places = zip(*(np.unique(rows, return_inverse=True) for rows in self._cells), strict=True)
        unit = self._units.mobility / self._units.length**2
        banks = self._drainage.banks(cells, self._drainage.ground.properties(cells).mobility)
        return [Bank(b.side, b.resistance[np.ix_(*places)] * unit, b.outlet[np.ix_(*places)]) for b in banks]

    def pipes_at(self, stage: int) -> Pipes:
        """Return the pipes of a stage, in the sampled verticals."""
        ground, plan = self._drainage.ground, self._cells[:-1]
        distinct = [np.unique(rows, return_inverse=True) for rows in plan]
        mobility = ground.properties(
            (*(rows for rows, _ in distinct), np.arange(ground.grid.shape[-1]))
        ).mobility
        sampled = [values[np.ix_(*(places for _, places in distinct))] for values in mobility]
        return Pipes(self._drainage, stage, plan, sampled, self._units.mobility / self._units.length)

    def set_stage(self, stage: int) -> None:
        """Take the drains of a stage. Call `added_to` next."""
        self.stage, layout, units = stage, self._layout, self._units
        if not self._drainage.ground.drains:
            return
        self._pipes = self.pipes_at(stage)
        numbers = np.arange(math.prod(self._shape[:-1])).reshape(*self._shape[:-1], 1)
        verticals = layout.expand(np.broadcast_to(numbers, self._shape), [*self._owned[:-1], [0]])
        flat = np.arange(math.prod(layout.shape)).reshape(layout.shape)
        starts = layout.view(flat, layout.pore_pressure)[(*layout.mine(-1)[:-1], slice(1))]
        areas = outer(layout.measures(-1)[:-1]) * units.length / units.volume
        self._placed = self._pipes.placed(verticals, starts, areas)

    def set_flow(self, horizontal: Array, vertical: Array) -> None:
        """Follow the sampled cells' mobility, given over that at rest, and renew the finest table."""
        self._factors = horizontal, vertical
        if self._exist:
            drains = self._conduct() + sum(self._bank_conductances)
            np.multiply(drains, self._layout.real_samples(), out=self._level.column(stencil.DRAINS))

    def added_to(self, materials: Materials) -> Materials:
        """Return the materials with the drains and aquifers in them."""
        return self._with_aquifers(replace(materials, drains=self._conduct())) if self._exist else materials

    def _conduct(self) -> Array:
        """Renew every conductance, and return the drains' part of the table's column."""
        z = self._layout.dimension - 1
        with np.errstate(divide="ignore"):
            self._bank_conductances = [
                1 / (bank.resistance / self._factors[bank.side.axis == z]) for bank in self._banks
            ]
        if self._pipes is None:
            return np.zeros(self._shape)
        factors = np.empty(self._shape)
        factors[...] = self._factors[0]
        lumped = self._pipes.conduct(factors.reshape(-1, self._shape[-1])).reshape(self._shape)
        heights = self._layout.axes[z].widths
        return np.asarray(lumped * (self._units.length / np.where(heights > 0, heights, np.inf)))

    def _conducting_banks(self) -> Iterator[tuple[Bank, Array]]:
        return zip(self._banks, self._bank_conductances, strict=True)

    def _with_aquifers(self, materials: Materials) -> Materials:
        aquifers, layout = self._drainage.aquifers, self._layout
        if not aquifers:
            return materials
        mobility = []
        for a, (axis, values) in enumerate(zip(layout.axes, materials.mobility, strict=True)):
            cells = (*self._cells[:a], axis.sampled - 1, *self._cells[a + 1 :])
            mobility.append(values * (on_faces(aquifers, cells, Face(a, 0)) == NONE))
        modulus = 1 / materials.compliance + 2 * materials.shear_modulus
        by_side, admittance = {}, np.zeros(self._shape)
        for bank, conductance in self._conducting_banks():
            by_side[bank.side] = conductance * half_resistances(layout, bank.side)
            admittance += np.sqrt(conductance / (2 * modulus))
        inside = self.holders > NONE
        return replace(
            materials,
            biot_coefficient=np.where(inside, 0, materials.biot_coefficient),
            storage=np.where(inside, 1, materials.storage),
            mobility=tuple(mobility),
            banks=Banks(by_side, sum(self._bank_conductances, np.zeros(self._shape)), admittance),
        )

    def inflows(self, instant: Instant) -> Iterator[tuple[tuple[slice, ...], Array]]:
        """Yield the owned cells, and the rates at which held pressures would feed them if they had none."""
        if not self._exist or len(self._drainage.held) == 1:
            return
        layout, held = self._layout, self._drainage.pressures(instant) / self._units.stress
        cells = layout.mine(-1)
        rates = np.zeros([len(rows) for rows in self._owned])
        if self._banks:
            banks = self._conducting_banks()
            per_volume = np.sum([conductance * held[bank.outlet] for bank, conductance in banks], axis=0)
            rates += layout.expand(per_volume, self._owned) * outer(layout.measures(-1)) / self._units.volume
        if self._placed:
            fed = self._placed.feed(held, math.prod(layout.shape)).reshape(layout.shape)
            rates += layout.view(fed, layout.pore_pressure)[cells]
        yield cells, rates

    def returned(self, state: Array) -> float:
        """Return the rate at which the drains give back water that the table takes from the owned cells."""
        if not (self.ties_cells and self._placed):
            return 0.0
        rates = np.zeros(state.shape)
        self._placed.subtract_remainder(state, 1, rates)
        return float(rates[:, self._layout.pore_pressure].sum())

    def couple(self, step: float, state: Array, out: Array, sign: int) -> None:
        """Complete a product of the table's operator (sign 1), or its residual (sign -1)."""
        if self.ties_cells and self._placed and step:
            self._placed.subtract_remainder(state, sign * step, out)

    def coupling(self, step: float, entries: Array) -> Any:
        """Return what `couple` adds to a product, as a matrix on some entries of a flat state."""
        assert self._placed
        return -step * self._placed.remainder_matrix(math.prod(self._layout.shape))[entries][:, entries]

    def bank_fluxes(self, state: Array, instant: Instant) -> Iterator[tuple[int, Array]]:
        """Yield an axis, and each owned cell's Darcy flux along it through a face on an aquifer."""
        layout, owned = self._layout, self._owned
        held = self._drainage.pressures(instant) / self._units.stress
        pressure = layout.view(state, layout.pore_pressure)[layout.mine(-1)]
        for bank, conductance in self._conducting_banks():
            axis = bank.side.axis
            widths = along(layout.axes[axis].widths[owned[axis]], axis, layout.dimension) / self._units.length
            fall = pressure - layout.expand(held[bank.outlet], owned)
            yield axis, bank.side.outward * layout.expand(conductance, owned) * fall * widths
