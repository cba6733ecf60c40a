"""Permeable beds, such as a sand blanket, into which drains can discharge.

The flow between a drain and the ground is the same equation in every cell. Beds decide only two things:
whether a drain that reaches no drained face or aquifer has an outlet all the same, and how well the end
of a drain is joined to the ground beyond it. They are found from the cells, so that it does not matter
how the ground was divided into materials.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array, at, outer
from consol.problem.boundary import BoundaryConditions
from consol.problem.drainage.aquifers import NONE, AquiferCells, holders, on_faces
from consol.problem.grid.spacing import TIE
from consol.problem.ground import contrasts
from consol.problem.ground.drains import radial_mobility
from consol.problem.ground.ground import Ground
from consol.problem.ground.variation import RandomVariation
from consol.problem.held import HeldPressure
from consol.problem.loads import FluidSource

# The share is not round, so that round volumes fall the same way in any units.
_LOWER_QUARTILE = 0.249


@dataclass(frozen=True)
class PermeableBed:
    """A stretch of one vertical that is far more permeable than the ground that the drains serve."""

    bottom: float
    top: float
    name: str
    """The name of the material in its most permeable cell."""
    pressures: frozenset[HeldPressure]
    """The pressures of the drained faces and aquifers that its water can reach through permeable ground."""
    pumped: bool
    """Whether it is joined to a source in the same way."""

    @property
    def has_outlet(self) -> bool:
        return bool(self.pressures) or self.pumped


class Beds:
    """The beds of a ground with drains. A random field counts with its mean.

    The plan is divided into blocks of verticals that are alike. `blocks` holds, for each horizontal
    axis, the first cell of each.
    """

    def __init__(
        self,
        ground: Ground,
        boundary: BoundaryConditions,
        aquifers: Sequence[AquiferCells],
        sources: Sequence[FluidSource],
    ) -> None:
        self._ground, self._grid = ground, ground.grid
        averaged = ground.averaged(RandomVariation)
        self.blocks = tuple(
            _first_cells(averaged, boundary, aquifers, axis) for axis in range(self._grid.dimension - 1)
        )
        self._cells = (*self.blocks, np.arange(self._grid.shape[-1]))
        self._properties = properties = averaged.properties(self._cells)
        capacity = properties.biot_coefficient**2 / properties.constrained_modulus + properties.storage
        self._stiffness = 1 / capacity
        outside_aquifers = holders(aquifers, self._cells) == NONE
        self._mobility = np.minimum.reduce(properties.mobility) * outside_aquifers
        served_mobility, self._served_cv = self._served_ground(outside_aquifers)
        is_faster = contrasts.consolidates_faster(self._mobility * self._stiffness, self._served_cv)
        self._bodies = _connected(contrasts.is_permeable_bed(self._mobility, served_mobility) & is_faster)
        self._pressures = self._pressures_of_bodies(boundary, aquifers)
        self._pumped = {int(body) for source in sources for body in self._bodies[self._touching(source)].flat}

    def _served_ground(self, outside_aquifers: Array) -> tuple[float, float]:
        """Return the horizontal mobility and the cv of the ground that the drains serve.

        That is the least permeable quarter, by volume, of all the ground among the drains.
        """
        grid, volumes = self._grid, np.zeros(self._mobility.shape)
        for drain in self._ground.drains:
            areas = drain.cover(grid) * outer(grid.measures[:-1])[..., None]
            for axis, first in enumerate(self.blocks):
                areas = np.add.reduceat(areas, first, axis=axis)
            volumes += areas * grid.overlaps(drain.box)[-1]
        across = np.broadcast_to(radial_mobility(self._properties.mobility), volumes.shape)
        volumes *= outside_aquifers & (across > 0)
        if not volumes.any():
            return np.inf, 0.0
        mobility = float(np.quantile(across, _LOWER_QUARTILE, weights=volumes, method="inverted_cdf"))
        alike = np.isclose(across, mobility, rtol=1e-9, atol=0)
        return mobility, mobility * float(np.average(self._stiffness, weights=volumes * alike))

    def _touching(self, source: FluidSource) -> tuple[Array, ...]:
        touched = []
        for lines, first, (low, high) in zip(self._grid.lines, self._cells, source.box, strict=True):
            bounds = np.r_[lines[first], lines[-1]]
            touched.append(np.flatnonzero((bounds[1:] >= low) & (bounds[:-1] <= high)))
        return np.ix_(*touched)

    def _pressures_of_bodies(
        self, boundary: BoundaryConditions, aquifers: Sequence[AquiferCells]
    ) -> dict[int, set[HeldPressure]]:
        """Return the pressures of the drained faces and aquifers that each permeable body touches."""
        pressures: dict[int, set[HeldPressure]] = {}
        if not self._bodies.any():
            return pressures
        for face in self._grid.faces:
            rows = ([0] if axis == face.axis else first for axis, first in enumerate(self._cells))
            owners = boundary.owners(self._grid, face)[np.ix_(*rows)]
            outermost = self._bodies[at(face.axis, np.array([-face.end]))]
            for body, owner in set(zip(outermost.flat, owners.flat, strict=True)):
                if (condition := boundary.conditions[owner]).drained:
                    pressures.setdefault(body, set()).add(
                        HeldPressure(condition.pore_pressure, condition.history)
                    )
            cells = list(self._cells)
            if face.end:
                cells[face.axis] = np.r_[cells[face.axis][1:], self._grid.shape[face.axis]] - 1
            beside = np.broadcast_to(on_faces(aquifers, cells, face), self._bodies.shape)
            for body, number in set(zip(self._bodies[beside > NONE], beside[beside > NONE], strict=True)):
                pressures.setdefault(body, set()).add(aquifers[number].held)
        return pressures

    def horizontal_mobility(self, block: tuple[int, ...]) -> Array:
        """Return the mobility towards the drains in each cell of a block's verticals."""
        across = np.broadcast_to(radial_mobility(self._properties.mobility), self._mobility.shape)
        return np.asarray(across[block])

    def more_permeable_above(self, block: tuple[int, ...], level: float, lower: float) -> str | None:
        """Return the name of the material just above a level, if it is more permeable than at a lower one."""
        above, below = self._grid.lines[-1].searchsorted([level, lower], "right") - 1
        mobility, materials = self._mobility[block], self._properties.material[block]
        if above == len(mobility) or materials[above] == materials[below]:
            return None
        name: str = self._ground.materials[materials[above]].name
        return name if mobility[above] > (1 + TIE) * mobility[below] else None

    def met_by(
        self, block: tuple[int, ...], low: float, high: float, conductance: float
    ) -> list[PermeableBed]:
        """Return the beds that drains between two heights cross or touch, in one block of verticals.

        `conductance` is that of the drains, as in `DrainField`.
        """
        lines, bodies, beds = self._grid.lines[-1], self._bodies[block], []
        lengths = np.diff(lines.clip(low, high))
        for cells, peak in _stretches(np.where(bodies > 0, self._mobility[block], 0)):
            if lines[cells.stop] < low or lines[cells.start] > high:
                continue
            if length := lengths[cells].sum():
                resistance = np.sum(lengths[cells] / self._properties.mobility[-1][block][cells])
                stiffness = np.average(self._stiffness[block][cells], weights=lengths[cells])
                own_time = length * resistance / stiffness
                if contrasts.is_too_slow_for_a_bed(own_time, conductance * self._served_cv):
                    continue
            beds.append(
                PermeableBed(
                    bottom=float(lines[cells.start]),
                    top=float(lines[cells.stop]),
                    name=self._ground.materials[self._properties.material[block][peak]].name,
                    pressures=frozenset(self._pressures.get(bodies[peak], ())),
                    pumped=bodies[peak] in self._pumped,
                )
            )
        return beds


def _first_cells(
    ground: Ground, boundary: BoundaryConditions, aquifers: Sequence[AquiferCells], axis: int
) -> Array:
    """Return the cells along an axis at which the ground, a patch or an aquifer changes."""
    patches = [ground.grid.cells_in(condition.box)[axis] for condition in boundary.conditions]
    edges = [(cells.start, cells.stop) for cells in patches] + [aquifer.lines[axis] for aquifer in aquifers]
    return np.union1d(ground.changes(axis), edges)[:-1]


def _stretches(mobility: Array) -> Iterator[tuple[slice, int]]:
    """Divide the cells of positive mobility into stretches of like mobility; yield each with its peak."""
    left = mobility.copy()
    while left.any():
        peak = int(left.argmax())
        unlike = np.flatnonzero(contrasts.is_outside_bed(left, left[peak]))
        cells = slice(unlike[unlike < peak].max(initial=-1) + 1, unlike[unlike > peak].min(initial=len(left)))
        left[cells] = 0
        yield cells, peak


def _connected(permeable: Array) -> Array:
    """Number the connected bodies of permeable cells from 1; the other cells get 0."""
    if permeable.ndim == 1 or not permeable.any():
        # This spares a column the import of scipy.
        starts = permeable & ~np.insert(permeable[..., :-1], 0, False, axis=-1)
        return np.asarray(np.cumsum(starts, axis=-1) * permeable)
    from scipy.ndimage import label

    return np.asarray(label(permeable)[0])
