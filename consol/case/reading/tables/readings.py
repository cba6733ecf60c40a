"""The chooser of columns for an instrument's readings."""

import re
from dataclasses import dataclass

from consol.case.reading.dates import Calendar
from consol.case.reading.messages import shown
from consol.case.reading.tables.cells import NumberColumn, gaps_in
from consol.case.reading.tables.headings import (
    folded_words,
    is_time,
    mentions,
    names_time,
    says_date,
    says_remark,
    value_unit,
)
from consol.case.reading.tables.instruments import rows_of_instrument
from consol.case.reading.tables.layout import DataTable
from consol.case.reading.tables.rows import cell_at
from consol.case.reading.tables.series import Hints, TimeSeries, holds_dates, named_columns, read_series
from consol.case.reading.units import Dimension
from consol.errors import CaseError

_QUANTITY_WORDS = {
    "settlement": {"settlement", "settlements", "setzung", "zetting", "tassement", "asiento"},
    "p": {"p", "pwp", "pressure", "porewater"},
}


@dataclass(frozen=True)
class ReadingsChooser:
    """Finds the readings of one quantity at one probe. They come in the order of the file, without gaps."""

    probe: str
    quantity: str
    dimension: Dimension
    calendar: Calendar
    hints: Hints

    @property
    def _name(self) -> str:
        return self.hints.instrument or self.probe

    def is_header(self, headings: list[str]) -> bool:
        return sum(map(bool, headings)) > 1 and any(map(names_time, headings))

    def read(self, table: DataTable, warnings: list[str]) -> TimeSeries:
        if not {"number", "date"} & set(table.kinds) or len(table.kinds) < 2:
            raise CaseError("found no readings; expected a time and a value in each row, like 30,0.25")
        own, name_column = rows_of_instrument(table, self._name, bool(self.hints.instrument))
        if self.hints.columns:
            time, value = named_columns(table, self.hints.columns)
        else:
            time = self._time_column(table, name_column)
            value = self._value_column(table, (time, name_column))
        heading = table.headings[value]
        if self.hints.instrument and name_column is None and not mentions(heading, self._name):
            raise CaseError(
                f"no row and no column of readings is named {shown(self._name)}; "
                f"the columns are {table.overview()}"
            )
        label = heading if name_column is None else cell_at(table.rows[own[0]], name_column)
        if not (self.hints.instrument or self.hints.columns) and _names_a_neighbour(label, self.probe):
            raise CaseError(
                f"the readings are those of {shown(label)}, but the probe is {shown(self.probe)}; "
                'if that is meant, say so with instrument = "..."'
            )
        cells = table.cells(value)
        gaps = gaps_in([cells[row] for row in own], [table.lines[row] for row in own], warnings)
        kept = [row for row, is_gap in zip(own, gaps, strict=True) if not is_gap]
        if not kept:
            raise CaseError(f"found no readings in column {value + 1}")
        if says_date(table.headings[time]) and not holds_dates(table, time):
            raise CaseError(
                f"line {table.lines[kept[0]]}: found {shown(cell_at(table.rows[kept[0]], time))}; "
                "expected a date, like 2024-03-01"
            )
        size = value_unit(heading, self.dimension, self.hints.value_size, self._name)
        values = NumberColumn("reading", self.dimension, size, [cells[row] for row in kept])
        return read_series(table, kept, time, values, self.hints.time_size, self.calendar, warnings)

    def _time_column(self, table: DataTable, name_column: int | None) -> int:
        numbers = [n for n, kind in enumerate(table.kinds) if kind == "number" and n != name_column]
        dates = [n for n, kind in enumerate(table.kinds) if kind == "date"]
        dates = dates or [n for n in numbers if says_date(table.headings[n])]
        elapsed = [n for n in numbers if is_time(table.headings[n])]
        found = (dates or elapsed) if self.calendar.origin else (elapsed or dates)
        if len(found or numbers) != (1 if found else 2):
            raise _undecided(table, "the time")
        return (found or numbers)[0]

    def _value_column(self, table: DataTable, taken: tuple[int, int | None]) -> int:
        headings, kinds = table.headings, table.kinds
        columns = [
            n
            for n, kind in enumerate(kinds)
            if n not in taken
            and (kind == "number" or (kind == "gap" and headings[n]))
            and not names_time(headings[n])
        ]
        words = _QUANTITY_WORDS.get(self.quantity, {self.quantity})
        columns = [n for n in columns if mentions(headings[n], self._name)] or columns
        columns = [n for n in columns if words & set(folded_words(headings[n]))] or columns
        if len(columns) > 1:
            columns = [n for n in columns if kinds[n] != "gap" or not says_remark(headings[n])]
        if len(columns) != 1:
            raise _undecided(table, f"the readings of {shown(self._name)}")
        return columns[0]


def _names_a_neighbour(text: str, name: str) -> bool:
    """Tell whether the text names SP1, say, and the name is SP2."""
    code = re.fullmatch(r"(\D+?)[-_ ]?0*(\d+)", name.casefold())
    numbers = re.findall(rf"\b{re.escape(code[1])}[-_ ]?0*(\d+)", text.casefold()) if code else []
    return bool(code and numbers and code[2] not in numbers)


def _undecided(table: DataTable, what: str) -> CaseError:
    return CaseError(
        f"cannot tell which column holds {what}; give columns = [time, value], by heading or by number. "
        f"The columns are {table.overview()}"
    )
