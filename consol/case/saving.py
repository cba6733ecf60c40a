"""A case written back, with its input files, so that it runs again from anywhere to the same result."""

import io
from typing import Any

import numpy as np
import tomli_w

from consol.case.plausibility import Stated, plausibility_warnings
from consol.case.reading.tables.cells import exact_cell
from consol.case.reading.units import RATIO
from consol.case.reference import unit_of
from consol.case.schema.case import Case
from consol.case.schema.table import Table
from consol.case.schema.values.histories import HistoryTable
from consol.case.schema.values.varying import FileField

CASE_FILE = "case.toml"
INPUTS = "inputs"

_MOST_INLINE_ROWS = 50
_SINGLE_UNITS = ("Pa", "1/Pa", "N/m³", "m", "m²", "m/s", "m²/s", "m³/s", "s")
"""The reference describes the unit of some keys in words, which no value can be written with."""


def case_document(case: Case) -> dict[str, Any]:
    """Return the case as tables and lists. Defaults are spelled out, so that a later one changes nothing.

    Histories and fields from files stay as they are.
    """
    document: dict[str, Any] = _plain(case)
    document["boundary"] = {face: document["boundary"][face] for face in case.faces}
    return document


def case_files(case: Case) -> dict[str, bytes]:
    """Return the contents of case.toml and of the files that it names, by their paths in the folder."""
    files: dict[str, bytes] = {}
    document = case_document(case)
    # All numbers are now plain, which alone would pass for the user's own units.
    if case.is_si:
        document["units"] = "SI"
        _spell_out_units(case, document)
    comments = [
        "The case as it was run, " + ("in SI units." if case.is_si else "in its own consistent units.")
    ]
    for number, (observation, table) in enumerate(
        zip(case.observation, document["observation"], strict=True)
    ):
        if len(observation.readings) > _MOST_INLINE_ROWS:
            del table["readings"]
            table["file"] = f"{INPUTS}/observation-{number}.csv"
            files[table["file"]] = observation.table(case.is_si).encode()
    if callable(case.solver.smoother):
        comments.append("It was run with a smoother passed from Python, which a file cannot hold:")
        comments.append(
            f"{callable_name(case.solver.smoother)!a}, with the options {case.solver.smoother_options!a}."
        )
        document["solver"].pop("smoother")
        document["solver"].pop("smoother_options", None)
    text = "".join(f"# {comment}\n" for comment in comments) + _toml(_with_files(document, (), files))
    return files | {CASE_FILE: text.encode(errors="replace")}


def _spell_out_units(case: Case, document: dict[str, Any]) -> None:
    """Write unusual values with their units, so that reading the case back gives no new warning."""

    def keys_with_new_warnings(stated: Stated) -> list[str]:
        found = (
            text.partition(":")[0] for text in plausibility_warnings(case, stated) if " is read as " in text
        )
        return [key for key in found if not any(f" {key}: " in warning for warning in case.warnings)]

    if not keys_with_new_warnings(frozenset()):
        return
    # Once any value has a unit, more of the plain ones get a warning.
    for key in keys_with_new_warnings({(RATIO, 1.0)}):
        *path, name = key.split(".")
        table: Any = document
        for part in path:
            table = table[int(part) if part.isdigit() else part]
        table[name] = _with_unit(table[name], unit_of(key))


def _with_unit(value: Any, unit: str) -> Any:
    if isinstance(value, list):
        return [_with_unit(item, unit) for item in value]
    if isinstance(value, dict):
        sizes = value.keys() & {"top", "bottom", "mean", "scale"}
        return value | {key: _with_unit(value[key], unit) for key in sizes}
    return f"{value!r} {unit}" if isinstance(value, float) and unit in _SINGLE_UNITS else value


def callable_name(function: Any) -> str:
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}.{named.__qualname__}"


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        return {key: _plain(item) for key, item in value if item is not None}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _with_files(value: Any, keys: tuple[str, ...], files: dict[str, bytes]) -> Any:
    """Return the value as TOML can hold it. What needs a file is added to `files`, named after its key."""
    if isinstance(value, dict):
        return {key: _with_files(item, (*keys, key), files) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_files(item, (*keys, str(number)), files) for number, item in enumerate(value)]
    if isinstance(value, FileField):
        name, content = f"{INPUTS}/{'-'.join(keys)}.npy", io.BytesIO()
        np.save(content, value.read(), allow_pickle=False)
        files[name] = content.getvalue()
        return {"file": name}
    if isinstance(value, HistoryTable):
        rows = list(zip(value.times, value.factors, strict=True))
        if value.file is None and len(rows) <= _MOST_INLINE_ROWS:
            return rows
        name = f"{INPUTS}/{'-'.join(keys)}.csv"
        files[name] = "".join(
            [f"time,{value.column.name}\n", *(f"{time!r},{exact_cell(factor)}\n" for time, factor in rows)]
        ).encode()
        return name
    return value


def _toml(document: dict[str, Any]) -> str:
    """Return TOML laid out as cases are written: a heading for each entry, and a line for each value."""
    return "\n".join(_section(document, ())) + "\n"


def _section(table: dict[str, Any], path: tuple[str, ...]) -> list[str]:
    lines, below = [], []
    for key, value in table.items():
        heading = ".".join((*path, key))
        if isinstance(value, list) and all(isinstance(entry, dict) for entry in value) and key != "times":
            for entry in value:
                below += ["", f"[[{heading}]]", *_section(entry, (*path, key))]
        elif isinstance(value, dict) and path in ((), ("boundary",)):
            inner = _section(value, (*path, key))
            below += ["", f"[{heading}]", *inner] if inner and inner[0] else inner
        elif value not in ("", {}) or path not in ((), ("solver",)):
            lines.append(f"{key} = {_inline(value)}")
    return lines + below


def _inline(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        pairs = (tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(item) for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
