"""The drains in one vertical of the grid, as a pipe that has its own pressure.

With `w` the pressure in the drains, `K` their discharge capacity per area of the site, and
`g = 8 kh / (de² F)` the exchange of Hansbo's (1981) unit cell,

    -(K w')' = g (p - w)

The pipe has a node in each cell that it enters. `kernels.pipes` eliminates these nodes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.drainage.beds import Beds, PermeableBed
from consol.problem.drainage.stacks import Stack, stacks_of
from consol.problem.grid.spacing import TIE
from consol.problem.ground.drains import DrainField
from consol.problem.held import HeldPressure

_IDEAL = 1e40
"""The mobility of drains without a capacity. It is finite, so that two outlets share out the pressure."""
_THROTTLING = 0.05
"""A warning is given where about this share of the fall in pressure lies between the drains and a bed."""


@dataclass(frozen=True, eq=False)
class Pipe:
    """A stack of drains in one vertical. Each array has a value for each cell of the vertical."""

    drains: tuple[DrainField, ...]
    exchange: Array
    """The flow into the pipe per area of the site, horizontal mobility and pressure above the pipe's."""
    resistance_below: Array
    """The resistance from the node to the cell's lower face, per area of the site; infinite if no pipe."""
    resistance_above: Array
    outlets: Mapping[int, HeldPressure]
    """The grid lines at which the pipe's pressure is held. Without any, its water leaves through beds."""
    beds: Sequence[PermeableBed]
    meets_no_outlet: bool
    """Whether it discharges at its head only because it has nowhere else to go."""
    cap: str | None
    """If it meets none: the name of any material over its head that is more permeable than that below."""
    is_throttled: bool
    """Whether its water leaves only through beds that may hold much of it back."""
    sealed_at: float | None
    """The level of any outlet below its head that it is sealed from, since it holds another pressure."""

    @property
    def foot(self) -> float:
        return min(drain.box[-1][0] for drain in self.drains)

    @property
    def head(self) -> float:
        return max(drain.box[-1][1] for drain in self.drains)

    @property
    def is_ideal(self) -> bool:
        return all(drain.is_ideal for drain in self.drains)


@dataclass(frozen=True, eq=False)
class Vertical:
    """One vertical of the grid, with all that drains can meet in it."""

    lines: Array
    outlets: Mapping[int, HeldPressure]
    """The grid lines that lie on a drained face, or on or in an aquifer."""
    beds: Beds
    block: tuple[int, ...]

    def pipes(self, covers: Mapping[DrainField, float]) -> list[Pipe]:
        """Return the pipes of some fields of drains, each of which covers a share of the vertical."""
        stacks = sorted(stacks_of(covers), key=lambda stack: stack.low)
        # Drains without an outlet whose head lies among longer ones pass their water into those.
        for stack in sorted(stacks, key=lambda stack: stack.high):
            (whole,) = (other for other in stacks if stack.covers.keys() <= other.covers.keys())
            longer = next((other for other in stacks if whole.ends_among(other)), None)
            if longer is not None and self._pipe(whole).meets_no_outlet:
                stacks[stacks.index(longer)] = Stack({**whole.covers, **longer.covers})
                stacks.remove(whole)
        return [self._pipe(stack) for stack in stacks]

    def _pipe(self, stack: Stack) -> Pipe:
        lines, foot, head, own_pressure = self.lines, stack.low, stack.high, stack.held
        exchange = np.zeros(len(lines) - 1)
        for drain, cover in stack.covers.items():
            exchange += drain.conductance * cover * np.diff(lines.clip(*drain.box[-1]))
        covered = sum(cover * float(np.ptp(drain.box[-1])) for drain, cover in stack.covers.items())
        beds = self.beds.met_by(self.block, foot, head, float(exchange.sum()) / covered)
        resistances = _half_resistances(stack, lines)

        outlets = {line: held for line, held in self.outlets.items() if foot <= lines[line] <= head}
        receiving = [bed for bed in beds if bed.has_outlet]
        if not outlets and not receiving:
            receiving = [bed for bed in beds if bed.bottom <= foot or bed.top >= head]
        meets_no_outlet = own_pressure is None and not outlets and not receiving
        sealed_at = None
        if own_pressure or meets_no_outlet:
            head_pressure, head_line = own_pressure or HeldPressure(), int(lines.searchsorted(head))
            others = {line for line, held in outlets.items() if held != head_pressure}
            outlets = {line: held for line, held in outlets.items() if line not in others}
            outlets[head_line] = head_pressure
            sealed_at = self._highest_apart(others, head_line)
        for end, level in enumerate((foot, head)):
            cell, bed = self._beyond(stack, end, beds)
            if bed is None or level in lines[list(outlets)] or (end and own_pressure):
                continue
            conductance = self._end_conductance(stack, end, cell, bed in receiving)
            if own_pressure and (bed.pumped or bed.pressures - {own_pressure}):
                sealed_at = level if conductance else sealed_at
            elif conductance:
                exchange[cell] += conductance
                if np.isinf(resistances[1 - end, cell]):
                    resistances[1 - end, cell] = 0
        below, above = resistances
        inside = max(head - stack.at_end(1)[0].influence_diameter, foot)
        return Pipe(
            tuple(stack.covers),
            exchange,
            below,
            above,
            outlets,
            beds,
            meets_no_outlet,
            cap=self.beds.more_permeable_above(self.block, head, inside) if meets_no_outlet else None,
            is_throttled=not outlets and self._is_throttled(exchange, head, receiving),
            sealed_at=sealed_at,
        )

    def _highest_apart(self, outlets: set[int], head: int) -> float | None:
        """Return the level of the highest of some lines, but for those of the face or aquifer at the head."""
        apart = (line for line in outlets if not all(above in outlets for above in range(line, head)))
        line = max(apart, default=None)
        return None if line is None else float(self.lines[line])

    def _beyond(
        self, stack: Stack, end: int, beds: Sequence[PermeableBed]
    ) -> tuple[int, PermeableBed | None]:
        """Return the cell beyond the foot (0) or the head (1) of the drains, and the bed that it lies in."""
        cell = int(self.lines.searchsorted((stack.low, stack.high)[end], "right" if end else "left")) - 1
        middles = (self.lines[1:] + self.lines[:-1])[max(cell, 0) : cell + 1] / 2
        return cell, next((bed for bed in beds for middle in middles if bed.bottom < middle < bed.top), None)

    def _end_conductance(self, stack: Stack, end: int, cell: int, is_received: bool) -> float:
        """Return the exchange of the foot (0) or the head (1) of the drains with the bed's cell beyond it.

        Drains that only touch a bed would exchange nothing with it along their length. So their last piece
        exchanges as much as it would if it were pushed on to where the ground is most permeable, by at most
        its own length. That length is their diameter, which gives about the flow to their bare end. Into a
        bed that receives their water, as a blanket does, they count as led for an influence diameter.
        """
        level, outward = (stack.low, stack.high)[end], 2 * end - 1
        mobility, conductance = self.beds.horizontal_mobility(self.block), 0.0
        transmissivity = np.append(0, np.cumsum(mobility * np.diff(self.lines)))
        for drain in stack.at_end(end):
            length = drain.influence_diameter if is_received else drain.diameter
            # The best push brings one end of the piece onto a grid line, or is the longest.
            pushes = np.add.outer([0, length], outward * (self.lines - level)).clip(0, length).ravel()
            tips = level + outward * np.r_[0, length, pushes]
            tails = (tips - outward * length).clip(*((-np.inf, stack.high), (stack.low, np.inf))[end])
            pieces = abs(np.diff(np.interp([tails, tips], self.lines, transmissivity), axis=0))[0]
            gain = pieces.max() - pieces[0]
            if gain > TIE * pieces[0]:
                conductance += drain.conductance * stack.covers[drain] * gain / mobility[cell]
        return conductance

    def _is_throttled(self, exchange: Array, head: float, receiving: Sequence[PermeableBed]) -> bool:
        """Tell whether the beds that receive the drains' water may hold much of it back."""
        flows = exchange * self.beds.horizontal_mobility(self.block)
        middles = (self.lines[1:] + self.lines[:-1]) / 2
        receives = np.any([(middles > bed.bottom) & (middles < bed.top) for bed in receiving], axis=0)
        # A seam can only carry the water off sideways, and the vertical does not show how far that is.
        are_seams = all(bed.bottom > self.lines[0] and bed.top < head for bed in receiving)
        return bool(are_seams or flows[~receives].sum() > _THROTTLING * flows[receives].sum())


def _half_resistances(stack: Stack, lines: Array) -> Array:
    """Return two rows: the resistance of the pipe below the node of each cell, and that above it.

    A node lies in the middle of the pipe's part in its cell. The integral of `dz / K` is exact.
    """
    faces = lines.clip(stack.low, stack.high)
    nodes = (faces[1:] + faces[:-1]) / 2
    levels = np.unique(np.r_[faces, nodes, *(drain.box[-1] for drain in stack.covers)])
    middles, ends = (levels[1:] + levels[:-1]) / 2, np.array([levels[:-1], levels[1:]])
    mobility = np.zeros(ends.shape)
    for drain, cover in stack.covers.items():
        low, high = drain.box[-1]
        there = (middles > low) & (middles < high)
        mobility += cover * there * np.interp(ends, [low, high], np.minimum(drain.mobility, _IDEAL))
    growth = mobility[1] / mobility[0] - 1
    shortening = np.divide(np.log1p(growth), growth, out=np.ones(len(growth)), where=growth != 0)
    cells = lines.searchsorted(levels[:-1], "right") - 1
    resistances = np.zeros((2, len(nodes)))
    halves = (middles > nodes[cells]).astype(int)
    np.add.at(resistances, (halves, cells), np.diff(levels) / mobility[0] * shortening)
    return np.where(resistances > 0, resistances, np.inf)
