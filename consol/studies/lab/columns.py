"""The chooser of columns for a laboratory's table, which knows them by their headings."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import filterfalse

import numpy as np

from consol.arrays import Array
from consol.case.reading import units
from consol.case.reading.messages import listed, shown
from consol.case.reading.tables.cells import NumberColumn, gaps_in, is_blank, read_numbers
from consol.case.reading.tables.data_table import DataTable
from consol.case.reading.tables.headings import headings_of
from consol.case.reading.tables.rows import UNCALCULATED
from consol.errors import CaseError
from consol.studies.lab.headings import (
    CLOCK_FORM,
    KINDS,
    OF_A_STEP,
    kind_of,
    measured_kind,
    moment_of,
    named_kinds,
    plain_words,
    unit_size,
)
from consol.studies.lab.multipliers import split_multiplier
from consol.studies.lab.plausibility import CV_RANGE
from consol.studies.lab.specimen import one_line

_MOST_TITLE_ROWS = 200
_INITIAL = {"initial height": "height", "initial settlement": "settlement"}
"""The starts that are of use: the specimen's height, and the dial's reading before each step."""
_PREFERRED = ("", "end", "mean", "change")
"""Of several columns of one kind, the first of these counts. A start never stands in for an end."""
_REPORTED_CV = re.compile(r"\bc ?v\d*\b|coefficient of consolidation")
_REPORTED_CREEP = re.compile(r"\bc ?(a|α|alpha|sec)[eε]?\b|\bsecondary\b|\bcreep\b")
# Of several columns of one kind, these patterns pick one, in their order.
_TIE_BREAKERS = {
    "stress": (r"\beffective\b",),
    "time": (r"\b(step|stage|increment)\b", r"^(?!.*\b(total|cumulative|test)\b)"),
    **dict.fromkeys(
        ("settlement", "strain", "height"),
        (
            r"\b(corrected|net)\b",
            r"^(?!.*\b(uncorrected|raw|gross)\b)",
            r"\b(cumulative|accumulated|total)\b",
        ),
    ),
    "depth": (r"^(?!.*\b(to$|base|bottom))", r"\bspecimen\b"),
}
# The largest value of a column lies in these ranges, in SI. They tell which way a multiplier is meant.
_USUAL = {
    "stress": (5e3, 1e8),
    "strain": (1e-3, 1.0),
    "void ratio": (0.1, 30.0),
    "settlement": (1e-5, 0.05),
    "height": (0.005, 0.2),
    "time": (60.0, 1e8),
    "cv": CV_RANGE,
}
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,9})?")
_LATEST_START = 300.0
"""A time like 9:30:00 may be one of the day, unless the first is within so many seconds of zero."""


@dataclass(frozen=True)
class Columns:
    """The columns of a table by their kind.

    Attributes
    ----------
    lines
        The line of each row in the file.
    texts
        The cells of each column of text, of which one kind may have several.
    numbers
        The values, in SI where the heading or the cells give a unit, and NaN in a gap.
    headings
        The heading of each column of numbers.
    without_unit
        The kinds whose numbers have no unit.
    titles
        The rows above the header.
    repeated_headers
        The lines on which the header comes again.
    """

    lines: Array
    texts: dict[str, list[list[str]]]
    numbers: dict[str, Array]
    headings: dict[str, str]
    without_unit: set[str]
    titles: list[list[str]] = field(default_factory=list)
    repeated_headers: list[int] = field(default_factory=list)

    def refuse(self, rows: Array, faulty: Array, cause: str) -> None:
        """Raise a CaseError that names the first of the rows that is faulty, if one is."""
        if faulty.any():
            raise CaseError(f"line {self.lines[rows[faulty][0]]}: {cause}")


@dataclass(frozen=True)
class LabChooser:
    """Finds the columns of every known kind. The table must have one kind out of each of `needed`."""

    needed: tuple[tuple[str, ...], ...]

    def is_header(self, headings: list[str]) -> bool:
        return not self._missing(headings)

    def _missing(self, headings: list[str]) -> tuple[str, ...]:
        found = {kind for heading in headings for kind in (kind_of(heading), measured_kind(heading))}
        found = {kind.removeprefix("root ") for kind in found}
        return next((kinds for kinds in self.needed if not found & set(kinds)), ())

    def read(self, table: DataTable, warnings: list[str]) -> Columns:
        if not self.is_header(table.headings):
            raise self._no_header(table)
        # Tables that were joined repeat their header, and any row of units.
        repeats = {n for n, cells in enumerate(table.rows) if cells in table.above[-2:]}
        repeated_headers = [table.lines[n] for n in sorted(repeats)]
        table = table.only(n for n in range(len(table.rows)) if n not in repeats)
        columns = _converted(table, _places(table, warnings), warnings)
        if "stress" in columns.numbers:
            columns.numbers.update(_reported_rates(table, warnings))
        titles = table.source.cells[: table.source.lines.index(table.header_line or table.source.lines[0])]
        return replace(columns, titles=titles, repeated_headers=repeated_headers)

    def _no_header(self, table: DataTable) -> CaseError:
        rows = table.source.cells[:_MOST_TITLE_ROWS]
        candidates = [headings_of(cells, table.source.separator) for cells in rows]
        best = max(candidates or [[]], key=lambda row: sum(bool(kind_of(heading)) for heading in row))
        if not (missing := self._missing(best)):
            line = table.source.lines[candidates.index(best)]
            return CaseError(f"found no rows of numbers below the header on line {line}")
        found = f" among the headings {shown(best)}" if any(map(kind_of, best)) else ""
        return CaseError(
            f"found no column of {listed(missing)}{found}; expected an AGS file, or a table with a header "
            "like: specimen,stress (kPa),time (min),strain (%)"
        )


def has_unknown_numbers(table: DataTable) -> bool:
    """Tell whether the table has a column of numbers whose heading is not known."""
    pairs = zip(table.kinds, table.headings, strict=True)
    return any(kind == "number" and not (kind_of(heading) or named_kinds(heading)) for kind, heading in pairs)


def _places(table: DataTable, warnings: list[str]) -> dict[str, int]:
    """Return the column of each kind of number. One that its unit picks counts only for want of another."""
    headings = table.headings
    plain = {kind_of(h) for h in headings if kind_of(h) == measured_kind(h) and not moment_of(h)}
    by_kind: dict[str, list[int]] = defaultdict(list)
    for place, heading in enumerate(headings):
        if (kind := measured_kind(heading)) and (kind == kind_of(heading) or kind not in plain):
            by_kind[kind].append(place)
    if "time" in by_kind:
        by_kind.pop("root time", None)
    naming = [place for kind in ("location", "specimen", "depth") for place in by_kind.get(kind, [])]
    # A column that numbers the rows names no specimen.
    naming = [place for place in naming if len(set(table.cells(place))) < len(table.rows)]
    specimens = max(len({names for names in zip(*map(table.cells, naming), strict=True) if any(names)}), 1)
    places: dict[str, int] = {}
    for kind, own in by_kind.items():
        if kind in OF_A_STEP:
            varying = [n for n in own if len(set(filterfalse(is_blank, table.cells(n)))) > specimens]
            places |= _places_in_step(kind, {n: headings[n] for n in own}, varying, warnings)
        elif KINDS[kind].dimension:
            places[kind] = _only(kind, own, headings, warnings)
    return places


def _places_in_step(
    kind: str, headings: dict[int, str], varying: list[int], warnings: list[str]
) -> dict[str, int]:
    """Choose among the columns of one kind, of which those in `varying` change within a specimen."""
    by_moment: dict[str, list[int]] = defaultdict(list)
    for place, heading in headings.items():
        # A final value that is the same in all rows of a specimen is that after the whole test.
        if moment_of(heading) != "end" or place in varying or kind == "stress":
            by_moment[moment_of(heading)].append(place)
    places = {}
    if best := next((by_moment[moment] for moment in _PREFERRED if by_moment[moment]), None):
        places[kind] = _only(kind, best, headings, warnings)
    if by_moment["start"] and f"initial {kind}" in _INITIAL:
        places[f"initial {kind}"] = _only(f"initial {kind}", by_moment["start"], headings, warnings)
    return places


def _only(
    kind: str, places: list[int], headings: Sequence[str] | Mapping[int, str], warnings: list[str]
) -> int:
    """Return the one column that is meant. Its unit decides first, and then the words of its heading."""
    rivals = [place for place in places if _has_fitting_unit(headings[place], kind)] or places
    best = rivals
    for pattern in _TIE_BREAKERS.get(kind, ()):
        best = [place for place in best if re.search(pattern, plain_words(headings[place]))] or best
    if len(best) > 1:
        first, second = (shown(headings[place]) for place in best[:2])
        raise CaseError(f"both {first} and {second} look like the {kind}; take one of them out")
    # The depth that is taken shows in the specimen's name.
    if len(rivals) > 1 and kind != "depth":
        others = listed([shown(headings[place]) for place in rivals if place not in best])
        warnings.append(f"{shown(headings[best[0]])} is taken for the {kind}, and not {others}")
    return best[0]


def _dimension(kind: str) -> units.Dimension:
    dimension = KINDS[_INITIAL.get(kind, kind)].dimension
    assert dimension is not None
    return dimension


def _has_fitting_unit(heading: str, kind: str) -> bool:
    """Tell whether the heading has a unit of that kind or none, and so is no force beside a stress."""
    try:
        unit_size(heading, _dimension(kind))
    except CaseError:
        return False
    return True


def _texts(table: DataTable) -> dict[str, list[list[str]]]:
    texts = defaultdict(list)
    for place, heading in enumerate(table.headings):
        if (kind := measured_kind(heading)) and not KINDS[kind].dimension:
            if UNCALCULATED in (cells := table.cells(place)) and kind not in ("note", "remark"):
                raise CaseError(f"the column {shown(heading)} holds {UNCALCULATED}")
            texts[kind].append([*map(one_line, cells)])
    return dict(texts)


def _converted(table: DataTable, places: dict[str, int], warnings: list[str]) -> Columns:
    headings = {kind: table.headings[place] for kind, place in places.items()}
    numbers, without_unit = _numbers(
        table, {kind: (n, _dimension(kind)) for kind, n in places.items()}, warnings
    )
    if "root time" in numbers:
        numbers["time"] = _squared(numbers.pop("root time"), headings["root time"], warnings)
        without_unit = {kind.removeprefix("root ") for kind in without_unit}
    for kind in OF_A_STEP:
        if kind in numbers and "time" not in numbers and moment_of(headings[kind]) == "mean":
            warnings.append(f"{shown(headings[kind])} is read as the value at the end of each step")
    return Columns(np.array(table.lines), _texts(table), numbers, headings, without_unit)


def _numbers(
    table: DataTable, places: dict[str, tuple[int, units.Dimension]], warnings: list[str]
) -> tuple[dict[str, Array], set[str]]:
    """Return the values of the columns that are not empty, and the kinds that have no unit."""
    wanted, gaps = [], {}
    for kind, (place, dimension) in places.items():
        heading, cells = table.headings[place], table.cells(place)
        gaps[kind] = gaps_in(cells, table.lines, warnings)
        cells = _without_clock_form(cells, heading) if kind == "time" else cells
        filled = ["0" if gap else cell for cell, gap in zip(cells, gaps[kind], strict=True)]
        wanted.append(NumberColumn(kind, dimension, unit_size(heading, dimension), filled))
    numbers, without_unit = {}, set()
    for column, read in zip(wanted, read_numbers(wanted, table.lines, table.source), strict=True):
        kind, heading = column.name, table.headings[places[column.name][0]]
        if all(gaps[kind]):
            continue
        numbers[kind] = values = np.where(gaps[kind], math.nan, read.values)
        if multiplier := split_multiplier(heading, column.dimension)[1]:
            if not read.has_unit:
                raise CaseError(f"the heading {shown(heading)} has a multiplier, but no unit; add that")
            usual = _USUAL.get(kind.removeprefix("initial "), (0.0, math.inf))
            values *= multiplier.chosen(heading, float(np.nanmax(abs(values))), usual, warnings)
        if not read.has_unit:
            without_unit.add(kind)
    return numbers, without_unit


def _without_clock_form(cells: list[str], heading: str) -> list[str]:
    """Return the cells with elapsed times like 1:30:00 in seconds. Times of the day stay, to be refused."""
    form = CLOCK_FORM.search(heading)

    def in_seconds(cell: str) -> str:
        if not (match := _CLOCK.fullmatch(cell.strip())):
            return cell
        parts = [int(part) for part in match.groups()[:3] if part]
        if len(parts) == 2:
            if not form:
                raise CaseError(
                    f"the time {shown(cell)} may be in hours or in minutes; "
                    "write (h:mm) or (mm:ss) in its heading"
                )
            parts = [0, *parts] if form[1].lower().startswith("m") else [*parts, 0]
        seconds = 3600 * parts[0] + 60 * parts[1] + parts[2] + float((match[4] or "0").replace(",", "."))
        # In milliseconds it needs no decimal mark, which might not be that of the table.
        return f"{round(1000 * seconds)} ms"

    first = next(filterfalse(is_blank, cells), "")
    is_late = _CLOCK.fullmatch(first.strip()) and int(in_seconds(first).split()[0]) > 1000 * _LATEST_START
    if is_late and not re.search("elapsed|duration", heading, re.IGNORECASE):
        return cells
    return [*map(in_seconds, cells)]


def _squared(roots: Array, heading: str, warnings: list[str]) -> Array:
    """Return the times whose roots have been read as if they were times in the heading's unit."""
    warnings.append(f"{shown(heading)} is read as the root of the time, and is squared")
    return np.asarray(roots**2 / float(unit_size(heading, units.TIME) or 1))


def _reported_rates(table: DataTable, warnings: list[str]) -> dict[str, Array]:
    """Return the laboratory's cv of each step. Such a column is optional, so a flaw in it only warns."""
    found: dict[str, Array] = {}
    for place, heading in enumerate(table.headings):
        words = plain_words(heading)
        if table.kinds[place] != "number" or kind_of(heading):
            continue
        if _REPORTED_CREEP.search(words):
            warnings.append(f"{shown(heading)} is not used, as it may refer to strain or to void ratio")
        elif _REPORTED_CV.search(words):
            kind = "cv by log time" if re.search(r"log|50|casagrande", heading.lower()) else "cv"
            try:
                if unit_size(heading, units.DIFFUSIVITY) is None:
                    raise CaseError("it has no unit")
                values = _numbers(table, {"cv": (place, units.DIFFUSIVITY)}, warnings)[0]
                if kind in found:
                    raise CaseError("an earlier column gives cv")
                if values:
                    found[kind] = values["cv"]
            except CaseError as error:
                warnings.append(f"{shown(heading)} is not used: {error}")
    return found
