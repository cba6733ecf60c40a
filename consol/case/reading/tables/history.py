"""The chooser of columns for a history: factors, pressures or a fill's heights over time."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from consol.case.reading.dates import Calendar, is_clock
from consol.case.reading.messages import shown
from consol.case.reading.tables.cells import NumberColumn, gaps_in, is_blank, is_loggers_gap
from consol.case.reading.tables.choice import ColumnChoice
from consol.case.reading.tables.data_table import DataTable
from consol.case.reading.tables.headings import (
    BRACKETS,
    FACTOR_WORDS,
    HEADER_CURE,
    SETTLEMENT_WORDS,
    TIME_WORDS,
    TOTAL_WORDS,
    agreed_unit,
    folded_words,
    is_time,
    last_unit,
    mentions,
    names_time,
    notes_of,
    other_words,
    says_date,
    says_increment,
    says_remark,
    value_unit,
    words_of,
)
from consol.case.reading.tables.instruments import refuse_interleaved, rows_of_instrument
from consol.case.reading.tables.long_tables import rows_of_quantity, with_row_units
from consol.case.reading.tables.rows import cell_at, is_number
from consol.case.reading.tables.series import (
    Hints,
    TimeSeries,
    holds_dates,
    named_columns,
    read_series,
    rows_with_times,
)
from consol.case.reading.units import LENGTH, RATIO, STRESS, TIME, Dimension, fits, has_dimension, unit_factor
from consol.errors import CaseError

_OWN_VALUES = (
    "divide the column by that value. A [[load]] with no pressure takes its pressures from such a column, "
    "and a [[fill]] its heights"
)
_FLOAT = re.compile(r"-?\d+(\.\d+|(\.\d+)?e[-+]?\d+)")
_FILL_WORDS = {"fill", "embankment", "surcharge", "preload", "ophoging", "remblai", "relleno"}
_NEUTRAL_WORDS = {"h", "value", "of", "the", "above", "ground", "base", "agl", "original", *TOTAL_WORDS}


@dataclass(frozen=True)
class ValueColumn:
    """What a table gives beside its times, with the words by which a heading names it."""

    name: str
    dimension: Dimension
    heading: str
    words: frozenset[str]


FACTOR = ValueColumn("factor", RATIO, "factor", frozenset(FACTOR_WORDS))
HEIGHT = ValueColumn(
    "height", LENGTH, "height (m)", frozenset(("height", "thickness", "höhe", "hoogte", "hauteur", "altura"))
)
PRESSURE = ValueColumn("pressure", STRESS, "pressure (kPa)", frozenset(("pressure", "load", "stress")))


@dataclass(frozen=True)
class HistoryChooser:
    """Finds the times and the values of a history."""

    value: ValueColumn = FACTOR
    calendar: Calendar = field(default_factory=Calendar)
    hints: Hints = field(default_factory=Hints)
    file: str = "..."
    """The name of the file, as the case gives it."""

    def is_header(self, headings: list[str]) -> bool:
        names_date = sum(map(bool, headings)) > 1 and any(map(names_time, headings))
        return names_date or any(map(is_time, headings))

    def read(self, table: DataTable, warnings: list[str]) -> TimeSeries:
        if not {"number", "date"} & set(table.kinds) or len(table.kinds) < 2:
            raise CaseError(
                f"found no rows of numbers; expected a time and a {self.value.name} in each row, like 30,0.5"
            )
        choice = ColumnChoice(
            table, self.value.name, self.value.dimension, self.calendar, self.hints, self.file
        )
        if self.hints.columns:
            time, value = named_columns(table, self.hints.columns)
        elif table.header_line is None:
            time, value = self._unnamed_columns(choice)
        else:
            time, value = self._columns_by_heading(choice, warnings)
        if self.value is HEIGHT:
            _refuse_datum(table.headings[value])
        rows = self._rows_with_values(table, time, value, warnings)
        size = self._value_size(table.headings[value], warnings)
        cells = [cell_at(table.rows[row], value) for row in rows]
        values = NumberColumn(self.value.name, self.value.dimension, size, cells)
        values = with_row_units(table, rows, value, values)
        series = read_series(table, rows, time, values, self.hints.time_size, self.calendar, warnings)
        if not series.time_has_unit and (unit := _unit_of_time_in(table.above)):
            warnings.append(
                f"times are read as seconds, though the top of the file speaks of {unit}; {HEADER_CURE}"
            )
        return series

    def _unnamed_columns(self, choice: ColumnChoice) -> tuple[int, int]:
        """Return the two columns of a table without a header. Dates are the time wherever they stand."""
        table = choice.table
        filled = [n for n, kind in enumerate(table.kinds) if kind != "gap" and not _is_clock_column(table, n)]
        if len(filled) > 2:
            row = next(n for n, cells in enumerate(table.rows) if not is_blank(cell_at(cells, filled[2])))
            cause = (
                f"line {table.lines[row]}: found more than the 2 columns of a time and a {self.value.name}"
            )
            if table.source.separator == "," and "date" not in table.kinds:
                cause += " (with decimal commas, separate the columns by semicolons)"
            dates, numbers = ([n for n in filled if table.kinds[n] == kind] for kind in ("date", "number"))
            raise choice.refusal(cause, dates or numbers, numbers)
        if len(filled) < 2:
            raise CaseError(
                f"line {table.lines[0]}: found one column; expected a time and a {self.value.name}"
            )
        first, second = filled
        return (second, first) if table.kinds[second] == "date" else (first, second)

    def _columns_by_heading(self, choice: ColumnChoice, warnings: list[str]) -> tuple[int, int]:
        table, headings = choice.table, choice.table.headings
        rows = range(len(table.rows))
        dates = [n for n in range(len(headings)) if holds_dates(table, n)]
        named = [
            n
            for n, heading in enumerate(headings)
            if (heading or n in dates) and not _is_clock_column(table, n)
        ]
        if len(named) == 1 and named[0] + 1 < len(headings):
            named.append(named[0] + 1)
        times = [n for n in named if is_time(headings[n]) or n in dates]
        if len(named) == 2:
            times = times or [n for n in named if not self._is_worded(headings[n])][:1]
        others = [n for n in named if n not in times]
        if len(others) > 1:
            others = [n for n in others if not _holds_words(table, n)]
        values = others if len(others) == 1 else [n for n in others if self._is_worded(headings[n])]
        if not times or len(values) != 1:
            cause = (
                f"line {table.header_line}: cannot tell which columns are the time and the {self.value.name}"
            )
            raise choice.refusal(cause, times or others, others)
        rivals = choice.rivals(values[0], others)
        value = self._best_value(choice, values[0], rivals)
        if self.value is HEIGHT and _is_plain_height(headings[value]):
            rivals = [n for n in rivals if other_words(headings[n], LENGTH) != {"settlement"}]
        time = self._time_column(choice, choice.running(times, rows), dates, value, warnings)
        if passed := [n for n in sorted([*values, *rivals]) if n != value]:
            warnings.append(
                f"{choice.passed_over(self.value.name, value, passed)}; {choice.confirmation(time, value)}"
            )
        self._check_meaning(choice, time, value, warnings)
        return time, value

    def _is_worded(self, heading: str) -> bool:
        return not self.value.words.isdisjoint(words_of(heading.lower()))

    def _names_value(self, heading: str) -> bool:
        return self._is_worded(heading) and (self.value is not HEIGHT or _is_plain_height(heading))

    def _best_value(self, choice: ColumnChoice, value: int, rivals: list[int]) -> int:
        """Return the column that the words propose, unless another is its total or is plainly the fill."""
        table = choice.table
        if (total := choice.total_of(value, rivals, range(len(table.rows)))) is not None:
            return total
        if self.value is not HEIGHT or _is_plain_height(table.headings[value]):
            return value
        plain = [n for n in rivals if _is_plain_height(table.headings[n])]
        fills = [n for n in plain if _FILL_WORDS.intersection(folded_words(table.headings[n]))]
        return fills[0] if len(fills) == 1 else value

    def _time_column(
        self, choice: ColumnChoice, times: list[int], dates: list[int], value: int, warnings: list[str]
    ) -> int:
        table, headings = choice.table, choice.table.headings
        dates, elapsed = [n for n in times if n in dates], [n for n in times if n not in dates]
        if not dates and len(times) == 1:
            words = set(words_of(f"{headings[times[0]]} {headings[value]}".lower()))
            if times[0] > value and not words & (TIME_WORDS | self.value.words):
                # A title such as "Fill stages, days" looks just like this.
                cure = HEADER_CURE.replace("factor", self.value.heading)
                raise CaseError(
                    f"line {table.header_line}: cannot tell whether {shown([*filter(None, headings)])} is a "
                    f"title, or a header with the time last; {cure}"
                )
            if not is_time(headings[times[0]]):
                return times[0]
        time = choice.time_column(dates[:1], elapsed, value, range(len(table.rows)), warnings)
        if time in dates and dates[1:]:
            warnings.append(
                f"{choice.passed_over('time', time, dates[1:])}; {choice.confirmation(time, value)}"
            )
        return time

    def _check_meaning(self, choice: ColumnChoice, time: int, value: int, warnings: list[str]) -> None:
        """Refuse, or warn of, a column whose heading may name something else."""
        heading = choice.table.headings[value]
        words = set(words_of(heading.lower()))
        if self.value is HEIGHT and words & SETTLEMENT_WORDS and not words & HEIGHT.words:
            cause = f"found the column {shown(heading)}, but none of the fill's height"
            raise choice.refusal(cause, [time], [])
        if self.value is HEIGHT and not _is_plain_height(heading, self.hints.instrument or ""):
            meaning = "the fill's whole height above its base, not as a level, and is not added up"
        elif says_increment(heading):
            meaning = f"the whole {self.value.name}, and is not added up"
        else:
            return
        warnings.append(
            f"the column {shown(heading)} is read as {meaning}; {choice.confirmation(time, value)}"
        )

    def _rows_with_values(self, table: DataTable, time: int, value: int, warnings: list[str]) -> list[int]:
        """Return the rows of the history. Those with gaps are left out, with a warning.

        An empty cell is a gap only in a log from which the case picks columns or an instrument. In a table
        that was written as a history it is a slip, and is refused when the cells are read.
        """
        rows = list(range(len(table.rows)))
        # A result folder keeps its histories without gaps, so a value like -999 is a number there.
        if (
            self.file.startswith("inputs/")
            and table.above == [["time", self.value.name]]
            and _is_written_out(table)
        ):
            return rows
        instrument = self.hints.instrument
        is_log = bool(self.hints.columns or instrument)
        if is_log:
            rows, name_column = rows_of_instrument(table, instrument, bool(instrument), warnings)
            if instrument and name_column is None and not mentions(table.headings[value], instrument):
                raise CaseError(f"no row is named {shown(instrument)}; the columns are {table.overview()}")
        else:
            refuse_interleaved(table)
        rows = rows_of_quantity(table, rows, time, value, self.value.name, self._names_value, warnings)
        rows, cells = rows_with_times(table, rows, time, warnings), table.cells(value)
        # A row may hold only a label, or a note beside the table.
        rows = [row for row in rows if cells[row] or cell_at(table.rows[row], time)]
        gaps = gaps_in([cells[row] for row in rows], [table.lines[row] for row in rows], warnings)
        left_out = {row for row, is_gap in zip(rows, gaps, strict=True) if is_gap}
        blank = sorted(row for row in left_out if not is_loggers_gap(cells[row]))
        if not is_log:
            left_out.difference_update(blank)
        elif blank:
            warnings.append(
                f"line {table.lines[blank[0]]}: rows without a {self.value.name} are left out, here and below"
            )
        if len(left_out) == len(rows):
            raise CaseError(f"found no {self.value.name} in column {value + 1}")
        return [row for row in rows if row not in left_out]

    def _value_size(self, heading: str, warnings: list[str]) -> Fraction | None:
        dimension, given = self.value.dimension, self.hints.value_size
        if dimension == RATIO:
            return agreed_unit(heading, _percent(heading, warnings), given)
        size = value_unit(heading, dimension, given, self.hints.instrument or "")
        if size is None and (units := last_unit(heading)):
            # A unit that does not fit, as in height_kPa, must not pass for none.
            try:
                return unit_factor(units[0], dimension)
            except CaseError as error:
                raise CaseError(f"the heading {shown(heading)}: {error}") from None
        return size


def _is_plain_height(heading: str, instrument: str = "") -> bool:
    """Tell whether a heading has only words for a fill's whole height, unlike "Top of fill" or "Lift"."""
    known = HEIGHT.words | _FILL_WORDS | _NEUTRAL_WORDS | other_words(instrument, LENGTH)
    return other_words(heading, LENGTH) <= known


def _refuse_datum(heading: str) -> None:
    """Refuse heights whose unit names a datum, as do "m AOD" and "mOD". They are levels."""
    for note in notes_of(heading):
        first, *rest = re.split(r"[\s,;+]+", note)
        has_datum = (rest and fits(first, LENGTH)) or re.fullmatch(r"m[A-Z]{2,4}", note)
        is_over_ground = {"ground", "ogl", "egl"}.intersection(folded_words(note))
        if has_datum and not (is_over_ground or _is_plain_height(note)):
            raise CaseError(
                f"the heading {shown(heading)} seems to give levels above a datum, but a fill's height "
                "counts from its base; subtract the level of the base, and head the column 'height (m)'"
            )


def _is_written_out(table: DataTable) -> bool:
    """Tell whether all cells have the form in which Python writes a float."""
    return all(_FLOAT.fullmatch(cell) for row in table.rows for cell in row)


def _is_clock_column(table: DataTable, column: int) -> bool:
    """Tell whether the column has the times of day for the dates before it."""
    cells = table.first_cells(column)
    return column > 0 and bool(cells) and is_clock(cells[0]) and holds_dates(table, column - 1)


def _holds_words(table: DataTable, column: int) -> bool:
    """Tell whether the column has names or remarks, and nothing that could be a mistyped number."""
    if says_remark(table.headings[column]) or says_date(table.headings[column]):
        return table.kinds[column] != "number"
    return table.kinds[column] == "text" and not any(re.match(r"\W*\d", c) for c in table.first_cells(column))


def _unit_of_time_in(titles: list[list[str]]) -> str | None:
    """Return the first unit of time other than seconds that the titles mention."""
    words = (word for row in titles for cell in row for word in words_of(cell[:200]))
    return next((w for w in words if len(w) > 2 and fits(w, TIME) and unit_factor(w, TIME) != 1), None)


def _percent(heading: str, warnings: list[str]) -> Fraction | None:
    """Return the size of a percent if the heading of the factors has one. Any other unit is refused."""
    # Neither the 1 of "factor [1]" nor the t of "f(t)" is a unit.
    bracketed = [unit for unit in BRACKETS.findall(heading) if unit not in ("1", "t")]
    units = [unit for unit in bracketed if has_dimension(unit) or is_number(unit)]
    units += [word for word in words_of(heading)[1:] if fits(word, STRESS)]
    if units:
        raise CaseError(
            f"the heading {shown(heading)} has the unit {units[0]}, but a factor is a pure number "
            f"that multiplies the value in the case; {_OWN_VALUES}"
        )
    if units := last_unit(heading):
        warnings.append(
            f"the column {shown(heading)} seems to be in {units[0]}, but is read as factors "
            f"that multiply the value in the case; {_OWN_VALUES}"
        )
    return Fraction(1, 100) if re.search(r"%|per ?cent|pct|prozent", heading, re.IGNORECASE) else None
