"""[time]: the span of the run, and its steps."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from consol.case.reading import limits
from consol.case.reading.dates import ORDERS, Calendar
from consol.case.reading.units import TIME
from consol.case.schema.table import Table
from consol.case.schema.values.keys import (
    OR_DATE,
    TOLERANCE,
    Choice,
    Count,
    JsonSchema,
    Key,
    Quantity,
    Reading,
)
from consol.errors import CaseError

SCHEMES = ("auto", "bdf2", "implicit-euler", "staggered")


class _Date:
    unit = ""

    def __call__(self, value: Any, reading: Reading) -> str:
        return reading.calendar.moments([str(value)])[0].isoformat().removesuffix("T00:00:00")

    def json_schema(self) -> JsonSchema:
        return {**OR_DATE, "examples": ["2024-03-01"]}


def calendar_of(time: Any) -> Calendar:
    """Return the calendar of a [time] table that is not yet validated. Its own keys report any fault."""
    reading = Reading()
    with suppress(CaseError):
        if isinstance(time, dict) and time.get("date_order") is not None:
            reading.calendar = Calendar(order=Choice(ORDERS)(time["date_order"], reading))
        if isinstance(time, dict) and time.get("date") is not None:
            return Calendar(datetime.fromisoformat(_Date()(time["date"], reading)), reading.calendar.order)
    return reading.calendar


class Time(Table):
    meaning = "The span of the run, and its steps."
    other_words: ClassVar[Mapping[str, str]] = {"duration": "end", "method": "scheme"}
    conversions: ClassVar[Mapping[str, str]] = {
        "dt": "Give the number of equal steps as steps, or leave them to consol"
    }

    end: Annotated[float, Key(Quantity(TIME), "the time at which the run ends")]
    start: Annotated[float, Key(Quantity(TIME), "the time at which the run starts")] = 0.0
    steps: Annotated[int | None, Key(Count(1, limits.STEPS), "that many equal steps")] = None
    scheme: Annotated[str, Key(Choice(SCHEMES), "the time scheme")] = "auto"
    tolerance: Annotated[float, Key(TOLERANCE, "the error that chosen steps aim at")] = 1e-3
    handover: Annotated[float | None, Key(Quantity(TIME), "residual settlement counts from this time")] = None
    date: Annotated[str | None, Key(_Date(), "the day that is time 0")] = None
    date_order: Annotated[str | None, Key(Choice(ORDERS), "how a date like 01/02/2024 is read")] = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end <= self.start:
            raise CaseError(
                f"end is {self.end:g}; it must be after start, which is {self.start:g}", key="end"
            )
        if (self.end - self.start) / (self.steps or 1) < 1e-12 * max(abs(self.start), abs(self.end)):
            raise CaseError(
                f"the steps are too short to tell apart at the time {self.start:g}; start nearer to 0"
            )
        if self.handover is not None and not self.start <= self.handover <= self.end:
            raise CaseError(
                f"handover is {self.handover:g}, which is outside the run; it must lie from start, "
                f"{self.start:g}, to end, {self.end:g}",
                key="handover",
            )
        return self
