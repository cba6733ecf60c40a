"""Turns a state into the fields that are written out."""

from functools import cached_property

import numpy as np

from consol.arrays import Array, along, at, outer
from consol.discretization.interface import Fields
from consol.discretization.staggered.boundary_values import BoundaryValues
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.levels.layout import PaddedAxis
from consol.kernels.staggered import survey
from consol.problem.grid.tensor import Face
from consol.problem.history import Instant
from consol.problem.loads import Spread


def _to_lines(values: Array, axis: PaddedAxis, a: int) -> Array:
    """Interpolate linearly from the stored cells to the owned grid lines, and extrapolate at the ends."""
    cells = axis.mine(False)
    lines = np.arange(cells.start, cells.stop + 1)
    high = np.clip(lines, min(2, axis.cells), axis.cells)
    low = np.maximum(high - 1, 1)
    distance = np.where(high > low, axis.centres[high] - axis.centres[low], 1)
    below = values[at(a, low - axis.stored.start)]
    result = values[at(a, high - axis.stored.start)]
    result -= below
    result *= along((axis.faces[lines] - axis.centres[low]) / distance, a, values.ndim)
    result += below
    return np.asarray(result)


class FieldMaker:
    """Makes the `Fields` of a state: displacements at the vertices, and all else in the cells."""

    def __init__(self, hierarchy: Hierarchy, boundary: BoundaryValues) -> None:
        self._hierarchy, self._boundary = hierarchy, boundary
        self._layout = hierarchy.layouts[0]
        self._names = np.array(["xyz".index(name) for name in self._layout.grid.names])

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        """The output arrays. Every call fills the same ones, since new memory costs more than the sums."""
        cells = [len(axis.mine(False)) for axis in self._layout.axes]
        return self._layout.vector(fields=9), np.zeros(cells), np.zeros([3] + [n + 1 for n in cells])

    def __call__(self, state: Array, instant: Instant) -> Fields:
        layout, units = self._layout, self._hierarchy.units
        cells = layout.mine(-1)
        values, pressure, _ = self._arrays
        flux_unit = units.mobility * units.stress / units.length
        survey.cell_fields(
            self._hierarchy.levels[0].stencil, state, self._names, units.stress, flux_unit, values
        )
        components = layout.view(np.moveaxis(values, 1, -1)[:, None], 0)[cells]
        self._add_tractions(components, instant)
        for axis, flux in self._hierarchy.sinks.bank_fluxes(state, instant):
            components[..., 6 + self._names[axis]] += flux_unit / 2 * flux
        return Fields(
            cells=tuple(range(axis.mine(False).start - 1, axis.mine(False).stop - 1) for axis in layout.axes),
            displacement=self._displacement(state),
            pore_pressure=np.multiply(
                layout.view(state, layout.pore_pressure)[cells], units.stress, out=pressure
            ),
            effective_stress=components[..., :6],
            darcy_flux=components[..., 6:],
        )

    def _add_tractions(self, stress: Array, instant: Instant) -> None:
        """Add the shear of tangential loads. A loaded face gives half of its cell's mean shear stress."""
        layout = self._layout
        for load in self._hierarchy.problem.loads:
            normal = load.face.axis
            for a in (
                set(np.flatnonzero(load.traction).tolist()) - {normal} if layout.holds(load.face) else ()
            ):
                lines = [
                    axis.faces[axis.mine(False).start : axis.mine(False).stop + 1] for axis in layout.axes
                ]
                sizes = list(layout.measures(-1))
                sizes[normal] = np.full(1, load.girth)
                shares = Spread(load, lines)(1.0) / outer(sizes)
                self._share_corners(np.moveaxis(shares, a, 0), load.face, a)
                low, high = sorted(self._names[[a, normal]])
                shear = load.face.outward * load.traction[a] * instant.factor(load.history)
                layer = stress[..., 5 if high - low == 2 else 3 + low][at(normal, _end(load.face))]
                layer += shear / 2 * shares

    def _share_corners(self, shares: Array, face: Face, along_axis: int) -> None:
        """Reduce a load's share in a corner cell whose other face is free to slip too.

        The shear on that corner is the mean of the two faces' loads.
        """
        for side in Face(along_axis, 0), Face(along_axis, 1):
            if self._layout.holds(side):
                slips = self._hierarchy.levels[0].where(side, lambda condition: not condition.tangent_held)
                shares[-side.end] *= 1 - slips.take(-face.end, axis=face.axis).mean() / 4

    def _displacement(self, state: Array) -> Array:
        """Return the displacement at the vertices, in m. On a held face it is the prescribed value."""
        layout = self._layout
        vertices = self._arrays[2]
        for a, name in enumerate(self._names):
            stored = layout.view(state, a)
            np.multiply(self._at_vertices(stored, a, None), self._hierarchy.units.length, out=vertices[name])
            for face in layout.grid.faces:
                if sheet := self._boundary.sheets.get((face, a)):
                    held, values = np.zeros((2, *stored[at(face.axis, slice(1))].shape))
                    where = (*sheet.where[: face.axis], slice(1), *sheet.where[face.axis + 1 :])
                    held[where], values[where] = sheet.held, stored[sheet.where] * sheet.held
                    held, values = (self._at_vertices(v, a, face.axis) for v in (held, values))
                    target = vertices[name][at(face.axis, _end(face))]
                    np.divide(values * self._hierarchy.units.length, held, out=target, where=held > 1e-9)
        return np.moveaxis(vertices, 0, -1)

    def _at_vertices(self, values: Array, component: int, but: int | None) -> Array:
        """Move one component's values to the grid lines along every axis except `but`."""
        for a, axis in enumerate(self._layout.axes):
            if a == component and a != but:
                cells = axis.local(axis.mine(False))
                values = values[at(a, slice(cells.start, cells.stop + 1))]
            elif a != but:
                values = _to_lines(values, axis, a)
        return values


def _end(face: Face) -> slice:
    return slice(-1, None) if face.end else slice(1)
