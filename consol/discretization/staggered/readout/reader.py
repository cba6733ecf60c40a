"""The numbers that the driver reads off a state."""

import math
from functools import reduce

import numpy as np

from consol.arrays import Array, at, outer
from consol.discretization.interface import HistoryRow, Water
from consol.discretization.staggered.aquifers import Aquifers
from consol.discretization.staggered.boundary_values import BoundaryValues
from consol.discretization.staggered.forcing import StaggeredForcing
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.readout.errors import errors_of
from consol.discretization.staggered.readout.plates import PlateEdges
from consol.discretization.staggered.readout.probes import Probes
from consol.kernels.compiling import parts_for
from consol.kernels.lanes import WIDTH
from consol.kernels.staggered import stencil, survey
from consol.problem.history import Instant

_NO_FLOW = np.zeros(0)


class StateReader:
    """Reads integrals, extremes and probes from a state. Every method is collective and answers in SI."""

    def __init__(
        self, hierarchy: Hierarchy, boundary: BoundaryValues, forcing: StaggeredForcing, aquifers: Aquifers
    ) -> None:
        self._sinks, self._aquifers = hierarchy.sinks, aquifers
        self._problem, self._units, self._forcing = hierarchy.problem, hierarchy.units, forcing
        self._level, self._layout = hierarchy.levels[0], hierarchy.layouts[0]
        layout, units = self._layout, self._units
        self._probes = Probes(self._problem, layout, units)
        self._plate_edges = PlateEdges(self._problem, layout, units)
        self._volume_unit = units.volume
        self._volume = layout.grid.volume_of(layout.grid.box) / self._volume_unit
        self._parts = parts_for(math.prod(layout.shape))
        self._plane_integrals = np.zeros((survey.INTEGRALS, layout.shape[0]))
        self._extremes = np.zeros((2, self._parts * WIDTH))
        self._drained_faces = []
        """For each drained face: its cells, their ghosts, its mobility's place, and its areas over spans."""
        for face in (face for face, field in boundary.sheets if field == layout.pore_pressure):
            axis, cells = layout.axes[face.axis], list(layout.mine(-1))
            indices, sizes = [line.mine(False) for line in layout.axes], list(layout.measures(-1))
            end = axis.end_face(face.end)
            indices[face.axis] = range(end, end + 1)
            sizes[face.axis] = units.length**2 * axis.flow_girths[[end]] / axis.spans[[end]]
            mobility = self._level.column(stencil.MOBILITY + face.axis), layout.table_index(indices)
            inside, outside = (
                (*cells[: face.axis], axis.local(range(i, i + 1)), *cells[face.axis + 1 :])
                for i in (axis.end_cell(face.end), axis.ghost(face.end))
            )
            self._drained_faces.append((inside, outside, mobility, outer(sizes) / self._volume_unit))

    def _integrals(self, vector: Array) -> list[float]:
        survey.integrate(self._level.stencil, vector, self._plane_integrals, self._parts)
        integrals: list[float] = self._layout.comm.sum(np.add.reduce(self._plane_integrals, 1)).tolist()
        return integrals

    def water(self, state: Array, instant: Instant | None) -> Water:
        """Return the water balance. Without an instant, sources and outlets' pressures are left out."""
        integrals, pressure = self._integrals(state), self._layout.view(state, self._layout.pore_pressure)
        flows = [rates for _, rates in self._forcing.inflows(instant)] if instant else []
        flows += [
            column[faces] * sizes * (pressure[ghosts] - pressure[cells])
            for cells, ghosts, (column, faces), sizes in self._drained_faces
        ]
        rates = np.concatenate([_NO_FLOW, *flows], axis=None)
        back = self._sinks.returned(state)
        sums = np.array(
            [np.add.reduce(rates), np.add.reduce(abs(rates)), back, *self._aquifers.stored(state)]
        )
        inflow, traffic, returned, content, held = self._layout.comm.sum(sums).tolist()
        drained, rate_unit = integrals[survey.DRAINED] - returned, self._volume_unit / self._units.time
        return Water(
            content=(integrals[survey.CONTENT] - content) * self._volume_unit,
            inflow=float((inflow - drained) * rate_unit),
            held=(integrals[survey.HELD] - held) * self._volume_unit,
            traffic=float((traffic + abs(drained)) * rate_unit),
        )

    def mean_pressure(self, state: Array) -> float:
        return float(self._integrals(state)[survey.PRESSURE] / self._volume * self._units.stress)

    def observe(self, state: Array, time: float) -> HistoryRow:
        layout, z = self._layout, self._layout.dimension - 1
        top = layout.view(state, z)[layout.mine(z)][at(z, -1)]
        settlement = layout.comm.max(0 - float(top.min())) * self._units.length
        # A tilted plate is lowest at its edge, which lies beyond the centres of its cells.
        edges = self._plate_edges.read(state, time)
        settlement = max([settlement, *self._plate_edges.lowest_corners(edges)])
        exact = self._problem.exact
        errors = errors_of(exact, layout, self._units, state, time) if exact else {}
        return HistoryRow(
            settlement, self.mean_pressure(state), self._probes.read(state, time), errors, edges
        )

    def largest(self, vector: Array) -> tuple[float, float]:
        survey.extremes(vector, self._extremes)
        mine = np.maximum.reduce(self._extremes, 1)
        u, p = reduce(np.maximum, self._layout.comm.gather(mine)).tolist()
        return u * self._units.length, p * self._units.stress

    def root_mean_square(self, vector: Array) -> tuple[float, float]:
        u, p = self._integrals(vector)[survey.SQUARE_U :]
        return (u / self._volume) ** 0.5 * self._units.length, (p / self._volume) ** 0.5 * self._units.stress

    def largest_strain(self, state: Array) -> float:
        lanes = np.zeros(WIDTH)
        survey.largest_strain(self._level.stencil, state, lanes)
        return self._layout.comm.max(float(lanes.max()))
