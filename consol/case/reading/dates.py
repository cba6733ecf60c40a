"""Dates as people and loggers write them, as seconds since the day that is time 0."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from consol.case.reading.messages import shown
from consol.case.reading.numbers import plain_text
from consol.errors import CaseError

ORDERS = ("day-first", "month-first")

# The starts of each month's name in English, Dutch, German, French and Spanish.
_MONTH_NAMES = (
    *("jan jän ene", "feb fév fev", "mar mär mrt mrz maa", "apr avr abr", "may mai mei", "jun juin"),
    *("jul juil", "aug aoû aou ago", "sep", "oct okt", "nov", "dec dez déc dic"),
)
_MONTHS = {start: number for number, starts in enumerate(_MONTH_NAMES, 1) for start in starts.split()}
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?))?"
)
_NAME, _NTH = r"[^\W\d_]{3,10}", r"(?:st|nd|rd|th|\.)?"
_DAYS = (
    r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<next>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?){_NTH}[- /]?(?P<name>{_NAME})\.?,?[- /]?(?P<year>\d{{4}}|\d\d)",
    rf"(?P<name>{_NAME})\.?[- /](?P<day>\d\d?){_NTH},?[- /](?P<year>\d{{4}}|\d\d)",
    rf"(?P<year>\d{{4}})[- /](?P<name>{_NAME})[- /](?P<day>\d\d?)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_FORMS = [re.compile(rf"{_WEEKDAY}{day}(?:(?:t|,? ){_CLOCK})?") for day in _DAYS]
_LONGEST = 60

Parts = dict[str, str]


def _parts(text: str) -> Parts | None:
    if not 5 < len(text) <= _LONGEST:
        return None
    plain = plain_text(text).lower()
    for form in _FORMS:
        if match := form.fullmatch(plain):
            parts = {name: part for name, part in match.groupdict().items() if part}
            if name := parts.get("name"):
                if not (month := _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])):
                    return None
                parts["month"] = str(month)
            return parts
    return None


def is_date(text: str) -> bool:
    return _parts(text) is not None


def is_clock(text: str) -> bool:
    return re.fullmatch(_CLOCK, text.strip().lower()) is not None


def _moment(parts: Parts, order: str) -> datetime | None:
    """Return the moment that the parts give in this order, or None if the calendar has no such day."""
    if "first" in parts:
        day, month = (parts["first"], parts["next"])[:: 1 if order == "day-first" else -1]
    else:
        day, month = parts["day"], parts["month"]
    year, hour = int(parts["year"]), int(parts.get("hour", 0))
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    minute, second = int(parts.get("minute", 0)), float(parts.get("second", "0").replace(",", "."))
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        return None
    try:
        midnight = datetime(year, int(month), int(day), tzinfo=_zone(parts.get("zone")))
        return midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    except ValueError, OverflowError:
        return None


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    return timezone((-1 if text[0] == "-" else 1) * timedelta(hours=int(digits[:2]), minutes=int(digits[2:])))


@dataclass(frozen=True)
class Calendar:
    """The moment that is time 0, if the case gives one, and how it says that 01/02/2024 is read."""

    origin: datetime | None = None
    order: str | None = None

    def seconds(self, texts: Sequence[str], lines: Sequence[int] | None = None) -> list[float]:
        """Return the seconds since time 0 of dates in one order. `lines` are their places in a file."""
        if self.origin is None:
            raise CaseError(
                f"{_place(lines, 0)}found {shown(texts[0])}, a date; say which day is time 0, "
                "as in [time] date = 2024-03-01"
            )
        moments = self.moments(texts, lines)
        # What names no zone is in the zone of the first date that does.
        zone = next((moment.tzinfo for moment in (self.origin, *moments) if moment.tzinfo), None)
        origin, *others = (m if m.tzinfo else m.replace(tzinfo=zone) for m in (self.origin, *moments))
        return [(moment - origin).total_seconds() for moment in others]

    def moments(self, texts: Sequence[str], lines: Sequence[int] | None = None) -> list[datetime]:
        written = []
        for row, text in enumerate(texts):
            if (parts := _parts(text)) is None:
                raise CaseError(f"{_place(lines, row)}found {shown(text)}; expected a date, like 2024-03-01")
            written.append(parts)
        # Nobody puts the month first between points.
        in_doubt = any("first" in parts and parts["mark"] != "." for parts in written)
        orders = (self.order,) if self.order else ORDERS if in_doubt else ORDERS[:1]
        versions = {order: [_moment(parts, order) for parts in written] for order in orders}
        possible = [[m for m in version if m] for version in versions.values() if all(version)]
        if not possible:
            raise CaseError(_impossible(versions, texts, lines))
        if possible[0] != possible[-1]:
            row, one, other = next(
                (n, a, b) for n, (a, b) in enumerate(zip(*possible, strict=True)) if a != b
            )
            raise CaseError(
                f"{_place(lines, row)}the date {shown(texts[row])} is ambiguous: it may be {one:%d %B} or "
                f'{other:%d %B}. Give [time] date_order = "day-first" or "month-first", '
                f"or write it like {one:%Y-%m-%d}"
            )
        return possible[0]


def _place(lines: Sequence[int] | None, row: int) -> str:
    return "" if lines is None else f"line {lines[row]}: "


def _impossible(
    versions: dict[str, list[datetime | None]], texts: Sequence[str], lines: Sequence[int] | None
) -> str:
    for row, text in enumerate(texts):
        if not any(version[row] for version in versions.values()):
            how = (
                f" if read {next(iter(versions))}"
                if len(versions) == 1 and text[2:4].strip("0123456789")
                else ""
            )
            return f"{_place(lines, row)}found {shown(text)}, which is no day of the calendar{how}"
    month_first, day_first = (version.index(None) for version in versions.values())
    return (
        f"{_place(lines, max(month_first, day_first))}the dates change their order: "
        f"{shown(texts[day_first])} has the day first, and {shown(texts[month_first])} the month; "
        "write them all alike"
    )
