"""The choice among several columns that could be meant, where the case gives no `columns`.

No list of words knows every heading. So words only propose a column. If any other could be meant, a warning
names both, and if none stands out, the table is refused. Both messages say which `columns` to give.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise

from consol.case.reading.dates import Calendar
from consol.case.reading.messages import listed, shown
from consol.case.reading.tables.cells import NumberColumn, is_blank, is_loggers_gap, read_numbers
from consol.case.reading.tables.data_table import DataTable
from consol.case.reading.tables.headings import (
    is_plain_time,
    last_unit,
    notes_of,
    value_unit,
    words_of,
)
from consol.case.reading.tables.rows import cell_at
from consol.case.reading.tables.series import Hints, read_times, with_clock
from consol.case.reading.units import Dimension, fits, has_dimension
from consol.errors import CaseError

_COUNTER_WORDS = {"no", "nr", "number", "id", "index", "record", "row", "stage", "step", "phase"}
_LOGGERS_UNIT = re.compile(r"(°|deg ?)[cf]|m?v|volts?|hz", re.IGNORECASE)
_MOST_OPTIONS = 4
_SAMPLE_ROWS = 200
_LEAST_INCREMENTS = 3
"""Fewer than these may add up to another column by chance."""
_ROUNDING = 0.03
"""Rounded increments differ from the steps of their total by less than this share of the largest."""
_DAY = 86400.0
_ANY_DAY = datetime(2000, 1, 1)
_SAME_TIME = 1e-3
"""Two columns of times agree if they differ by less than this share of the latest."""


@dataclass(frozen=True)
class ColumnChoice:
    """Chooses the columns of a time and a value in one table.

    Attributes
    ----------
    name
        What the value is, for messages.
    file
        The name of the file, where `columns` must be written in one inline table with it.
    """

    table: DataTable
    name: str
    dimension: Dimension
    calendar: Calendar
    hints: Hints
    file: str | None = None

    def refusal(self, cause: str, times: Sequence[int], values: Sequence[int]) -> CaseError:
        """Return the error for a table in which any of `times` and of `values` could be meant."""
        options = [self._as_written(t + 1, v + 1) for t in times for v in values if t != v]
        if 0 < len(options) <= _MOST_OPTIONS:
            cure = listed(options)
        elif len(times) == 1:
            cure = f"{self._as_written(times[0] + 1, 'N')}, where N is the column of the {self.name}"
        else:
            cure = f"{self._as_written('T', 'N')}, where T is the column of the time and N of the {self.name}"
        return CaseError(f"{cause}; write {cure}. The columns are {self.table.overview()}")

    def confirmation(self, time: int, value: int) -> str:
        """Return the end of a warning, which says how to confirm a choice."""
        return f"if that is right, write {self._as_written(time + 1, value + 1)}"

    def _as_written(self, time: int | str, value: int | str) -> str:
        columns = f"columns = [{time}, {value}]"
        return (
            f"{{ file = {json.dumps(self.file, ensure_ascii=False)}, {columns} }}" if self.file else columns
        )

    def passed_over(self, what: str, taken: int, others: Sequence[int]) -> str:
        """Return the start of a warning that names the column taken and those that were not."""
        names = listed([self._label(column) for column in others[:10]])
        return f"the {what} is read from {self._label(taken)}, and not from {names}"

    def _label(self, column: int) -> str:
        heading = self.table.headings[column]
        return f"column {column + 1} {shown(heading)}" if heading else f"column {column + 1}"

    def rivals(self, value: int, columns: Sequence[int]) -> list[int]:
        """Return those of the columns that could hold the value too, whatever their words suggest."""
        kinds = self.table.kinds
        return [n for n in columns if n != value and kinds[n] == "number" and self._could_be(n, value)]

    def _could_be(self, column: int, value: int) -> bool:
        heading = self.table.headings[column]
        if units := _units_in(heading):
            return any(fits(unit, self.dimension) for unit in units)
        words = {word.lower() for word in words_of(heading)}
        # A bare symbol does not compete with a heading that has the right unit.
        is_symbol = len(heading) == 1 and heading.isascii() and _units_in(self.table.headings[value])
        is_counter = words <= _COUNTER_WORDS if words else column == 0
        return not (is_symbol or is_counter)

    def total_of(self, value: int, columns: Sequence[int], rows: Sequence[int]) -> int | None:
        """Return the one of the columns that is the running sum of the column `value`, if there is one."""
        return next((n for n in columns if self._adds_up(value, n, rows[:_SAMPLE_ROWS])), None)

    def _adds_up(self, part: int, total: int, rows: Sequence[int]) -> bool:
        table = self.table
        rows = self.filled(total, self.filled(part, rows))
        try:
            columns = [
                NumberColumn(
                    self.name,
                    self.dimension,
                    value_unit(table.headings[n], self.dimension, None) or self.hints.value_size,
                    [cell_at(table.rows[row], n) for row in rows],
                )
                for n in (part, total)
            ]
            parts, totals = read_numbers(columns, [table.lines[row] for row in rows], table.source)
        except CaseError:
            return False
        increments, steps = parts.values[1:], [b - a for a, b in pairwise(totals.values)]
        if sum(map(bool, increments)) < _LEAST_INCREMENTS:
            return False
        tolerance = _ROUNDING * max(map(abs, increments))
        return all(abs(a - b) <= tolerance for a, b in zip(increments, steps, strict=True))

    def filled(self, column: int, rows: Sequence[int]) -> list[int]:
        """Return those of the rows that have no gap in the column."""
        cells = ((row, cell_at(self.table.rows[row], column)) for row in rows)
        return [row for row, cell in cells if not (is_blank(cell) or is_loggers_gap(cell))]

    def running(self, times: Sequence[int], rows: Sequence[int]) -> list[int]:
        """Return the columns of times without those that stand still, like the day of installation."""
        if len(times) < 2:
            return list(times)
        cells = self.table.rows
        return [n for n in times if len({with_clock(cells[row], n) for row in rows} - {""}) > 1] or [*times]

    def time_column(
        self,
        dates: Sequence[int],
        elapsed: Sequence[int],
        value: int,
        rows: Sequence[int],
        warnings: list[str],
    ) -> int:
        """Choose among columns of dates and of elapsed times, by one rule for histories and readings.

        Dates come first if the case says which day is time 0, since a count of days may start on any day.
        """
        found = (dates or elapsed) if self.calendar.origin else (elapsed or dates)
        if len(found) != 1:
            raise self.refusal("cannot tell which column holds the time", found, [value])
        time, warning = found[0], None
        if dates and elapsed and self.calendar.origin:
            time, warning = self._dates_or_elapsed(time, elapsed, self.filled(value, rows))
        elif dates and elapsed:
            warning = self._unlike_dates(time, dates[0], self.filled(value, rows))
        heading = self.table.headings[time]
        if not warning and time in elapsed and not is_plain_time(heading):
            warning = f"the column {shown(heading)} is read as the time since time 0, and is not added up"
        if warning:
            warnings.append(f"{warning}; {self.confirmation(time, value)}")
        return time

    def _dates_or_elapsed(self, date: int, elapsed: Sequence[int], rows: list[int]) -> tuple[int, str | None]:
        """Return the column of the time, with a warning unless the dates and the elapsed times agree."""
        counts = {n: self._times(n, rows) for n in elapsed}
        dated = self._times(date, rows)
        if not dated or max(dated) < 0:
            if len(elapsed) > 1:
                return date, None
            cause = "all lie before time 0" if dated else "cannot all be read"
            return elapsed[0], f"{self.passed_over('time', elapsed[0], [date])}, whose dates {cause}"
        for column, times in counts.items():
            if not times:
                return date, f"{self.passed_over('time', date, [column])}, whose times cannot all be read"
            shift = max(abs(a - b) for a, b in zip(dated, times, strict=True))
            is_in_days = _are_whole_days(dated) or _are_whole_days(times)
            if shift >= (_DAY if is_in_days else _SAME_TIME * max(dated)):
                return date, (
                    f"{self.passed_over('time', date, [column])}, "
                    f"which differs by up to {shift / _DAY:.4g} days"
                )
        # Of two columns that agree, the one with parts of a day is the more exact.
        return elapsed[0] if _are_whole_days(dated) else date, None

    def _unlike_dates(self, time: int, date: int, rows: list[int]) -> str | None:
        """Return a warning if elapsed times do not advance as the dates beside them do, like intervals."""
        times = self._times(time, rows)
        dated = replace(self, calendar=replace(self.calendar, origin=_ANY_DAY))._times(date, rows)
        if not (times and dated):
            return None
        shifts = [a - b for a, b in zip(dated, times, strict=True)]
        if max(shifts) - min(shifts) < _DAY:
            return None
        return (
            f"{self.passed_over('time', time, [date])}, whose dates advance otherwise, by up to "
            f"{(max(shifts) - min(shifts)) / _DAY:.4g} days. To read the dates, give [time] date"
        )

    def _times(self, column: int, rows: list[int]) -> list[float] | None:
        try:
            return read_times(self.table, rows, column, self.hints.time_size, self.calendar) if rows else None
        except CaseError:
            return None


def _are_whole_days(times: Sequence[float]) -> bool:
    return all((time - times[0]) % _DAY == 0 for time in times)


def _units_in(heading: str) -> list[str]:
    notes = [note for note in notes_of(heading) if has_dimension(note) or _LOGGERS_UNIT.fullmatch(note)]
    return notes or last_unit(heading)
