"""The numbers of a case that a fit or a search varies."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import Case, HistoryTable
from consol.case.loading import with_computed
from consol.case.reading import units
from consol.case.reading.messages import listed, shown, suggestion
from consol.case.reference import reference_of, unit_of
from consol.case.saving import case_document
from consol.case.schema.time import calendar_of
from consol.case.schema.values.keys import Quantity, Reading
from consol.errors import CaseError
from consol.output.units import YEAR, DisplayUnits, Unit

_DIMENSIONS = {
    dimension.unit: dimension
    for dimension in (*units.RATES.values(), *vars(units).values())
    if isinstance(dimension, units.Dimension)
}
_USUAL = {"m²/s": Unit("m²/year", 1 / YEAR), "1/Pa": Unit("m²/MN", 1e-6), "N/m³": Unit("kN/m³", 1e3)}
_SETTINGS = ("solver.", "output.", "observation.", "time.tolerance", "domain.tolerance", "domain.refine")


@dataclass(frozen=True)
class Varied:
    """One key, or several that change together. Each holds a number, a list, a gradient or a history."""

    keys: tuple[str, ...]
    values: tuple[Any, ...]
    dimensions: tuple[units.Dimension, ...]

    @classmethod
    def of(cls, case: Case, text: str) -> Varied:
        """Read one key, or several with commas between them, and find their values in the case."""
        keys = tuple(re.sub(r"\[(-?\d+)\]", r".\1", key.strip().lower()) for key in text.split(","))
        document = case_document(case)
        try:
            values = tuple(_value(document, key) for key in keys)
        except CaseError as error:
            raise error.prefixed(case.origin) from None
        return cls(keys, values, tuple(_dimension(case, key) for key in keys))

    @property
    def name(self) -> str:
        return ",".join(self.keys)

    @property
    def is_one_number(self) -> bool:
        return len(self.keys) == 1 and isinstance(self.values[0], float)

    @property
    def largest(self) -> float:
        """The number of the largest size, with its sign."""
        return max(numbers_in(list(self.values)), key=abs)

    def changed(self, change: Callable[[float], float]) -> dict[str, Any]:
        """Return the overrides that apply a change to every number."""
        return {key: _changed(value, change) for key, value in zip(self.keys, self.values, strict=True)}


def with_values(case: Case, overrides: Mapping[str, Any]) -> Case:
    """Return the case with the values, in SI, that a fit or a search has come to."""
    values = {
        (_dimension(case, key), number) for key, value in overrides.items() for number in numbers_in(value)
    }
    return with_computed(case, overrides, values)


def numbers_in(value: Any) -> Iterator[float]:
    if isinstance(value, HistoryTable):
        yield from value.factors
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from numbers_in(item)
    else:
        yield value


def reported(value: Any) -> Any:
    """Return a value as JSON holds it. A table over time stands as its peak."""
    return max(value.factors, key=abs) if isinstance(value, HistoryTable) else value


def quantity_of(case: Case, value: Any, dimension: units.Dimension) -> tuple[float, bool]:
    """Return in SI a value that the user gave beside the case, and whether it came with a unit."""
    reading = Reading(case.axes, calendar=calendar_of(dict(case.time)))
    return Quantity(dimension)(value.item() if hasattr(value, "item") else value, reading), bool(
        reading.stated
    )


def usual_unit(case: Case, values: Array, symbol: str) -> Unit:
    """Return the unit that an engineer would write, for values in an SI unit."""
    units = DisplayUnits(case.is_si)
    if choose := {"Pa": units.pressure, "s": units.time, "m": units.length}.get(symbol):
        return choose(values)
    return _USUAL[symbol] if case.is_si and symbol in _USUAL else units.fixed(symbol)


def value_text(case: Case, value: Any, symbol: str) -> str:
    numbers = np.array(list(numbers_in(value)))
    unit = usual_unit(case, numbers, symbol)
    return f"{DisplayUnits(False).text((numbers / unit.size).tolist())} {unit.symbol}".rstrip()


def _changed(value: Any, change: Callable[[float], float]) -> Any:
    if isinstance(value, HistoryTable):
        return replace(value, factors=tuple(float(change(factor)) for factor in value.factors))
    if isinstance(value, dict):
        return {key: _changed(item, change) for key, item in value.items()}
    return [_changed(item, change) for item in value] if isinstance(value, list) else float(change(value))


def _value(document: dict[str, Any], key: str) -> Any:
    node: Any = document
    parts = key.split(".")
    for level, part in enumerate(parts):
        here = ".".join(parts[:level])
        if isinstance(node, HistoryTable):
            if len(parts) != level + 2:
                raise CaseError(f"{key} is no number; {here}.0.0 is the first time, and {here}.0.1 its value")
            node = [list(row) for row in zip(node.times, node.factors, strict=True)]
        if isinstance(node, dict) and part in node:
            node = node[part]
        elif (
            isinstance(node, list)
            and re.fullmatch(r"-?\d{1,9}", part)
            and -len(node) <= int(part) < len(node)
        ):
            node = node[int(part)]
        elif isinstance(node, list):
            raise CaseError(f"unknown key {shown(key)}: {here} has {len(node)} entries, numbered from 0")
        elif isinstance(node, dict) and reference_of(".".join(parts[: level + 1])):
            raise CaseError(f"{key} has no value in the case; give it one to start from")
        elif isinstance(node, dict):
            raise CaseError(
                f"unknown key {shown(key)}.{suggestion(part, node)} "
                f"{here or 'The case'} has {listed(node or ['no keys'], 'and')}"
            )
        else:
            raise CaseError(f"unknown key {shown(key)}: {here} has no parts")
    if isinstance(node, dict) and "distribution" in node:
        raise CaseError(f"{key} is a random field, and no number; vary its mean or its scale")
    is_table = isinstance(node, dict) and node.keys() != {"top", "bottom"}
    if is_table or {type(number) for number in numbers_in(node)} != {float}:
        kind = "a count, and no number" if type(node) is int else "no number"
        raise CaseError(
            f"{key} is {'a table' if is_table else shown(node)}, which is {kind} that can be varied"
        )
    if key.startswith(_SETTINGS):
        raise CaseError(
            f"{key} says how the case is run or compared, and is no number of the ground or its loads"
        )
    return node


def _dimension(case: Case, key: str) -> units.Dimension:
    if row := re.search(r"\.(height|history)(?:\.-?\d+\.(-?\d+))?$", key):
        is_time = row[2] in ("0", "-2")
        return units.TIME if is_time else units.LENGTH if row[1] == "height" else units.RATIO
    if key.endswith(".rate"):
        return units.RATES[3 if getattr(case.domain, "axisymmetric", False) else len(case.axes)]
    return _DIMENSIONS.get(unit_of(re.sub(r"\.-\d+", ".0", key)), units.RATIO)
