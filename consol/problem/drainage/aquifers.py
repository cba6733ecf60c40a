"""Parts of the ground in which the pore pressure is held."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from consol.arrays import Array, outer
from consol.case import Case
from consol.errors import CaseError
from consol.problem.grid.regions import box_on_lines, clipped_box, nearest_line, snapped_box
from consol.problem.grid.tensor import Face, Grid
from consol.problem.held import HeldPressure

NONE = -1


@dataclass(frozen=True)
class AquiferCells:
    """The cells of an aquifer, and the pressure at which they are held. A flat aquifer has only faces."""

    lines: tuple[tuple[int, int], ...]
    """The indices of its first and last grid line along each axis. If it is flat, one pair is equal."""
    held: HeldPressure

    def inside(self, cells: Sequence[Array], but: int | None = None) -> list[Array]:
        """Mark, along each axis, the cells that lie in its range. Along the axis `but`, all are marked."""
        return [
            (rows >= low) & (rows < high) | (a == but)
            for a, (rows, (low, high)) in enumerate(zip(cells, self.lines, strict=True))
        ]


def holders(aquifers: Sequence[AquiferCells], cells: Sequence[Array]) -> Array:
    """Return the number of the aquifer that holds each cell of a block, or NONE."""
    return _numbered([aquifer.inside(cells) for aquifer in aquifers], cells)


def on_faces(aquifers: Sequence[AquiferCells], cells: Sequence[Array], side: Face) -> Array:
    """Return the number of the aquifer that holds one face of each cell, inside it or on its surface."""
    ranges = [aquifer.inside(cells, but=side.axis) for aquifer in aquifers]
    lines = cells[side.axis] + side.end
    for aquifer, inside in zip(aquifers, ranges, strict=True):
        low, high = aquifer.lines[side.axis]
        inside[side.axis] = (lines >= low) & (lines <= high)
    return _numbered(ranges, cells)


def _numbered(ranges: Sequence[Sequence[Array]], cells: Sequence[Array]) -> Array:
    numbers = np.full(tuple(map(len, cells)) if ranges else [1] * len(cells), NONE, np.int16)
    for number, inside in enumerate(ranges):
        numbers[outer(inside) > 0] = number
    return numbers


def build_aquifer(
    case: Case, number: int, held: HeldPressure, grid: Grid, warnings: list[str]
) -> AquiferCells:
    key = f"aquifer.{number}"
    asked = snapped_box(grid, clipped_box(case.domain, case.aquifer[number], key, warnings))
    flat = [a for a, (low, high) in enumerate(asked) if low == high]
    if len(flat) > 1:
        raise CaseError.at(
            key,
            f"found no extent along {' and '.join(grid.names[a] for a in flat)}, but a line or a "
            "point takes no water, whatever its pressure; give a well its width",
        )
    thick = tuple(grid.box[a] if a in flat else ends for a, ends in enumerate(asked))
    box = list(box_on_lines(grid, thick, key, warnings))
    for a in flat:
        name, line = grid.names[a], nearest_line(grid, a, asked[a][0])
        box[a] = line, line
        if line != asked[a][0]:
            warnings.append(
                f"{key}.{name}: {asked[a][0]:.10g} is none of domain.{name}_lines, "
                f"and is moved to the nearest of them, {line:.10g}"
            )
    pairs = (np.searchsorted(lines, ends) for lines, ends in zip(grid.lines, box, strict=True))
    return AquiferCells(tuple((int(low), int(high)) for low, high in pairs), held)


def check_overlaps(aquifers: Sequence[AquiferCells]) -> None:
    """Refuse aquifers that overlap and hold different pressures.

    Two with volumes may touch. A flat one is all surface, so that touching it counts as overlapping.
    """
    for (first, one), (second, other) in combinations(enumerate(aquifers), 2):
        overlap = all(
            max(a, c) < min(b, d) + (a == b or c == d)
            for (a, b), (c, d) in zip(one.lines, other.lines, strict=True)
        )
        if overlap and one.held != other.held:
            raise CaseError.at(
                f"aquifer.{second}",
                f"found an aquifer that overlaps aquifer.{first} and holds a different "
                "pressure; move them apart, or give both the same pore_pressure and history",
            )
