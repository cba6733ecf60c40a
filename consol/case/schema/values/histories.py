"""Factors over time, given in the case or in a table beside it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from consol.case.reading import limits
from consol.case.reading.header import FACTOR, HEIGHT, PRESSURE, ValueColumn
from consol.case.reading.history_csv import parse_table
from consol.case.reading.messages import shown
from consol.case.reading.numbers import split_number
from consol.case.reading.text import read_text
from consol.case.reading.units import LENGTH, STRESS, TIME
from consol.case.schema.values.keys import READ_ALONE, Key, Quantity, Reading, Table
from consol.errors import CaseError

STEPS_PER_PERIOD = 32
_MOST_PERIODS = 1_000
"""More would use up the steps that a run may choose."""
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


class Sine(Table):
    """The factor sin(2 pi time / period + phase)."""

    model_config = READ_ALONE

    period: Annotated[float, Key(Quantity(TIME, above=0), "the time of one cycle")]
    phase: Annotated[float, Key(_Angle(), "its angle at time 0")] = 0.0

    def check_steps(self, key: str, duration: float, steps: int | None) -> None:
        periods = duration / self.period
        if steps is not None and steps <= 2 * periods:
            raise CaseError(
                f"{key}: the run holds {periods:.4g} periods, which time.steps = {steps} cannot follow; "
                f"give about {STEPS_PER_PERIOD} steps to a period, or leave time.steps out"
            )
        if steps is None and periods > _MOST_PERIODS:
            raise CaseError(
                f"{key}: the run holds {periods:.4g} periods, and chosen steps follow at most "
                f"{_MOST_PERIODS:,}; check the unit of the period, shorten the run, or give time.steps"
            )


Factor = HistoryTable | Sine


class HistoryReader:
    unit = TIME.unit

    def __call__(self, value: Any, reading: Reading) -> Factor:
        if isinstance(value, dict):
            return Sine.model_validate(value, context=reading)
        return _table(value, reading, FACTOR, ', a CSV file, or a sine like { period = "12 h" }')


class Heights:
    """One height, or heights over time."""

    unit = LENGTH.unit

    def __call__(self, value: Any, reading: Reading) -> float | HistoryTable:
        is_file = isinstance(value, str) and re.search(r"^\W*[^\W\d]|\.[A-Za-z]{3,4}\s*$", value)
        if not is_file and isinstance(value, str | int | float):
            return Quantity(LENGTH, least=0)(value, reading)
        table = _table(value, reading, HEIGHT, ", one height, or a CSV file")
        if (lowest := min(table.factors)) < 0:
            time = table.times[table.factors.index(lowest)]
            raise CaseError(
                f"found the negative height {lowest:g} at the time {time:g}; a height must be at least 0. "
                "For an excavation, give a [[load]] with a negative pressure"
            )
        return table


def from_pressures(value: Any, reading: Reading) -> tuple[float, HistoryTable]:
    """From pressures over time: the largest, and the factors on it."""
    own = replace(reading, stated={})
    table = _table(value, own, PRESSURE, ", or a CSV file")
    if not any(dimension == STRESS for dimension, _ in own.stated):
        raise CaseError(
            "its values have no unit, and the load has no pressure for them to multiply; give pressure, "
            "or a unit as in the header time (days),pressure (kPa)"
        )
    peak = max(table.factors, key=abs)
    reading.stated |= own.stated | {(STRESS, peak): f"{peak:g} Pa"}
    return peak, HistoryTable(table.times, tuple(value / (peak or 1) for value in table.factors), table.file)


def _table(value: Any, reading: Reading, column: ValueColumn, other_forms: str) -> HistoryTable:
    if isinstance(value, HistoryTable):
        return value
    if isinstance(value, str):
        return _from_file(value, reading, column)
    if not isinstance(value, list | tuple) or not value:
        raise CaseError(
            f"found {shown(value)}; expected rows of time and {column.name}, "
            f"like {_example(column)}{other_forms}"
        )
    if len(value) > limits.TABLE_ROWS:
        raise CaseError(f"found {len(value):,} rows; a history has at most {limits.TABLE_ROWS:,}")
    times, factors = zip(
        *(_inline_row(number, row, reading, column) for number, row in enumerate(value, 1)), strict=True
    )
    _check_forward(times, "row", range(1, len(times) + 1), column)
    return HistoryTable(times, factors, column=column)


def _example(column: ValueColumn) -> str:
    return f'[[0, 0], ["30 days", {column.dimension.example if column.dimension.unit else 1}]]'


def _from_file(name: str, reading: Reading, column: ValueColumn) -> HistoryTable:
    path = reading.find(name)
    warnings: list[str] = []
    try:
        series = parse_table(read_text(path, limits.TABLE_BYTES).text, warnings, reading.calendar, column)
        _check_forward(series.times, "line", series.lines, column)
    except CaseError as error:
        raise CaseError(f"{name}: {error}") from None
    reading.warnings.extend(f"{name}: {warning}" for warning in warnings)
    if series.has_unit:
        reading.stated[TIME, series.times[-1]] = name
    if series.values_have_unit and column.dimension.unit:
        reading.stated[column.dimension, max(series.factors)] = name
    return HistoryTable(tuple(series.times), tuple(series.factors), path, column)


def _inline_row(number: int, row: Any, reading: Reading, column: ValueColumn) -> tuple[float, float]:
    try:
        if not isinstance(row, list | tuple) or len(row) != 2:
            raise CaseError(
                f"found {shown(row)}; each row is a time and a {column.name}, as in {_example(column)}"
            )
        return _TIME(row[0], reading), Quantity(column.dimension)(row[1], reading)
    except CaseError as error:
        raise CaseError(f"row {number}: {error}") from None


def _check_forward(times: Sequence[float], place: str, numbers: Sequence[int], column: ValueColumn) -> None:
    if (backwards := np.diff(times) < 0).any():
        row = int(backwards.argmax())
        raise CaseError(
            f"{place} {numbers[row + 1]}: the history runs backwards, from the time {times[row]:.12g} to "
            f"{times[row + 1]:.12g}; each row is a time and then a {column.name}, "
            "and times must not decrease"
        )


HISTORY = Key(HistoryReader(), "a factor over time")
