"""What the report says, in its order."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from consol.arrays import Array
from consol.output.accuracy import accuracy, last_value
from consol.output.consolidation_times import creep_note, time_to_degree
from consol.output.description import Section, describe, kind_of
from consol.output.plots.figures import Picture
from consol.output.report import markup
from consol.output.result import Result
from consol.output.tilts import tilts
from consol.output.units import DisplayUnits
from consol.problem.problem import Problem

_NOISE = 1e-6
"""A smaller share of the largest value is within the solver's usual tolerance, and shown as zero."""


def report_page(result: Result, problem: Problem, pictures: Sequence[Picture], remarks: Sequence[str]) -> str:
    case, units = result.case, DisplayUnits(result.case.is_si)
    versions = result.summary.get("versions", {})
    notes = [text[:1].upper() + text[1:] for text in remarks] + list(result.warnings)
    if failure := result.summary.get("failure"):
        notes.insert(0, f"The run ended early: {failure}")

    def figures(topic: str) -> list[str]:
        return [markup.figure(p.path, p.caption) for p in pictures if p.topic == topic]

    inputs = {key: section_markup(section) for key, section in describe(case, problem).items()}
    settings = inputs.pop("solver")
    kind = "Linear Biot consolidation" if problem.ground.is_linear else "Nonlinear consolidation"
    preface = (
        f"{kind} in {kind_of(problem.grid)}, computed by consol "
        f"{versions.get('consol', '')}. Pore pressure is the excess over that at rest, and z points up."
    )
    if problem.ground.is_soft:
        preface += " Soft soil here never fails: this is no check of stability."
    if not units.si:
        preface += " The case gives plain numbers, and all values are in its own units."
    sections = {
        "Results": [markup.facts(_outcome(result, problem, units)), *_probes(result, problem, units)]
        if len(result.history.get("time", ()))
        else [],
        "Warnings": [markup.alerts(notes) if notes else markup.element("p", "None.")],
        "Inputs": [*figures("inputs"), *inputs.values()],
        "Over time": figures("curves"),
        "Fields": figures("fields"),
        "Solver health": [markup.facts(_health(result)), *figures("solver"), settings],
        "Versions": [markup.element("p", ", ".join(f"{name} {number}" for name, number in versions.items()))],
    }
    parts = [markup.element("h2", title) + "\n".join(body) for title, body in sections.items() if body]
    title = case.title or (result.folder.resolve().name if result.folder else case.name)
    return markup.document(title, [markup.element("p", preface), *parts])


def section_markup(section: Section) -> str:
    if "" in section.rows:
        body = markup.facts((heading, text) for heading, text in section.rows[""].items() if text)
    else:
        headings = list(dict.fromkeys(heading for row in section.rows.values() for heading in row))
        rows = ([label, *(row.get(h, "") for h in headings)] for label, row in section.rows.items())
        body = markup.table(["", *headings], rows)
    note = section.note and markup.element("p", f"{section.note[0].upper()}{section.note[1:]}.")
    return markup.element("h3", section.title) + body + note


def _without_noise(values: Array) -> Array:
    return np.where(abs(values) < _NOISE * abs(values).max(), 0, values)


def _outcome(result: Result, problem: Problem, units: DisplayUnits) -> Iterator[tuple[str, str]]:
    history, end = result.history, result.case.time.end
    times, settlements, degrees = (
        history["time"],
        _without_noise(history["settlement"]),
        history["degree_of_consolidation"],
    )
    last, length = units.moment(times[-1]), units.length(settlements)
    if not result.summary.get("complete"):
        yield "Incomplete run", f"it reached {last} of {units.moment(end)}"
    yield "Settlement at the start", length.text(settlements[0], 4)
    yield f"Settlement at {last}", last_value(result, "settlement", length, settlements[-1])
    if estimate := accuracy(result):
        yield "Estimated error", estimate
    if settlements.max() > 1.001 * settlements[-1] > 0 or settlements.max() > 0 >= settlements[-1]:
        yield (
            "Largest settlement",
            f"{length.text(settlements.max(), 4)} at {units.moment(times[settlements.argmax()])}",
        )
    if (residual := result.summary.get("residual_settlement")) is not None:
        handover = units.moment(result.case.time.handover or 0.0)
        yield f"Residual settlement after {handover}", units.length(residual).text(residual, 4)
    for line in tilts(result):
        yield "Tilt of a rigid plate", line
    if np.isfinite(degrees[-1]):
        yield f"Degree of consolidation at {last}", f"{degrees[-1]:.1%}{creep_note(result.case)}"
        for degree in (0.5, 0.9):
            time = time_to_degree(times, degrees, degree)
            reached = f"not reached by {last}" if math.isnan(time) else units.moment(time)
            yield f"Time to {degree:.0%} consolidation", reached
    else:
        yield "Degree of consolidation", "not defined: the water expelled in the end is none, or has no limit"
    for column, name in (("error.p", "pore pressure"), ("error.u", "displacement")):
        if result.case.exact and np.isfinite(history[column]).any():
            errors = history[column]
            yield (
                f"Relative error of the {name}",
                f"{errors[-1]:.2g} at {last}; at most {np.nanmax(errors):.2g}",
            )


def _probes(result: Result, problem: Problem, units: DisplayUnits) -> Iterator[str]:
    if not problem.probes:
        return
    history, names = result.history, problem.grid.names
    pressures = np.array([history[f"{probe}.p"] for probe in problem.probes])
    moves = np.array([[history[f"{probe}.u{name}"][-1] for name in names] for probe in problem.probes])
    pressure, length = units.pressure(pressures), units.length(moves)
    pressures, moves = _without_noise(pressures), _without_noise(moves)
    rows = []
    for probe, curve, move in zip(problem.probes, pressures, moves, strict=True):
        peak = np.argmax(abs(curve) >= (1 - _NOISE) * abs(curve).max())
        extreme = f"{pressure.text(curve[peak], 4)} at {units.moment(history['time'][peak])}"
        moved = (last_value(result, f"{probe}.u{a}", length, u) for a, u in zip(names, move, strict=True))
        rows.append([probe, extreme, last_value(result, f"{probe}.p", pressure, curve[-1]), *moved])
    header = ["probe", "peak pore pressure", "last pore pressure", *(f"last u{name}" for name in names)]
    yield markup.element("h3", "Probes") + markup.table(header, rows)


def _health(result: Result) -> Iterator[tuple[str, str]]:
    summary, solver = result.summary, result.solver
    for key, name, form in (
        ("unknowns", "Unknowns", "{:,}"),
        ("steps", "Time steps", "{:,}"),
        ("iterations_total", "Iterations in all", "{:,}"),
        ("iterations_max", "Most iterations of one solve", "{:,}"),
        ("mass_balance_error", "Relative error of the mass balance", "{:.1e}"),
        ("solve_seconds", "Time for set-up and solves", "{:.3g} s"),
    ):
        if summary.get(key) is not None:
            yield name, form.format(summary[key])
    if len(solver.get("residual", ())):
        yield "Largest relative residual of a solve", f"{solver['residual'].max():.1e}"
