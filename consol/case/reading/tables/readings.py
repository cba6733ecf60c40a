"""The chooser of columns for an instrument's readings."""

import re
from dataclasses import dataclass

from consol.case.reading.dates import Calendar
from consol.case.reading.messages import shown
from consol.case.reading.tables.cells import NumberColumn, gaps_in
from consol.case.reading.tables.choice import ColumnChoice
from consol.case.reading.tables.data_table import DataTable
from consol.case.reading.tables.headings import (
    BRACKETS,
    LEVEL_WORDS,
    SETTLEMENT_WORDS,
    TOTAL_WORDS,
    folded_words,
    is_time,
    mentions,
    names_time,
    other_words,
    says_date,
    says_increment,
    says_remark,
    value_unit,
)
from consol.case.reading.tables.instruments import rows_of_instrument
from consol.case.reading.tables.long_tables import rows_of_quantity, with_row_units
from consol.case.reading.tables.rows import cell_at
from consol.case.reading.tables.series import (
    Hints,
    TimeSeries,
    holds_dates,
    named_columns,
    read_series,
    rows_with_times,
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
    *LEVEL_WORDS,
    *("barometric", "barometer", "baro", "atmospheric", "air", "temperature"),
}
_OTHER_LENGTHS = {"fill", "height", "thickness"}
"""These name what else a plate's log holds, unless the heading also names the quantity."""
_MOVEMENT_WORDS = {"movement", "displacement"}
_EXCESS_WORDS = {"excess", "epwp", "δu", "δp"}
_PERIOD_WORDS = {"daily", "weekly", "monthly", "period", "diff", "difference"}
"""These may name increments, or only say how often the total was read."""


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

    @property
    def _noun(self) -> str:
        return "pore pressure" if self.quantity == "p" else self.quantity

    @property
    def _quantity_words(self) -> set[str]:
        return _QUANTITY_WORDS.get(self.quantity, {self.quantity})

    def is_header(self, headings: list[str]) -> bool:
        return sum(map(bool, headings)) > 1 and any(map(names_time, headings))

    def read(self, table: DataTable, warnings: list[str]) -> TimeSeries:
        if not {"number", "date"} & set(table.kinds) or len(table.kinds) < 2:
            raise CaseError("found no readings; expected a time and a value in each row, like 30,0.25")
        own, name_column = rows_of_instrument(table, self._name, bool(self.hints.instrument), warnings)
        if self.hints.columns:
            time, value = named_columns(table, self.hints.columns)
        else:
            time, value = self._chosen_columns(table, name_column, own, warnings)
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
        own = rows_of_quantity(table, own, time, value, self._noun, self._names_readings, warnings)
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
        values = with_row_units(table, kept, value, values)
        return read_series(table, kept, time, values, self.hints.time_size, self.calendar, warnings)

    def _chosen_columns(
        self, table: DataTable, name_column: int | None, own: list[int], warnings: list[str]
    ) -> tuple[int, int]:
        choice = ColumnChoice(table, self._noun, self.dimension, self.calendar, self.hints)
        headings = table.headings
        numbers = [n for n, kind in enumerate(table.kinds) if kind == "number" and n != name_column]
        dates = [n for n, kind in enumerate(table.kinds) if kind == "date"]
        dates = dates or [n for n in numbers if says_date(headings[n])]
        elapsed = [n for n in numbers if is_time(headings[n]) and not says_increment(headings[n])]
        times = choice.running(dates + elapsed, own)
        if not times and len(numbers) != 2:
            raise choice.refusal("cannot tell which column holds the time", numbers, numbers)
        # Each instrument may have its own column of times.
        times = [n for n in times if mentions(headings[n], self._name)] or times or numbers[:1]
        columns = [
            n
            for n, kind in enumerate(table.kinds)
            if n not in (*times, name_column)
            and (kind == "number" or (kind == "gap" and headings[n] and not says_remark(headings[n])))
            and not names_time(headings[n])
        ]
        value, passed = self._value_column(choice, self._proposed(choice, times, columns), columns, own)
        dates, elapsed = ([n for n in found if n in times] for found in (dates, elapsed))
        time = choice.time_column(dates, elapsed, value, own, warnings) if dates or elapsed else times[0]
        is_picked = bool(self.hints.instrument) or name_column is not None
        if warning := self._warning(choice, value, passed, is_picked):
            warnings.append(f"{warning}; {choice.confirmation(time, value)}")
        return time, value

    def _proposed(self, choice: ColumnChoice, times: list[int], columns: list[int]) -> int:
        """Return the column of readings that the headings suggest. If none stands out, refuse the table."""
        headings = choice.table.headings
        others = [n for n in columns if self._names_something_else(headings[n])]
        rest = [n for n in columns if n not in others]
        found = self._likeliest(headings, rest or others)
        if len(wholes := [n for n in found if self._says_whole(headings[n])]) == 1:
            found = wholes
        what = f"the readings of {shown(self._name)}"
        if len(found) == 1:
            heading = headings[found[0]]
            words = self._words(heading)
            # That the other columns are something else does not yet make this one the readings.
            is_named = mentions(heading, self._name) or self._says_quantity(heading)
            if not rest and says_increment(" ".join(words)):
                what = "the total since the first reading"
            elif not (rest and others) or is_named or (_READING_WORDS | _MOVEMENT_WORDS).intersection(words):
                return found[0]
        # "Settlement at ground level" is no level, and a level less its datum is a displacement.
        worded = [n for n in columns if self._says_quantity(headings[n])]
        if not worded and self.quantity != "settlement":
            worded = [n for n in columns if mentions(headings[n], self._name)]
        if len(worded) == 1 and LEVEL_WORDS.intersection(self._words(headings[worded[0]])):
            return worded[0]
        raise choice.refusal(f"cannot tell which column holds {what}", times, columns)

    def _value_column(
        self, choice: ColumnChoice, proposed: int, columns: list[int], own: list[int]
    ) -> tuple[int, list[int]]:
        """Return the column of the readings, and the others that could be meant."""
        headings = choice.table.headings
        rivals = choice.rivals(proposed, columns)
        value = choice.total_of(proposed, rivals, own)
        if mentions(headings[proposed], self._name) and self._is_plain(headings[proposed]):
            # The case names this column, so the others are taken for other instruments.
            rivals = [n for n in rivals if not self._is_another_instrument(headings[n])]
        elif value is None and not self._says_whole(headings[proposed]):
            wholes = [n for n in rivals if self._says_whole(headings[n])]
            if self._says_quantity(headings[proposed]):
                # Beside a settlement, a total displacement is the length of the whole vector.
                wholes = [n for n in wholes if _MOVEMENT_WORDS.isdisjoint(folded_words(headings[n]))]
            value = wholes[0] if len(wholes) == 1 else None
        value = proposed if value is None else value
        if self._says_quantity(headings[value]) and self._is_plain(headings[value]):
            rivals = [n for n in rivals if not self._is_fill(headings[n])]
        return value, [n for n in sorted([proposed, *rivals]) if n != value]

    def _warning(self, choice: ColumnChoice, value: int, passed: list[int], is_picked: bool) -> str | None:
        """Return what is unsure about a column. `is_picked` says that the rows were picked by a name."""
        heading = choice.table.headings[value]
        if passed:
            return choice.passed_over(self._noun, value, passed)
        if self._names_something_else(heading) or _PERIOD_WORDS.intersection(self._words(heading)):
            return (
                f"the column {shown(heading)} is read as the measured {self._noun}, "
                "not as a level or an increment"
            )
        title = " ".join(cell for row in choice.table.above for cell in row)
        if not is_picked and _names_a_neighbour(title, self.probe):
            return f"the top of the file names another instrument than {shown(self.probe)}"
        return None

    def _is_plain(self, heading: str) -> bool:
        """Tell whether the heading has no words but the instrument's name and those for its readings."""
        known = {
            *self._quantity_words,
            *_READING_WORDS,
            *_MOVEMENT_WORDS,
            *TOTAL_WORDS,
            *_EXCESS_WORDS,
            "pore",
        }
        if mentions(heading, self._name):
            known |= other_words(self._name, self.dimension)
        elif re.search(r"\d", BRACKETS.sub(" ", heading)):
            return False
        return other_words(heading, self.dimension) <= known

    def _is_fill(self, heading: str) -> bool:
        """Tell whether a heading names the height of the fill, which most plates' logs hold too."""
        words = other_words(heading, self.dimension)
        return "fill" in words and words <= _OTHER_LENGTHS

    def _is_another_instrument(self, heading: str) -> bool:
        """Tell whether a heading beside that of the instrument may be the name of another."""
        if _names_a_neighbour(heading, self._name):
            return True
        says_whole = (TOTAL_WORDS | _EXCESS_WORDS).intersection(folded_words(heading))
        return not (says_whole or mentions(heading, self._name) or self._is_plain(heading))

    def _says_whole(self, heading: str) -> bool:
        """Tell whether the heading names just what is computed: a total movement, or an excess pressure."""
        words = _EXCESS_WORDS if self.quantity == "p" else TOTAL_WORDS
        return self._is_plain(heading) and not words.isdisjoint(folded_words(heading))

    def _names_readings(self, label: str) -> bool:
        return self._says_quantity(label) and not self._names_something_else(label)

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
        return not self._quantity_words.isdisjoint(folded_words(heading))

    def _names_something_else(self, heading: str) -> bool:
        words = self._words(heading)
        is_other_length = bool(_OTHER_LENGTHS.intersection(words)) and not self._says_quantity(heading)
        return is_other_length or bool(_NEVER_READINGS.intersection(words)) or says_increment(" ".join(words))


def _names_a_neighbour(text: str, name: str) -> bool:
    """Tell whether the text names SP1, say, and the name is SP2."""
    code = re.fullmatch(r"(\D+?)[-_ ]?0*(\d+)", name.casefold())
    numbers = re.findall(rf"\b{re.escape(code[1])}[-_ ]?0*(\d+)", text.casefold()) if code else []
    return bool(code and numbers and code[2] not in numbers)
