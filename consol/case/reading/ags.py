"""The groups of an AGS 3 or AGS 4 file, the format in which site investigations are exchanged.

A group is read only when it is asked for, so a flaw in another does no harm. That is why python-ags4 is
not used: it refuses a whole file for one short row in any group, and does not read AGS 3.
"""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from consol.case.reading import limits
from consol.case.reading.messages import shown
from consol.case.reading.numbers import decimal_mark, split_number
from consol.case.reading.tables.cells import is_blank, is_loggers_gap
from consol.case.reading.tables.rows import is_number, split_line
from consol.case.reading.units import RATIO, Dimension, unit_factor
from consol.errors import CaseError

_AGS4_GROUP = re.compile(r'^[ \t]*"?GROUP"?[ ]*[,;\t][ ]*"?(\w{1,8})\b"?[ \t,;"]*$', re.MULTILINE)
_AGS3_GROUP = re.compile(r'^[ \t]*"?\*\*\??([A-Z]\w{2,7})[ \t,;"]*$', re.MULTILINE)
_AGS4_ROW = re.compile(r'\n(?=[ \t]*"?(?:HEADING|UNIT|TYPE|DATA)"?[ ]*[,;\t])')
_GROUPED_BY_POINTS = re.compile(r"0|[1-9]\d{0,2}(\.\d{3})*")
_PADDING = ' \t,;"'
_LARGEST = 1e30


@dataclass
class Group:
    """One table of the file. Headings have their AGS 4 names where AGS 3 differs only in HOLE for LOCA."""

    name: str
    line: int
    headings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    """Such as 2DP, for two decimal places. AGS 3 has none."""
    rows: list[AgsRow] = field(default_factory=list)

    def named(self, cells: list[str], line: int) -> dict[str, str]:
        """Return the entries of a row by their headings."""
        if (
            not self.headings
            or len(cells) < len(self.headings)
            or "".join(cells[len(self.headings) :]).strip()
        ):
            raise CaseError(
                f"line {line}: this row of {self.name} has {len(cells)} entries "
                f"for {len(self.headings)} headings"
            )
        return {name: cell.strip() for name, cell in zip(self.headings, cells, strict=False)}

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the group's numbers show, if they show one and the same."""
        texts = {text for row in self.rows for text in row.cells.values() if is_number(text)}
        marks = set(map(decimal_mark, texts)) - {None}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def grouped_by_points(self) -> set[str]:
        """The headings with entries like 800 and 1.600: whole numbers, with a point only from 1000 on."""
        found = set()
        for heading in self.headings:
            texts = [text for row in self.rows if (text := row.text(heading))]
            if all(map(_GROUPED_BY_POINTS.fullmatch, texts)) and any(map(str.isdigit, texts)):
                found.add(heading)
        return found


@dataclass(frozen=True)
class AgsRow:
    group: Group = field(repr=False, compare=False)
    line: int
    cells: dict[str, str]

    def text(self, heading: str) -> str:
        return self.cells.get(heading, "")

    def unit(self, heading: str) -> str:
        return self.group.units.get(heading, "").strip("-")

    def number(self, heading: str, dimension: Dimension = RATIO, usual_unit: str = "") -> float:
        """Return an entry in SI, or NaN for a gap. `usual_unit` stands in if the file gives none.

        Raises CaseError if the entry is no number, or if its unit does not measure the dimension.
        """
        text = self.text(heading)
        if is_blank(text) or is_loggers_gap(text):
            return math.nan
        unit = self.unit(heading) or usual_unit
        try:
            size = unit_factor(unit, dimension) if dimension != RATIO or unit == "%" else 1
        except CaseError as error:
            raise CaseError(f"the unit of {heading}: {error}") from None
        # The mark # says that a value is assumed.
        digits = text.strip("#")[: limits.QUANTITY_LENGTH]
        try:
            number, rest = split_number(digits, self._mark(heading, dimension))
        except CaseError as error:
            raise CaseError(f"line {self.line}: {heading}: {error}") from None
        if rest or abs(number) > _LARGEST:
            raise CaseError(f"line {self.line}: {heading} is {shown(text)}, which is no number")
        return float(number) * float(size)

    def _mark(self, heading: str, dimension: Dimension) -> str | None:
        """Return the decimal mark by which an entry like 1,600 or 1.600 is read; None if nothing shows it."""
        data_type, shown_mark = self.group.types.get(heading, "").upper(), self.group.decimal_mark
        if "," not in self.text(heading):
            # The standard's decimal mark is the point, so it marks thousands only beside decimal commas.
            is_grouped = shown_mark == "," and data_type != "3DP"
            # Or where it stands among whole numbers, in a column that has no decimals.
            is_grouped |= data_type == "0DP" and heading in self.group.grouped_by_points
            return "," if is_grouped and dimension != RATIO else "."
        if data_type == "0DP":
            return "."
        # The pure numbers of soil never reach a thousand.
        if data_type == "3DP" or dimension == RATIO:
            return ","
        return shown_mark or ("." if data_type.endswith("DP") else None)


def is_ags(text: str) -> bool:
    return bool(_AGS4_GROUP.search(text) or _AGS3_GROUP.search(text))


class AgsFile:
    """The groups in the text of a file, as `decode` gives it.

    Attributes
    ----------
    version
        3 or 4.
    """

    def __init__(self, text: str) -> None:
        self.version = 4 if _AGS4_GROUP.search(text) else 3
        starts = list((_AGS4_GROUP if self.version == 4 else _AGS3_GROUP).finditer(text))
        ends = [*(start.start() for start in starts[1:]), len(text)]
        # A group may occur more than once, as in files that were joined.
        self._parts: dict[str, list[tuple[int, str]]] = defaultdict(list)
        line, position = 1, 0
        for start, end in zip(starts, ends, strict=False):
            line, position = line + text.count("\n", position, start.start()), start.start()
            self._parts[_ags4_name(start[1])].append((line, text[start.end() : end]))

    @property
    def group_names(self) -> list[str]:
        return list(self._parts)

    def rows(self, name: str, needed: tuple[str, ...] = ()) -> list[AgsRow]:
        """Return the rows of data in a group, which must have the headings `needed` if it has rows."""
        rows = []
        for line, text in self._parts.get(name, ()):
            group = Group(name, line)
            (_read_ags4 if self.version == 4 else _read_ags3)(group, text, _separator(text))
            if group.rows and (missing := [heading for heading in needed if heading not in group.headings]):
                own = missing[0] if self.version == 4 else missing[0].replace("LOCA_", "HOLE_")
                raise CaseError(f"line {line}: the group {name} has no heading {own}")
            rows += group.rows
        return rows

    def spelled_out(self, row: AgsRow, heading: str) -> str:
        """Return what the file's group ABBR says that an entry stands for, or else the entry itself."""
        return self._abbreviations.get((heading, row.text(heading).casefold())) or row.text(heading)

    @cached_property
    def _abbreviations(self) -> dict[tuple[str, str], str]:
        # The codes themselves stand in for a list that cannot be read.
        with suppress(CaseError):
            return {
                (_ags4_name(row.text("ABBR_HDNG")), row.text("ABBR_CODE").casefold()): row.text("ABBR_DESC")
                for row in self.rows("ABBR")
            }
        return {}


def _ags4_name(name: str) -> str:
    """Return the name of a group or a heading without the marks of AGS 3, and with LOCA for its HOLE."""
    return re.sub(r"^HOLE(?=_|$)", "LOCA", name.strip().lstrip("*?").upper())


def _separator(text: str) -> str:
    """Return the mark between the first two headings, which a spreadsheet may have changed."""
    found = re.search(r'[\w"] *([,;\t])', text)
    return found[1] if found else ","


def _read_ags4(group: Group, text: str, separator: str) -> None:
    line = group.line
    # A row ends only where the next one starts, since remarks have line breaks though they should not.
    for part in _AGS4_ROW.split(text):
        joined = " ".join(row for row in part.split("\n") if row.strip(_PADDING))
        kind, *cells = _cells(joined, separator, len(group.headings) + 1, line)
        match kind.strip():
            case "HEADING":
                group.headings = [_ags4_name(cell) for cell in cells if cell.strip()]
            case "UNIT":
                group.units = group.named(cells, line)
            case "TYPE" if len(cells) >= len(group.headings):
                group.types = dict(zip(group.headings, map(str.strip, cells), strict=False))
            case "DATA":
                group.rows.append(AgsRow(group, line, group.named(cells, line)))
        line += part.count("\n") + 1


def _read_ags3(group: Group, text: str, separator: str) -> None:
    """Read a group whose headings start with *, and whose long lines go on in the next."""
    lines = [(n, row) for n, row in enumerate(text.split("\n"), group.line) if row.strip(_PADDING)]
    count = next(
        (n for n, (_, row) in enumerate(lines) if not row.lstrip(_PADDING).startswith("*")), len(lines)
    )
    for line, row in lines[:count]:
        group.headings += [_ags4_name(cell) for cell in _cells(row, separator, 0, line) if cell.strip()]
    data: list[tuple[int, list[str]]] = []
    for line, cells in _whole_rows(lines[count:], separator, len(group.headings)):
        mark = cells[0].strip().upper()
        if mark == "<UNITS>":
            group.units = group.named(["", *cells[1:]], line)
        elif mark == "<CONT>":
            if not data:
                raise CaseError(f"line {line}: this <CONT> row of {group.name} continues no row")
            group.named(cells, line)
            # An entry may be cut anywhere, even within a number.
            above = data[-1][1]
            above[1:] = [start + rest for start, rest in zip(above[1:], cells[1:], strict=False)]
        else:
            group.named(cells, line)
            data.append((line, cells))
    group.rows = [AgsRow(group, line, group.named(cells, line)) for line, cells in data]


def _whole_rows(lines: list[tuple[int, str]], separator: str, count: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows of an AGS 3 group. A short line goes on after a last comma, or within an open quote."""
    remaining = iter(lines)
    for line, text in remaining:
        cells = _cells(text, separator, count, line)
        while True:
            text = text.rstrip()
            is_quoted = text.lstrip().startswith('"')
            ends_in_comma = text.endswith(f'"{separator}') and len(cells) <= count
            is_open = is_quoted and text.count('"') % 2 == 1 and not text.endswith('"')
            # A last comma may also stand before an empty last entry, as in rows that quote only text.
            is_short = len(cells) < count or (ends_in_comma and "<UNITS>" in cells[0] and '""' in text)
            if not (is_open or (is_short and ends_in_comma)) or (following := next(remaining, None)) is None:
                break
            text += following[1].strip() if ends_in_comma and not is_open else f" {following[1]}"
            cells = _cells(text, separator, count, line)
        yield line, cells


def _cells(text: str, separator: str, count: int, line: int) -> list[str]:
    """Split a row that ought to have `count` entries."""
    text = text.strip(" ")
    try:
        cells = split_line(text, separator)
    except csv.Error:
        raise CaseError(f"line {line}: an entry is far too long") from None
    # Quotes inside an entry ought to be doubled, and often are not.
    between_quotes = text[1:-1].split(f'"{separator}"')
    if len(between_quotes) == count > 1 and text[0] == text[-1] == '"':
        has_doubled_quotes = any('""' in cell for cell in between_quotes)
        if len(cells) != count or not has_doubled_quotes:
            cells = between_quotes
    return cells or [""]
