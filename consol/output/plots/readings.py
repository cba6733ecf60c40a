"""Readings of instruments, over computed curves."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from consol.arrays import Array
from consol.case import Case, Observation
from consol.output.plots.style import COLOURS, panels, plain
from consol.output.plots.timeline import Timeline
from consol.output.units import DisplayUnits, Unit

MOST_PANELS = 12
_SPAN = 1.15
"""The time axis reaches so many times as far as the readings."""
_NAMES = {"settlement": "Settlement", "p": "Excess pore pressure"}


def unit_for(observation: Observation, units: DisplayUnits, values: Array | float) -> Unit:
    return units.pressure(values) if observation.quantity == "p" else units.length(values)


def from_rest(observation: Observation, case: Case, history: Mapping[str, Array]) -> tuple[Array, Array]:
    """Return the times and the readings, plus what was computed before the instrument was set to zero."""
    times, values = np.transpose(observation.readings)
    zero, (column, sign) = observation.counts_from(case.time.start), observation.source
    return times, values + (0 if zero is None else sign * np.interp(zero, history["time"], history[column]))


def draw_readings(axes: Axes, places: Array, values: Array, label: str | None, colour: str = "black") -> None:
    size = 4.5 if len(values) <= 200 else 1.5
    axes.plot(
        places, values, "o", markersize=size, color=colour, markerfacecolor="none", label=label, zorder=4
    )


@contextmanager
def observation_panels(path: Path, case: Case) -> Iterator[list[tuple[Observation, Axes]]]:
    """Yield a titled panel for each of the first observations."""
    shown = case.observation[:MOST_PANELS]
    columns = 1 if len(shown) < 3 else 2
    with panels(path, -(-len(shown) // columns), columns) as grid:
        for spare in grid[len(shown) :]:
            spare.remove()
        yield list(zip(shown, grid, strict=False))
        for observation, axes in zip(shown, grid, strict=False):
            late = observation.counts_from(case.time.start)
            note = "" if late is None else f", read from a zero at {DisplayUnits(case.is_si).moment(late)}"
            axes.set_title(plain(observation.probe, 40) + note)
            if observation.quantity == "settlement":
                axes.invert_yaxis()


def axis_label(observation: Observation, unit: Unit) -> str:
    return unit.label(_NAMES.get(observation.quantity, f"Movement along {observation.quantity[-1]}"))


def _until(times: Array, values: Array, end: float) -> tuple[Array, Array]:
    """Return the part of a curve up to a time."""
    if times[-1] <= end:
        return times, values
    return np.r_[times[times < end], end], np.r_[values[times < end], np.interp(end, times, values)]


def draw_observed(path: Path, case: Case, history: Mapping[str, Array]) -> None:
    """Draw each observation's readings over its computed curve, up to a little beyond the last of them."""
    units, start = DisplayUnits(case.is_si), case.time.start
    with observation_panels(path, case) as pairs:
        for observation, axes in pairs:
            (column, sign), (times, values) = observation.source, from_rest(observation, case, history)
            end = min(start + _SPAN * (times.max() - start), case.time.end)
            timeline = Timeline(units, start, end if end > start else case.time.end, None)
            steps, computed = _until(history["time"], sign * history[column], timeline.end)
            unit = unit_for(observation, units, np.r_[values, computed])
            axes.plot(timeline.place(steps), computed / unit.size, color=COLOURS[0], label="computed")
            draw_readings(axes, timeline.place(times), values / unit.size, "measured")
            axes.set_ylabel(axis_label(observation, unit))
            timeline.label(axes)
            axes.legend()
