"""The rows and cells of a table, whichever separator it was saved with."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import dropwhile, islice

from consol.case.reading import limits
from consol.case.reading.dates import is_date
from consol.case.reading.numbers import split_number
from consol.case.reading.units import has_dimension
from consol.errors import CaseError

SPACES = " "
NO_SEPARATOR = ""
"""The cells of a workbook were never text that had to be cut."""
UNCALCULATED = "a formula without a value"
"""Stands in the cell of a workbook that no spreadsheet program has calculated."""
MOST_COLUMNS = 1000

# In the order in which they win a tie: a comma is the likeliest to be part of a number.
_SEPARATORS = (";", "\t", "|", ",", SPACES)
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 2**16


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty, each with the number of its line."""

    separator: str
    lines: list[int]
    cells: list[list[str]]
    sheet: str | None = None
    """The name of the sheet, if the rows are from a workbook."""
    typed_mark: str | None = None
    """The decimal mark of the numbers that such a sheet holds as text."""


def split_rows(text: str) -> Rows:
    if text.count("\n") > 2 * limits.TABLE_ROWS:
        raise CaseError(f"a table has at most {limits.TABLE_ROWS:,} rows")
    sample = list(islice(filter(str.strip, text.lstrip()[:_SAMPLE_CHARACTERS].split("\n")), _SAMPLE_LINES))
    separator = _separator(sample)
    reader = csv.reader(io.StringIO(_tidied(text, separator)), delimiter=separator, skipinitialspace=True)
    rows, line = Rows(separator, [], []), 0
    try:
        for cells in reader:
            first, line = line + 1, reader.line_num
            if line > first and any(re.search(r"\n\W*\d.*[,;\t| ]\W*\d", cell[:2000]) for cell in cells):
                raise CaseError(f"line {first}: a quote opens here and swallows the rows below; close it")
            if "".join(cells).strip():
                rows.lines.append(first)
                rows.cells.append(cells)
    except csv.Error:
        raise CaseError(f"line {line + 1}: a cell is far too long, or its quote is never closed") from None
    if len(rows.cells) > limits.TABLE_ROWS + _SAMPLE_LINES:
        raise CaseError(f"a table has at most {limits.TABLE_ROWS:,} rows")
    return rows


def is_number(cell: str) -> bool:
    """Tell whether the cell is one number, with or without a unit."""
    if len(cell) > limits.QUANTITY_LENGTH:
        return False
    try:
        unit = split_number(unwrapped(cell), ".")[1]
    except CaseError:
        return False
    return unit in ("", "%") or has_dimension(unit)


def is_comment(cell: str) -> bool:
    """Tell whether a comment starts in the cell. A spreadsheet's #N/A or #REF! is a broken value instead."""
    return cell.lstrip().startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?]|##+$)", cell.strip())


def cell_at(cells: list[str], column: int) -> str:
    return unwrapped(cells[column]) if column < len(cells) else ""


def unwrapped(cell: str) -> str:
    """Return the cell without the marks by which a spreadsheet keeps a number as text: '5 and ="5"."""
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'\"")


def split_line(line: str, separator: str) -> list[str]:
    return next(csv.reader([_tidied(line, separator)], delimiter=separator, skipinitialspace=True), [])


def _tidied(text: str, separator: str) -> str:
    return text.replace("\t", " ").replace("\u00a0", " ") if separator == SPACES else text


def _separator(sample: list[str]) -> str:
    best = max(_SEPARATORS, key=lambda separator: _fit(sample, separator))
    if best != SPACES:
        return best
    # Spaces cut all that tabs do, and may win by the numbers in a title. They would lose the empty cells.
    lines = [line for line in sample if not is_comment(line)]
    data = list(dropwhile(lambda line: not _fit([line], "\t")[0], lines))
    above = lines[: len(lines) - len(data)]
    has_data_above = bool(above) and all(map(_is_value, _filled(above[-1], SPACES)))
    cells = [cell for line in data for cell in _filled(line, "\t")]
    joins_numbers = any(sum(map(_is_value, cell.split())) > 1 for cell in cells)
    return "\t" if data and not has_data_above and not joins_numbers else SPACES


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _filled(line: str, separator: str) -> list[str]:
    return [cell for cell in split_line(line, separator)[:50] if cell.strip()]


def _fit(sample: list[str], separator: str) -> tuple[int, int]:
    """Count the lines that the separator cuts into two numbers or more, and into at least one."""
    rows = [_filled(line, separator) for line in sample]
    # Spaces also cut "0, 1, note" into pieces, but leave the true separator on them.
    if separator == SPACES:
        rows = [row for row in rows if not any(cell[-1] in ",;|" or cell[0] in ";|" for cell in row)]
    # And commas cut "0,5 1,0", but leave a space between its numbers.
    if separator == ",":
        rows = [row for row in rows if not any(re.fullmatch(r"\d+\s+-?\d+", cell) for cell in row)]
    numbers = [sum(map(_is_value, row)) for row in rows if len(row) > 1]
    return sum(count > 1 for count in numbers), sum(count > 0 for count in numbers)
