"""A fit in words, in figures, and as a page."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from consol.arrays import Array
from consol.case import Observation
from consol.output.plots.readings import axis_label, draw_readings, observation_panels, unit_for
from consol.output.plots.style import COLOURS, legend_beside
from consol.output.plots.timeline import Timeline
from consol.output.report import markup
from consol.output.store.atomic import write_text
from consol.output.units import DisplayUnits, Unit
from consol.studies.fit.observational import METHODS, curve
from consol.studies.fit.outcome import Fit
from consol.studies.fit.series import DOWNWARD
from consol.studies.folder import REPORT, input_sections
from consol.studies.varied import value_text

_NEGLIGIBLE = 1e-3
"""An offset below this share of the forecast is not worth a line."""
_CAVEAT = (
    "The band is meant to hold the true curve nine times in ten. It allows for errors of the readings and "
    "for the prior, and beyond the last reading for the model being as wrong as the readings have shown it "
    "to be. It cannot allow for a process that they do not yet show."
)


def value_rows(fit: Fit) -> list[list[str]]:
    rows = [["key", "in the case", "fitted", "90% from", "to"]]
    for key, unit in fit.summary["units"].items():
        values = (fit.summary[name].get(key) for name in ("start", "values", "low", "high"))
        rows.append([key, *("" if value is None else value_text(fit.case, value, unit) for value in values)])
    return rows


def forecast_rows(fit: Fit) -> list[list[str]]:
    units = DisplayUnits(fit.case.is_si)
    rows = [["observation", "readings", "misfit", f"at {units.moment(fit.case.time.end)}", "90% from", "to"]]
    for observation in fit.case.observation:
        name = observation.label
        last = [fit.forecast[name + part][-1] for part in ("", ".low", ".high")]
        unit, misfit = unit_for(observation, units, fit.forecast[name]), fit.misfit.get(name)
        rows.append(
            [
                name,
                str(fit.summary["readings"].get(name, 0)),
                "" if misfit is None else unit_for(observation, units, misfit).text(misfit),
                *(unit.text(value, 4) if np.isfinite(value) else "" for value in last),
            ]
        )
    if residual := fit.summary.get("residual_settlement"):
        values = [residual[name] for name in ("value", "low", "high")]
        unit = units.length(np.array([own for own in values if own is not None]))
        rows.append(
            ["residual settlement", "", "", *("" if own is None else unit.text(own) for own in values)]
        )
    return rows


def check_lines(fit: Fit) -> Iterator[str]:
    """Yield the forecasts that engineers check a fit against, and how the later readings lie."""
    units = DisplayUnits(fit.case.is_si)
    yield from _discrepancy_lines(fit, units)
    for name, found in fit.summary["observational"].items():
        unit = units.length(fit.forecast[name])
        finals = [
            f"{title} {_final_text(found[key], unit)}" for key, title in METHODS.items() if key in found
        ]
        if finals:
            since = units.moment(found["from"])
            line = f"{name}: final settlement, if the load stays as it is since {since}: {', '.join(finals)}"
            changes = found["to"] < fit.case.time.end
            yield f"{line}; but the load changes at {units.moment(found['to'])}" if changes else line
        if missing := [title for key, title in METHODS.items() if key not in found]:
            yield f"{name} has no {' or '.join(missing)} forecast: {found['remark']}"
    for observation in fit.case.observation if fit.summary["converged"] else ():
        times, values, used = _readings(fit, observation)
        if not used.all():
            low, high = (_at(fit, f"{observation.label}.{side}", times) for side in ("low", "high"))
            inside = (low <= values) & (values <= high)
            held, later = inside[~used].sum(), (~used).sum()
            line = f"{observation.label}: the band holds {held} of the {later} later readings"
            if 0 < held < later:
                line += ", the last among them" if inside[-1] else ", but not the last"
            yield line


def _final_text(forecast: Mapping[str, float], unit: Unit) -> str:
    text = unit.text(forecast["final"], 4)
    if "final_of_line" in forecast:
        return f"{text} (the last reading, since its line ends at {unit.text(forecast['final_of_line'], 4)})"
    return text


def _discrepancy_lines(fit: Fit, units: DisplayUnits) -> Iterator[str]:
    for observation in fit.case.observation:
        name = observation.label
        if not (found := fit.summary.get("discrepancy", {}).get(name)):
            continue
        if abs(offset := found["offset"]) > _NEGLIGIBLE * abs(fit.forecast[name]).max():
            amount = unit_for(observation, units, offset).text(abs(offset))
            yield (
                f"{name}: the forecast goes on from the last readings, and is {amount} "
                f"{'more' if offset > 0 else 'less'} than a run of the fitted case gives"
            )
        if not found["hindcasts"]:
            yield f"{name}: the readings are too few to test the model, so the band takes it as right"


def draw_fit(fit: Fit, folder: Path) -> tuple[Path, ...]:
    """Write the figures and the report, and return the figures."""
    forecast, misfit = folder / "figures/forecast.png", folder / "figures/misfit.png"
    for path, draw in ((forecast, _draw_forecast), (misfit, _draw_misfit)):
        with observation_panels(path, fit.case) as pairs:
            for observation, axes in pairs:
                draw(axes, fit, observation)
    failure = fit.summary["failure"]
    notes = list(fit.warnings)
    if failure:
        notes.insert(0, f"The fit does not converge: {failure}. These are its best values.")
    (heads, *values), (titles, *forecasts) = value_rows(fit), forecast_rows(fit)
    parts = [
        markup.element(
            "p", f"Fitted to its readings by consol {fit.summary['versions']['consol']}. {_CAVEAT}"
        ),
        markup.element("h2", "Warnings") + (markup.alerts(notes) if notes else markup.element("p", "None.")),
        markup.element("h2", "Fitted values") + markup.table(heads, values),
        markup.element("h2", "Forecast") + markup.table(titles, forecasts),
        *(markup.element("p", f"{line}.") for line in check_lines(fit)),
        markup.figure(forecast, "The readings, the fitted curve, and the forecast with its 90% band."),
        markup.figure(
            misfit,
            "The readings and the forecast, less the fitted curve. Long runs on one side are lasting errors.",
        ),
        markup.element("h2", "The fitted case"),
        *input_sections(fit.case),
    ]
    write_text(folder / REPORT, markup.document(f"Fit: {fit.case.title or fit.case.name}", parts))
    return forecast, misfit


def _at(fit: Fit, column: str, times: Array | float) -> Array:
    return np.asarray(np.interp(times, fit.forecast["time"], fit.forecast[column]))


def _readings(fit: Fit, observation: Observation) -> tuple[Array, Array, Array]:
    """Return the times, the readings as from rest, and which of them lie before the fit's `until`."""
    times, values = np.transpose(observation.readings)
    zero, until = observation.counts_from(fit.case.time.start), fit.summary["until"]
    values = values + (0 if zero is None else _at(fit, observation.label, zero))
    return times, values, times <= (np.inf if until is None else until + 1e-12 * abs(until))


def _draw_readings(axes: Axes, fit: Fit, observation: Observation, places: Array, values: Array) -> None:
    """Draw a value for each reading, marked as fitted, later or left out."""
    used = _readings(fit, observation)[2]
    outliers = {tuple(row) for row in fit.summary.get("left_out", {}).get(observation.label, ())}
    left_out = np.array([tuple(row) in outliers for row in observation.readings])
    for own, label, colour in (
        (used & ~left_out, "readings", "black"),
        (~used, "later, not fitted", COLOURS[1]),
    ):
        if own.any():
            draw_readings(axes, places[own], values[own], label, colour)
    if left_out.any():
        axes.plot(places[left_out], values[left_out], "x", color=COLOURS[1], markersize=6, label="left out")


def _last_fitted(fit: Fit, observation: Observation) -> float:
    """Return the time at which the forecast starts. Without a band there is only the fitted curve."""
    return float(fit.summary.get("discrepancy", {}).get(observation.label, {}).get("since", np.inf))


def _timeline(fit: Fit, observation: Observation, end: float) -> Timeline:
    """Return the time axis. It is logarithmic where a long forecast would squeeze the readings."""
    start, elapsed = fit.case.time.start, np.array(observation.readings)[:, 0] - fit.case.time.start
    later = elapsed[elapsed > 0]
    squeezed = later.size and np.median(later) < (end - start) / 25
    return Timeline(
        DisplayUnits(fit.case.is_si),
        start,
        end,
        float(max(later[0] / 2, later[-1] / 1e4)) if squeezed else None,
    )


def _draw_forecast(axes: Axes, fit: Fit, observation: Observation) -> None:
    name, timeline = observation.label, _timeline(fit, observation, fit.case.time.end)
    times, values, _ = _readings(fit, observation)
    unit = unit_for(observation, timeline.units, np.r_[values, fit.forecast[name]])
    places = timeline.place(fit.forecast["time"])
    best, low, high = (fit.forecast[name + part] / unit.size for part in ("", ".low", ".high"))
    since = _last_fitted(fit, observation)
    for own, label, colour in (
        (fit.forecast["time"] <= since, "fitted", COLOURS[5]),
        (fit.forecast["time"] > since, "forecast", COLOURS[0]),
    ):
        if own.any():
            axes.plot(places[own], best[own], color=colour, label=label)
    if fit.summary["converged"]:
        axes.fill_between(places, low, high, color=COLOURS[0], alpha=0.22, linewidth=0, label="90% band")
    _draw_readings(axes, fit, observation, timeline.place(times), values / unit.size)
    _draw_observational(axes, fit, observation, timeline, unit)
    _draw_handover(axes, fit, observation, timeline, unit)
    axes.set_ylabel(axis_label(observation, unit))
    timeline.label(axes)
    legend_beside(axes)


def _draw_handover(axes: Axes, fit: Fit, observation: Observation, timeline: Timeline, unit: Unit) -> None:
    """Mark the handover, and on a plate what it settles afterwards."""
    handover, residual = fit.case.time.handover, fit.summary.get("residual_settlement")
    if handover is None:
        return
    span = np.array([handover, fit.case.time.end])
    first, last = timeline.place(span)
    axes.axvline(first, color="0.4", linestyle="-.", linewidth=1, label="handover")
    if residual and observation.quantity in DOWNWARD:
        then, final = _at(fit, observation.label, span) / unit.size
        if handover < _last_fitted(fit, observation) < np.inf:
            times = _readings(fit, observation)[0]
            misfits = fit.summary.get("residuals", {}).get(observation.label, 0 * times)
            then += np.interp(handover, times, misfits, left=0) / unit.size
        length = timeline.units.length(residual["value"])
        # The figure is that of the whole top, of which a plate off the centre shows less.
        label = f"residual settlement,\nlargest {length.text(residual['value'])}"
        if residual["low"] is not None:
            label += f"\n({length.text(residual['low'])} to {length.text(residual['high'])})"
        axes.plot([first, last], [then, then], color=COLOURS[6], linewidth=0.6)
        axes.plot([last, last], [then, final], "_-", color=COLOURS[6], markersize=7, label=label, zorder=6)


def _draw_observational(
    axes: Axes, fit: Fit, observation: Observation, timeline: Timeline, unit: Unit
) -> None:
    """Draw Asaoka's curve and the hyperbola, unless a later change of the load makes them meaningless."""
    found = fit.summary["observational"].get(observation.label, {})
    for (key, title), colour, style in zip(METHODS.items(), COLOURS[2:], ("--", ":"), strict=False):
        if key in found and found["to"] >= fit.case.time.end:
            elapsed = (found["to"] - found[key]["from"]) * np.linspace(0, 1, 200) ** 2
            sign = DOWNWARD[observation.quantity]
            values = sign * curve(key, found[key], elapsed) / unit.size
            label = f"{title}, to {unit.text(sign * found[key]['final'])}"
            places = timeline.place(found[key]["from"] + elapsed)
            axes.plot(places, values, style, color=colour, label=label, zorder=5)


def _draw_misfit(axes: Axes, fit: Fit, observation: Observation) -> None:
    """Draw the readings, the forecast and the band, all less the fitted curve."""
    times, values, _ = _readings(fit, observation)
    timeline, name = _timeline(fit, observation, times[-1]), observation.label
    best, low, high = (_at(fit, name + part, times) for part in ("", ".low", ".high"))
    # The folder of an earlier release has no residuals, and its forecast stands for the fitted curve.
    fitted = values - fit.summary.get("residuals", {}).get(name, values - best)
    unit, places = unit_for(observation, timeline.units, values - fitted), timeline.place(times)
    best, low, high, values = (np.array([best, low, high, values]) - fitted) / unit.size
    axes.axhline(0, color=COLOURS[5], label="fitted")
    if fit.summary["converged"]:
        axes.fill_between(places, low, high, color=COLOURS[0], alpha=0.22, linewidth=0, label="90% band")
    if (later := times > _last_fitted(fit, observation)).any():
        axes.plot(places[later], best[later], color=COLOURS[0], label="forecast")
        axes.axvline(places[~later][-1], color="0.4", linestyle=":", label="the forecast starts")
    _draw_readings(axes, fit, observation, places, values)
    axes.set_ylabel(unit.label("Difference from the fitted curve"))
    timeline.label(axes)
    legend_beside(axes)
