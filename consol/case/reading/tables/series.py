"""Values over time from two columns of a table, as histories and readings both have them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction

from consol.case.reading.dates import Calendar, is_clock, is_date
from consol.case.reading.tables.cells import (
    NumberColumn,
    Numbers,
    gaps_in,
    is_loggers_gap,
    is_over_range,
    read_numbers,
)
from consol.case.reading.tables.data_table import Column, DataTable
from consol.case.reading.tables.headings import agreed_unit, says_date, time_unit
from consol.case.reading.tables.rows import cell_at, is_number
from consol.case.reading.units import RATIO, TIME, to_si
from consol.errors import CaseError

_SPREADSHEET_ORIGIN = datetime(1899, 12, 30)


@dataclass(frozen=True)
class Hints:
    """What the case says about a table beyond its file. Units are given by their sizes in SI."""

    columns: Sequence[Column] | None = None
    instrument: str | None = None
    time_size: Fraction | None = None
    value_size: Fraction | None = None


@dataclass(frozen=True)
class TimeSeries:
    """Times and values in SI, in the order of the file."""

    lines: list[int]
    typed_times: list[str]
    """The times as the file has them, for messages."""
    times: list[float]
    values: list[float]
    time_has_unit: bool
    value_has_unit: bool


def named_columns(table: DataTable, columns: Sequence[Column]) -> tuple[int, int]:
    """Return the places of the time and of the value that the user names."""
    time, value = map(table.find, columns)
    if time == value or table.kinds[time] == "text" or table.kinds[value] in ("text", "date"):
        raise CaseError(
            f"columns {time + 1} and {value + 1} are not a time and a value; "
            f"counted from 1, the columns are {table.overview()}"
        )
    return time, value


def rows_with_times(table: DataTable, rows: Sequence[int], time: int, warnings: list[str]) -> list[int]:
    """Return those of the rows that do not have a logger's gap in place of their time."""
    cells = table.cells(time)
    lost = [row for row in rows if is_loggers_gap(cells[row])]
    gaps_in([cells[row] for row in lost], [table.lines[row] for row in lost], warnings)
    return sorted(set(rows).difference(lost))


def holds_dates(table: DataTable, column: int) -> bool:
    """Tell whether a column has dates. Under a heading like `date` they may be written as numbers."""
    cells = [*table.first_cells(column), cell_at(table.rows[-1], column)]
    if says_date(table.headings[column]):
        return any(is_date(_spelled_out(cell)) for cell in cells)
    return table.kinds[column] != "text" and any(map(is_date, cells))


def with_clock(cells: list[str], column: int) -> str:
    """Return the date in a column, with the time of day that a logger puts in the next."""
    date, beside = _spelled_out(cell_at(cells, column)), cell_at(cells, column + 1)
    return f"{date} {beside}" if is_clock(beside) and ":" not in date else date


def _spelled_out(cell: str) -> str:
    """Write out a date that is given as 20240301, or as a spreadsheet's count of days."""
    if match := re.fullmatch(r"((?:19|20)\d\d)([01]\d)([0-3]\d)", cell):
        return "-".join(match.groups())
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", cell):
        seconds = round(86400 * float(cell.replace(",", ".")))
        return (_SPREADSHEET_ORIGIN + timedelta(seconds=seconds)).isoformat()
    return cell


def read_series(
    table: DataTable,
    rows: Sequence[int],
    time: int,
    value: NumberColumn,
    time_size: Fraction | None,
    calendar: Calendar,
    warnings: list[str],
) -> TimeSeries:
    """Read the times of some rows from the column `time`. `value` holds the other cell of those rows."""
    lines = [table.lines[row] for row in rows]
    if cell := next(filter(is_over_range, value.cells), None):
        warnings.append(
            f"line {lines[value.cells.index(cell)]}: {cell} is read as a {value.name}, though loggers write "
            f"it for a gap; take the row out, or write {cell}e0 if it is right"
        )
    typed = [cell_at(table.rows[row], time) for row in rows]
    if holds_dates(table, time):
        times = Numbers(_dated_times(table, rows, time, calendar), has_unit=True)
        (values,) = read_numbers([value], lines, table.source)
    else:
        heading = table.headings[time]
        stated = time_unit(heading, [] if time_size else warnings) if heading else None
        elapsed = NumberColumn("time", TIME, agreed_unit(heading, stated, time_size), typed)
        times, values = read_numbers([elapsed, value], lines, table.source)
    return TimeSeries(lines, typed, times.values, values.values, times.has_unit, values.has_unit)


def read_times(
    table: DataTable, rows: Sequence[int], time: int, time_size: Fraction | None, calendar: Calendar
) -> list[float]:
    """Return the seconds since time 0 that the column `time` gives in some rows."""
    zeros = NumberColumn("value", RATIO, None, ["0"] * len(rows))
    return read_series(table, rows, time, zeros, time_size, calendar, []).times


def _dated_times(table: DataTable, rows: Sequence[int], column: int, calendar: Calendar) -> list[float]:
    """Return the seconds since time 0. Among the dates may stand a 0, or a time with its unit."""
    texts = [with_clock(cells, column) for cells in table.rows]
    seconds = {row: time for row in rows if (time := _elapsed(texts[row])) is not None}
    # The dates in the other rows may show the order of day and month where these do not.
    dated = sorted({*rows, *(row for row, text in enumerate(texts) if is_date(text))} - seconds.keys())
    times = calendar.seconds([texts[row] for row in dated], [table.lines[row] for row in dated])
    seconds.update(zip(dated, times, strict=True))
    return [seconds[row] for row in rows]


def _elapsed(text: str) -> float | None:
    if not is_number(text) or is_date(text):
        return None
    try:
        seconds, unit = to_si(text, TIME)
    except CaseError:
        return None
    return seconds if unit or seconds == 0 else None
