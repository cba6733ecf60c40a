"""The keys that say how a table is read from a file, which histories and observations share."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from consol.case.reading import limits
from consol.case.reading.messages import shown
from consol.case.reading.tables.data_table import Column
from consol.case.reading.tables.sheets import Chooser, read_table, sheets_of
from consol.case.reading.text import read_bytes
from consol.case.reading.units import TIME, Dimension, fits, unit_factor
from consol.case.schema.values.keys import (
    JsonSchema,
    Key,
    ListOf,
    Reading,
    Text,
    list_schema,
)
from consol.errors import CaseError


class _Columns:
    unit = ""

    def __call__(self, value: Any, reading: Reading) -> tuple[Column, ...]:
        pair = value if isinstance(value, list | tuple) else ()
        if len(pair) != 2 or not all(isinstance(c, str) or (type(c) is int and c > 0) for c in pair):
            raise CaseError(
                f"found {shown(value)}; expected the columns of the time and of the value, by heading or by "
                'their numbers from 1, like ["date", "SP1"] or [2, 7]'
            )
        return tuple(pair)

    def json_schema(self) -> JsonSchema:
        return list_schema({"type": ["string", "integer"], "minimum": 1}, 2, 2)


COLUMNS = Key(_Columns(), "those of the time and the value")
INSTRUMENT = Key(Text(), "its name in a file that holds several")
SHEET = Key(Text(), "the name of the sheet in a workbook")
UNIT = Key(ListOf(Text(), 2), "stands in for a missing one")


def unit_sizes(units: Sequence[str] | None, dimension: Dimension) -> tuple[Fraction | None, Fraction | None]:
    """Return the sizes in SI of the units of the time and of the value, from the key `unit`."""
    sizes: dict[Dimension, Fraction] = {}
    for unit in units or ():
        measured = TIME if fits(unit, TIME) and TIME not in sizes else dimension
        try:
            if measured in sizes:
                raise CaseError('expected one for the time and one for the value, like ["days", "mm"]')
            sizes[measured] = unit_factor(unit, measured)
        except CaseError as error:
            raise error.within("unit") from None
    return sizes.get(TIME), sizes.get(dimension)


def read_named_table[T](
    name: Any, sheet: str | None, chooser: Chooser[T], reading: Reading
) -> tuple[T, Path]:
    """Read a table that the case names, and return it with its path. Messages start with the file's name."""
    if not isinstance(name, str):
        raise CaseError.at("file", f"found {shown(name)}; expected the name of a file, in quotes")
    path = reading.find(name)
    warnings: list[str] = []
    try:
        table = read_table(sheets_of(read_bytes(path, limits.TABLE_BYTES)), chooser, warnings, sheet)
    except CaseError as error:
        raise error.prefixed(name) from None
    reading.warnings.extend(f"{name}: {warning}" for warning in warnings)
    return table, path
