"""The figures of an ensemble."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from consol.arrays import Array
from consol.errors import CaseError
from consol.output.plots.style import COLOURS, panels
from consol.output.plots.timeline import Timeline
from consol.output.store.manifest import recording
from consol.output.units import DisplayUnits, Unit
from consol.studies.ensemble.files import FIGURES, LAYOUT
from consol.studies.ensemble.outcome import Ensemble


def draw_ensemble(ensemble: Ensemble, folder: Path) -> tuple[Path, ...]:
    with recording(folder, LAYOUT):
        return _draw_all(ensemble, folder)


def _draw_all(ensemble: Ensemble, folder: Path) -> tuple[Path, ...]:
    good = ensemble.runs["status"] == "ok"
    if not np.any(good):
        raise CaseError(f"{folder}: no realisation has succeeded, so there is nothing to draw")
    units, failed = DisplayUnits(ensemble.case.is_si), len(ensemble.failures)
    count = "1 realisation" if good.sum() == 1 else f"{good.sum()} realisations"
    if failed:
        count += f"; {failed} more failed"
    finals, times = ensemble.runs["settlement"][good], ensemble.runs["t90"][good]
    length, end = units.length(finals), units.moment(ensemble.case.time.end)
    fan, final, ninety, running = paths = tuple(folder / name for name in FIGURES)
    _fan(fan, ensemble, units, f"Settlement, over {count}")
    _histogram(final, finals, length, "Settlement", f"Settlement at {end}, over {count}")
    title = f"Time to 90% consolidation, over {count}"
    if np.isnan(ensemble.runs["degree_of_consolidation"][good]).all():
        title += "\nThis case has no degree of consolidation"
    elif late := np.isnan(times).sum():
        title += f"\nNot shown: {late} that had not reached it by {end}"
    _histogram(ninety, times, units.time(times), "Time", title)
    _running_mean(running, finals, length, f"Running mean of the settlement at {end}")
    return paths


def _fan(path: Path, ensemble: Ensemble, units: DisplayUnits, title: str) -> None:
    table = ensemble.statistics
    low, median, high, mean = (table[f"settlement.{name}"] for name in ("p05", "p50", "p95", "mean"))
    timeline, unit = Timeline.of(table["time"], [mean], units), units.length(np.array([low, high]))
    places = timeline.place(table["time"])
    with panels(path) as (axes,):
        axes.fill_between(places, low / unit.size, high / unit.size, alpha=0.25, label="5% to 95%")
        axes.plot(places, median / unit.size, "o-", markersize=2.5, color=COLOURS[0], label="median")
        axes.plot(places, mean / unit.size, "--", color=COLOURS[1], label="mean")
        axes.axhline(0, color="0.6", linewidth=0.8)
        axes.set(title=title, ylabel=unit.label("Settlement"))
        axes.invert_yaxis()
        axes.legend()
        timeline.label(axes)


def _histogram(path: Path, values: Array, unit: Unit, quantity: str, title: str) -> None:
    """NaN stands for a value beyond the end of the run, and counts as such in the percentiles."""
    known = values[np.isfinite(values)] / unit.size
    with panels(path) as (axes,):
        if known.size:
            # Values that differ by round-off alone cannot be split into bins.
            margin = 1e-6 * abs(known).max() or 0.5
            bins = np.linspace(
                known.min() - margin, known.max() + margin, round(2 * known.size ** (1 / 3)) + 2
            )
            axes.hist(known, bins.tolist(), color=COLOURS[0], alpha=0.6, edgecolor="white")
            ordered = np.sort(values)
            for percent, style in ((5, ":"), (50, "-"), (95, "--")):
                value = np.interp(percent, np.linspace(0, 100, len(ordered)), ordered)
                if np.isfinite(value):
                    label = f"{percent}%: {unit.text(value, 4)}"
                    axes.axvline(value / unit.size, color=COLOURS[1], linestyle=style, label=label)
                    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
        axes.set(title=title, xlabel=unit.label(quantity), ylabel="Realisations")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def running_mean(values: Array) -> tuple[Array, Array]:
    """Return the mean of the first 1, 2, ... values, and its standard error, which is NaN at first."""
    counts, shifted = np.arange(1, len(values) + 1), values - values[0]
    means = np.cumsum(shifted) / counts
    variances = np.maximum(np.cumsum(shifted**2) / counts - means**2, 0)
    return values[0] + means, np.r_[np.nan, np.sqrt(variances[1:] / counts[:-1])]


def _running_mean(path: Path, values: Array, unit: Unit, title: str) -> None:
    means, errors = running_mean(values / unit.size)
    counts = np.arange(1, len(values) + 1)
    with panels(path) as (axes,):
        axes.fill_between(counts, means - errors, means + errors, alpha=0.25, label="± one standard error")
        axes.plot(counts, means, "o-" if len(counts) < 30 else "-", color=COLOURS[0], label="mean")
        axes.set(title=title, xlabel="Realisations", ylabel=unit.label("Settlement"))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend()
