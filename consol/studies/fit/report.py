"""A fit in words, in figures, and as a page."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from consol.arrays import Array
from consol.case import Observation
from consol.output.plots.readings import axis_label, draw_readings, observation_panels, unit_for
from consol.output.plots.style import COLOURS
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
            yield f"{name}: final settlement, if the load stays as it is since {since}: {', '.join(finals)}"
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
            "The readings less the fitted curve or the forecast. Long runs on one side are lasting errors.",
        ),
        markup.element("h2", "The fitted case"),
        *input_sections(fit.case),
    ]
    write_text(folder / REPORT, markup.document(f"Fit: {fit.case.title or fit.case.name}", parts))
    return forecast, misfit


def _at(fit: Fit, column: str, times: Array | float) -> Array:
    return np.asarray(np.interp(times, fit.forecast["time"], fit.forecast[column]))


def _readings(fit: Fit, observation: Observation) -> tuple[Array, Array, Array]:
    """Return the times, the readings as from rest, and which of them were fitted."""
    times, values = np.transpose(observation.readings)
    zero, until = observation.counts_from(fit.case.time.start), fit.summary["until"]
    values = values + (0 if zero is None else _at(fit, observation.label, zero))
    return times, values, times <= (np.inf if until is None else until + 1e-12 * abs(until))


def _draw_both(axes: Axes, places: Array, values: Array, used: Array) -> None:
    for own, label, colour in ((used, "readings", "black"), (~used, "later, not fitted", COLOURS[1])):
        if own.any():
            draw_readings(axes, places[own], values[own], label, colour)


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
    times, values, used = _readings(fit, observation)
    unit = unit_for(observation, timeline.units, np.r_[values, fit.forecast[name]])
    places = timeline.place(fit.forecast["time"])
    best, low, high = (fit.forecast[name + part] / unit.size for part in ("", ".low", ".high"))
    found = fit.summary.get("discrepancy", {}).get(name)
    since = found["since"] if found else np.inf
    for own, label, colour in (
        (fit.forecast["time"] <= since, "fitted", COLOURS[5]),
        (fit.forecast["time"] > since, "forecast", COLOURS[0]),
    ):
        if own.any():
            axes.plot(places[own], best[own], color=colour, label=label)
    if fit.summary["converged"]:
        axes.fill_between(places, low, high, color=COLOURS[0], alpha=0.22, linewidth=0, label="90% band")
    _draw_both(axes, timeline.place(times), values / unit.size, used)
    _draw_observational(axes, fit, observation, timeline, unit)
    axes.set_ylabel(axis_label(observation, unit))
    timeline.label(axes)
    axes.legend()


def _draw_observational(
    axes: Axes, fit: Fit, observation: Observation, timeline: Timeline, unit: Unit
) -> None:
    found = fit.summary["observational"].get(observation.label, {})
    for (key, title), colour, style in zip(METHODS.items(), COLOURS[2:], ("--", ":"), strict=False):
        if key in found:
            elapsed = (found["to"] - found[key]["from"]) * np.linspace(0, 1, 200) ** 2
            sign = DOWNWARD[observation.quantity]
            values = sign * curve(key, found[key], elapsed) / unit.size
            label = f"{title}, to {unit.text(sign * found[key]['final'])}"
            places = timeline.place(found[key]["from"] + elapsed)
            axes.plot(places, values, style, color=colour, label=label, zorder=5)


def _draw_misfit(axes: Axes, fit: Fit, observation: Observation) -> None:
    times, values, used = _readings(fit, observation)
    timeline, name = _timeline(fit, observation, times[-1]), observation.label
    best, low, high = (_at(fit, name + part, times) for part in ("", ".low", ".high"))
    unit, places = unit_for(observation, timeline.units, values - best), timeline.place(times)
    axes.axhline(0, color=COLOURS[0])
    if fit.summary["converged"]:
        for own, name, colour in (used, "fitted curve", COLOURS[5]), (~used, "forecast", COLOURS[0]):
            if own.any():
                band = (low - best)[own] / unit.size, (high - best)[own] / unit.size
                label = f"90% band of the {name}"
                axes.fill_between(places[own], *band, color=colour, alpha=0.22, linewidth=0, label=label)
    if used.any() and not used.all():
        axes.axvline(places[used][-1], color="0.4", linestyle=":", label="the forecast starts")
    _draw_both(axes, places, (values - best) / unit.size, used)
    axes.set_ylabel(unit.label("Reading less the curve" if used.all() else "Reading less curve or forecast"))
    timeline.label(axes)
    axes.legend()
