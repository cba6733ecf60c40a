"""A figure of each construction."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from consol.arrays import Array
from consol.output.plots.style import COLOURS, canvas, plain
from consol.studies.lab.compression import Line
from consol.studies.lab.evaluation import Evaluation
from consol.studies.lab.specimen import YEAR
from consol.studies.lab.time_curves import STRETCH

_BLUE, _RED, _GREEN = COLOURS[:3]
_MOST_PANELS = 12


def draw_specimen(found: Evaluation, stem: Path) -> list[tuple[Path, str]]:
    """Draw the figures that the test has data for, and return each file with its caption."""
    steps, drawn = found.specimen.steps, []
    timed = [n for n in found.compression.first_loads if len(steps[n].times) > 2][:_MOST_PANELS]
    if any(step.stress > 0 for step in steps):
        drawn.append((path := stem.with_name(f"{stem.name}-compression.png"), _COMPRESSION))
        _compression_figure(path, found)
    if timed:
        drawn.append((path := stem.with_name(f"{stem.name}-root-time.png"), _ROOT_TIME))
        _root_time_figure(path, found, timed)
        drawn.append((path := stem.with_name(f"{stem.name}-creep.png"), _CREEP))
        _creep_figure(path, found, timed)
    return drawn


_COMPRESSION = (
    "The end of each load step. The preconsolidation pressure is where the virgin line meets a line "
    "through the first load with the slope of recompression."
)
_ROOT_TIME = (
    "Taylor's construction: a line with 1.15 times the root time of the straight start cuts the curve at 90%."
)
_CREEP = "The slope of creep, after primary consolidation has ended."


def _log_axis(axes: Axes, label: str) -> None:
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _compression_figure(path: Path, found: Evaluation) -> None:
    has_cv = any(rates.cv > 0 for rates in found.rates)
    with canvas(path, (9.5 if has_cv else 6.5, 4.2)) as figure:
        figure.suptitle(plain(found.specimen.name))
        curve, *others = figure.subplots(1, 1 + has_cv, squeeze=False, width_ratios=[3, 2][: 1 + has_cv])[0]
        _compression(curve, found)
        for axes in others:
            _cv_by_stress(axes, found)


def _compression(axes: Axes, found: Evaluation) -> None:
    e0, lines, values = found.specimen.void_ratio, found.compression, found.values
    by_strain = math.isnan(e0)

    def place(strain: Array) -> Array:
        return 100 * strain if by_strain else e0 - strain * (1 + e0)

    def draw(line: Line, start: float, end: float, style: str, colour: str, label: str | None = None) -> None:
        ends = np.array([start, end])
        axes.plot(ends / 1e3, place(line.at(ends)), style, color=colour, linewidth=1.8, label=label)

    def named(name: str, symbol: str, ratio_symbol: str) -> str:
        value = values[f"{name}_ratio" if by_strain else f"{name}_index"]
        return f"{ratio_symbol if by_strain else symbol} = {value:.3g}"

    stress, strain = np.array([[step.stress, step.strain] for step in found.specimen.steps if step.stress]).T
    axes.plot(
        stress / 1e3, place(strain), "o-", color="0.55", linewidth=0.8, mfc=_BLUE, mec=_BLUE, label="measured"
    )
    if lines.virgin:
        start = min(lines.virgin.start, lines.preconsolidation) / 1.2
        draw(lines.virgin, start, lines.virgin.end * 1.2, "--", _RED, named("compression", "Cc", "CR"))
    if lines.swelling:
        label = named("recompression", "Cr", "RR")
        draw(lines.swelling, lines.swelling.start / 1.2, lines.swelling.end * 1.2, "--", _GREEN, label)
    if lines.recompression:
        draw(lines.recompression, lines.recompression.start, lines.preconsolidation * 1.4, ":", _GREEN)
        at, label = lines.preconsolidation, f"preconsolidation, {lines.preconsolidation / 1e3:.3g} kPa"
        axes.plot(at / 1e3, place(lines.recompression.at(at)), "D", color="black", label=label)
    _log_axis(axes, "Effective stress (kPa)")
    axes.set_ylabel("Strain (%)" if by_strain else "Void ratio")
    axes.yaxis.set_inverted(by_strain)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)


def _cv_by_stress(axes: Axes, found: Evaluation) -> None:
    steps, first = found.specimen.steps, found.compression.first_loads
    stress = np.array([steps[n].stress for n in first]) / 1e3
    own = [found.rates[n].cv if found.rates[n].root_time else steps[n].root_time_cv for n in first]
    by_log = [steps[n].log_time_cv for n in first]
    chosen = [steps[n].chosen_cv for n in first]
    curves = (own, "o-", "root time"), (by_log, "s--", "log time"), (chosen, "^-.", "as reported")
    for values, style, label in curves:
        if any(value > 0 for value in values):
            axes.plot(stress, np.array(values) * YEAR, style, label=label)
    if (cv := found.values["cv"] * YEAR) > 0:
        axes.axhline(cv, color="black", linewidth=1, linestyle=":", label=f"taken, {cv:.3g}")
    axes.set(ylabel="cv in first loading (m²/yr)", ylim=(0, None))
    _log_axis(axes, "Stress at the step's end (kPa)")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)


def _minutes(found: Evaluation) -> tuple[float, str]:
    return (60.0, "min") if found.specimen.has_time_unit else (1.0, "no unit")


def _root_time_figure(path: Path, found: Evaluation, timed: list[int]) -> None:
    columns = min(len(timed), 3)
    rows, (size, unit) = math.ceil(len(timed) / columns), _minutes(found)
    with canvas(path, (1.1 + 2.8 * columns, 0.9 + 2.4 * rows)) as figure:
        figure.suptitle(plain(found.specimen.name))
        root_unit = f"√{unit}" if found.specimen.has_time_unit else unit
        figure.supxlabel(f"Root of the time ({root_unit})", fontsize="medium")
        figure.supylabel("Strain (%)", fontsize="medium")
        for place, number in enumerate(timed, 1):
            axes, step, rates = (
                figure.add_subplot(rows, columns, place),
                found.specimen.steps[number],
                found.rates[number],
            )
            start = rates.root_time
            ends = start is not None and math.isfinite(start.t90)
            shown = step.times <= (5 * start.t90 if start and ends else math.inf)
            axes.plot(np.sqrt(step.times[shown] / size), 100 * step.strains[shown], ".-", linewidth=0.8)
            if start and ends:
                roots = np.array([0, 1.15 * math.sqrt(start.t90)])
                for stretch, style in (1, "-"), (STRETCH, "--"):
                    line = 100 * (start.zero + start.slope / stretch * roots)
                    axes.plot(roots / math.sqrt(size), line, style, color=_RED, linewidth=1)
                axes.plot(math.sqrt(start.t90 / size), 100 * start.strain_90, "D", color="black")
            outcome = f"{rates.cv * YEAR:.3g} m²/yr" if rates.cv > 0 else "no cv"
            taken = ", taken" if number in found.cv_steps else ""
            axes.set_title(f"{step.label}: {outcome}{taken}", fontsize="medium")
            axes.set_xlim(left=0)
            axes.invert_yaxis()


def _creep_figure(path: Path, found: Evaluation, timed: list[int]) -> None:
    size, unit = _minutes(found)
    with canvas(path, (9.5, 4.6)) as figure:
        axes = figure.subplots()
        for number in timed:
            step, line = found.specimen.steps[number], found.rates[number].creep_line
            outcome = f"{line.slope:z.2%}" if line else "none"
            label = f"{step.label}: {outcome}" + (", taken" if number in found.creep_steps else "")
            axes.plot(step.times / size, 100 * step.strains, marker=".", linewidth=0.8, label=label)
            if line:
                ends = np.array([line.start / 10, line.end])
                axes.plot(ends / size, 100 * line.at(ends), "--", color="black", linewidth=1)
        _log_axis(axes, f"Time ({unit})")
        axes.set(title=plain(found.specimen.name), ylabel="Strain (%)")
        axes.invert_yaxis()
        axes.legend(title="strain for a tenfold time", loc="center left", bbox_to_anchor=(1, 0.5))
