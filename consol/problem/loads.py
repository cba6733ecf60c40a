"""What drives the ground: loads on its faces, and sources of water."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.grid.tensor import Box, Face
from consol.problem.history import CONSTANT, History
from consol.problem.shapes import GAUSS, Lines, Rectangle, Shape


@dataclass(frozen=True)
class SurfaceLoad:
    """A traction on the part of a face inside a box; the box spans the face's own axis.

    A rigid load is a smooth plate that carries the same total force. Its traction is normal
    to the face, and rigid loads with the same face and box are one plate.

    A fill is a load whose traction is its unit weight and whose history is its height.
    """

    face: Face
    box: Box
    traction: tuple[float, ...]
    history: History = CONSTANT
    rigid: bool = False
    key: str = "load"
    shape: Shape | None = None
    """Its outline in plan, if it covers less than its box or has a toe."""
    slope: float = 0.0
    """The side slope of a fill, horizontal per vertical. It limits the height near the toe."""
    girth: float = 1.0
    """The circumference of the face, if that is a side of axisymmetric ground."""
    tilts: bool = True
    """Whether a rigid plate may tilt, where symmetry allows it."""
    absorbed_weight: float = 0.0
    """The weight per volume that a fill gains as its pores fill below the water."""

    @property
    def is_fill(self) -> bool:
        return self.key.startswith("fill")


class Spread:
    """The distribution of a load over the pieces into which lines divide its face.

    Called with the factor of the load's history, it returns the integral of the local factor over each piece;
    times the traction, that is the force. The result is not linear in the factor for a fill with a slope,
    whose top narrows as it rises.

    `lines` divide each axis of the ground, and the result has one entry along the face's own.
    """

    def __init__(self, load: SurfaceLoad, lines: Lines) -> None:
        self._normal, self._slope = load.face.axis, load.slope
        self._lines = [along for axis, along in enumerate(lines) if axis != self._normal]
        self._shape = load.shape or Rectangle(load.box[: self._normal] + load.box[self._normal + 1 :])
        self._areas = load.girth * self._shape.areas(self._lines)
        self._across = (*[slice(None)] * self._normal, None)
        if self._slope:
            highest = float(load.history.factors.max())
            self._heights = self._shape.bands(self._lines, self._slope * highest) / self._slope
            self._below = np.cumsum(
                [0 * self._areas, *map(self._layer, self._heights, self._heights[1:], strict=False)], 0
            )
            self._last = 0.0, self._below[0]

    def __call__(self, factor: float) -> Array:
        return np.asarray(self._heap(factor) if self._slope else factor * self._areas)[self._across]

    def _heap(self, height: float) -> Array:
        """Return the volume of a fill of that height over each piece."""
        height = min(height, self._heights[-1])
        if height != self._last[0]:
            band = np.searchsorted(self._heights, height, side="right") - 1
            self._last = height, self._below[band] + self._layer(self._heights[band], height)
        return np.asarray(self._last[1])

    def _layer(self, low: float, high: float) -> Array:
        """Return the volume of a fill between two heights, over each piece."""
        areas = [self._shape.areas(self._lines, self._slope * (low + at * (high - low))) for at in GAUSS]
        return np.asarray((high - low) * (areas[0] + areas[1]) / 2)


@dataclass(frozen=True)
class FluidSource:
    """A total volume of water per time, injected evenly over a box. A well's box has no extent."""

    box: Box
    rate: float
    history: History = CONSTANT
