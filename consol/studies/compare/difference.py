"""The difference between runs that need share neither a grid nor their steps."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import make_interp_spline

from consol.arrays import Array
from consol.discretization.interface import Fields
from consol.problem.grid.tensor import Grid

_POINTS = {1: 1024, 2: 48, 3: 12}
"""Along each axis of the lattice on which runs are compared."""

LatticeValues = dict[str, Array]
"""`p` and `u` on the lattice."""


def sample(grid: Grid, fields: Fields) -> LatticeValues:
    return {
        "p": _on_lattice(fields.pore_pressure, grid.centres, grid),
        "u": _on_lattice(fields.displacement, grid.lines, grid),
    }


def _on_lattice(values: Array, points: tuple[Array, ...], grid: Grid) -> Array:
    count = _POINTS[grid.dimension]
    for axis, (known, (low, high)) in enumerate(zip(points, grid.box, strict=True)):
        wanted = low + (high - low) * (np.arange(count) + 0.5) / count
        values = make_interp_spline(known, values, k=min(1, len(known) - 1), axis=axis)(wanted)
    return values


@dataclass(eq=False)
class Reference:
    """The samples of the run that others are measured against."""

    times: list[float] = field(default_factory=list)
    samples: list[LatticeValues] = field(default_factory=list)
    norms: dict[str, float] = field(default_factory=dict)

    def add(self, time: float, values: LatticeValues) -> None:
        self.times.append(time)
        self.samples.append(values)
        for name, value in values.items():
            self.norms[name] = max(self.norms.get(name, 0.0), float(np.linalg.norm(value)))

    def distance(self, time: float, after_jump: bool, values: LatticeValues) -> dict[str, float]:
        """Return the L2 distance of each field from this run's at a time, over this run's largest norm.

        It is NaN where this run has nothing to compare.
        """
        if not self.times[0] <= time <= self.times[-1] or values["p"].shape != self.samples[0]["p"].shape:
            return dict.fromkeys(values, math.nan)
        weights = self._weights(time, after_jump)
        distances = {}
        for name, value in values.items():
            own = sum(weight * self.samples[row][name] for row, weight in weights.items())
            distances[name] = float(np.linalg.norm(value - own)) / (self.norms[name] or math.nan)
        return distances

    def _weights(self, time: float, after_jump: bool) -> dict[int, float]:
        """Return the weights of the states that interpolate to a time, by their rows.

        They give a parabola through the two states around the time and a neighbour that no jump parts from
        them, or else a line.
        """
        times = self.times
        row = int(np.searchsorted(times, time))
        if times[row] == time:
            return {row + (after_jump and times[row + 1 : row + 2] == [time]): 1.0}
        rows = [row - 1, row]
        # A far shorter neighbouring step would magnify the noise of its two states.
        least = (times[row] - times[row - 1]) / 10
        if row + 1 < len(times) and times[row + 1] - times[row] > least:
            rows.append(row + 1)
        elif row > 1 and times[row - 1] - times[row - 2] > least:
            rows.append(row - 2)
        return {i: math.prod((time - times[j]) / (times[i] - times[j]) for j in rows if j != i) for i in rows}
