"""Second-order interpolation at probes, which never smooths over a material edge."""

from collections.abc import Mapping, Sequence

import numpy as np

from consol.arrays import Array
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.units import SystemUnits
from consol.problem.drainage.aquifers import NONE, on_faces
from consol.problem.grid.tensor import Box, Face
from consol.problem.held import HeldPressure
from consol.problem.history import Instant
from consol.problem.plates import rigid_plates
from consol.problem.problem import Problem

Index = tuple[int, ...]
Weights = list[tuple[int, float]]


def _linear(positions: Array, own: int, other: int, x: float) -> Weights:
    share = float((x - positions[own]) / (positions[other] - positions[own]))
    return [(own, 1 - share), (other, share)]


def _within(centres: Array, cells: slice, x: float) -> Weights:
    """Return linear weights from the two nearest of some cells, which are counted without the ghost."""
    if cells.stop - cells.start == 1:
        return [(cells.stop, 1.0)]
    upper = int(np.clip(np.searchsorted(centres, x), cells.start + 2, cells.stop))
    return _linear(centres, upper - 1, upper, x)


def _contains(box: Box, point: Sequence[float]) -> bool:
    return all(low <= x <= high for x, (low, high) in zip(point, box, strict=True))


class Probes:
    """Reads the probes. Each value is a weighted sum of a state's entries, whose weights are found once."""

    def __init__(
        self,
        problem: Problem,
        layout: LevelLayout,
        units: SystemUnits,
        points: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        """Prepare to read the problem's probes, or else the given `points`, by their names."""
        self._problem, self._layout = problem, layout
        d = layout.dimension
        self._edges = [
            {0, n, *problem.ground.interfaces(a).tolist()} for a, n in enumerate(layout.grid.shape)
        ]
        self._owners = {face: problem.boundary.owners(layout.grid, face) for face in layout.grid.faces}
        self._plates = rigid_plates(problem.grid, problem.boundary, problem.loads)
        fields = {"p": layout.pore_pressure} | {"u" + name: a for a, name in enumerate(layout.grid.names)}
        self.names: list[str] = []
        terms: list[tuple[int, int, float]] = []
        self._from_aquifers: list[tuple[str, HeldPressure, float]] = []
        for probe, point in (problem.probes if points is None else points).items():
            for name, field in fields.items():
                unit = units.length if field < d else units.stress
                for index, weight in self._stencil(field, point):
                    if min(index) < 0:
                        held = problem.drainage.aquifers[~min(index)].held
                        self._from_aquifers.append((f"{probe}.{name}", held, weight))
                    elif (entry := self._entry(field, index)) is not None:
                        terms.append((len(self.names), entry, weight * unit))
                self.names.append(f"{probe}.{name}")
        table = np.array(terms).reshape(-1, 3)
        self._columns, self._entries, self._weights = (
            table[:, 0].astype(int),
            table[:, 1].astype(int),
            table[:, 2],
        )

    def read(self, state: Array, time: float) -> dict[str, float]:
        if not self.names:
            return {}
        shares = self._weights * state.take(self._entries)
        values = np.bincount(self._columns, shares, len(self.names)).astype(float, copy=False)
        found = dict(zip(self.names, self._layout.comm.sum(values).tolist(), strict=True))
        for name, held, weight in self._from_aquifers:
            found[name] += weight * held.at(Instant(time))
        return found

    def _entry(self, field: int, index: Index) -> int | None:
        """Return a value's place in the flat state, or None if another rank owns it."""
        first, d = self._layout.axes[0], self._layout.dimension
        if d > 1 and max(index[0], 1) not in first.owned:
            return None
        place = (index[0] - first.stored.start if d > 1 else 1, field, index[1] if d > 2 else 0, index[-1])
        return int(np.ravel_multi_index(place, self._layout.shape))

    def _stencil(self, field: int, point: Sequence[float]) -> list[tuple[Index, float]]:
        """Return the indices and weights that interpolate a field at a point.

        The index `~n` stands for the pressure of aquifer n.
        """
        axes, lines = self._layout.axes, self._layout.grid.lines
        for number, aquifer in enumerate(self._problem.drainage.aquifers):
            inside = (
                x[low] <= at <= x[high]
                for x, at, (low, high) in zip(lines, point, aquifer.lines, strict=True)
            )
            if field == self._layout.pore_pressure and all(inside):
                return [((~number,), 1.0)]
        host = tuple(
            int(np.clip(np.searchsorted(a.lines, x), 1, a.cells)) for a, x in zip(axes, point, strict=True)
        )
        terms = [(host, 1.0)]
        # A probe on a rigid plate reads the plate, also at its edge, beside which the ground moves far less.
        plates = (plate for plate in self._plates if plate.face.axis == field and _contains(plate.box, point))
        plate = next((plate for plate in plates if point[field] == lines[field][-plate.face.end]), None)
        # The field's own axis comes last, so that the others still deal with cells.
        for a in sorted(range(len(axes)), key=lambda a: a == field):
            terms = [
                ((*index[:a], i, *index[a + 1 :]), weight * share)
                for index, weight in terms
                for i, share in (
                    self._along(a, field, index, point[a])
                    if plate is None or a == field
                    else _within(axes[a].centres, self._layout.grid.cells_in(plate.box)[a], point[a])
                )
                if share
            ]
        return terms

    def _along(self, a: int, field: int, index: Index, x: float) -> Weights:
        """Return the indices and weights that interpolate along axis `a`, from a cell to the coordinate x."""
        axis, own = self._layout.axes[a], index[a]
        if min(index) < 0:
            return [(own, 1.0)]
        if a == field:
            return _linear(axis.faces, own, own + 1, x)
        end = int(x > axis.centres[own])
        other, inward = own + 2 * end - 1, own - 2 * end + 1
        cell = [np.array([i]) for i in self._cell(index)]
        beside = on_faces(self._problem.drainage.aquifers, cell, Face(a, end)).item()
        if field == self._layout.pore_pressure and beside > NONE:
            share = abs(x - axis.centres[own]) / (axis.widths[own] / 2)
            return [(own, 1 - share), (~beside, share)]
        if own - 1 + end in self._edges[a]:
            is_pressure, is_ghost = field == self._layout.pore_pressure, other not in axis.real(False)
            if is_pressure and not is_ghost:
                return self._towards_interface(a, index, other, x)
            if not (is_ghost and self._is_held(Face(a, end), field, index)):
                # The pressure is level at a sealed face, and a displacement at a roller. Else it
                # goes on as inside its material.
                if is_pressure or (
                    is_ghost and (own - end in self._edges[a] or self._is_held(Face(a, end), a, index))
                ):
                    return [(own, 1.0)]
                other = other if own - end in self._edges[a] else inward
        usable = self._exists(field, (*index[:a], other, *index[a + 1 :]))
        return _linear(axis.centres, own, other, x) if usable else [(own, 1.0)]

    def _cell(self, index: Index) -> Index:
        return tuple(min(max(i, 1), axis.cells) - 1 for i, axis in zip(index, self._layout.axes, strict=True))

    def _is_held(self, face: Face, field: int, index: Index) -> bool:
        cell = tuple(0 if a == face.axis else i for a, i in enumerate(self._cell(index)))
        condition = self._problem.boundary.conditions[int(self._owners[face][cell])]
        return condition.drained if field == self._layout.pore_pressure else condition.holds(field)

    def _exists(self, field: int, index: Index) -> bool:
        """Return whether the state has a value at the index: in a cell, or beyond one held face."""
        faces = [
            Face(a, int(i > 0)) for a, i in enumerate(index) if i not in self._layout.axes[a].real(False)
        ]
        return not faces or (len(faces) == 1 and self._is_held(faces[0], field, index))

    def _towards_interface(self, a: int, index: Index, other: int, x: float) -> Weights:
        """Interpolate towards that pressure on a material interface which makes the flux continuous."""
        axis, own = self._layout.axes[a], index[a]
        if not self._exists(self._layout.pore_pressure, (*index[:a], other, *index[a + 1 :])):
            return [(own, 1.0)]
        cells = [np.array([i]) for i in self._cell(index)]
        pair = sorted((own, other))
        cells[a] = np.array(pair) - 1
        mobility = self._problem.ground.properties(tuple(cells)).mobility[a].ravel()
        conductance = dict(zip(pair, mobility / axis.widths[pair], strict=True))
        if not conductance[other]:
            return [(own, 1.0)]
        share = (
            conductance[other]
            / sum(conductance.values())
            * abs(x - axis.centres[own])
            / (axis.widths[own] / 2)
        )
        return [(own, 1 - share), (other, share)]
