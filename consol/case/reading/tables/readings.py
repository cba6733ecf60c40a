"""The chooser of columns for an instrument's readings."""

import re
from dataclasses import dataclass

from consol.case.reading.dates import Calendar
from consol.case.reading.messages import shown
from consol.case.reading.tables.cells import NumberColumn, gaps_in
from consol.case.reading.tables.headings import (
    BRACKETS,
    LEVEL_WORDS,
    SETTLEMENT_WORDS,
    folded_words,
    is_time,
    mentions,
    names_time,
    says_date,
    says_increment,
    says_remark,
    value_unit,
)
from consol.case.reading.tables.instruments import rows_of_instrument
from consol.case.reading.tables.layout import DataTable
from consol.case.reading.tables.rows import cell_at
from consol.case.reading.tables.series import (
    Hints,
    TimeSeries,
    holds_dates,
    named_columns,
    read_series,
    rows_with_times,
    with_clock,
)
from consol.case.reading.units import Dimension, fits
from consol.errors import CaseError

_QUANTITY_WORDS = {
    "settlement": SETTLEMENT_WORDS,
    "p": {"p", "pwp", "vwp", "pressure", "porewater", "piezometer"},
}
_READING_WORDS = {"measured", "observed", "actual", "total", "cumulative", "cum"}
_NEVER_READINGS = {
    *("predicted", "prediction", "forecast", "calculated", "computed", "expected", "theoretical", "design"),
    *("barometric", "barometer", "baro", "atmospheric", "air", "temperature"),
}
_OTHER_LENGTHS = {"fill", "height", "thickness", *LEVEL_WORDS}
"""These name what else a plate's log holds, unless the heading also names the quantity."""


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
            time = self._time_column(table, name_column, own)
            value = self._value_column(table, (time, name_column), warnings)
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
        own, cells = rows_with_times(table, own, time, warnings), table.cells(value)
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

    def _time_column(self, table: DataTable, name_column: int | None, own: list[int]) -> int:
        numbers = [n for n, kind in enumerate(table.kinds) if kind == "number" and n != name_column]
        dates = [n for n, kind in enumerate(table.kinds) if kind == "date"]
        dates = dates or [n for n in numbers if says_date(table.headings[n])]
        elapsed = [n for n in numbers if is_time(table.headings[n]) and not says_increment(table.headings[n])]
        # A column that does not run on, such as the day of installation, is not the time of the readings.
        times = {n: {with_clock(table.rows[row], n) for row in own} - {""} for n in dates + elapsed}
        if running := [n for n, distinct in times.items() if len(distinct) > 1]:
            dates, elapsed = ([n for n in columns if n in running] for columns in (dates, elapsed))
        found = (dates or elapsed) if self.calendar.origin else (elapsed or dates)
        if len(found or numbers) != (1 if found else 2):
            raise _undecided(table, "the time")
        return (found or numbers)[0]

    def _value_column(self, table: DataTable, taken: tuple[int, int | None], warnings: list[str]) -> int:
        headings, kinds = table.headings, table.kinds
        columns = [
            n
            for n, kind in enumerate(kinds)
            if n not in taken
            and (kind == "number" or (kind == "gap" and headings[n] and not says_remark(headings[n])))
            and not names_time(headings[n])
        ]
        others = [n for n in columns if self._names_something_else(headings[n])]
        rest = [n for n in columns if n not in others]
        found = self._likeliest(headings, rest or others)
        if len(found) != 1:
            raise _undecided(table, f"the readings of {shown(self._name)}")
        heading = headings[found[0]]
        words, is_named = self._words(heading), mentions(heading, self._name)
        if not rest:
            if says_increment(" ".join(words)):
                raise _undecided(table, "the total since the first reading")
            warnings.append(f"the column {shown(heading)} is read as the measured {self.quantity}")
        elif others and not is_named:
            # That the other columns are something else does not yet make this one the readings.
            if not (self._says_quantity(heading) or _READING_WORDS.intersection(words)):
                raise _undecided(table, f"the readings of {shown(self._name)}")
            if named := [headings[n] for n in others if mentions(headings[n], self._name)]:
                warnings.append(f"the readings are taken from {shown(heading)}, not from {shown(named[0])}")
        return found[0]

    def _likeliest(self, headings: list[str], columns: list[int]) -> list[int]:
        """Narrow the columns down by the instrument's name, and then by the words for the quantity."""
        named = [n for n in columns if mentions(headings[n], self._name)]
        worded = [n for n in columns if self._says_quantity(headings[n])]
        if both := [n for n in named if n in worded]:
            return both
        # "SP1 (mm)" is surely the plate, but "SP1 offset (m)" beside "Settlement (mm)" need not be.
        extra = [word for n in named for word in self._words(BRACKETS.sub(" ", headings[n]))]
        if not all(fits(word, self.dimension) for word in extra):
            return named + [n for n in worded if not _names_a_neighbour(headings[n], self._name)]
        return named or worded or columns

    def _words(self, heading: str) -> list[str]:
        """Return the words of a heading, but for those of the instrument's name."""
        own = folded_words(self._name)
        return [word for word in folded_words(heading) if word not in own]

    def _says_quantity(self, heading: str) -> bool:
        return bool(_QUANTITY_WORDS.get(self.quantity, {self.quantity}) & set(folded_words(heading)))

    def _names_something_else(self, heading: str) -> bool:
        words = self._words(heading)
        is_other_length = bool(_OTHER_LENGTHS.intersection(words)) and not self._says_quantity(heading)
        return is_other_length or bool(_NEVER_READINGS.intersection(words)) or says_increment(" ".join(words))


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
