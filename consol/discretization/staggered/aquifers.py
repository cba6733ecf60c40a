"""The cells of aquifers: their held pressure, and the force that it puts on the skeleton."""

import numpy as np

from consol.arrays import Array, along, outer
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.problem.drainage.aquifers import NONE
from consol.problem.history import Instant


class Aquifers:
    """The aquifers' terms in the right side.

    `levels.sinks` gives their cells a storage of one and no other term, so that a cell's flow equation reads
    `p = the aquifer's pressure`.
    """

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._aquifers, self._units = hierarchy.problem.drainage.aquifers, hierarchy.units
        self._layout = layout = hierarchy.layouts[0]
        self._entries = self._holders = np.empty(0, int)
        self._volumes = np.empty(0)
        self._forces: list[tuple[Array, Array, Array]] = []
        """Triples of arrays: places in a flat state, the aquifers there, and the forces per pressure."""
        if not np.any(hierarchy.sinks.holders > NONE):
            return
        stored, cells = [axis.stored for axis in layout.axes], layout.mine(-1)
        holders, biot = (
            layout.expand(values * layout.real_samples(), stored)
            for values in (hierarchy.sinks.holders - NONE, hierarchy.materials.biot_coefficient)
        )
        holders = holders.astype(int) + NONE
        flat = np.arange(np.prod(layout.shape)).reshape(layout.shape)
        inside = holders[cells] > NONE
        self._entries, self._holders = (
            layout.view(flat, layout.pore_pressure)[cells][inside],
            holders[cells][inside],
        )
        self._volumes = outer(layout.measures(-1))[inside] / self._units.volume
        for a, axis in enumerate(layout.axes):
            faces, spans = layout.mine(a), along(axis.spans[axis.mine(True)], a, layout.dimension)
            areas = outer(layout.measures(a)) / spans * (self._units.length / self._units.volume)
            below = (*faces[:a], slice(faces[a].start - 1, faces[a].stop - 1), *faces[a + 1 :])
            changes = (holders[below] != holders[faces]) | (biot[below] != biot[faces])
            for side, sign in (below, 1), (faces, -1):
                pushed = changes & (holders[side] > NONE)
                places = layout.view(flat, a)[faces][pushed]
                self._forces.append((places, holders[side][pushed], (sign * biot[side] * areas)[pushed]))

    def _pressures(self, instant: Instant) -> Array:
        return np.array([aquifer.held.at(instant) / self._units.stress for aquifer in self._aquifers])

    def clear(self, right_side: Array) -> None:
        """Set to zero the forces that `add` changes."""
        for places, _, _ in self._forces:
            right_side.reshape(-1)[places] = 0

    def add(self, right_side: Array, instant: Instant) -> None:
        """Add the aquifers' forces, and set the rows of their cells to the held pressures."""
        if self._aquifers:
            pressures, flat = self._pressures(instant), right_side.reshape(-1)
            for places, holders, forces in self._forces:
                flat[places] += forces * pressures[holders]
            flat[self._entries] = -self._volumes * pressures[self._holders]

    def stored(self, state: Array) -> tuple[float, float]:
        """Return what these cells' artificial storage adds to the water content and to its scale."""
        if not self._aquifers:
            return 0.0, 0.0
        volumes = self._volumes * state.reshape(-1)[self._entries]
        return volumes.sum(), np.abs(volumes).sum()
