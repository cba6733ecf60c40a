"""What loads, sources and drains add to the right side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from consol.arrays import Array, outer
from consol.discretization.staggered.boundary_values import BoundaryValues
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.tractions import Tractions
from consol.problem.drainage.aquifers import NONE, holders
from consol.problem.history import History, Instant


@dataclass(frozen=True, eq=False)
class ForcingTerm:
    """Values on a block of one field, to be multiplied by a history."""

    history: History
    field: int
    where: tuple[slice, ...]
    values: Array


class StaggeredForcing:
    """The forces in the momentum equations and the inflows in the flow equations, in the system's units."""

    def __init__(self, hierarchy: Hierarchy, boundary: BoundaryValues) -> None:
        self._problem, self._units, self._boundary = hierarchy.problem, hierarchy.units, boundary
        self._level, self._layout = hierarchy.levels[0], hierarchy.layouts[0]
        layout, units = self._layout, self._units
        self._volume = units.volume
        self._tractions = Tractions(hierarchy)
        self._sources = [
            self._term(
                source.history,
                layout.pore_pressure,
                source.rate * units.time / self._volume,
                [axis.shares(*limits) for axis, limits in zip(layout.axes, source.box, strict=True)],
            )
            for source in self._problem.sources
        ]
        self._sources = [self._outside_aquifers(term) for term in self._sources]
        self._sinks = hierarchy.sinks

    def _outside_aquifers(self, source: ForcingTerm) -> ForcingTerm:
        """Return the source without its part inside aquifers, which carry that water away at once."""
        cells = [
            np.array(axis.stored[part], int) - 1
            for axis, part in zip(self._layout.axes, source.where, strict=True)
        ]
        return replace(
            source, values=source.values * (holders(self._problem.drainage.aquifers, cells) == NONE)
        )

    def _volumes(self, field: int) -> Array:
        return outer(self._layout.measures(field)) / self._volume

    def _term(self, history: History, field: int, scale: float, factors: Sequence[Array]) -> ForcingTerm:
        """Return the outer product of one vector for each axis, cut to its owned, non-zero entries."""
        spans = []
        for axis, factor in zip(self._layout.axes, factors, strict=True):
            used = axis.owned.start + np.flatnonzero(factor[axis.owned])
            spans.append(range(used[0], used[-1] + 1) if len(used) else axis.owned[:0])
        where = tuple(axis.local(span) for axis, span in zip(self._layout.axes, spans, strict=True))
        return ForcingTerm(
            history,
            field,
            where,
            scale * outer(f[s.start : s.stop] for f, s in zip(factors, spans, strict=True)),
        )

    def set_forces(self, right_side: Array, instant: Instant) -> None:
        """Set the displacements' rows of the right side to the tractions and the body forces."""
        layout, exact = self._layout, self._problem.prescribed
        self._tractions.clear(right_side)
        if exact is not None:
            for a in range(layout.dimension):
                density = instant.mean(partial(exact.body_force, a, layout.points(a)))
                scale = self._units.length / self._units.stress
                layout.view(right_side, a)[layout.mine(a)] = scale * density * self._volumes(a)
        self._tractions.add(right_side, instant)

    def inflows(self, instant: Instant) -> Iterator[tuple[tuple[slice, ...], Array]]:
        """Yield blocks of cells, each with the part of its inflow that does not depend on its pressure."""
        layout, exact = self._layout, self._problem.prescribed
        cells = layout.mine(-1)
        for term in self._sources:
            yield term.where, instant.factor(term.history) * term.values
        if exact is not None:
            yield cells, exact.source(layout.points(-1), instant.time) * self._units.time * self._volumes(-1)
        yield from self._sinks.inflows(instant)
