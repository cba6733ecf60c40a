"""Rows around a table that are neither one header nor data: a logger's preamble, group headings, a footer."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

from consol.case.reading.tables.cells import kind_of
from consol.case.reading.tables.headings import BRACKETS, bare_unit, is_unit, last_unit, notes_of
from consol.case.reading.tables.rows import MOST_COLUMNS, Rows, cell_at
from consol.case.reading.units import TIME, fits, has_dimension

HeaderTest = Callable[[list[str]], bool]
"""Tells whether a row's headings name what a kind of table must have."""

_LABEL = re.compile(r"[^\W\d_][^:\d]*:")
"""The start of a line like "Tested by: JS"."""


def without_toa5_preamble(rows: Rows) -> Rows:
    """Return the rows of a Campbell logger's TOA5 file under one header. Other rows stay as they are.

    The first four lines of such a file hold the station, the names, the units and the kinds of processing.
    """
    if len(rows.cells) < 3 or cell_at(rows.cells[0], 0) != "TOA5":
        return rows
    names, units = rows.cells[1:3]
    # TS and RN stand in place of a unit under the timestamp and the record's number.
    header = [
        name if unit in ("", "TS", "RN") else f"{name} ({unit})"
        for name, unit in zip_longest(names, units, fillvalue="")
    ]
    start = next((n for n, cells in enumerate(rows.cells[3:5], 3) if _value_places(cells)), 4)
    return replace(rows, lines=[rows.lines[1], *rows.lines[start:]], cells=[header, *rows.cells[start:]])


def joined_headings(
    upper: list[str], lower: list[str], value_columns: Sequence[int], is_header: HeaderTest
) -> list[str] | None:
    """Return the headings of a header in two rows, or None if the rows are not one header.

    A merged cell has its text in its first column only, in a workbook as in a CSV file. So an upper heading
    extends over the empty cells to its right, as far as the lower row has headings.
    """
    width = max(len(upper), len(lower))
    upper, lower = (row + [""] * (width - len(row)) for row in (upper, lower))
    groups = list(upper)
    for column in range(1, width):
        if not groups[column] and lower[column] and lower[column - 1]:
            groups[column] = groups[column - 1]
    joined = [
        f"{group} ({bare_unit(own)})".strip() if is_unit(bare_unit(own)) else f"{group} {own}".strip()
        for group, own in zip(groups, lower, strict=True)
    ]
    if not is_header(joined):
        return None
    if is_header(lower):
        # The upper row is a title, unless it tells equal headings apart or gives them their unit.
        tells_apart = _repeats(joined) < _repeats(lower)
        with_unit = [n for n in range(width) if _has_value_unit(groups[n])]
        gives_unit = with_unit and not any(notes_of(lower[n]) or last_unit(lower[n]) for n in with_unit)
        is_indented = not any(upper[: value_columns[0] + 1])
        return joined if tells_apart or (gives_unit and is_indented) else None
    columns = [n for n in value_columns if n < width]
    if sum(map(bool, upper)) < 2 or not any(lower[n] for n in columns[1:]):
        return None
    is_merged_across = any(groups[n] != upper[n] for n in columns)
    if any(is_unit(bare_unit(cell)) or BRACKETS.fullmatch(cell) for cell in lower):
        return joined if is_merged_across else None
    # A lone remark under a whole header, such as "first lift", is no part of it.
    is_remark = sum(map(bool, lower)) == 1 and not any(map(_has_value_unit, lower))
    is_merged_down = not is_remark and any(upper[n] and not lower[n] for n in columns)
    return joined if is_merged_across or is_merged_down or not is_header(upper) else None


def _repeats(headings: list[str]) -> int:
    filled = [heading for heading in headings if heading]
    return len(filled) - len(set(filled))


def _has_value_unit(heading: str) -> bool:
    units = [*notes_of(heading), *last_unit(heading)]
    return any(has_dimension(unit) and not fits(unit, TIME) for unit in units)


def without_footer(
    rows: Rows, body: list[int], value_columns: Sequence[int], warnings: list[str]
) -> list[int]:
    """Return the rows of the body without the notes at its end, such as "Tested by: JS"."""
    end = len(body)
    while end > 1 and _is_note(rows.cells[body[end - 1]], value_columns):
        end -= 1
    for row in body[end:]:
        if any(kind_of(cell_at(rows.cells[row], n)) == "number" for n in value_columns):
            warnings.append(f"line {rows.lines[row]} has a number, but is taken for a footer and is not read")
            break
    return body[:end]


def _is_note(cells: list[str], value_columns: Sequence[int]) -> bool:
    """Tell whether the row is a label with its value, or has words and nothing like a number."""
    filled = {n: cell for n in range(min(len(cells), MOST_COLUMNS)) if (cell := cell_at(cells, n))}
    first = min(filled, default=None)
    if first is None or kind_of(filled[first]) != "text":
        return False
    if _LABEL.match(" ".join(filled.values())):
        # In a first column of remarks, a row of data may start with a label too.
        return first in value_columns or len(_value_places(cells).intersection(value_columns)) < 2
    return not _value_places(cells) and all(cell[0].isalpha() for cell in filled.values())


def _value_places(cells: list[str]) -> set[int]:
    return {n for n in range(len(cells[:MOST_COLUMNS])) if kind_of(cell_at(cells, n)) in ("number", "date")}
