"""The figures of a comparison. A run has the same line in all of them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from consol.arrays import Array
from consol.output.plots.style import COLOURS, LINES, canvas, plain
from consol.output.plots.timeline import Timeline
from consol.output.units import DisplayUnits
from consol.studies.compare.trial import Trial

_MOST_IN_LEGEND = 32
"""A legend lists no more runs than there are different styles of line."""
_MOST_PROBES = 4
_NO_CURVE, _REFERENCE = ", no curve", ", reference"
_MARKERS = "osD^v<>"
_MARKS_ON_A_CURVE = 6
_GOLDEN = 0.618
"""Its multiples spread evenly over a stretch, however many there are."""
_ROUND_OFF, _NEGLIGIBLE = 1e-12, 1e-3

Curve = Callable[[Trial], tuple[Array, Array]]


def draw_comparison(trials: Sequence[Trial], folder: Path) -> None:
    shown = [trial for trial in trials if trial.record.columns or len(trial.unconverged)]
    started = [trial for trial in shown if trial.record.columns]
    if shown:
        _draw_residuals(shown, folder / "residuals.png")
    if not started:
        return
    units = DisplayUnits(all(trial.variant.case and trial.variant.case.is_si for trial in shown))
    histories = [trial.history() for trial in started]
    longest = max(histories, key=lambda history: history["time"][-1])
    timeline = Timeline.of(longest["time"], [longest["settlement"], longest["mean_pressure"]], units)
    length = units.length(np.concatenate([history["settlement"] for history in histories]))

    @contextmanager
    def over_time(name: str, label: str, curve: Curve, reference: Trial | None = None) -> Iterator[Axes]:
        with _panels(folder / f"{name}.png", shown, 1, reference=reference) as (axes,):
            for trial in shown:
                times, values = curve(trial) if trial in started else (np.zeros(0), np.zeros(0))
                _plot(axes, trial, timeline.place(times), values)
            timeline.label(axes)
            axes.set_ylabel(label)
            yield axes

    with over_time("iterations", "Iterations of a solve", lambda t: _by_time(t, "iterations")) as axes:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_ylim(bottom=0)
    with over_time("factor", "Convergence factor", lambda t: _by_time(t, "factor")) as axes:
        axes.set_ylim(bottom=0)
    with over_time("seconds", "Seconds in solves so far", _seconds) as axes:
        _logarithmic(axes)
    reference = next((trial for trial in started if trial.against == f"run {trial.number}"), None)
    with over_time("error", _error_label(started), _shown_errors, reference) as axes:
        _logarithmic(axes)
    with over_time(
        "settlement",
        length.label("Settlement"),
        lambda t: (t.history()["time"], t.history()["settlement"] / length.size),
    ) as axes:
        _include_zero(axes, _least_movement(started) / length.size)
        axes.invert_yaxis()
    _draw_probes(started, timeline, folder / "probes.png")


def _shown_errors(trial: Trial) -> tuple[Array, Array]:
    """Return the times and errors, without round-off or a start that is nearer than any step comes."""
    errors = trial.errors()
    errors[errors < _ROUND_OFF] = np.nan
    if errors[0] < np.fmin.reduce(errors[1:], initial=np.inf) / 10 and len(errors) > 1:
        errors[0] = np.nan
    return trial.history()["time"], errors


def _probe_values(trials: Sequence[Trial], quantity: str) -> Array:
    """Return all values of the probes' columns whose quantity starts so."""
    columns = [
        values
        for trial in trials
        for name, values in trial.record.history().items()
        if name.rpartition(".")[0] in _probes([trial]) and name.rpartition(".")[2].startswith(quantity)
    ]
    return np.concatenate([np.zeros(1), *columns])


def _probes(trials: Sequence[Trial]) -> list[str]:
    cases = [trial.variant.case for trial in trials if trial.variant.case]
    return list(dict.fromkeys(probe.name for case in cases for probe in case.probe))


def _least_movement(trials: Sequence[Trial]) -> float:
    """Return the size under which a movement is to look like none."""
    heights = [np.ptp(trial.variant.case.domain.extent("z")) for trial in trials if trial.variant.case]
    return float(max(_NEGLIGIBLE * abs(_probe_values(trials, "u")).max(), _ROUND_OFF * max(heights)))


def _include_zero(axes: Axes, least: float) -> None:
    """Keep an axis from closing in on the round-off of a level curve."""
    low, high = axes.dataLim.intervaly if np.isfinite(axes.dataLim.intervaly).all() else (0.0, 0.0)
    low, high = min(low, 0.0), max(high, 0.0)
    margin = max(0.05 * (high - low), least) or 1.0
    axes.set_ylim(low - margin, high + margin)


def _draw_probes(trials: Sequence[Trial], timeline: Timeline, path: Path) -> None:
    """Draw the pore pressure and the vertical movement at the first probes."""
    if not (names := _probes(trials)[:_MOST_PROBES]):
        return
    pressures, units = _probe_values(trials, "p"), timeline.units
    quantities = (
        ("p", "Pore pressure", units.pressure(pressures), _NEGLIGIBLE * abs(pressures).max()),
        ("uz", "Along z", units.length(_probe_values(trials, "u")), _least_movement(trials)),
    )
    with _panels(path, trials, len(quantities), len(names)) as panels:
        for axes, (name, (quantity, label, unit, least)) in zip(
            panels, product(names, quantities), strict=True
        ):
            for trial in trials:
                history = trial.record.history()
                values = history.get(f"{name}.{quantity}", history["time"] * np.nan)
                _plot(axes, trial, timeline.place(history["time"]), values / unit.size)
            axes.set(title=plain(name, 40), ylabel=unit.label(label))
            _include_zero(axes, least / unit.size)
            timeline.label(axes)
            if timeline.first is None:
                axes.locator_params(axis="x", nbins=5)


def _by_time(trial: Trial, column: str) -> tuple[Array, Array]:
    """Return the solves' times and a column, sorted: a rejected step reaches further than the next solve."""
    solver = trial.record.solver()
    order = np.argsort(solver["time"], kind="stable")
    values = np.where((solver["iterations"] > 0) | (column == "iterations"), solver[column], np.nan)
    return solver["time"][order], values[order]


def _seconds(trial: Trial) -> tuple[Array, Array]:
    times, seconds = _by_time(trial, "seconds")
    return times, np.nancumsum(seconds)


def _error_label(trials: Sequence[Trial]) -> str:
    references = sorted({trial.against for trial in trials} - {""})
    return (
        "Relative error" if references == ["exact"] else f"Relative difference from {' or '.join(references)}"
    )


def _draw_residuals(trials: Sequence[Trial], path: Path) -> None:
    with _panels(path, trials, 2) as (first, slowest):
        for trial in trials:
            solves = [*trial.record.residuals(), np.array(trial.unconverged)]
            worst = solves[-1] if len(solves[-1]) else max(solves, key=len)
            for axes, residuals in (
                (first, next((r for r in solves if len(r) > 1), worst)),
                (slowest, worst),
            ):
                _plot(axes, trial, np.arange(len(residuals)), residuals)
        for axes, title in ((first, "First solve"), (slowest, "Slowest solve")):
            axes.set(title=title, xlabel="Iteration")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            _logarithmic(axes)
            if axes.get_ylim()[1] > 1e4:
                least = min(np.nanmin(np.asarray(line.get_ydata()), initial=1) for line in axes.lines)
                axes.set_ylim(least or 1e-16, 1e4)
        first.set_ylabel("Relative residual")


def _plot(axes: Axes, trial: Trial, x: Array, y: Array) -> None:
    y = np.where(np.abs(y) < 1e100, y, np.nan)
    place = trial.number - 1
    style: dict[str, Any] = {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": LINES[place // len(COLOURS) % len(LINES)],
    }
    if trial.status != "ok":
        axes.plot(x, y, marker="x", markersize=8, markevery=[-1] if len(x) else None, **style)
        return
    # Curves often coincide. Their open markers differ in shape and size, and lie at different points.
    drawn = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    stride = max(len(drawn) // _MARKS_ON_A_CURVE, 1)
    marked = drawn[int(place * _GOLDEN % 1 * stride) :: stride].tolist()
    marker, size = _MARKERS[place % len(_MARKERS)], 9 - 2 * (place % 3)
    axes.plot(x, y, marker=marker, markersize=size, markerfacecolor="none", markevery=marked, **style)


def _logarithmic(axes: Axes) -> None:
    if any(np.any(np.asarray(line.get_ydata()) > 0) for line in axes.lines):
        axes.set_yscale("log", nonpositive="mask")
        low, high = axes.get_ylim()
        if high < 100 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 10 * low else MaxNLocator(6))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())


@contextmanager
def _panels(
    path: Path, trials: Sequence[Trial], count: int, rows: int = 1, reference: Trial | None = None
) -> Iterator[list[Axes]]:
    """Yield the panels of a figure, and add a legend that says why a run has no curve."""
    labels = [_label(trial) for trial in trials[:_MOST_IN_LEGEND]]
    title = plain(", ".join(trials[0].variant.choices))
    if len(trials) > len(labels):
        title += f"\n(the first {len(labels)} of {len(trials)} runs)"
    width = 2.0 + 4.0 * count + 0.075 * max(len(title), *(len(label) + len(_REFERENCE) for label in labels))
    with canvas(path, (width, max(1.8 + 2.4 * rows, 0.8 + 0.2 * len(labels)))) as figure:
        panels = list(figure.subplots(rows, count, squeeze=False).flat)
        yield panels
        lines = panels[0].lines[: len(labels)]
        for number in range(len(labels)):
            if not any(np.isfinite(axes.lines[number].get_ydata()).any() for axes in panels):
                labels[number] += _REFERENCE if trials[number] is reference else _NO_CURVE
        figure.legend(lines, labels, loc="outside right upper", title=title, alignment="left")


def _label(trial: Trial) -> str:
    ending = "" if trial.status == "ok" else f" ({trial.status})"
    return f"{trial.number}: {plain(', '.join(trial.variant.choices.values()))}{ending}"
