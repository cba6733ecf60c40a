"""Factors over time, given in the case or in a table beside it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from consol.case.reading import limits
from consol.case.reading.messages import listed, shown, suggestion
from consol.case.reading.numbers import split_number
from consol.case.reading.tables.history import FACTOR, HEIGHT, PRESSURE, HistoryChooser, ValueColumn
from consol.case.reading.tables.series import Hints
from consol.case.reading.units import LENGTH, STRESS, TIME
from consol.case.schema.table import READ_ALONE, Table
from consol.case.schema.values.keys import (
    JsonSchema,
    Key,
    Quantity,
    Reading,
    one_of_forms,
    rows_schema,
    table_schema,
)
from consol.case.schema.values.table_files import (
    COLUMNS,
    INSTRUMENT,
    SHEET,
    UNIT,
    read_named_table,
    unit_sizes,
)
from consol.errors import CaseError

STEPS_PER_PERIOD = 32
_MOST_PERIODS = 1_000
"""More would use up the steps that a run may choose."""
_SURVEY_NOISE = 0.05
"""How far in metres a surveyed height may lie below zero, if that is also small beside the fill."""
_SURVEY_NOISE_SHARE = 0.1
_FILE_KEYS = {"sheet": SHEET, "columns": COLUMNS, "instrument": INSTRUMENT, "unit": UNIT}
_TIME = Quantity(TIME)
_DEGREES = {"": 1.0, "°": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": 180 / math.pi}


@dataclass(frozen=True)
class HistoryTable:
    """Times that never decrease, and the factor at each; `file` is the table that they came from."""

    times: tuple[float, ...]
    factors: tuple[float, ...]
    file: Path | None = field(default=None, compare=False)
    column: ValueColumn = field(default=FACTOR, compare=False)


class _Angle:
    unit = "°"

    def __call__(self, value: Any, reading: Reading) -> float:
        if not isinstance(value, str):
            return Quantity()(value, reading)
        number, unit = split_number(value[: limits.QUANTITY_LENGTH], None if "," in value else ".")
        if unit.lower() not in _DEGREES:
            raise CaseError(f'found {shown(value)}; expected an angle, like 90, "90 deg" or "1.57 rad"')
        return Quantity()(float(number), reading) * _DEGREES[unit.lower()]

    def json_schema(self) -> JsonSchema:
        return Quantity().json_schema() | {"examples": ["90 deg"]}


class Sine(Table):
    """The factor sin(2 pi time / period + phase)."""

    model_config = READ_ALONE

    period: Annotated[float, Key(Quantity(TIME, above=0), "the time of one cycle")]
    phase: Annotated[float, Key(_Angle(), "its angle at time 0")] = 0.0

    def check_steps(self, key: str, duration: float, steps: int | None) -> None:
        periods = duration / self.period
        if steps is not None and steps <= 2 * periods:
            raise CaseError.at(
                key,
                f"the run holds {periods:.4g} periods, which time.steps = {steps} cannot follow; "
                f"give about {STEPS_PER_PERIOD} steps to a period, or leave time.steps out",
            )
        if steps is None and periods > _MOST_PERIODS:
            raise CaseError.at(
                key,
                f"the run holds {periods:.4g} periods, and chosen steps follow at most "
                f"{_MOST_PERIODS:,}; check the unit of the period, shorten the run, or give time.steps",
            )


TableOrSine = HistoryTable | Sine


@dataclass(frozen=True)
class _AsTyped:
    """Where the rows of a history stand, and their times as they were typed, for messages."""

    label: str
    numbers: Sequence[int]
    times: Sequence[object]

    def place(self, row: int) -> str:
        return f"{self.label} {self.numbers[row]}"


def is_table(value: Any) -> bool:
    """Tell whether the value of a history gives rows or names a file, as opposed to a sine."""
    if isinstance(value, dict):
        return bool(value.keys() & {"file", *_FILE_KEYS})
    return isinstance(value, str | list | tuple)


class HistoryReader:
    unit = TIME.unit

    def __call__(self, value: Any, reading: Reading) -> TableOrSine:
        if isinstance(value, dict) and not is_table(value):
            return Sine.model_validate(value, context=reading)
        return _table(value, reading, FACTOR, ', a CSV or .xlsx file, or a sine like { period = "12 h" }')

    def json_schema(self) -> JsonSchema:
        return one_of_forms(_table_forms(Quantity()), Sine.file_schema())


class Heights:
    """One height, or heights over time."""

    unit = LENGTH.unit

    def __call__(self, value: Any, reading: Reading) -> float | HistoryTable:
        is_file = isinstance(value, str) and re.search(r"^\W*[^\W\d]|\.[A-Za-z]{3,4}\s*$", value)
        if not is_file and isinstance(value, str | int | float):
            return Quantity(LENGTH, least=0)(value, reading)
        table, typed = _located_table(value, reading, HEIGHT, ", one height, or a CSV or .xlsx file")
        if (lowest := min(table.factors)) >= 0:
            return table
        row = table.factors.index(lowest)
        found = f"{typed.place(row)}: found the negative height {lowest:g} at the time {typed.times[row]}"
        if -lowest > min(_SURVEY_NOISE, _SURVEY_NOISE_SHARE * max(table.factors)):
            raise CaseError(
                f"{found}; a height must be at least 0. "
                "For an excavation, give a [[load]] with a negative pressure"
            )
        reading.warnings.append(f"{found}; so little below zero is taken for survey noise, and counts as 0")
        return replace(table, factors=tuple(max(height, 0.0) for height in table.factors))

    def json_schema(self) -> JsonSchema:
        height = Quantity(LENGTH, least=0)
        # A row may lie a little below zero, as survey noise.
        return one_of_forms(height.json_schema(), _table_forms(Quantity(LENGTH)))


def _table_forms(value: Quantity) -> JsonSchema:
    """Return the schema of a table over time: its rows, the name of its file, or that with options."""
    file = {"description": "a CSV or .xlsx file, relative to the case file", "type": "string"}
    options = {name: key.json_schema() for name, key in _FILE_KEYS.items()}
    rows = rows_schema(value.json_schema()) | {"minItems": 1}
    return one_of_forms(rows, {"type": "string"}, table_schema({"file": file, **options}, ["file"]))


def from_pressures(value: Any, reading: Reading) -> tuple[float, HistoryTable]:
    """Read pressures over time, and return the largest with the factors on it."""
    own = replace(reading, stated={})
    table = _table(value, own, PRESSURE, ", or a CSV or .xlsx file")
    if not any(dimension == STRESS for dimension, _ in own.stated):
        raise CaseError(
            "its values have no unit, and the load has no pressure for them to multiply; give pressure, "
            "or a unit as in the header time (days),pressure (kPa)"
        )
    peak = max(table.factors, key=abs)
    reading.stated |= own.stated | {(STRESS, peak): f"{peak:g} Pa"}
    return peak, HistoryTable(table.times, tuple(value / (peak or 1) for value in table.factors), table.file)


def _table(value: Any, reading: Reading, column: ValueColumn, other_forms: str) -> HistoryTable:
    return _located_table(value, reading, column, other_forms)[0]


def _located_table(
    value: Any, reading: Reading, column: ValueColumn, other_forms: str
) -> tuple[HistoryTable, _AsTyped]:
    if isinstance(value, HistoryTable):
        return value, _AsTyped("row", range(1, len(value.times) + 1), value.times)
    if isinstance(value, str):
        table, typed = _from_file({"file": value}, reading, column)
    elif isinstance(value, dict) and is_table(value):
        table, typed = _from_file(value, reading, column)
    elif isinstance(value, list | tuple) and value:
        table, typed = _from_rows(value, reading, column)
    else:
        raise CaseError(
            f"found {shown(value)}; expected rows of time and {column.name}, "
            f"like {_example(column)}{other_forms}"
        )
    if (backwards := np.diff(table.times) < 0).any():
        row = int(backwards.argmax())
        raise CaseError(
            f"{typed.place(row + 1)}: the history runs backwards, from the time {typed.times[row]} to "
            f"{typed.times[row + 1]}; each row is a time and then a {column.name}, "
            "and times must not decrease"
        )
    return table, typed


def _example(column: ValueColumn) -> str:
    return f'[[0, 0], ["30 days", {column.dimension.example if column.dimension.unit else 1}]]'


def _from_file(keys: dict[str, Any], reading: Reading, column: ValueColumn) -> tuple[HistoryTable, _AsTyped]:
    name, given = keys.get("file"), _file_options(keys, reading)
    sizes = unit_sizes(given.get("unit"), column.dimension)
    hints = Hints(given.get("columns"), given.get("instrument"), *sizes)
    chooser = HistoryChooser(column, reading.calendar, hints, str(name))
    series, path = read_named_table(name, given.get("sheet"), chooser, reading)
    if series.time_has_unit:
        reading.stated[TIME, series.times[-1]] = str(name)
    if series.value_has_unit and column.dimension.unit:
        reading.stated[column.dimension, max(series.values)] = str(name)
    typed = _AsTyped(f"{name}: line", series.lines, series.typed_times)
    return HistoryTable(tuple(series.times), tuple(series.values), path, column), typed


def _file_options(keys: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """Read the keys that stand beside `file`."""
    known = ["file", *_FILE_KEYS]
    if unknown := [key for key in keys if key not in known]:
        raise CaseError(
            f"unknown key {shown(unknown[0])}.{suggestion(unknown[0], known)} "
            f"The keys of a table from a file are {listed(known, 'and')}",
            key=unknown[0],
        )
    if keys.get("file") is None:
        raise CaseError('the key file is missing; write it like { file = "log.csv" }', key="file")
    options = {}
    for name, key in _FILE_KEYS.items():
        try:
            if keys.get(name) is not None:
                options[name] = key.read(keys[name], reading)
        except CaseError as error:
            raise error.within(name) from None
    return options


def _from_rows(rows: Sequence[Any], reading: Reading, column: ValueColumn) -> tuple[HistoryTable, _AsTyped]:
    if len(rows) > limits.TABLE_ROWS:
        raise CaseError(f"found {len(rows):,} rows; a history has at most {limits.TABLE_ROWS:,}")
    times, factors = zip(
        *(_inline_row(number, row, reading, column) for number, row in enumerate(rows, 1)), strict=True
    )
    typed = _AsTyped("row", range(1, len(rows) + 1), [row[0] for row in rows])
    return HistoryTable(times, factors, column=column), typed


def _inline_row(number: int, row: Any, reading: Reading, column: ValueColumn) -> tuple[float, float]:
    try:
        if not isinstance(row, list | tuple) or len(row) != 2:
            raise CaseError(
                f"found {shown(row)}; each row is a time and a {column.name}, as in {_example(column)}"
            )
        return _TIME(row[0], reading), Quantity(column.dimension)(row[1], reading)
    except CaseError as error:
        raise CaseError(f"row {number}: {error}") from None


HISTORY = Key(HistoryReader(), "a factor over time")
