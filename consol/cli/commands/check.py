"""`consol check`."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from consol.cli.console import leads, say, table, warn
from consol.cli.options import CaseArgument, SetOption, overrides

if TYPE_CHECKING:
    from consol.output.description import Section

_MOST_LINES = 40
_WIDTH = 96


def check(case: CaseArgument, settings: SetOption = None) -> None:
    """Validate a case, and print what was understood."""
    from consol.case import load_case
    from consol.methods.registry import check_method
    from consol.output.description import describe
    from consol.problem.build import build_problem
    from consol.problem.grid.size import bytes_text, estimate_size, memory_limit
    from consol.problem.resolution.advice import coarse_grid_warnings

    loaded = load_case(case, overrides(settings))
    problem = build_problem(loaded)
    check_method(loaded, problem)
    if not leads():
        return
    size = estimate_size(problem.grid.shape, loaded)
    lines = {key: list(_lines(section)) for key, section in describe(loaded, problem).items()}
    lines["size"] = [
        f"{size.unknowns:,} unknowns",
        f"about {bytes_text(size.bytes)} of memory beyond Python's own; "
        f"this machine has {bytes_text(memory_limit())}",
    ]
    units = "" if loaded.is_si else ", in its own consistent units"
    say(f"{loaded.title or loaded.name}: a valid case{units}")
    say(table([(f"  {'' if n else key}", line) for key in lines for n, line in enumerate(lines[key])]))
    for warning in (*problem.warnings, *coarse_grid_warnings(loaded, problem)):
        warn(warning)


def _lines(section: Section) -> Iterator[str]:
    for label, row in list(section.rows.items())[:_MOST_LINES]:
        bare = ("name", "support", "drainage")
        parts = (text if heading in bare else f"{heading} {text}" for heading, text in row.items() if text)
        yield from _wrapped(label and f"{label}: ", parts)
    if len(section.rows) > _MOST_LINES:
        yield f"and {len(section.rows) - _MOST_LINES:,} more"
    if section.note:
        yield section.note


def _wrapped(label: str, parts: Iterable[str]) -> list[str]:
    """Return lines that break only between parts, so that a number stays with its name and its unit."""
    lines: list[str] = []
    for part in parts:
        if lines and len(lines[-1] + part) < _WIDTH:
            lines[-1] += f", {part}"
        else:
            lines.append((" " * len(label) if lines else label) + part)
    return lines
