"""The chooser of columns for a laboratory's table, which knows them by their headings."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import filterfalse

import numpy as np

from consol.arrays import Array
from consol.case.reading import units
from consol.case.reading.messages import listed, shown
from consol.case.reading.tables.cells import NumberColumn, gaps_in, is_blank, read_numbers
from consol.case.reading.tables.headings import BRACKETS, headings_of, is_time, notes_of, says_remark
from consol.case.reading.tables.layout import DataTable
from consol.case.reading.tables.rows import UNCALCULATED
from consol.errors import CaseError
from consol.studies.lab.specimen import DENSITY, one_line

_MOST_TITLE_ROWS = 200
_PERCENT = re.compile(r"%|\b(pct|percent|per cent)\b")
_NO_UNIT = ("", "-", "1", "mm/mm", "m/m")


# A sheet with a row for each load step may give a quantity at the start and at the end of that step.
_OF_A_STEP = ("stress", "void ratio", "strain", "settlement", "height")
_MOMENTS = {
    "end": r"\b(final|end|after)\b|\bto$",
    "start": r"^(initial|start|starting|from)\b|\b(at (the )?(start|beginning)|before)\b"
    r"|(?<!from )(?<!since )(?<!the )\b(initial|start|from)$",
    "mean": r"\b(average|mean|avg)\b",
    "change": r"\bincremental\b|(strain|settlement|displacement|deformation|compression) increment"
    r"|\b(in|per|during) (the |each )?(load )?(step|stage|increment)",
}
_INITIAL = {"initial height": "height", "initial settlement": "settlement"}
"""The starts that are of use: the specimen's height, and the dial's reading before each step."""
_PREFERRED = ("", "end", "mean", "change")
"""Of several columns of one kind, the first of these counts. A start never stands in for an end."""
_REPORTED_CV = re.compile(r"\bc ?v\d*\b|coefficient of consolidation")
_REPORTED_CREEP = re.compile(r"\bc ?(a|α|alpha|sec)[eε]?\b|\bsecondary\b|\bcreep\b")


@dataclass(frozen=True)
class _Kind:
    pattern: str
    """Is found in the words of the heading, in lower case and with one space between them."""
    dimension: units.Dimension | None = None
    """None for text."""


# The first that fits a heading counts.
_KINDS = {
    "": _Kind(
        r"log|log10|ln|sqrt|root|rate|pore|back|lateral|horizontal|radial|dry|particle|solids|date|clock"
        r"|index|coefficient|mv|cv|modulus|preconsolidation|natural strain|(stress|load|pressure) increment"
        r"|incremental (stress|load|pressure)|(height|volume) of (the )?(voids?|water)|voids? (height|volume)"
        r"|change (in|of) voids?|voids? ratio change|^(machine|apparatus|frame)|correction"
    ),
    "initial void ratio": _Kind(r"e ?0|eo|initial (voids?|e)", units.RATIO),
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
    changes: set[str]
    """The kinds whose numbers are the change in each load step, and not the total."""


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
        columns = _converted(table, _places(table), warnings)
        if "stress" in columns.numbers:
            columns.numbers.update(_reported_rates(table, warnings))
        return columns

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


def _plain_words(heading: str) -> str:
    return " ".join(_words(heading)).lower()


def _moment(heading: str) -> str:
    """Return the key in `_MOMENTS` that a heading names, or an empty text if it names none."""
    return next((name for name, pattern in _MOMENTS.items() if re.search(pattern, _plain_words(heading))), "")


def _named_kinds(heading: str) -> list[str]:
    """Return the kinds whose words are in the heading, the likeliest first."""
    words = _plain_words(heading)
    kinds = [kind for kind, known in _KINDS.items() if re.search(rf"\b({known.pattern})\b", words)]
    if kinds[:1] == ["void ratio"] and _moment(heading) == "start":
        return ["initial void ratio"]
    if "final" in words.split():
        kinds = [kind for kind in kinds if kind in ("", *_OF_A_STEP)] or [""]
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
    if "" not in kinds and ("increment" not in heading.lower() or _moment(heading) in ("end", "change")):
        for kind in kinds:
            with suppress(CaseError):
                if (dimension := _KINDS[kind].dimension) and _size(heading, dimension):
                    return kind
    return _kind(heading)


def _places(table: DataTable) -> dict[str, int]:
    """Return the column of each kind. One that its unit picks counts only if no other has that kind."""
    headings = table.headings
    plain = {_kind(h) for h in headings if _kind(h) == _measured_kind(h) and not _moment(h)}
    by_kind: dict[str, list[int]] = defaultdict(list)
    for place, heading in enumerate(headings):
        if (kind := _measured_kind(heading)) and (kind == _kind(heading) or kind not in plain):
            by_kind[kind].append(place)
    naming = [by_kind[kind][0] for kind in ("location", "specimen", "depth") if kind in by_kind]
    specimens = max(len({names for names in zip(*map(table.cells, naming), strict=True) if any(names)}), 1)
    places: dict[str, int] = {}
    for kind, own in by_kind.items():
        if kind in _OF_A_STEP:
            varying = [n for n in own if len(set(filterfalse(is_blank, table.cells(n)))) > specimens]
            places |= _places_in_step(kind, {n: headings[n] for n in own}, varying)
        else:
            places[kind] = _only(kind, own, headings) if _KINDS[kind].dimension else own[0]
    return places


def _places_in_step(kind: str, headings: dict[int, str], varying: list[int]) -> dict[str, int]:
    """Choose among the columns of one kind, of which those in `varying` change within a specimen."""
    by_moment: dict[str, list[int]] = defaultdict(list)
    for place, heading in headings.items():
        # A final value that is the same in all rows of a specimen is that after the whole test.
        if _moment(heading) != "end" or place in varying or kind == "stress":
            by_moment[_moment(heading)].append(place)
    places = {}
    if best := next((by_moment[moment] for moment in _PREFERRED if by_moment[moment]), None):
        places[kind] = _only(kind, best, headings)
    if by_moment["start"] and f"initial {kind}" in _INITIAL:
        places[f"initial {kind}"] = _only(f"initial {kind}", by_moment["start"], headings)
    return places


def _only(kind: str, places: list[int], headings: Sequence[str] | Mapping[int, str]) -> int:
    if len(places) > 1:
        first, second = (shown(headings[place]) for place in places[:2])
        raise CaseError(f"both {first} and {second} look like the {kind}; take one of them out")
    return places[0]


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
    texts, wanted, gaps, changes = {}, [], {}, set()
    for kind, place in places.items():
        heading, cells = table.headings[place], table.cells(place)
        if dimension := _KINDS[_INITIAL.get(kind, kind)].dimension:
            gaps[kind] = gaps_in(cells, table.lines, warnings)
            filled = ["0" if gap else cell for cell, gap in zip(cells, gaps[kind], strict=True)]
            wanted.append(NumberColumn(kind, dimension, _size(heading, dimension), filled))
        elif UNCALCULATED in cells:
            raise CaseError(f"the column {shown(heading)} holds {UNCALCULATED}")
        else:
            texts[kind] = [*map(one_line, cells)]
        # With times, the readings themselves show whether they start from zero in each step.
        if kind not in _OF_A_STEP or "time" in places:
            continue
        if _moment(heading) == "mean":
            warnings.append(f"{shown(heading)} is read as the value at the end of each step")
        elif kind in ("settlement", "strain") and _moment(heading) == "change":
            changes.add(kind)
        elif kind in ("settlement", "strain") and _kind(heading) == "step" and not _moment(heading):
            warnings.append(f"{shown(heading)} is read as the total since the start of the test")
    numbers, without_unit = {}, set()
    for column, read in zip(wanted, read_numbers(wanted, table.lines, table.source), strict=True):
        if not all(gaps[column.name]):
            numbers[column.name] = np.where(gaps[column.name], math.nan, read.values)
            if not read.has_unit:
                without_unit.add(column.name)
    return Columns(np.array(table.lines), texts, numbers, without_unit, changes)


def _reported_rates(table: DataTable, warnings: list[str]) -> dict[str, Array]:
    """Return the laboratory's cv of each step. Such a column is optional, so a flaw in it only warns."""
    found: dict[str, Array] = {}
    for place, heading in enumerate(table.headings):
        words, cells = _plain_words(heading), table.cells(place)
        if table.kinds[place] != "number" or _kind(heading):
            continue
        if _REPORTED_CREEP.search(words):
            warnings.append(f"{shown(heading)} is not used, as it may refer to strain or to void ratio")
        elif _REPORTED_CV.search(words):
            kind = "cv by log time" if re.search(r"log|50|casagrande", heading.lower()) else "cv"
            try:
                if (size := _size(heading, units.DIFFUSIVITY)) is None:
                    raise CaseError("it has no unit")
                gaps = gaps_in(cells, table.lines, warnings)
                filled = ["0" if gap else cell for cell, gap in zip(cells, gaps, strict=True)]
                column = NumberColumn("cv", units.DIFFUSIVITY, size, filled)
                (read,) = read_numbers([column], table.lines, table.source)
                found.setdefault(kind, np.where(gaps, math.nan, read.values))
            except CaseError as error:
                warnings.append(f"{shown(heading)} is not used: {error}")
    return found
