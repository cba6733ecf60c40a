"""A search as a figure and as a page."""

from pathlib import Path

import numpy as np

from consol.output.plots.style import COLOURS, EXACT, panels, plain
from consol.output.report import markup
from consol.output.store.atomic import write_text
from consol.studies.folder import REPORT, input_sections
from consol.studies.seek.outcome import Seek
from consol.studies.varied import usual_unit, value_text


def _texts(seek: Seek, trial: dict[str, float]) -> list[str]:
    return [value_text(seek.case, trial[part], seek.summary["units"][part]) for part in ("value", "reached")]


def _subject(seek: Seek) -> str:
    key: str = seek.summary["key"]
    return f"factor on {key}" if seek.summary["is_factor"] else key


def answer_rows(seek: Seek) -> list[tuple[str, str]]:
    summary = seek.summary
    target = value_text(seek.case, summary["target"], summary["units"]["reached"])
    value, reached = _texts(seek, dict(summary))
    return [(_subject(seek), value), (summary["name"], f"{reached}, for a target of {target}")]


def draw_seek(seek: Seek, folder: Path) -> tuple[Path, ...]:
    """Writes the figure and the report, and returns the figure."""
    summary, path = seek.summary, folder / "figures/seek.png"
    values, results = (
        np.array([trial[part] for trial in summary["trials"]]) for part in ("value", "reached")
    )
    across = usual_unit(seek.case, values, summary["units"]["value"])
    up = usual_unit(seek.case, results, summary["units"]["reached"])
    with panels(path) as (axes,):
        axes.plot(values / across.size, results / up.size, "o-", linewidth=0.8, label="runs")
        axes.axhline(summary["target"] / up.size, **EXACT, label=f"target: {up.text(summary['target'], 4)}")
        if seek.value is not None and seek.reached is not None:
            label = f"found: {across.text(seek.value, 4)}"
            axes.plot(
                seek.value / across.size, seek.reached / up.size, "D", color=COLOURS[1], ms=8, label=label
            )
        if values[-1] > 20 * values[0] > 0:
            axes.set_xscale("log")
        for name, unit, label_axis in (
            (_subject(seek), across, axes.set_xlabel),
            (summary["name"], up, axes.set_ylabel),
        ):
            label_axis(unit.label(plain(name)) if unit.symbol else plain(name))
        axes.set_title("The target is not reached" if summary["failure"] else "The search for the target")
        axes.legend()
    notes = [summary["failure"], *seek.warnings] if summary["failure"] else list(seek.warnings)
    parts = [
        markup.element("p", f"Sought by consol {summary['versions']['consol']}."),
        "" if summary["failure"] else markup.element("h2", "Answer") + markup.facts(answer_rows(seek)),
        markup.element("h2", "Warnings") + (markup.alerts(notes) if notes else markup.element("p", "None.")),
        markup.element("h2", "Runs") + markup.figure(path, "Each point is a whole run of the case."),
        markup.table([_subject(seek), summary["name"]], (_texts(seek, trial) for trial in summary["trials"])),
        markup.element(
            "h2", "The case that came nearest" if summary["failure"] else "The case that meets it"
        ),
        *input_sections(seek.case),
    ]
    write_text(folder / REPORT, markup.document(f"Search: {seek.case.title or seek.case.name}", parts))
    return (path,)
