"""A run's history and its solver's health, over time."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from consol.arrays import Array
from consol.output.consolidation_times import creep_note, time_to_degree
from consol.output.plots.readings import draw_observed, draw_readings, from_rest
from consol.output.plots.style import COLOURS, EXACT, legend_beside, panels, plain
from consol.output.plots.timeline import Timeline, pressure_curves, progress
from consol.output.result import Result
from consol.output.units import DisplayUnits, Unit
from consol.problem.history import history_of
from consol.problem.problem import ExactSolution, Problem

_MOST_MARKERS = 120
_SQUEEZED = 0.2
"""A period is enlarged if it takes less than this share of a linear axis."""
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class HistoryFigures:
    """The figures of a run's history. Each public method draws one."""

    def __init__(self, result: Result, problem: Problem) -> None:
        self.result, self.problem, self.history = result, problem, result.history
        self.times = self.history["time"]
        curves = [self.history["settlement"], pressure_curves(self.history)]
        self.units = DisplayUnits(result.case.is_si)
        self.timeline = Timeline.of(self.times, curves, self.units)
        early = np.interp(0.1, [0, 1], self.times[[0, -1]])
        if any((h.corners > early).any() or np.isfinite(h.period) for h in problem.histories):
            # Stages and cycles of loading are read on a linear axis.
            self.timeline = self.timeline.linear()

    def settlement(self, path: Path) -> None:
        """Draw the settlement, and below it the time of construction if a linear axis squeezes that.

        Soft soil has the logarithmic axis in a figure of its own.
        """
        line = self.timeline.linear() if self.problem.ground.is_soft else self.timeline
        until = self._end_of_works() if line.first is None else None
        with panels(path, 1 if until is None else 2) as (whole, *enlarged):
            self._on(line)._draw_settlement(whole)
            if until is not None:
                self._on(replace(line, end=until))._draw_start(enlarged[0])

    def log_time(self, path: Path) -> None:
        with panels(path) as (axes,):
            self._on(self.timeline.logarithmic(self.times, self.history["settlement"]))._draw_settlement(axes)

    def fills(self, path: Path) -> None:
        fills, line = [load for load in self.problem.loads if load.is_fill], self.timeline
        with panels(path, 2, sharex=True) as (upper, lower):
            for fill in fills:
                # The history's rows hold every corner, and each jump twice.
                after = np.r_[True, np.diff(self.times) == 0]
                heights = np.where(after, *(fill.history.factors_at(self.times, a) for a in (True, False)))
                (drawn,) = upper.plot(line.place(self.times), heights, label=fill.key)
                upper.fill_between(line.place(self.times), heights, color=drawn.get_color(), alpha=0.15)
            upper.set(title="Height of the fill", ylim=(0, None))
            upper.set(ylabel=self.units.fixed("m").label("Height"))
            if 1 < len(fills) <= len(COLOURS):
                upper.legend()
            self._draw_settlement(lower)

    def consolidation(self, path: Path) -> None:
        degrees = self.history["degree_of_consolidation"]
        with panels(path) as (axes,):
            self._draw(axes, self.times, 100 * degrees)
            for degree, colour in zip((0.5, 0.9), COLOURS[1:], strict=False):
                if np.isfinite(time := time_to_degree(self.times, degrees, degree)):
                    label = f"{degree:.0%} at {self.units.moment(time)}"
                    place = self.timeline.place(np.array([time]))
                    axes.plot(place, 100 * degree, "D", color=colour, markersize=7, label=label)
                    axes.legend(loc="upper right")
            axes.set_ylim(max(100, 100 * np.nanmax(degrees)) + 3, min(0, 100 * np.nanmin(degrees)) - 3)
            title = f"Degree of consolidation{creep_note(self.result.case)}"
            axes.set(title=title, ylabel="Share of the final outflow of water (%)")
            self.timeline.label(axes)

    def pressures(self, path: Path) -> None:
        probes, mean = self._probe_columns("p"), self.history["mean_pressure"]
        unit = self.units.pressure(np.array([mean, *probes.values()]))
        exact = self.problem.exact
        with panels(path) as (axes,):
            self._draw_probes(axes, probes, unit, exact.pressure if exact else None)
            self._draw(axes, self.times, mean / unit.size, color=COLOURS[-1], label="mean of the ground")
            self._draw_readings(axes, "p", unit)
            axes.set(title="Excess pore pressure", ylabel=unit.label("Pore pressure"))
            legend_beside(axes)
            self.timeline.label(axes)

    def displacements(self, path: Path) -> None:
        names, exact = self.problem.grid.names, self.problem.exact
        probes = [self._probe_columns(f"u{name}") for name in names]
        # One unit for all, so that a component which is only round-off looks like it.
        unit = self.units.length(np.array([list(columns.values()) for columns in probes]))
        with panels(path, len(names), sharex=True) as stack:
            for component, (axes, name) in enumerate(zip(stack, names, strict=True)):
                self._draw_probes(
                    axes, probes[component], unit, partial(exact.displacement, component) if exact else None
                )
                self._draw_readings(axes, f"u{name}", unit)
                axes.set(ylabel=unit.label(f"Along {name}"))
            span = max(np.ptp(axes.get_ylim()) for axes in stack)
            for axes in stack:
                if np.ptp(axes.get_ylim()) < span / 50:
                    middle = np.mean(axes.get_ylim())
                    axes.set_ylim(middle - span / 100, middle + span / 100)
            stack[0].set(title="Displacement at the probes; z points up")
            legend_beside(stack[0])
            self.timeline.label(stack[-1])

    def readings(self, path: Path) -> None:
        draw_observed(path, self.result.case, self.history)

    def errors(self, path: Path) -> None:
        with panels(path) as (axes,):
            for column, label in (("error.p", "pore pressure"), ("error.u", "displacement")):
                self._draw(axes, self.times, _positive(self.history[column]), label=label)
            _use_logarithm(axes)
            low, high = axes.get_ylim()
            if axes.get_yscale() == "log" and low < 1e-5 * high:
                axes.set_ylim(1e-5 * high, high)
            axes.set(title="Error against the exact solution", ylabel="L2 error over the largest norm (–)")
            axes.legend()
            self.timeline.label(axes)

    def loading(self, path: Path) -> None:
        line = self.timeline
        with panels(path) as (axes,):
            for key, table in self.result.case.histories.items():
                if key.endswith(".history") and (history := history_of(table)).varies:
                    times, factors = history.trace(line.start, line.end)
                    axes.plot(times / line.linear().unit.size, factors, label=key.removesuffix(".history"))
            axes.update_datalim([(line.start / line.linear().unit.size, 0)])
            axes.set(title="Histories of loads, sources and boundary values", ylabel="Factor (–)")
            if len(axes.lines) <= 2 * len(COLOURS):
                legend_beside(axes)
            line.linear().label(axes)

    def _on(self, timeline: Timeline) -> HistoryFigures:
        curves = copy(self)
        curves.timeline = timeline
        return curves

    def _end_of_works(self) -> float | None:
        """Return a time just past the changes of load, the readings and the handover, if it comes early."""
        case, (start, end) = self.result.case, self.times[[0, -1]]
        if any(np.isfinite(history.period) for history in self.problem.histories):
            return None
        read = [o.readings[-1][0] for o in case.observation if o.quantity == "settlement"]
        events = np.concatenate([[start, *read], *(history.corners for history in self.problem.histories)])
        last = events[events < end].max(initial=start)
        if case.time.handover is not None and case.time.handover - start < 2 * (last - start):
            last = max(last, case.time.handover)
        done = np.interp(last, self.times, progress(len(self.times), [self.history["settlement"]]))
        # A quick ramp in which little settles is not worth a panel.
        if 0 < last - start < _SQUEEZED * (end - start) and (read or done > _SQUEEZED):
            return float(start + 1.1 * (last - start))
        return None

    def _draw_start(self, axes: Axes) -> None:
        """Draw the settlement up to the end of the time axis, which is before that of the run."""
        self._draw_settlement(axes)
        left, right = self.timeline.place(np.array([self.timeline.start, self.timeline.end]))
        curves = [
            np.asarray(line.get_xydata()) for line in axes.lines if line.get_transform() is axes.transData
        ]
        shown = np.concatenate(
            [[0, np.interp(right, *curves[0].T)], *(c[c[:, 0] <= right, 1] for c in curves)]
        )
        margin = 0.05 * np.ptp(shown) or 1.0
        axes.set(xlim=(left, right), ylim=(shown.max() + margin, shown.min() - margin))
        axes.set(
            title=f"The first {self.units.text(self.timeline.end - self.timeline.start, 's', 2)}, enlarged"
        )
        if legend := axes.get_legend():
            legend.remove()

    def _mark_handover(self, axes: Axes) -> None:
        if (residual := self.result.summary.get("residual_settlement")) is not None:
            label = f"handover; residual settlement {self.units.length(residual).text(residual)}"
            if self.problem.grid.dimension > 1:
                label += ",\nthe largest at any place, not only on this curve"
            place = self.timeline.place(np.array([self.result.case.time.handover]))[0]
            axes.axvline(place, color=COLOURS[2], linestyle="--", linewidth=1, label=label)

    def _draw_settlement(self, axes: Axes) -> None:
        values = self.history["settlement"]
        unit = self.units.length(values)
        self._draw(axes, self.times, values / unit.size, label="computed")
        if self.problem.exact is not None:
            self._draw_exact(axes, partial(self._exact_settlement, self.problem.exact), unit)
            axes.lines[-1].set_label("exact")
        self._draw_readings(axes, "settlement", unit)
        self._mark_handover(axes)
        if len(axes.get_legend_handles_labels()[0]) > 1:
            axes.legend()
        axes.axhline(0, color="0.6", linewidth=0.8)
        axes.invert_yaxis()
        axes.set(title="Settlement: the largest downward movement of the top")
        axes.set(ylabel=unit.label("Settlement"))
        self.timeline.label(axes)

    def _probe_columns(self, quantity: str) -> dict[str, Array]:
        return {name: self.history[f"{name}.{quantity}"] for name in self.problem.probes}

    def _draw(self, axes: Axes, times: Array, values: Array, **style: object) -> None:
        marker = "o" if len(times) <= _MOST_MARKERS else ""
        (line,) = axes.plot(self.timeline.place(times), values, marker=marker, markersize=2.5)
        line.set(**style)

    def _draw_readings(self, axes: Axes, quantity: str, unit: Unit) -> None:
        """Draw the readings of a quantity, in the colours of their probes."""
        case, colours = self.result.case, dict(zip(self.problem.probes, COLOURS[:-1], strict=False))
        own = [observation for observation in case.observation if observation.quantity == quantity]
        for number, observation in enumerate(own):
            times, values = from_rest(observation, case, self.history)
            label = f"{plain(observation.probe, 28)}, measured" if number < len(COLOURS) else None
            colour = colours.get(observation.probe, "0.6")
            draw_readings(axes, self.timeline.place(times), values / unit.size, label, colour)

    def _draw_exact(self, axes: Axes, value_at: Callable[[float], Array], unit: Unit) -> None:
        times = self.timeline.samples(120)
        values = np.array([value_at(time).item() for time in times])
        axes.plot(self.timeline.place(times), values / unit.size, **EXACT)

    def _draw_probes(
        self,
        axes: Axes,
        columns: Mapping[str, Array],
        unit: Unit,
        exact: Callable[[tuple[Array, ...], float], Array] | None,
    ) -> None:
        """Draw a curve for each probe. As many as there are colours are named, and the rest are grey."""
        names = list(columns)
        named = names[: len(COLOURS) - 1]
        for name, colour in zip(named, COLOURS, strict=False):
            self._draw(axes, self.times, columns[name] / unit.size, color=colour, label=plain(name, 28))
        if others := [columns[name] / unit.size for name in names[len(named) :]]:
            place = self.timeline.place(self.times)
            lines = axes.plot(place, np.transpose(others), "-", color="0.75", linewidth=0.8, zorder=1)
            lines[0].set_label(plain(names[-1], 28) if len(others) == 1 else f"{len(others)} more probes")
        if exact is not None and named:
            for name in named:
                point = tuple(np.array([coordinate]) for coordinate in self.problem.probes[name])
                self._draw_exact(axes, partial(exact, point), unit)
            axes.lines[-1].set_label("exact")

    def _exact_settlement(self, exact: ExactSolution, time: float) -> Array:
        grid, on_cells = self.problem.grid, self.result.case.solver.discretization == "staggered"
        plan = (grid.centres if on_cells else grid.lines)[:-1]
        return np.asarray(-exact.displacement(len(plan), (*plan, grid.lines[-1][-1:]), time).min())


def draw_health(path: Path, result: Result) -> None:
    table = result.solver
    numbers = np.arange(1, len(table["time"]) + 1)
    marker = "o" if len(numbers) <= _MOST_MARKERS else ""
    with panels(path, 2, 2) as (iterations, factors, steps, residuals):
        for axes, values, label in (
            (iterations, table["iterations"], "Iterations"),
            (factors, np.where(table["iterations"] > 0, table["factor"], np.nan), "Mean factor (–)"),
            (
                steps,
                _positive(table["step_size"]),
                DisplayUnits(result.case.is_si).fixed("s").label("Step size"),
            ),
        ):
            axes.plot(numbers, values, marker=marker)
            axes.set(xlabel="Solve", ylabel=label, xlim=(0, len(numbers) + 1))
        iterations.set(title="Iterations of each solve", ylim=(0, table["iterations"].max() + 1))
        factors.set(title="Reduction of the residual by one iteration")
        factors.set_ylim(0, max(1.1 * factors.get_ylim()[1], 0.1))
        steps.set(title="Time steps, rejected ones included")
        for history in result.residuals[:: len(numbers) // _MOST_MARKERS + 1]:
            residuals.plot(_positive(history), ".-", color=COLOURS[0], alpha=0.4, linewidth=1)
        residuals.axhline(result.case.solver.tolerance, **EXACT, label="tolerance")
        residuals.set(title="Convergence", xlabel="Iteration", ylabel="Relative residual (–)")
        residuals.legend(loc="upper right")
        for axes in (steps, residuals):
            _use_logarithm(axes)
        for axis in (iterations.yaxis, iterations.xaxis, factors.xaxis, steps.xaxis, residuals.xaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _use_logarithm(axes: Axes) -> None:
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_yscale("log")
        # The usual labels are mathtext, whose parser takes as long to build as a figure to draw.
        axes.yaxis.set_major_formatter(lambda value, _: "10" + str(round(np.log10(value))).translate(_RAISED))
