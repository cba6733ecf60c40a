"""Which fields of drains in one vertical are parts of the same drains."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations, product

from consol.problem.grid.tensor import boxes_overlap
from consol.problem.ground.drains import DrainField
from consol.problem.held import HeldPressure


@dataclass(frozen=True, eq=False)
class Stack:
    """Fields of drains that stand end to end in a vertical, so that water passes from one to the next."""

    covers: Mapping[DrainField, float]
    """The fields, each with the share of the vertical's plan that it covers."""

    @property
    def low(self) -> float:
        return min(drain.box[-1][0] for drain in self.covers)

    @property
    def high(self) -> float:
        return max(drain.box[-1][1] for drain in self.covers)

    @property
    def held(self) -> HeldPressure | None:
        """The pressure that the case gives to any of its fields."""
        return next((drain.held for drain in self.covers if drain.held), None)

    def at_end(self, end: int) -> list[DrainField]:
        """Return the fields at its foot (0) or at its head (1)."""
        return [drain for drain in self.covers if drain.box[-1][end] == (self.low, self.high)[end]]

    def ends_among(self, other: Stack) -> bool:
        """Tell whether its head lies among the other's drains, which go on above it."""
        pairs = product(self.covers, other.covers)
        return other.low <= self.high < other.high and any(
            boxes_overlap(a.box[:-1], b.box[:-1]) for a, b in pairs
        )

    def can_join(self, other: Stack) -> bool:
        """Tell whether two stacks can be one. They cannot if they overlap, or hold different pressures."""
        overlap = any(boxes_overlap(a.box, b.box) for a, b in product(self.covers, other.covers))
        return not overlap and (self.held is None or other.held is None or self.held == other.held)


def stacks_of(covers: Mapping[DrainField, float]) -> list[Stack]:
    """Join the fields in a vertical wherever the head of one meets the foot of another.

    Where several could be joined, those of the same kind go first. So a field that the case gives in
    parts becomes one again, whatever other drains stand between them.
    """
    stacks = {drain: Stack({drain: cover}) for drain, cover in covers.items()}
    joints = [
        (lower, upper)
        for lower, upper in permutations(covers, 2)
        if lower.box[-1][1] == upper.box[-1][0] and boxes_overlap(lower.box[:-1], upper.box[:-1])
    ]
    for lower, upper in sorted(joints, key=lambda joint: _differences(*joint)):
        if stacks[lower].can_join(stacks[upper]):
            joined = Stack({**stacks[lower].covers, **stacks[upper].covers})
            stacks |= dict.fromkeys(joined.covers, joined)
    return list(dict.fromkeys(stacks.values()))


def _differences(lower: DrainField, upper: DrainField) -> int:
    """Count the ways in which two fields differ where they meet."""
    alike = [
        math.isclose(lower.conductance, upper.conductance),
        math.isclose(lower.mobility[1], upper.mobility[0]),
        lower.held == upper.held,
        lower.start == upper.start,
    ]
    return alike.count(False)
