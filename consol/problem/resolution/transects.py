"""The strata that lines along each axis pass through. Most constraints are found on these lines."""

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
    """A stretch of a line in one material, with the same drains, and either in an aquifer or not."""

    low: float
    high: float
    number: int
    """The number of its material."""
    material: Description
    drain_conductance: float
    """The sum of `DrainField.conductance` over the drains that reach the stratum."""
    in_aquifer: bool
    """Whether an aquifer holds the pressure all through it."""
    at_aquifer: tuple[bool, bool]
    """Whether an aquifer holds the pressure at its low and at its high end."""

    @property
    def thickness(self) -> float:
        return self.high - self.low

    @property
    def capacity(self) -> float:
        """The water that the stratum gives up, per volume and pressure."""
        return self.material.biot_coefficient**2 / self.material.constrained_modulus + self.material.storage

    @property
    def drain_rate(self) -> float:
        """The share of the pressure that drains take in a second."""
        return math.inf if self.in_aquifer else self.drain_conductance * self.material.cv[0]


@dataclass(frozen=True)
class Transect:
    """All the lines along an axis that meet the same strata and the same conditions at their ends."""

    axis: int
    area: float
    """The cross-section of all those lines together."""
    strata: tuple[Stratum, ...]
    ends: tuple[Condition, Condition]

    def beside(self, index: int, end: int) -> Stratum | None:
        """Return the stratum below (0) or above (1) the one of that index, or None at a face."""
        other = index + 2 * end - 1
        return self.strata[other] if 0 <= other < len(self.strata) else None


def transects(problem: Problem) -> list[Transect]:
    """Return the different transects along every axis."""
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
    """Yield the transects along one axis.

    `lines` holds the indices of the grid lines that cut the ground into uniform blocks. `contents` holds each
    block's material, the conductance of its drains, and whether it lies in an aquifer.
    """
    grid, boundary, materials = problem.grid, problem.boundary, problem.ground.descriptions
    edges = [places[own] for places, own in zip(grid.lines, lines, strict=True)]
    corners = [own[:-1] for own in lines], [own[1:] - 1 for own in lines]
    at_aquifer = [on_faces(problem.drainage.aquifers, corners[end], Face(axis, end)) > NONE for end in (0, 1)]
    on_face = np.ix_(*(first[:1] if a == axis else first for a, first in enumerate(corners[0])))
    owners = [boundary.owners(grid, Face(axis, end))[on_face].ravel() for end in (0, 1)]
    areas = outer([np.ones(1) if a == axis else np.diff(own) for a, own in enumerate(edges)]).ravel()
    rows = np.moveaxis(np.stack(np.broadcast_arrays(*contents, *at_aquifer), axis=-1), axis, -2)
    kinds: dict[tuple[int, int, bytes], float] = defaultdict(float)
    for low, high, row, area in zip(*owners, rows.reshape(len(areas), -1), areas.tolist(), strict=True):
        kinds[low, high, row.tobytes()] += area
    for (low, high, packed), area in kinds.items():
        blocks = np.frombuffer(packed).reshape(rows.shape[-2:])
        # The columns are the three `contents`, and whether an aquifer holds the low and the high face.
        changes = np.diff(blocks[:, :3], axis=0).any(axis=1) | (blocks[1:, 3] > blocks[1:, 2])
        strata = []
        for first, after in pairwise([0, *(np.flatnonzero(changes) + 1), len(blocks)]):
            number, conductance, held, below = blocks[first, :4].tolist()
            bottom, top = edges[axis][[first, after]].tolist()
            at_ends = bool(below), bool(blocks[after - 1, 4])
            strata.append(
                Stratum(bottom, top, int(number), materials[int(number)], conductance, bool(held), at_ends)
            )
        yield Transect(axis, area, tuple(strata), (boundary.conditions[low], boundary.conditions[high]))
