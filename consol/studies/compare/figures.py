"""The figures of a comparison. A run has the same line in all of them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from consol.arrays import Array
from consol.output.plots.style import canvas, plain
from consol.output.plots.timeline import Timeline
from consol.output.units import Units
from consol.studies.compare.trial import Trial

_MOST_IN_LEGEND = 32
"""As many as there are different lines."""

Curve = Callable[[Trial], tuple[Array, Array]]


def draw_comparison(trials: Sequence[Trial], folder: Path) -> None:
    shown = [trial for trial in trials if trial.record.columns or len(trial.unconverged)]
    started = [trial for trial in shown if trial.record.columns]
    if shown:
        _draw_residuals(shown, folder / "residuals.png")
    if not started:
        return
    units = Units(all(trial.variant.case and trial.variant.case.is_si for trial in shown))
    histories = [trial.history() for trial in started]
    longest = max(histories, key=lambda history: history["time"][-1])
    timeline = Timeline.of(longest["time"], [longest["settlement"], longest["mean_pressure"]], units)
    length = units.length(np.concatenate([history["settlement"] for history in histories]))

    @contextmanager
    def over_time(name: str, label: str, curve: Curve) -> Iterator[Axes]:
        with _panels(folder / f"{name}.png", shown, 1) as (axes,):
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
    with over_time("error", _error_label(started), lambda t: (t.history()["time"], t.errors())) as axes:
        _logarithmic(axes)
    with over_time(
        "settlement",
        length.label("Settlement"),
        lambda t: (t.history()["time"], t.history()["settlement"] / length.size),
    ) as axes:
        axes.invert_yaxis()


def _by_time(trial: Trial, column: str) -> tuple[Array, Array]:
    """Rejected steps reach further than the next solve, so the solves are sorted."""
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
                axes.set_ylim(
                    min(np.nanmin(line.get_ydata(), initial=1) for line in axes.lines) or 1e-16, 1e4
                )
        first.set_ylabel("Relative residual")


def _plot(axes: Axes, trial: Trial, x: Array, y: Array) -> None:
    y = np.where(np.abs(y) < 1e100, y, np.nan)
    if trial.status == "ok":
        axes.plot(x, y, marker="." if len(x) <= 30 else "")
    else:
        axes.plot(x, y, marker="x", markersize=8, markevery=[-1] if len(x) else None)


def _logarithmic(axes: Axes) -> None:
    if any(np.any(np.asarray(line.get_ydata()) > 0) for line in axes.lines):
        axes.set_yscale("log", nonpositive="mask")


@contextmanager
def _panels(path: Path, trials: Sequence[Trial], count: int) -> Iterator[list[Axes]]:
    labels = [_label(trial) for trial in trials[:_MOST_IN_LEGEND]]
    title = plain(", ".join(trials[0].variant.choices))
    if len(trials) > len(labels):
        title += f"\n(the first {len(labels)} of {len(trials)} runs)"
    size = (2.0 + 4.0 * count + 0.075 * max(map(len, [title, *labels])), max(4.2, 0.8 + 0.2 * len(labels)))
    with canvas(path, size) as figure:
        panels = list(figure.subplots(1, count, squeeze=False).flat)
        yield panels
        lines = panels[0].lines[: len(labels)]
        figure.legend(lines, labels, loc="outside right upper", title=title, alignment="left")


def _label(trial: Trial) -> str:
    ending = "" if trial.status == "ok" else f" ({trial.status})"
    return f"{trial.number}: {plain(', '.join(trial.variant.choices.values()))}{ending}"
