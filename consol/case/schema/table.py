"""A table of the case file, which holds keys and refuses those that it does not know."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, model_validator
from pydantic_core import CoreSchema, core_schema

from consol.case.reading import limits
from consol.case.reading.messages import listed, nearest, shown
from consol.case.reading.numbers import split_number
from consol.case.reading.units import powers_of
from consol.case.schema.values.keys import JsonSchema, Key, table_schema
from consol.errors import CaseError

_TOP_LEVEL = ("title", "seed", "units")
_SLIP = 0.8
"""Names that are less alike than this may be of two quantities, as are storage and storativity."""

READ_ALONE = ConfigDict(defer_build=False)
"""A table that is validated by itself builds its validator at once, or threads could race to do so."""


class Table(BaseModel):
    """A table of the case file."""

    # Most tables are read only as a part of a case, and so never need a validator of their own.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # What the table is for, as an editor explains it.
    meaning: ClassVar[str]
    # Words that people try, which look nothing like the key that they mean.
    other_words: ClassVar[Mapping[str, str]] = {}
    # Words for a quantity of another dimension than any key's, and how to give it.
    conversions: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            raise CaseError(
                f"found {shown(table)}; expected one table with the keys {listed(cls.model_fields, 'and')}"
            )
        for key in table:
            if key not in cls.model_fields:
                match = cls._meant_key(str(key), table[key])
                hint = f" Did you mean '{match}'?" if match else ""
                if key in cls.conversions:
                    hint = f" {cls.conversions[key]}."
                if key in _TOP_LEVEL:
                    hint = " It belongs at the top of the file, above the first [heading]."
                raise CaseError(
                    f"unknown key {shown(key)}.{hint} The keys here are {listed(cls.model_fields, 'and')}",
                    key=str(key),
                )
        return {key: value for key, value in table.items() if value is not None}

    @classmethod
    def key_units(cls) -> dict[str, str]:
        """Return the SI unit of each key that takes a quantity; empty for a pure number."""
        keys = ((name, item) for name, about in cls.model_fields.items() for item in about.metadata)
        return {name: item.read.unit for name, item in keys if isinstance(item, Key)}

    @classmethod
    def file_schema(cls) -> JsonSchema:
        """Return the JSON Schema of the table as users write it, but for the tables that it holds."""
        keys = {}
        for name, about in cls.model_fields.items():
            if key := next((item for item in about.metadata if isinstance(item, Key)), None):
                keys[name] = key.json_schema()
                if not about.is_required() and (default := about.default) not in (None, "", (), {}):
                    keys[name]["default"] = list(default) if isinstance(default, tuple) else default
        return table_schema(keys, [name for name, about in cls.model_fields.items() if about.is_required()])

    @classmethod
    def _meant_key(cls, word: str, value: Any) -> str | None:
        """Return the key that an unknown word may stand for.

        It is never a key of another dimension, which would take a plain number in silence.
        """
        units, known = cls.key_units(), list(cls.model_fields)
        if (powers := _powers_in(value)) is not None:
            known = [key for key in known if units.get(key) and powers_of(units[key]) in (powers, None)]
        if cls.other_words.get(word) in known:
            return cls.other_words[word]
        if powers is not None or not isinstance(value, int | float | list | dict):
            return nearest(word, known)
        shortened = [key for key in known if word in key or key not in units]
        return nearest(word, known, _SLIP) or nearest(word, shortened)

    def given(self, *keys: str) -> list[str]:
        """Return those of the keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]


def _powers_in(value: Any) -> tuple[int, ...] | None:
    """Return the powers of m, kg and s in the unit of a value, or of the first value of a list."""
    text = value[0] if isinstance(value, list | tuple) and value else value
    try:
        powers = (
            powers_of(split_number(text[: limits.QUANTITY_LENGTH], None)[1])
            if isinstance(text, str)
            else None
        )
    except CaseError:
        return None
    return powers if powers and any(powers) else None


@dataclass(frozen=True)
class TablesOf:
    """A list of tables, with its heading in the report; a lone table is a list of one."""

    title: str = ""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self._as_list, handler(source))

    @staticmethod
    def _as_list(value: Any) -> Any:
        if isinstance(value, dict):
            return [value]
        if not isinstance(value, list | tuple):
            raise CaseError(
                f"found {shown(value)}; expected a list of tables, each under its own [[heading]]"
            )
        if len(value) > limits.ENTRIES:
            raise CaseError(f"found {len(value):,} entries; at most {limits.ENTRIES:,} are allowed")
        return value
