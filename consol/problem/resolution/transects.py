"""The beds that a line along an axis passes through."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from consol.arrays import Array, outer
from consol.problem.boundary import Condition
from consol.problem.drainage.aquifers import NONE, holders, on_faces
from consol.problem.grid.tensor import Face
from consol.problem.ground.material import Description
from consol.problem.problem import Problem


@dataclass(frozen=True)
class Stratum:
    low: float
    high: float
    number: int
    material: Description
    drain_conductance: float
    """As in `Drain`, summed over the drains that reach the bed."""
    held: bool
    """It lies in an aquifer."""
    tapped: tuple[bool, bool]
    """Whether an aquifer holds the pressure at its low and at its high end."""

    @property
    def thickness(self) -> float:
        return self.high - self.low

    @property
    def capacity(self) -> float:
        """The water that it gives up, per volume and pressure."""
        return self.material.biot_coefficient**2 / self.material.constrained_modulus + self.material.storage

    @property
    def drain_rate(self) -> float:
        return math.inf if self.held else self.drain_conductance * self.material.cv[0]


@dataclass(frozen=True)
class Transect:
    """Stands for all the lines along the axis that meet the same beds and faces."""

    axis: int
    area: float
    beds: tuple[Stratum, ...]
    ends: tuple[Condition, Condition]

    def beside(self, index: int, end: int) -> Stratum | None:
        """The bed below (0) or above (1) another; None at a face."""
        other = index + 2 * end - 1
        return self.beds[other] if 0 <= other < len(self.beds) else None


def transects(problem: Problem) -> list[Transect]:
    grid, ground, aquifers = problem.grid, problem.ground, problem.drainage.aquifers
    boxes = [drain.box for drain in ground.drains] + [side.box for side in problem.boundary.conditions]
    spans = [grid.cells_in(box) for box in boxes]
    lines = []
    for axis, blocks in enumerate(ground.blocks):
        ends = [end for cells in spans for end in (cells[axis].start, cells[axis].stop)]
        lines.append(np.unique(np.r_[blocks, ends, problem.drainage.edges(axis)]))
    firsts = tuple(own[:-1] for own in lines)
    conductance = np.zeros(tuple(map(len, firsts)))
    for drain, cells in zip(ground.drains, spans, strict=False):
        inside = [(first >= s.start) & (first < s.stop) for first, s in zip(firsts, cells, strict=True)]
        conductance[np.ix_(*inside)] += drain.conductance
    contents = ground.material_numbers(firsts), conductance, holders(aquifers, firsts) > NONE
    return [one for axis in range(grid.dimension) for one in _along(problem, axis, lines, contents)]


def _along(
    problem: Problem, axis: int, lines: Sequence[Array], contents: Sequence[Array]
) -> Iterator[Transect]:
    """The grid lines of these numbers cut the ground into blocks, whose `contents` tell two beds apart."""
    grid, boundary, materials = problem.grid, problem.boundary, problem.ground.descriptions
    edges = [places[own] for places, own in zip(grid.lines, lines, strict=True)]
    corners = [own[:-1] for own in lines], [own[1:] - 1 for own in lines]
    tapped = [on_faces(problem.drainage.aquifers, corners[end], Face(axis, end)) > NONE for end in (0, 1)]
    on_face = np.ix_(*(first[:1] if a == axis else first for a, first in enumerate(corners[0])))
    owners = [boundary.owners(grid, Face(axis, end))[on_face].ravel() for end in (0, 1)]
    areas = outer([np.ones(1) if a == axis else np.diff(own) for a, own in enumerate(edges)]).ravel()
    rows = np.moveaxis(np.stack(np.broadcast_arrays(*contents, *tapped), axis=-1), axis, -2)
    kinds: dict[tuple[int, int, bytes], float] = defaultdict(float)
    for low, high, row, area in zip(*owners, rows.reshape(len(areas), -1), areas.tolist(), strict=True):
        kinds[low, high, row.tobytes()] += area
    for (low, high, packed), area in kinds.items():
        blocks = np.frombuffer(packed).reshape(rows.shape[-2:])
        changes = np.diff(blocks[:, :3], axis=0).any(axis=1) | (blocks[1:, 3] > blocks[1:, 2])
        beds = []
        for first, after in pairwise([0, *(np.flatnonzero(changes) + 1), len(blocks)]):
            number, conductance, held, below = blocks[first, :4].tolist()
            bottom, top = edges[axis][[first, after]].tolist()
            taps = bool(below), bool(blocks[after - 1, 4])
            beds.append(
                Stratum(bottom, top, int(number), materials[int(number)], conductance, bool(held), taps)
            )
        yield Transect(axis, area, tuple(beds), (boundary.conditions[low], boundary.conditions[high]))
