"""Vertical drains, smeared over the ground by Hansbo's unit cell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array, along
from consol.problem.grid.tensor import Box, Grid
from consol.problem.ground.properties import compact
from consol.problem.held import HeldPressure


@dataclass(frozen=True, eq=False)
class DrainField:
    """A field of vertical drains in a regular pattern, which fills a box or a shape within it."""

    box: Box
    conductance: float
    """The flow into the drains per volume and pressure, divided by the horizontal mobility."""
    diameter: float
    influence_diameter: float
    mobility: tuple[float, float] = (math.inf, math.inf)
    """The flow along the drains per area of the site and pressure gradient, at their foot and head."""
    start: float = -math.inf
    """The time at which they are installed."""
    held: HeldPressure | None = None
    """The pressure that the case holds at their head, whatever they open into."""
    outlined: Array | None = None
    """The share of each vertical of the grid that lies in their circle or polygon, if they have one."""

    @property
    def is_ideal(self) -> bool:
        """Whether they carry any flow without a fall in pressure."""
        return self.mobility[0] == math.inf

    def shares(self, grid: Grid, axis: int) -> Array:
        """Return the share of each cell in the field's range along an axis, which may end between lines."""
        return np.asarray(grid.measures_in(self.box)[axis] / grid.measures[axis])

    def changes(self, grid: Grid, axis: int) -> Array:
        """Return the grid lines across which the share of a cell that the field covers may change."""
        if self.outlined is not None and axis < self.outlined.ndim:
            return np.flatnonzero(np.diff(self.outlined, axis=axis).any(axis=1 - axis)) + 1
        return np.flatnonzero(np.diff(self.shares(grid, axis))) + 1

    def cover(self, grid: Grid, plan: Sequence[Array] | None = None) -> Array:
        """Return the share of each vertical that the field covers, to broadcast to a block of cells."""
        if self.outlined is not None:
            return (self.outlined if plan is None else self.outlined[np.ix_(*plan)])[..., None]
        cover = np.ones([1] * grid.dimension)
        for axis, rows in enumerate(map(np.arange, grid.shape[:-1]) if plan is None else plan):
            shares = self.shares(grid, axis)
            cover = cover * along(shares[:1] if np.ptp(shares) == 0 else shares[rows], axis, grid.dimension)
        return cover


def radial_mobility(mobility: Sequence[Array]) -> Array:
    """Return the horizontal mobility: in 3D the geometric mean of the two, and in 1D the only one."""
    if len(mobility) < 3 or mobility[0] is mobility[1]:
        return compact(mobility[0])
    kx, ky = compact(mobility[0]), compact(mobility[1])
    return np.where(kx == ky, kx, np.sqrt(kx) * np.sqrt(ky))


def hansbo_factor(n: float, s: float = 1.0, smear_ratio: float = 1.0) -> float:
    """Return Hansbo's factor F for equal strain, without the usual truncation for large `n`.

    It is the mean pressure of the unit cell, made dimensionless.

    `n` and `s` are the diameters of the cell and of the smear zone over that of the drain, and
    `smear_ratio` is the undisturbed horizontal mobility over the smeared one.
    """
    return (_resistance(s, n) + smear_ratio * (_resistance(1, n) - _resistance(s, n))) / (1 - 1 / n**2)


def _resistance(radius: float, n: float) -> float:
    """Return the integral of `(1 - r²/n²)² / r` from the radius to `n`, in units of the drain's radius."""
    rest = 1 - (radius / n) ** 2
    if rest < 0.01:  # The closed form cancels to round-off in a thin ring.
        return sum(rest**power / (2 * power) for power in range(3, 12))
    return math.log(n / radius) - rest / 2 - rest**2 / 4


def unit_cell_conductance(
    diameter: float, influence_diameter: float, smear_diameter: float, smear_ratio: float
) -> float:
    """Return `8 / (de² F)`, the flow into a drain per volume, pressure and horizontal mobility, in 1/m²."""
    factor = hansbo_factor(influence_diameter / diameter, smear_diameter / diameter, smear_ratio)
    return 8 / (influence_diameter**2 * factor)
