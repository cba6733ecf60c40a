"""Where a table lies among the rows of a sheet: its titles, its header, its units and its data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from consol.case.reading.dates import is_clock
from consol.case.reading.messages import shown
from consol.case.reading.tables.cells import Kind, kind_of
from consol.case.reading.tables.data_table import DataTable
from consol.case.reading.tables.headings import (
    BRACKETS,
    bare_unit,
    headings_of,
    is_time,
    is_unit,
    last_unit,
    names_time,
)
from consol.case.reading.tables.rows import (
    MOST_COLUMNS,
    NO_SEPARATOR,
    SPACES,
    Rows,
    cell_at,
    is_comment,
)
from consol.case.reading.tables.surroundings import (
    HeaderTest,
    joined_headings,
    without_footer,
    without_toa5_preamble,
)
from consol.errors import CaseError

_SAMPLE_ROWS = 300
_VALUES = ("number", "date")
_NUMBERED_LABEL = re.compile(r" *#\d")


def find_table(rows: Rows, is_header: HeaderTest) -> DataTable:
    """Find the table in the rows. It has no rows of its own if they hold no numbers or dates."""
    top = _Top(without_toa5_preamble(rows), is_header)
    if joined := top.with_joined_header():
        top = _Top(joined, is_header)
    rows = top.rows
    if top.typical is None:
        return DataTable(rows, [], None, [], [], rows.cells[:_SAMPLE_ROWS])
    first = top.first_of_data()
    header = top.header_above(first)
    headings: list[str] = []
    body = list(range(first, len(rows.cells)))
    if header is not None:
        between = range(header + 1, first)
        early = [n for n in between if top.may_be_data(n) or top.holds_only_labels(n)]
        headings = top.with_units(header, [n for n in between if n not in early])
        body = early + body
    warnings = [*top.warnings(), *top.warnings_on_comments(body)]
    body = without_footer(rows, [n for n in body if not top.is_commented(n)], top.value_columns, warnings)
    cells = _checked_rows(top, body, headings, header)
    width = min(max(len(headings), *map(_width, cells)), MOST_COLUMNS)
    return DataTable(
        rows,
        (headings + [""] * width)[:width],
        None if header is None else rows.lines[header],
        [rows.lines[n] for n in body],
        cells,
        [rows.cells[n] for n in range(first) if n not in body[:first]],
        tuple(warnings),
    )


class _Top:
    """The first rows of a sheet, with the kind of each cell. Rows are counted from 0.

    Attributes
    ----------
    start
        The data begin here or later. It is the row below the first plain header, or else 0.
    value_columns
        The columns that hold numbers or dates in many rows.
    typical
        The first row that is surely data; None if there is none.
    """

    def __init__(self, rows: Rows, is_header: HeaderTest) -> None:
        self.rows, self._is_header = rows, is_header
        self._labelled = _rows_with_numbered_labels(rows, is_header)
        self.kinds: list[list[Kind]] = [
            [] if self.is_commented(n) else [kind_of(cell_at([cell], 0)) for cell in cells[:MOST_COLUMNS]]
            for n, cells in enumerate(rows.cells[:_SAMPLE_ROWS])
        ]
        self.values = [[n for n, kind in enumerate(kinds) if kind in _VALUES] for kinds in self.kinds]
        last = max((n for n, columns in enumerate(self.values) if columns), default=0)
        self.start = next((n + 1 for n in range(last) if self._is_plain_header(n)), 0)
        counts = Counter(column for columns in self.values[self.start :] for column in columns)
        self.value_columns = sorted(n for n, count in counts.items() if 2 * count >= max(counts.values()))
        self.last_value_column = max(counts, default=0)
        needed = min(2, len(self.value_columns)) or 1
        rich = [n for n in range(self.start, len(self.kinds)) if len(self.values[n]) >= needed]
        rich = rich or [n for n in range(self.start, len(self.kinds)) if self.values[n]]
        clean = [n for n in rich if not self._texts_among_values(n)]
        # A header may name its plates by numbers, and so have as many values as the data.
        unnamed = (n for n in rich if not self._is_named(n))
        self.typical = clean[0] if clean else next(unnamed, None)

    def first_of_data(self) -> int:
        """Return the first row of data. One with a gap or a slip must not be skipped as a title."""
        assert self.typical is not None
        first = self.typical
        while first > self.start and self.may_be_data(first - 1):
            first -= 1
        return first

    def with_joined_header(self) -> Rows | None:
        """Return the rows with a header of two rows joined into one, or None if there is no such header."""
        rows = self.rows
        if self.typical is None or rows.separator == SPACES:
            return None
        for lower in range(self.first_of_data() - 1, 0, -1):
            upper = lower - 1
            if self._is_all_units(lower):
                continue
            height = 1 if rows.sheet else 1 + "".join(rows.cells[upper]).count("\n")
            is_text = not any(self.values[n] or self._is_remark(n) for n in (upper, lower))
            if is_text and rows.lines[lower] == rows.lines[upper] + height:
                groups, own = (
                    headings_of(rows.cells[n][:MOST_COLUMNS], NO_SEPARATOR) for n in (upper, lower)
                )
                if joined := joined_headings(groups, own, self.value_columns, self._is_header):
                    cells = [*rows.cells[:upper], joined, *rows.cells[lower + 1 :]]
                    return replace(rows, lines=rows.lines[:lower] + rows.lines[lower + 1 :], cells=cells)
            if self._is_named(lower) or not self._has_units(lower):
                break
        return None

    def is_commented(self, row: int) -> bool:
        return is_comment(self.rows.cells[row][0]) and row not in self._labelled

    def headings(self, row: int) -> list[str]:
        cells = self.rows.cells[row][:MOST_COLUMNS]
        # Between spaces a bracket belongs to the heading before it, but not in a row like "- (d)".
        is_bare_units = self.rows.separator == SPACES and all(
            cell in ("", "-") or BRACKETS.fullmatch(cell) for cell in cells
        )
        headings = headings_of(cells, NO_SEPARATOR if is_bare_units else self.rows.separator)
        return headings[: _width(headings)]

    def _kind(self, row: int, column: int) -> Kind:
        return self.kinds[row][column] if column < len(self.kinds[row]) else "gap"

    def _texts_among_values(self, row: int) -> list[str]:
        return [cell_at(self.rows.cells[row], n) for n in self.value_columns if self._kind(row, n) == "text"]

    def _is_named(self, row: int) -> bool:
        """Tell whether the row names what the table must have. "Day 5" beside a number names nothing."""
        headings = self.headings(row)
        if self.values[row]:
            headings = [re.sub(r"^[^(\[]*\d.*", "0", heading) for heading in headings]
        return self._is_header(headings)

    def _is_remark(self, row: int) -> bool:
        """Tell whether the row is a comment, which may stand behind an empty margin."""
        return is_comment("".join(self.rows.cells[row][:MOST_COLUMNS])) and row not in self._labelled

    def _is_plain_header(self, row: int) -> bool:
        is_text = not (self.values[row] or self._is_remark(row) or any(map(is_clock, self.headings(row))))
        return is_text and _count(self.headings(row)) > 1 and self._is_named(row)

    def may_be_data(self, row: int) -> bool:
        assert self.typical is not None
        cells = self.rows.cells[row]
        if self.is_commented(row):
            return False
        if _count(cells) == 1:
            text = "".join(cells)
            return bool(re.search(r"\d", text)) and not re.search(r"[^\W\d_]{2}", text)
        texts = self._texts_among_values(row)
        if texts and self._is_named(row):
            return False
        if self.rows.separator == SPACES and texts:
            # Spaces cut any title into cells, so only a row of the data's shape counts.
            is_as_wide = _width(cells) == _width(self.rows.cells[self.typical])
            if not is_as_wide or cell_at(cells, self.value_columns[0]).isalpha():
                return False
        return any(self._kind(self.typical, n) in (self._kind(row, n), "gap") for n in self.values[row])

    def holds_only_labels(self, row: int) -> bool:
        """Tell whether the row has text, such as the name of a specimen, and only where the data have."""
        is_plain = self.rows.separator != SPACES and not self._has_units(row)
        return is_plain and "text" in self.kinds[row] and not self._texts_among_values(row)

    def header_above(self, first: int) -> int | None:
        """Return the last row that names what the table must have, or else the last with two headings."""
        wide = [n for n in range(first) if _count(self.headings(n)) > 1]
        wordy = [n for n in wide if not self._is_all_units(n)]
        named = [n for n in range(first) if self._is_named(n)]
        named = [n for n in named if not (wordy and n < wordy[-1] and self._looks_like_title(n, wordy[-1]))]
        # A comment is the header only of a table that has no other.
        if any(map(self._is_plain_header, named)):
            named = [n for n in named if not self._is_remark(n)]
        if not (candidates := named or wordy or wide):
            return None
        header = candidates[-1]
        if self._is_all_units(header):
            upper = max(
                (n for n in {*wordy, *named} if n < header and not self._is_all_units(n)), default=None
            )
            if upper is not None and (not named or self._is_header(self.with_units(upper, [header]))):
                is_beside = upper == header - 1 or upper in named
                return upper if is_beside else header
        return header

    def _looks_like_title(self, row: int, rival: int) -> bool:
        """Tell whether the row has labels with their values, or has the wrong width to head the data.

        `rival` is a later row that could be the header.
        """
        headings = self.headings(row)
        if _count(headings) == 1:
            has_units = any(BRACKETS.search(cell) or last_unit(cell) for cell in self.headings(rival))
            if has_units or "date" in self.kinds[-1]:
                return True
        has_moment = "date" in self.kinds[row] or any(map(is_clock, headings))
        is_label = has_moment or (_count(headings) == 2 and bool(self.values[row]))
        widest = max(map(len, self.kinds[self.typical :]))
        # Spaces cut a title like "Settlement to date" into headings.
        is_too_wide = self.rows.separator == SPACES and len(headings) > widest
        is_too_narrow = max(len(headings), 2) <= self.value_columns[-1]
        return is_label or is_too_narrow or (is_too_wide and not any(map(is_time, headings)))

    def _is_all_units(self, row: int) -> bool:
        units = [bare_unit(heading) for heading in self.headings(row)]
        return "t" not in units and all(is_unit(unit) or _is_date_form(unit) for unit in units)

    def _has_units(self, row: int) -> bool:
        return any(is_unit(bare_unit(cell)) or BRACKETS.fullmatch(cell) for cell in self.headings(row))

    def with_units(self, header: int, below: Sequence[int]) -> list[str]:
        """Return the headings, with the units in the rows below them joined on.

        In a row of units, a word that is no known unit is joined on as well, so that it is not passed over.
        """
        headings = self.headings(header)
        for row in filter(self._has_units, below):
            if self._is_remark(row) and not self._is_all_units(row):
                continue
            units, columns = self.headings(row), list(range(len(headings)))
            # Between spaces, a row of units has no cell for a column of text.
            if self.rows.separator == SPACES and len(units) == len(self.value_columns) < len(headings):
                columns = [n for n in self.value_columns if n < len(headings)]
            for column, cell in zip(columns, units, strict=False):
                unit = bare_unit(cell)
                is_unknown = column in self.value_columns and not _is_date_form(unit)
                if is_unit(unit) or (is_unknown and self.rows.separator != SPACES):
                    headings[column] = f"{headings[column]} ({unit})".lstrip()
        assert self.typical is not None
        if self.rows.separator == SPACES or (len(self.rows.cells[header]) == 1 and self.rows.sheet is None):
            indent = next(n for n, cell in enumerate(self.rows.cells[self.typical]) if cell.strip())
            headings = [""] * indent + headings
        # The time may be the only one of two columns that has a heading.
        return [*headings, ""] if _count(headings) == 1 else headings

    def warnings(self) -> Iterable[str]:
        for row in range(self.start):
            if len(self.value_columns) > 1 and self.values[row] == self.value_columns:
                yield (
                    f"line {self.rows.lines[row]} looks like data, but stands above the header on line "
                    f"{self.rows.lines[self.start - 1]} and is not read"
                )
                return

    def warnings_on_comments(self, body: Sequence[int]) -> Iterable[str]:
        """Say how a # is read where it could start either a comment or the text of the first column."""
        cells, lines = self.rows.cells, self.rows.lines
        if 0 in self.value_columns:
            return
        if self._labelled and any(cells[n][0].strip() and not is_comment(cells[n][0]) for n in body):
            row = min(self._labelled)
            yield f"line {lines[row]}: {shown(cells[row][0])} is read as a label, and not as a comment"
        for row in filter(self.is_commented, body):
            if all(kind_of(cell_at(cells[row], n)) in _VALUES for n in self.value_columns):
                yield f"line {lines[row]} looks like data, but starts with # and is left out as a comment"
                return


def _rows_with_numbered_labels(rows: Rows, is_header: HeaderTest) -> set[int]:
    """Return the rows of data that start with a label like #12, in a first column that holds text."""
    numbered = [n for n, cells in enumerate(rows.cells) if _NUMBERED_LABEL.match(cells[0])]
    if not numbered:
        return set()
    plain = [(n, cells) for n, cells in enumerate(rows.cells[:_SAMPLE_ROWS]) if not is_comment(cells[0])]
    header = next((n for n, cells in plain if is_header(headings_of(cells, rows.separator))), None)
    if header is None or names_time(rows.cells[header][0]):
        return set()
    if any(kind_of(cell_at(cells, 0)) in _VALUES for n, cells in plain if n > header):
        return set()
    return {
        n
        for n in numbered
        if n > header and any(kind_of(cell.strip()) in _VALUES for cell in rows.cells[n][1:MOST_COLUMNS])
    }


def _checked_rows(top: _Top, body: list[int], headings: list[str], header: int | None) -> list[list[str]]:
    """Return the rows without their comments. A row whose cells may have slipped sideways is refused."""
    assert top.typical is not None
    rows, separator = top.rows, top.rows.separator
    least = len(headings) or top.value_columns[-1] + 1
    width = len(headings) or _width(_without_comment(rows.cells[top.typical], least))
    sample = (cell for number in body[:_SAMPLE_ROWS] for cell in rows.cells[number])
    may_have_decimal_commas = separator == "," and not any(re.fullmatch(r" *-?\d*\.\d+ *", c) for c in sample)
    checked = []
    for number in body:
        cells = rows.cells[number]
        if len(cells) > least:
            cells = _without_comment(cells, least)
        checked.append(cells)
        if separator == NO_SEPARATOR or len(cells) == width:
            continue
        if _width(cells) > width:
            if header is None:
                has_slipped = separator in (",", SPACES)
            else:
                # A spreadsheet saves a note beside the table with an empty cell in the header above it.
                is_padded = len(rows.cells[number]) == len(rows.cells[header]) and separator != SPACES
                has_slipped = not is_padded or (may_have_decimal_commas and cells[width].strip().isdigit())
        else:
            # Between spaces nothing shows which cell is missing, unless it is a remark at the end.
            last = cell_at(cells, top.last_value_column)
            has_slipped = separator == SPACES and 1 < _width(cells) < width and kind_of(last) not in _VALUES
        if has_slipped:
            cure = "; with decimal commas, separate the columns by semicolons" if separator == "," else ""
            raise CaseError(
                f"line {rows.lines[number]}: found {shown(separator.join(cells))}, which has "
                f"{_width(cells)} columns, and not {width}{cure}"
            )
    return checked


def _without_comment(cells: list[str], least: int) -> list[str]:
    return cells[: next((n for n in range(least, len(cells)) if is_comment(cells[n])), len(cells))]


def _width(cells: list[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def _count(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_date_form(text: str) -> bool:
    """Tell whether the text is empty, or a form like dd/mm/yyyy."""
    return not re.sub(r"[\W_dmyhsj]", "", text.lower())
