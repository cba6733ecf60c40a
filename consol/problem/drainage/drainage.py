"""All that takes water from inside the ground: vertical drains and aquifers."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from consol.arrays import Array, along
from consol.problem.boundary import BoundaryConditions
from consol.problem.drainage.aquifers import NONE, AquiferCells, holders, on_faces
from consol.problem.drainage.beds import Beds
from consol.problem.drainage.pipes import Pipe, Vertical
from consol.problem.grid.tensor import Face
from consol.problem.ground.drains import DrainField, radial_mobility
from consol.problem.ground.ground import Ground
from consol.problem.ground.properties import compact
from consol.problem.ground.variation import RandomVariation
from consol.problem.held import HeldPressure
from consol.problem.history import Instant
from consol.problem.loads import FluidSource


@dataclass(frozen=True, eq=False)
class Bank:
    """The faces between cells and the aquifers on one of their sides. The arrays broadcast to the cells."""

    side: Face
    resistance: Array
    """The pressure above the aquifer's that drives a unit flow per volume; infinite where there is none."""
    outlet: Array
    """The index of the aquifer's pressure in `Drainage.held`."""


@dataclass(frozen=True, eq=False)
class PipePlan:
    """The pipes of all verticals of the grid. Verticals of one kind have the same pipes."""

    kinds: Array
    """The kind of each vertical; it has the shape of the grid's plan."""
    pipes: Sequence[Sequence[Pipe]]
    """The pipes of each kind, which may be none."""


@dataclass(frozen=True, eq=False)
class Drainage:
    """The drains and aquifers of a problem.

    Drains may be installed during the run. A stage counts the times of installation that have passed.
    """

    ground: Ground
    boundary: BoundaryConditions
    aquifers: tuple[AquiferCells, ...] = ()
    sources: tuple[FluidSource, ...] = ()
    _plans: dict[int, PipePlan] = field(default_factory=dict)

    @cached_property
    def starts(self) -> Array:
        """The different times at which drains are installed during the run, ascending."""
        return np.unique([drain.start for drain in self.ground.drains if drain.start > -np.inf])

    def stage(self, instant: Instant) -> int:
        return (bisect_right if instant.after else bisect_left)(self.starts, instant.time)

    @cached_property
    def held(self) -> list[HeldPressure]:
        """The different pressures that the case prescribes; the first is zero."""
        faces = [
            HeldPressure(condition.pore_pressure, condition.history) for condition in self.boundary.conditions
        ]
        drains = [drain.held for drain in self.ground.drains if drain.held]
        return list(
            dict.fromkeys([HeldPressure(), *faces, *drains, *(aquifer.held for aquifer in self.aquifers)])
        )

    def pressures(self, instant: Instant) -> Array:
        """Return the value of each of `held` at an instant."""
        return np.array([held.at(instant) for held in self.held])

    def plan(self, stage: int = -1) -> PipePlan:
        """Return the pipes of the drains that are installed by a stage, or in the end."""
        stage %= len(self.starts) + 1
        if stage not in self._plans:
            later = self.starts[stage:]
            self._plans[stage] = self._plan(
                [drain for drain in self.ground.drains if drain.start not in later]
            )
        return self._plans[stage]

    def pipes(self) -> Iterator[Pipe]:
        """Yield the different pipes of every stage."""
        for stage in range(len(self.starts) + 1):
            for pipes in self.plan(stage).pipes:
                yield from pipes

    @cached_property
    def discharges_into_beds(self) -> bool:
        """Whether any drains have no outlet but the ground around them."""
        return any(not pipe.outlets for pipe in self.pipes())

    @cached_property
    def ties_cells(self) -> bool:
        """Whether the pressure in any drains depends on the ground's, so that they join distant cells."""
        return any(not (pipe.outlets and pipe.is_ideal) for pipe in self.pipes())

    def discharges(self, stage: int) -> bool:
        """Tell whether any water can leave the ground by a drain or an aquifer at a stage."""
        if self.aquifers or not self.ground.drains:
            return bool(self.aquifers)
        plan, averaged = self.plan(stage), self.ground.averaged(RandomVariation)
        for kind, pipes in enumerate(plan.pipes):
            for pipe in pipes:
                if pipe.outlets:
                    cells = (*np.argwhere(plan.kinds == kind)[0][:, None], np.flatnonzero(pipe.exchange))
                    if radial_mobility(averaged.properties(cells).mobility).any():
                        return True
        return False

    def changes(self, axis: int) -> Array:
        """Return the lines across which the flow to aquifers may change, where the ground does not."""
        lines = np.add.outer(self.edges(axis), [-1, 0, 1])
        return np.unique(lines.clip(0, self.ground.grid.shape[axis]))

    def edges(self, axis: int) -> Array:
        """Return the lines on which an aquifer ends."""
        return np.unique(np.array([aquifer.lines[axis] for aquifer in self.aquifers], int))

    @cached_property
    def _beds(self) -> Beds:
        return Beds(self.ground, self.boundary, self.aquifers, self.sources)

    def _plan(self, drains: Sequence[DrainField]) -> PipePlan:
        grid = self.ground.grid
        shape = grid.shape[:-1]
        if not drains:
            return PipePlan(np.zeros(shape, int), [[]])
        blocks = (
            first.searchsorted(np.arange(count), "right") - 1
            for first, count in zip(self._beds.blocks, shape, strict=True)
        )
        # A vertical is described by its block along each axis, and the share that each field covers.
        columns = [*np.ix_(*blocks), *(drain.cover(grid)[..., 0] for drain in drains)]
        rows = np.stack([np.broadcast_to(column, shape).ravel() for column in columns], axis=1)
        rows[~rows[:, len(shape) :].any(axis=1)] = 0
        distinct, kinds = np.unique(rows, axis=0, return_inverse=True)
        pipes = []
        for row in distinct.tolist():
            covers = {drain: cover for drain, cover in zip(drains, row[len(shape) :], strict=True) if cover}
            pipes.append(self._vertical(tuple(map(int, row[: len(shape)]))).pipes(covers))
        return PipePlan(kinds.reshape(shape), pipes)

    def _vertical(self, block: tuple[int, ...]) -> Vertical:
        grid, outlets = self.ground.grid, {}
        cell = tuple(int(first[index]) for first, index in zip(self._beds.blocks, block, strict=True))
        for end in 0, 1:
            owner = self.boundary.owners(grid, Face(len(cell), end))[(*cell, 0)]
            if (condition := self.boundary.conditions[owner]).drained:
                outlets[end * grid.shape[-1]] = HeldPressure(condition.pore_pressure, condition.history)
        for aquifer in self.aquifers:
            *plan, (bottom, top) = aquifer.lines
            if all(low <= index < high for index, (low, high) in zip(cell, plan, strict=True)):
                outlets |= dict.fromkeys(range(bottom, top + 1), aquifer.held)
        return Vertical(grid.lines[-1], outlets, self._beds, block)

    def banks(self, cells: tuple[Array, ...], mobility: Sequence[Array]) -> Iterator[Bank]:
        """Yield the flow into aquifers from a tensor product of cells, whose mobilities are given."""
        grid, outside = self.ground.grid, holders(self.aquifers, cells) == NONE
        outlets = np.array([*(self.held.index(aquifer.held) for aquifer in self.aquifers), 0])
        for side in grid.faces:
            # This does not depend on the cells, so that all processes have the same sides.
            far = (1 - side.end) * grid.shape[side.axis]
            if any(aquifer.lines[side.axis][1 - side.end] != far for aquifer in self.aquifers):
                beside = on_faces(self.aquifers, cells, side)
                paths = grid.half_resistances(side) * grid.measures[side.axis]
                paths = along(paths[cells[side.axis]], side.axis, len(cells))
                with np.errstate(divide="ignore"):
                    resistance = paths / compact(mobility[side.axis])
                yield Bank(side, np.where((beside > NONE) & outside, resistance, np.inf), outlets[beside])
