"""The chooser of columns for a laboratory's table, which knows them by their headings."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from consol.arrays import Array
from consol.case.reading import units
from consol.case.reading.messages import listed, shown
from consol.case.reading.tables.cells import NumberColumn, gaps_in, read_numbers
from consol.case.reading.tables.headings import BRACKETS, headings_of, is_time, notes_of, says_remark
from consol.case.reading.tables.layout import DataTable
from consol.case.reading.tables.rows import UNCALCULATED
from consol.errors import CaseError
from consol.studies.lab.specimen import DENSITY, one_line

_MOST_TITLE_ROWS = 200
_PERCENT = re.compile(r"%|\b(pct|percent|per cent)\b")
_NO_UNIT = ("", "-", "1", "mm/mm", "m/m")


@dataclass(frozen=True)
class _Kind:
    pattern: str
    """Is found in the words of the heading, in lower case and with one space between them."""
    dimension: units.Dimension | None = None
    """None for text."""


# The first that fits a heading counts.
_KINDS = {
    "": _Kind(
        r"log|log10|ln|sqrt|root|rate|pore|back|lateral|horizontal|radial|dry|particle|solids|date|clock|final"
        r"|index|coefficient|mv|cv|modulus|preconsolidation|natural strain|(stress|load|pressure) increment"
    ),
    "initial void ratio": _Kind(r"e ?0|eo|initial voids?", units.RATIO),
    "void ratio": _Kind(r"voids?|voidratio|^e$|porenzahl|poriengetal", units.RATIO),
    "strain": _Kind(r"strain|eps|epsilon|ε|dehnung|rek", units.RATIO),
    "time": _Kind(r"time|elapsed|zeit|tijd|temps|^t", units.TIME),
    "step": _Kind(r"step|stage|increment"),
    "stress": _Kind(r"stress|pressure|load|sigma|sigmav|σ|σv|^p|spanning|spannung", units.STRESS),
    "settlement": _Kind(
        r"settlement|displacement|deformation|compression|dial|dh|δh|height change|change in height|delta h",
        units.LENGTH,
    ),
    "height": _Kind(r"height|thickness|^h0?", units.LENGTH),
    "depth": _Kind(r"depth|top", units.LENGTH),
    "density": _Kind(r"density", DENSITY),
    "unit weight": _Kind(r"unit weight", units.UNIT_WEIGHT),
    "condition": _Kind(r"condition|preparation"),
    "test type": _Kind(r"test type|type of test"),
    "location": _Kind(r"location|loca|borehole|boring|hole|bh"),
    "specimen": _Kind(r"specimen|sample|test|id|name"),
}


@dataclass(frozen=True)
class Columns:
    """By kind. Numbers are in SI where the heading or the cells give a unit, and NaN in a gap."""

    lines: Array
    texts: dict[str, list[str]]
    numbers: dict[str, Array]
    without_unit: set[str]


@dataclass(frozen=True)
class LabChooser:
    """Finds the columns of every known kind. The table must have one kind out of each of `needed`."""

    needed: tuple[tuple[str, ...], ...]

    def is_header(self, headings: list[str]) -> bool:
        return not self._missing(headings)

    def _missing(self, headings: list[str]) -> tuple[str, ...]:
        found = {kind for heading in headings for kind in (_kind(heading), _measured_kind(heading))}
        return next((kinds for kinds in self.needed if not found & set(kinds)), ())

    def read(self, table: DataTable, warnings: list[str]) -> Columns:
        if not self.is_header(table.headings):
            raise self._no_header(table)
        # Tables that were joined repeat their header, and any row of units.
        table = table.only(n for n, cells in enumerate(table.rows) if cells not in table.above[-2:])
        return _converted(table, _places(table.headings), warnings)

    def _no_header(self, table: DataTable) -> CaseError:
        rows = table.source.cells[:_MOST_TITLE_ROWS]
        candidates = [headings_of(cells, table.source.separator) for cells in rows]
        best = max(candidates or [[]], key=lambda row: sum(bool(_kind(heading)) for heading in row))
        if not (missing := self._missing(best)):
            line = table.source.lines[candidates.index(best)]
            return CaseError(f"found no rows of numbers below the header on line {line}")
        found = f" among the headings {shown(best)}" if any(map(_kind, best)) else ""
        return CaseError(
            f"found no column of {listed(missing)}{found}; expected an AGS file, or a table with a header "
            "like: specimen,stress (kPa),time (min),strain (%)"
        )


def has_unknown_numbers(table: DataTable) -> bool:
    """Tell whether the table has a column of numbers whose heading is not known."""
    pairs = zip(table.kinds, table.headings, strict=True)
    return any(kind == "number" and not (_kind(heading) or _named_kinds(heading)) for kind, heading in pairs)


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", BRACKETS.sub(" ", heading)))


def _named_kinds(heading: str) -> list[str]:
    """Return the kinds whose words are in the heading, the likeliest first."""
    words = " ".join(_words(heading)).lower()
    kinds = [kind for kind, known in _KINDS.items() if re.search(rf"\b({known.pattern})\b", words)]
    if _PERCENT.search(heading.replace("_", " ")):
        kinds = ["strain" if kind == "settlement" else kind for kind in kinds]
    return kinds


def _kind(heading: str) -> str:
    """Return the kind that the words of a heading suggest; empty for a column that is not needed."""
    if kinds := _named_kinds(heading):
        is_remark = says_remark(heading) and not _KINDS[kinds[0]].dimension
        return "" if is_remark else kinds[0]
    return "time" if len(heading) > 1 and is_time(heading) else ""


def _measured_kind(heading: str) -> str:
    """Return the kind that the unit picks in a heading like "Load step settlement (mm)"."""
    kinds = _named_kinds(heading)
    # An increment of a quantity is not that quantity.
    if "" not in kinds and "increment" not in heading.lower():
        for kind in kinds:
            with suppress(CaseError):
                if (dimension := _KINDS[kind].dimension) and _size(heading, dimension):
                    return kind
    return _kind(heading)


def _places(headings: list[str]) -> dict[str, int]:
    """Return the column of each kind. One that its unit picks counts only if no other has that kind."""
    plain = {_kind(heading) for heading in headings if _kind(heading) == _measured_kind(heading)}
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        kind = _measured_kind(heading)
        if kind != _kind(heading) and kind in plain:
            continue
        if kind in places and _KINDS[kind].dimension:
            raise CaseError(
                f"both {shown(headings[places[kind]])} and {shown(heading)} look like the {kind}; "
                "take one of them out"
            )
        if kind:
            places.setdefault(kind, place)
    return places


def _size(heading: str, dimension: units.Dimension) -> Fraction | None:
    """Return the size of the unit in a heading like "stress (kPa)", "t_s" or "density_g_cm3"."""
    notes = notes_of(heading)
    if dimension == units.RATIO:
        if _PERCENT.search(heading.replace("_", " ").lower()):
            return Fraction(1, 100)
        return Fraction(1) if set(notes) & set(_NO_UNIT) else None
    try:
        if stated := [note for note in notes if units.has_dimension(note) or re.search(r"\d", note)]:
            return units.unit_factor(stated[-1], dimension)
        words = _words(heading)
        words = words if is_time(heading) and len(words) == 1 and len(heading) > 1 else words[1:]
        for unit in ("/".join(words[-2:]), *words[-1:]):
            if unit and units.fits(unit, dimension):
                return units.unit_factor(unit, dimension)
        # A unit that does not fit, as of a force, must not pass for none.
        for unit in [*notes, *(word for word in words[-1:] if len(word) > 1 and units.has_dimension(word))]:
            if len(unit) > 1:
                units.unit_factor(unit, dimension)
    except CaseError as error:
        raise CaseError(f"the heading {shown(heading)}: {error}") from None
    return None


def _converted(table: DataTable, places: dict[str, int], warnings: list[str]) -> Columns:
    texts, wanted, gaps = {}, [], {}
    for kind, place in places.items():
        heading, cells = table.headings[place], table.cells(place)
        if dimension := _KINDS[kind].dimension:
            gaps[kind] = gaps_in(cells, table.lines, warnings)
            filled = ["0" if gap else cell for cell, gap in zip(cells, gaps[kind], strict=True)]
            wanted.append(NumberColumn(kind, dimension, _size(heading, dimension), filled))
        elif UNCALCULATED in cells:
            raise CaseError(f"the column {shown(heading)} holds {UNCALCULATED}")
        else:
            texts[kind] = [*map(one_line, cells)]
        # With times, the readings themselves show whether they start from zero in each step.
        if kind in ("settlement", "strain") and _kind(heading) == "step" and "time" not in places:
            warnings.append(f"{shown(heading)} is read as the total since the start of the test")
    numbers, without_unit = {}, set()
    for column, read in zip(wanted, read_numbers(wanted, table.lines, table.source), strict=True):
        if not all(gaps[column.name]):
            numbers[column.name] = np.where(gaps[column.name], math.nan, read.values)
            if not read.has_unit:
                without_unit.add(column.name)
    return Columns(np.array(table.lines), texts, numbers, without_unit)
