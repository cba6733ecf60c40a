"""The rows of one instrument, in a table that lists several in turn."""

import re
from collections import Counter
from itertools import groupby

from consol.case.reading.messages import listed, shown, suggestion
from consol.case.reading.numbers import plain_text
from consol.case.reading.tables.data_table import DataTable
from consol.case.reading.tables.headings import folded_words, names_time, says_remark
from consol.case.reading.tables.rows import UNCALCULATED
from consol.case.reading.tables.series import with_clock
from consol.errors import CaseError

_NAME_WORDS = {
    *("plate", "instrument", "name", "id", "point", "sensor", "probe"),
    *("piezometer", "marker", "gauge", "location", "station"),
}
_CODE = re.compile(r"[^\W\d]\S*\d\S*")
"""A name like SP-12."""


def rows_of_instrument(
    table: DataTable, name: str | None, is_asked_for: bool, warnings: list[str]
) -> tuple[list[int], int | None]:
    """Return the rows of the instrument, and the column that names it if the table has one.

    `is_asked_for` says that the user gave the name for this table, which must then have it. A table of
    several instruments, none of which has the name, is refused.
    """
    columns = _text_columns(table)
    # A remark may happen to be the name of the probe.
    if not (is_asked_for or _times_repeat(table)):
        columns = [n for n in columns if not says_remark(table.headings[n])]
    for column in columns:
        if UNCALCULATED in table.cells(column):
            raise CaseError(f"column {column + 1} holds {UNCALCULATED}")
        names = table.filled_down(column)
        if name and (own := [row for row, cell in enumerate(names) if _folded(cell) == _folded(name)]):
            return _with_other_spellings(table, names, own, warnings), column
    for column in columns:
        found = list(dict.fromkeys(filter(None, table.cells(column))))
        holds_names = _holds_names(table, column) if name else _mixes_names(table, column)
        if holds_names and (len(found) > 1 or is_asked_for):
            raise _several_names(table, column, name)
    return list(range(len(table.rows))), next((n for n in columns if _says_name(table.headings[n])), None)


def _with_other_spellings(
    table: DataTable, names: list[str], own: list[int], warnings: list[str]
) -> list[int]:
    """Add the rows of SP-1 or SP01 to those of SP1. Read at the same times, they are another instrument."""
    name, time = names[own[0]], _first_time_column(table)
    for other in dict.fromkeys(names):
        if _folded(other) == _folded(name) or _spelling_aside(other) != _spelling_aside(name):
            continue
        rows = [row for row, cell in enumerate(names) if cell == other]
        times, own_times = ({with_clock(table.rows[row], time) for row in some} for some in (rows, own))
        found = f"line {table.lines[rows[0]]}: the rows of {shown(other)}"
        if 2 * len(times & own_times) > len(times):
            warnings.append(f"{found} are left out, since {shown(name)} has rows at the same times")
        else:
            warnings.append(f"{found} are read as those of {shown(name)}; spell them alike to confirm this")
            own = sorted(own + rows)
    return own


def _spelling_aside(name: str) -> list[str]:
    """Return the parts of a name without its spaces, hyphens and leading zeros."""
    return [part.lstrip("0") for part in re.findall(r"\d+|[^-_\s\d]", _folded(name))]


def refuse_interleaved(table: DataTable) -> None:
    """Refuse a history whose rows belong to several instruments in turn."""
    for column in _text_columns(table):
        if _comes_back(table, column) and _mixes_names(table, column):
            raise _several_names(table, column, None)


def _text_columns(table: DataTable) -> list[int]:
    return [n for n, kind in enumerate(table.kinds) if kind == "text" or _holds_numbered_names(table, n)]


def _several_names(table: DataTable, column: int, name: str | None) -> CaseError:
    found = list(dict.fromkeys(filter(None, table.cells(column))))
    absent = f", but not {shown(name)}" if name else ""
    return CaseError(
        f"column {column + 1} names {listed([shown(cell) for cell in found[:10]], 'and')}{absent}; "
        'choose one with instrument = "...", or if these are no instruments, head the column '
        f"'remark'.{suggestion(_folded(name or ''), found)}"
    )


def _comes_back(table: DataTable, column: int) -> bool:
    """Tell whether some text of the column returns after another."""
    cells = [cell for cell in table.cells(column) if cell]
    return len(list(groupby(cells))) > len(set(cells))


def _folded(name: str) -> str:
    return plain_text(name).casefold()


def _says_name(heading: str) -> bool:
    words = set(folded_words(heading)) - {"no", "nr", "number"}
    return bool(words) and words <= _NAME_WORDS


def _holds_numbered_names(table: DataTable, column: int) -> bool:
    """Tell whether the column has the numbers of plates, each in several rows, and not readings."""
    if not _says_name(table.headings[column]):
        return False
    counts = Counter(table.cells(column))
    return UNCALCULATED in counts or (all(map(str.isdigit, counts)) and min(counts.values()) > 1)


def _holds_names(table: DataTable, column: int) -> bool:
    """Tell whether a column of text names instruments, in a table of readings."""
    heading, cells = table.headings[column], table.cells(column)
    if _says_name(heading) or _times_repeat(table):
        return True
    if says_remark(heading):
        return False
    if all(_CODE.fullmatch(cell) for cell in cells if cell):
        return True
    leads = all(cells) and all(kind in ("text", "gap") for kind in table.kinds[:column])
    # An instrument is read more than once, whereas some remarks are made only once.
    singles = sum(count == 1 for count in Counter(cells).values())
    return leads and (not heading or singles < 2)


def _mixes_names(table: DataTable, column: int) -> bool:
    """Tell whether a column of text names instruments, in a history.

    The stages of a history follow one another, and so do not count unless their heading says so.
    """
    cells = [cell for cell in table.cells(column) if cell]
    are_names = all(map(_CODE.fullmatch, cells)) or _times_repeat(table)
    heading = table.headings[column]
    return _says_name(heading) or (_comes_back(table, column) and are_names and not says_remark(heading))


def _times_repeat(table: DataTable) -> bool:
    column = _first_time_column(table)
    return len({with_clock(row, column) for row in table.rows}) < 0.7 * len(table.rows)


def _first_time_column(table: DataTable) -> int:
    if "date" in table.kinds:
        return table.kinds.index("date")
    numbers = [n for n, kind in enumerate(table.kinds) if kind == "number"]
    return next((n for n in numbers if names_time(table.headings[n])), numbers[0])
