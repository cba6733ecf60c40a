"""[[observation]]: what an instrument at a probe has measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from consol.case.reading.messages import listed, shown, suggestion
from consol.case.reading.tables.cells import exact_cell
from consol.case.reading.tables.data_table import Column
from consol.case.reading.tables.readings import ReadingsChooser
from consol.case.reading.tables.series import Hints
from consol.case.reading.units import LENGTH, STRESS, TIME, Dimension
from consol.case.schema.domain import Domain
from consol.case.schema.table import Table
from consol.case.schema.time import Time
from consol.case.schema.values.keys import Choice, JsonSchema, Key, Quantity, Reading, Text, rows_schema
from consol.case.schema.values.table_files import (
    COLUMNS,
    INSTRUMENT,
    SHEET,
    UNIT,
    read_named_table,
    unit_sizes,
)
from consol.errors import CaseError

QUANTITIES = ("settlement", "p", "ux", "uy", "uz")
_EXAMPLE = '[["10 days", "25 mm"], ["20 days", "41 mm"]]'
_HOW_TO_READ = ("file", "sheet", "columns", "unit", "instrument", "datum")
_VALUE = Quantity().json_schema()
_DAY = 86400.0
_SHORTEST_SHARE = 1e-3
"""Readings without a unit that end within this share of the run are in days or years, not in seconds."""

ReadingRows = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class _Later:
    """A value that is read once the quantity is known."""

    unit: str
    form: JsonSchema = field(compare=False)

    def __call__(self, value: Any, reading: Reading) -> Any:
        return value

    def json_schema(self) -> JsonSchema:
        return self.form


class Observation(Table):
    """Once validated it holds its readings in SI and in the order of time, and no longer names a file."""

    meaning = "What an instrument at a probe has measured."
    other_words: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("plate", "name", "id"), "instrument"),
        **dict.fromkeys(("data", "values"), "readings"),
        **dict.fromkeys(("sigma", "noise", "accuracy"), "error"),
        "offset": "datum",
    }

    probe: Annotated[str, Key(Text(), "the name of the probe at the instrument")]
    quantity: Annotated[str, Key(Choice(QUANTITIES), "what it measures")] = "settlement"
    file: Annotated[str | None, Key(_Later("", {"type": "string"}), "a table of its readings")] = None
    readings: Annotated[
        ReadingRows, Key(_Later("s, and m or Pa", rows_schema(_VALUE)), "rows of time and value")
    ] = ()
    sheet: Annotated[str | None, SHEET] = None
    columns: Annotated[tuple[Column, ...] | None, COLUMNS] = None
    instrument: Annotated[str | None, INSTRUMENT] = None
    unit: Annotated[tuple[str, ...] | None, UNIT] = None
    datum: Annotated[float | None, Key(_Later("m or Pa", _VALUE), "is taken off every reading")] = None
    zero: Annotated[float | None, Key(Quantity(TIME), "the time from which the readings count")] = None
    error: Annotated[
        float | None, Key(_Later("m or Pa", _VALUE), "the standard deviation of one reading")
    ] = None

    @property
    def dimension(self) -> Dimension:
        return STRESS if self.quantity == "p" else LENGTH

    @property
    def label(self) -> str:
        return f"{self.probe}.{self.quantity}"

    @property
    def source(self) -> tuple[str, float]:
        """The column of the history, and the sign with which it gives the quantity."""
        return (f"{self.probe}.uz", -1.0) if self.quantity == "settlement" else (self.label, 1.0)

    def counts_from(self, start: float) -> float | None:
        """Return when the instrument was set to zero; None if that was at rest, before the run."""
        if self.zero is not None:
            return self.zero if self.zero > start else None
        time, value = self.readings[0]
        return time if value == 0 and time > start and self.quantity != "p" else None

    def table(self, si: bool) -> str:
        """Return the readings as a file that gives them back to the last bit."""
        header = f"time (s),value ({self.dimension.unit})" if si else "time,value"
        rows = (f"{exact_cell(time)},{exact_cell(value)}\n" for time, value in self.readings)
        return "".join([f"{header}\n", *rows])

    @model_validator(mode="after")
    def _in_si(self, info: ValidationInfo) -> Self:
        reading = info.context or Reading()
        if self.file is not None and self.readings:
            raise CaseError("found both file and readings; give one")
        if self.file is None and (unused := self.given("sheet", "columns", "instrument")):
            raise CaseError(f"found {unused[0]}, which picks from a file, but no file")
        sizes = unit_sizes(self.unit, self.dimension)
        rows = self._inline(reading, *sizes) if self.file is None else self._from_file(reading, *sizes)
        datum = self._value("datum", Quantity(self.dimension), reading) or 0.0
        return self.model_copy(
            update=dict.fromkeys(_HOW_TO_READ)
            | {
                "readings": tuple(sorted(((t, value - datum) for t, value in rows), key=lambda row: row[0])),
                "error": self._value("error", Quantity(self.dimension, above=0), reading),
            }
        )

    def _value(self, key: str, read: Quantity, reading: Reading) -> float | None:
        value = getattr(self, key)
        if self.unit and value and not isinstance(value, str):
            raise CaseError.at(key, f"found {shown(value)} beside the key unit; write it with its own unit")
        try:
            return None if value is None else read(value, reading)
        except CaseError as error:
            raise error.within(key) from None

    def _inline(self, reading: Reading, *sizes: Fraction | None) -> list[tuple[float, float]]:
        if not isinstance(self.readings, list | tuple) or not self.readings:
            raise CaseError(f'found no readings; give file = "plate.csv", or readings = {_EXAMPLE}')
        rows, readers = [], (Quantity(TIME), Quantity(self.dimension))
        for number, row in enumerate(self.readings, 1):
            try:
                if not isinstance(row, list | tuple) or len(row) != 2:
                    raise CaseError(f"found {shown(row)}; each row is a time and a value, as in {_EXAMPLE}")
                time, value = (
                    read(cell, reading) * float(size if size and isinstance(cell, int | float) else 1)
                    for cell, read, size in zip(row, readers, sizes, strict=True)
                )
            except CaseError as error:
                raise CaseError.at("readings", f"row {number}: {error}") from None
            rows.append((time, value))
        return rows

    def _from_file(self, reading: Reading, *sizes: Fraction | None) -> list[tuple[float, float]]:
        hints = Hints(self.columns, self.instrument, *sizes)
        chooser = ReadingsChooser(self.probe, self.quantity, self.dimension, reading.calendar, hints)
        series, _ = read_named_table(self.file, self.sheet, chooser, reading)
        if reading.stated and not series.value_has_unit:
            reading.warnings.append(
                f"{self.file}: the readings have no unit, and are read as {self.dimension.unit}; "
                "say so with the key unit"
            )
        if series.time_has_unit:
            reading.stated[TIME, max(series.times)] = str(self.file)
        else:
            reading.untimed.add(max(series.times))
        return list(zip(series.times, series.values, strict=True))

    def check(self, probes: list[str], domain: Domain, time: Time, reading: Reading) -> None:
        """Refuse readings that cannot belong to the rest of the case."""
        if self.probe not in probes:
            known = (
                f"the probes are {listed(map(shown, probes[:20]), 'and')}" if probes else "add a [[probe]]"
            )
            raise CaseError.at(
                "probe", f"no probe is called {shown(self.probe)}; {known}.{suggestion(self.probe, probes)}"
            )
        if self.quantity[0] == "u" and self.quantity[1] not in domain.axes:
            raise CaseError.at(
                "quantity", f"found {self.quantity}, but the case has no axis {self.quantity[1]}"
            )
        first, last = self.readings[0][0], self.readings[-1][0]

        def moment(seconds: float) -> str:
            return f"{seconds / _DAY:.6g} days" if reading.stated and time.end > _DAY else f"{seconds:.6g}"

        # Times that a script computed may miss an end of the run by rounding.
        slack, run = 1e-9 * (time.end - time.start), f"{moment(time.start)} to {moment(time.end)}"
        if first < time.start - slack or last > time.end + slack:
            raise CaseError(
                f"the readings go from {moment(first)} to {moment(last)}, which is outside the run, "
                f"from {run}; move time.start or time.end, or check time.date and the unit of the times"
            )
        if self.zero is not None and not time.start <= self.zero <= last:
            raise CaseError.at(
                "zero", f"found {moment(self.zero)}, which is before the run or after all readings"
            )
        if (
            (TIME, time.end) in reading.stated
            and last in reading.untimed
            and last < _SHORTEST_SHARE * time.end
        ):
            raise CaseError(
                f"the times have no unit, and as seconds they end at {last:g}, in a run from {run}; "
                'give it in the heading, or like unit = ["days", "mm"]'
            )
        size = max(high - low for low, high in map(domain.extent, domain.axes))
        largest = max(abs(value) for _, value in self.readings)
        if self.dimension == LENGTH and largest > size and reading.stated:
            raise CaseError(
                f"found a reading of {largest:g} m, which is more than the {size:g} m of the whole ground; "
                'give its unit, like unit = "mm", or the level from which it counts, as datum'
            )
