"""A key of the case file, and the readers of its value: quantities, counts, flags, texts and lists."""

import json
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Protocol

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from consol.case.reading import limits
from consol.case.reading.dates import Calendar, is_date
from consol.case.reading.messages import listed, shown, suggestion
from consol.case.reading.units import RATES, RATIO, TIME, Dimension, to_si
from consol.errors import CaseError

# TOML reads the backslash of "data\new.csv" as the start of an escape.
_FROM_WINDOWS = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})

JsonSchema = dict[str, Any]
OR_DATE: JsonSchema = {"not": {"type": ["boolean", "array", "object"]}}
"""A number, a text or one of TOML's dates, for which JSON has no type."""


@dataclass
class Reading:
    """What the keys of one case need to know of the rest, and what they note while they read."""

    axes: tuple[str, ...] = ("x", "y", "z")
    folders: tuple[Path, ...] = (Path(),)
    texts: list[str] = field(default_factory=list)
    # The values that came with a unit, and where each stood.
    stated: dict[tuple[Dimension, float], str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    calendar: Calendar = field(default_factory=Calendar)
    # The last time of each table of readings that names no unit of time.
    untimed: set[float] = field(default_factory=set)

    axisymmetric: bool = False

    def find(self, name: str) -> Path:
        """Return the path of a file that the case names."""
        # A case written on Windows has backslashes, and a name may have its accents in either form.
        spellings = [name, name.strip(" ").translate(_FROM_WINDOWS)]
        spellings += [unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD")]
        try:
            paths = [
                folder / Path(spelling).expanduser() for folder in self.folders for spelling in spellings
            ]
            if found := next((path for path in paths if path.is_file()), None):
                return found.resolve()
            beside = [path.name for path in paths[1].parent.glob("*")]
        except OSError, ValueError, RuntimeError:
            raise CaseError(f"{shown(name)} is not the name of a file that can be read") from None
        raise CaseError(
            f"there is no file {shown(name)} in {self.folders[-1].absolute()}; "
            f"file names are relative to the case file.{suggestion(paths[1].name, beside)}"
        )


class Reader(Protocol):
    """One kind of value in a case file, such as a quantity, a range or a history."""

    @property
    def unit(self) -> str:
        """The SI unit of the value; empty if it has none."""

    def __call__(self, value: Any, reading: Reading) -> Any:
        """Return the value as the case holds it, in SI, or raise CaseError."""

    def json_schema(self) -> JsonSchema:
        """Return the forms in which users write the value, as JSON Schema (draft 7)."""


def list_schema(item: JsonSchema, least: int, most: int) -> JsonSchema:
    return {"type": "array", "items": item, "minItems": least, "maxItems": most}


def rows_schema(value: JsonSchema) -> JsonSchema:
    """Return the schema of a list of rows, each with a time and a value."""
    row = {"type": "array", "items": [Quantity(TIME).json_schema(), value], "minItems": 2, "maxItems": 2}
    return {"type": "array", "items": row}


def table_schema(keys: dict[str, JsonSchema], required: Sequence[str] = ()) -> JsonSchema:
    """Return the schema of a table that has no other keys than these."""
    schema = {"type": "object", "properties": keys, "additionalProperties": False}
    return schema | {"required": list(required)} if required else schema


def one_of_forms(*forms: JsonSchema) -> JsonSchema:
    """Return the schema of a value that may be written in any of several forms."""
    return {"anyOf": [inner for form in forms for inner in form.get("anyOf", [form])]}


@dataclass(frozen=True)
class Key:
    """The annotation of a key: how it is read, in which unit, and what it means."""

    read: Reader
    description: str

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: self.read(value, info.context or Reading())
        )

    def json_schema(self) -> JsonSchema:
        unit = f" (SI unit: {self.read.unit})" if self.read.unit not in ("", "°") else ""
        return _described(self.read.json_schema(), self.description + unit)


def _described(schema: JsonSchema, text: str) -> JsonSchema:
    """Return the schema with a description. Of a key that holds a list, Taplo shows that of the items."""

    def with_items(form: JsonSchema) -> JsonSchema:
        return form | {"items": {"description": text, **form["items"]}} if "items" in form else form

    forms = {"anyOf": [*map(with_items, schema["anyOf"])]} if "anyOf" in schema else with_items(schema)
    return {"description": text, **forms}


@dataclass(frozen=True)
class Quantity:
    """A plain number, or a text with a unit."""

    dimension: Dimension = RATIO
    above: float = -math.inf
    least: float = -math.inf
    below: float = math.inf
    most: float = math.inf

    @property
    def unit(self) -> str:
        return self.dimension.unit

    def __call__(self, value: Any, reading: Reading) -> float:
        number = self._number(value, reading)
        if number and not 1 / limits.MAGNITUDE <= abs(number) <= limits.MAGNITUDE:
            raise CaseError(
                f"found {shown(value)}; expected a finite number, "
                f"0 or between {1 / limits.MAGNITUDE:g} and {limits.MAGNITUDE:g} in size"
            )
        if not (self.above < number < self.below and self.least <= number <= self.most):
            bounds = {"above": self.above, "at least": self.least, "below": self.below, "at most": self.most}
            wanted = [f"{word} {bound:g}" for word, bound in bounds.items() if math.isfinite(bound)]
            raise CaseError(f"found {shown(value)}; it must be {' and '.join(wanted)}")
        return float(number) + 0.0

    def _number(self, value: Any, reading: Reading) -> float:
        if isinstance(value, str) and value.startswith("["):
            raise CaseError(
                f"found the text {shown(value)}; in a list each quantity has its own quotes, "
                """and a shell needs more around it all: '["1 day", "2 days"]'"""
            )
        if self.dimension == TIME and isinstance(value, str | date) and is_date(str(value)):
            (seconds,) = reading.calendar.seconds([str(value)])
            reading.stated[TIME, seconds] = str(value)
            return seconds
        if isinstance(value, str):
            number, unit = to_si(value, self.dimension)
            reading.texts.append(value)
            if unit and self.dimension != RATIO:
                reading.stated[self.dimension, number] = value
            return number
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise CaseError(
                f"found {shown(value)}; expected {self.dimension.name}, like {self.dimension.example}"
            )
        return value

    def json_schema(self) -> JsonSchema:
        """Return a schema whose bounds hold for plain numbers. A text needs only to have a digit."""
        bounds = {
            "exclusiveMinimum": self.above,
            "minimum": self.least,
            "exclusiveMaximum": self.below,
            "maximum": self.most,
        }
        kinds = OR_DATE if self.dimension == TIME else {"type": ["number", "string"]}
        schema: JsonSchema = {**kinds, "pattern": "[0-9]"}
        schema |= {word: bound for word, bound in bounds.items() if math.isfinite(bound)}
        return schema | {"examples": [json.loads(self.dimension.example)]} if self.unit else schema


TOLERANCE = Quantity(above=0, below=1)


class Rate:
    """A source's volume per time, whose dimension depends on the axes of the case."""

    unit = "m³/s, m²/s in 2D, m/s in 1D"

    def __call__(self, value: Any, reading: Reading) -> float:
        return Quantity(RATES[len(reading.axes) + reading.axisymmetric])(value, reading)

    def json_schema(self) -> JsonSchema:
        return Quantity(RATES[3]).json_schema()


@dataclass(frozen=True)
class Count:
    least: int
    most: int
    unit = ""

    def __call__(self, value: Any, reading: Reading) -> int:
        number = value
        if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,20}\s*", value):
            number = int(value)
        if isinstance(value, float) and value.is_integer():
            number = int(value)
        if isinstance(number, bool) or not isinstance(number, int) or not self.least <= number <= self.most:
            raise CaseError(
                f"found {shown(value)}; expected a whole number from {self.least} to {self.most:,}"
            )
        return number

    def json_schema(self) -> JsonSchema:
        return {"type": "integer", "minimum": self.least, "maximum": self.most}


class Flag:
    unit = ""

    def __call__(self, value: Any, reading: Reading) -> bool:
        word = str(value).strip().lower() if isinstance(value, bool | str) else None
        if word not in ("true", "false"):
            raise CaseError(f"found {shown(value)}; expected true or false")
        return word == "true"

    def json_schema(self) -> JsonSchema:
        return {"type": "boolean"}


@dataclass(frozen=True)
class Text:
    longest: int = limits.NAME_LENGTH
    unit = ""

    def __call__(self, value: Any, reading: Reading) -> str:
        if isinstance(value, int) and not isinstance(value, bool):
            value = shown(value)
        if not isinstance(value, str):
            raise CaseError(f"found {shown(value)}; expected text in quotes")
        if len(value) > self.longest:
            raise CaseError(f"found {len(value)} characters; at most {self.longest} are allowed")
        text = unicodedata.normalize("NFC", re.sub(r"\s", " ", value).strip())
        # XML cannot hold these, and a terminal obeys them.
        if any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in text):
            raise CaseError(f"found {shown(value)}, which holds a control character; expected plain text")
        return text

    def json_schema(self) -> JsonSchema:
        return {"type": ["string", "integer"], "maxLength": self.longest}


@dataclass(frozen=True)
class Choice:
    """One of a few words, in any letter case."""

    options: tuple[str, ...]
    unit = ""

    def __call__(self, value: Any, reading: Reading) -> str:
        word = re.sub(r"[\s_\u2010-\u2013]+", "-", value.strip().lower()) if isinstance(value, str) else ""
        for option in self.options:
            if word == option.lower():
                return option
        raise CaseError(
            f"found {shown(value)}; expected {listed(self.options)}.{suggestion(word, self.options)}"
        )

    def json_schema(self) -> JsonSchema:
        return {"type": "string", "enum": list(self.options)}


@dataclass(frozen=True)
class ListOf:
    """A list; a lone value is a list of one."""

    item: Reader
    longest: int

    @property
    def unit(self) -> str:
        return self.item.unit

    def __call__(self, value: Any, reading: Reading) -> tuple[Any, ...]:
        values = value if isinstance(value, list | tuple) else [value]
        if len(values) > self.longest:
            raise CaseError(f"found {len(values):,} values; at most {self.longest:,} are allowed")
        return tuple(self.item(item, reading) for item in values)

    def json_schema(self) -> JsonSchema:
        item = self.item.json_schema()
        return one_of_forms(list_schema(item, 0, self.longest), item)


@dataclass(frozen=True)
class PerAxis:
    """One value for each axis of the case; with `or_one`, also one value for all."""

    item: Reader
    or_one: bool = False

    @property
    def unit(self) -> str:
        return self.item.unit

    def __call__(self, value: Any, reading: Reading) -> Any:
        if self.or_one and not isinstance(value, list | tuple):
            return self.item(value, reading)
        values = value if isinstance(value, list | tuple) else [value]
        if len(values) != len(reading.axes):
            wanted = "one value, or a list with one" if self.or_one else "a list with one value"
            raise CaseError(
                f"found {shown(value)}; expected {wanted} "
                f"for each axis of the case: [{', '.join(reading.axes)}]"
            )
        return tuple(self.item(item, reading) for item in values)

    def json_schema(self) -> JsonSchema:
        # A column has one axis, and so takes a lone value even without `or_one`.
        item = self.item.json_schema()
        return one_of_forms(list_schema(item, 1, 3), item)
