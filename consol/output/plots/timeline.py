"""The time axis of a run: logarithmic or linear, as its process needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from consol.arrays import Array
from consol.output.units import DisplayUnits, Unit

_MOST_DECADES = 8


def progress(rows: int, curves: Iterable[Array]) -> Array:
    """Return the share of all change that has happened by each row. An entry may stack curves of one unit."""
    change = np.zeros(rows - 1)
    for curve in map(np.atleast_2d, curves):
        travel = np.nan_to_num(np.abs(np.diff(curve))).sum(axis=0)
        # Curves that are level but for round-off say nothing.
        change += travel / max(travel.sum(), 1e-3 * np.nanmax(np.abs(curve)), np.finfo(float).tiny)
    return np.append(0, np.cumsum(change) / max(change.sum(), 1))


def pressure_curves(history: Mapping[str, Array]) -> Array:
    """Return the history's mean pressure and the pressure at each probe, one in each row."""
    probes = [values for name, values in history.items() if name.endswith(".p") and name != "error.p"]
    return np.array([history["mean_pressure"], *probes])


def _first(elapsed: Array, done: Array) -> float:
    """Return the elapsed time at which the curves begin to change, where a logarithmic axis starts."""
    later, quiet = elapsed[elapsed > 0], elapsed[done <= 0.005].max()
    first = max(later[0], min(quiet, later[-1] / 1000), later[-1] / 10**_MOST_DECADES)
    return float(later[later >= first][0])


@dataclass(frozen=True)
class Timeline:
    """A time axis, which gives times their positions and labels a panel."""

    units: DisplayUnits
    start: float
    end: float
    first: float | None
    """On a logarithmic axis, the time since the start at its left edge."""

    @classmethod
    def of(cls, times: Array, curves: Iterable[Array], units: DisplayUnits) -> Timeline:
        """Return a logarithmic axis if a linear one would squeeze the curves against its left edge."""
        start, end = float(times[0]), float(times[-1])
        elapsed, done = times - start, progress(len(times), curves)
        later = elapsed[elapsed > 0]
        if later.size < 4 or later[0] > later[-1] / 100 or np.interp(later[-1] / 25, elapsed, done) < 0.3:
            return cls(units, start, end, None)
        return cls(units, start, end, _first(elapsed, done))

    @property
    def unit(self) -> Unit:
        if self.first is None:
            return self.units.time(np.array([self.start, self.end]))
        return self.units.time((self.end - self.start) / 10)

    def linear(self) -> Timeline:
        return Timeline(self.units, self.start, self.end, None)

    def logarithmic(self, times: Array, curve: Array) -> Timeline:
        return Timeline(
            self.units, self.start, self.end, _first(times - self.start, progress(len(times), [curve]))
        )

    def samples(self, count: int) -> Array:
        """Return times that give a smooth curve, also of a process that starts like the root of time."""
        if self.first is None:
            return self.start + (self.end - self.start) * np.linspace(0, 1, count) ** 1.5
        return self.start + np.geomspace(self.first, self.end - self.start, count)

    def place(self, times: Array) -> Array:
        """Return the positions of times along the axis, or NaN before the start of a logarithmic axis."""
        if self.first is None:
            return times / self.unit.size
        elapsed = times - self.start
        return np.where(elapsed >= 0.999 * self.first, elapsed / self.unit.size, np.nan)

    def label(self, axes: Axes) -> None:
        """Set the scale and the label of a panel, or of the lowest of several that share the axis."""
        shifted = self.first is not None and self.start != 0
        axes.set_xlabel(self.unit.label("Time since the start" if shifted else "Time"))
        if self.first is not None:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
