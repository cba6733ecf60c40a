"""Held displacements and drained pressures, which live in a state's ghost cells and end faces."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from consol.arrays import Array, at
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.units import SystemUnits
from consol.problem.grid.tensor import Face
from consol.problem.history import Instant
from consol.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Sheet:
    """The values of one field that this rank stores on one face of the ground."""

    face: Face
    field: int
    where: tuple[slice, ...]
    """Their place in the field's view, with a length of one along the face's normal."""
    points: tuple[Array, ...]
    owners: Array
    """The number of the boundary condition that applies to each value."""
    held: Array
    """Whether that condition prescribes the value."""


def sheets(problem: Problem, layout: LevelLayout) -> Iterator[Sheet]:
    """Yield a sheet for each displacement and for the pore pressure, on each face that this rank has."""
    conditions = problem.boundary.conditions
    for face in filter(layout.holds, layout.grid.faces):
        owners = problem.boundary.owners(layout.grid, face)
        for field in [*range(layout.dimension), layout.pore_pressure]:
            holds = np.array([c.holds(field) if field < layout.dimension else c.drained for c in conditions])
            spans, points = [], []
            for a, axis in enumerate(layout.axes):
                real = axis.real(a == field)
                span = range(max(real.start, axis.stored.start), min(real.stop, axis.stored.stop))
                if a == face.axis:
                    end = axis.end_face(face.end) if a == field else axis.ghost(face.end)
                    span = range(end, end + 1)
                spans.append(span)
                points.append((axis.faces if a == field else axis.centres)[span])
            ruling = owners
            if field not in (face.axis, layout.pore_pressure):
                # A tangential value lies between two cells, and is held if either holds it.
                count = layout.grid.shape[field]
                low, high = (
                    owners[at(field, np.clip(np.arange(count + 1) - k, 0, count - 1))] for k in (1, 0)
                )
                ruling = np.maximum(
                    *(np.where(holds[side], side, other) for side, other in ((low, high), (high, low)))
                )
            ruling = ruling[
                tuple(
                    slice(1) if a == face.axis else slice(s.start - 1, s.stop - 1)
                    for a, s in enumerate(spans)
                )
            ]
            where = tuple(axis.local(span) for axis, span in zip(layout.axes, spans, strict=True))
            yield Sheet(face, field, where, tuple(points), ruling, holds[ruling])


class BoundaryValues:
    """The Dirichlet conditions. It keeps the sheets on which any value is held."""

    def __init__(self, problem: Problem, layout: LevelLayout, units: SystemUnits) -> None:
        self._problem, self._layout, self._units = problem, layout, units
        self.sheets = {
            (sheet.face, sheet.field): sheet for sheet in sheets(problem, layout) if sheet.held.any()
        }

    def values(self, sheet: Sheet, instant: Instant) -> Array:
        """Return a sheet's prescribed values in the state's units, with zero where nothing is held."""
        exact, is_pressure = self._problem.prescribed, sheet.field == self._layout.pore_pressure
        if exact is None:
            given = [
                (c.pore_pressure if is_pressure else c.displacement[sheet.field]) * instant.factor(c.history)
                for c in self._problem.boundary.conditions
            ]
            values = np.array(given)[sheet.owners]
        else:
            solution = exact.pressure if is_pressure else partial(exact.displacement, sheet.field)
            values = instant.mean(partial(solution, sheet.points))
        return np.asarray(values * sheet.held / (self._units.stress if is_pressure else self._units.length))

    def impose_boundary_values(self, state: Array, instant: Instant) -> None:
        if self._problem.has_boundary_values:
            for sheet in self.sheets.values():
                target = self._layout.view(state, sheet.field)[sheet.where]
                np.copyto(target, self.values(sheet, instant), where=sheet.held)
