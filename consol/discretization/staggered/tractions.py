"""The forces that loads and fills put on the faces of the cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from consol.arrays import Array, along, at
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.levels.layout import PaddedAxis
from consol.problem.grid.tensor import Face
from consol.problem.history import History, Instant
from consol.problem.loads import Spread, SurfaceLoad


@dataclass(frozen=True, eq=False)
class _Term:
    """Forces on a block of one field, of which this process owns a part."""

    history: History
    field: int
    where: tuple[slice, ...]
    owned: tuple[slice, ...]
    scale: float
    values: Callable[[float], Array]
    """Returns the values on the whole block, for a given factor of the load's history."""


def _bounds(axis: PaddedAxis, on_faces: bool) -> Array:
    """Return the coordinates that bound the control volumes of the cells, or those of the faces."""
    return np.r_[axis.lines[0], axis.centres] if on_faces else axis.faces


def _only(index: int) -> range:
    return range(index, index + 1)


class Tractions:
    """The surface loads' terms in the right side of the momentum equations."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._level, self._layout, units = hierarchy.levels[0], hierarchy.layouts[0], hierarchy.units
        self._unit = units.stress * units.volume / units.length
        self._terms = [term for load in hierarchy.problem.loads for term in self._terms_of(load)]

    def clear(self, right_side: Array) -> None:
        for term in self._terms:
            self._layout.view(right_side, term.field)[term.where] = 0

    def add(self, right_side: Array, instant: Instant) -> None:
        for term in self._terms:
            values = instant.mean_of(term.history, term.values)
            self._layout.view(right_side, term.field)[term.where] += term.scale * values[term.owned]

    def _terms_of(self, load: SurfaceLoad) -> Iterator[_Term]:
        """Yield a term for each component of a load, and another for the moment of each tangential one."""
        axes, (normal, end) = self._layout.axes, load.face
        across = axes[normal]
        for a in np.flatnonzero(load.traction).tolist():
            spans, lines = [], []
            for b, axis in enumerate(axes):
                bounds = _bounds(axis, on_faces=b == a)
                used = np.flatnonzero(np.diff(np.clip(bounds, *load.box[b])))
                # One more below, for the moment of a shear.
                spans.append(range(used[0] - 1, used[-1] + 1))
                lines.append(bounds[used[0] - 1 : used[-1] + 2])
            spread = Spread(load, lines)
            spans[normal] = _only(across.end_face(end) if a == normal else across.end_cell(end))
            yield self._term(load, a, spans, load.traction[a], spread)
            if a != normal:
                # The force acts half a cell from the face; its shear on the face makes up the moment.
                depth = load.face.outward * across.widths[across.end_cell(end)] / 2
                moments = partial(np.multiply, self._shear_steps(load.face, a, spans[a], spread(1.0)))
                spans[normal] = _only(across.end_face(end))
                yield self._term(load, normal, spans, load.traction[a] * depth, moments)

    def _shear_steps(self, face: Face, a: int, span: range, areas: Array) -> Array:
        """Return how the loaded share of the faces along axis `a` changes across each cell."""
        axis = self._layout.axes[a]
        shear = areas / along(np.maximum(axis.spans[span], np.finfo(float).tiny), a, areas.ndim)
        for side in 0, 1:
            if axis.end_face(side) in span:
                held = self._level.where(Face(a, side), lambda condition: condition.tangent_held)
                shear[at(a, span.index(axis.end_face(side)))] *= held.take(-face.end, axis=face.axis).mean()
        return np.asarray(np.diff(shear, axis=a, append=0) * along(axis.widths[span] > 0, a, areas.ndim))

    def _term(
        self,
        load: SurfaceLoad,
        field: int,
        spans: list[range],
        traction: float,
        values: Callable[[float], Array],
    ) -> _Term:
        where, owned = [], []
        for axis, span in zip(self._layout.axes, spans, strict=True):
            start = max(span.start, axis.owned.start)
            mine = range(start, max(min(span.stop, axis.owned.stop), start))
            where.append(axis.local(mine))
            owned.append(slice(mine.start - span.start, mine.stop - span.start))
        return _Term(load.history, field, tuple(where), tuple(owned), traction / self._unit, values)
