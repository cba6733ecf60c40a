"""What the cells of a table hold: gaps, dates, text, and numbers with their decimal marks and units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Literal

from consol.case.reading import limits
from consol.case.reading.dates import is_date
from consol.case.reading.messages import shown
from consol.case.reading.numbers import decimal_mark, split_number
from consol.case.reading.tables.rows import SPACES, UNCALCULATED, Rows, is_number, unwrapped
from consol.case.reading.units import RATIO, Dimension, unit_factor
from consol.errors import CaseError

Kind = Literal["gap", "date", "number", "text"]

_BLANK = re.compile(r"|[-–—]+|\?|\.|#?n/?\.?a\.?|nan|null|none|missing|no (data|reading)", re.IGNORECASE)
_LOGGERS_GAP = re.compile(r"[-−](9{3,}([.,](0*|9*))?|[67]999([.,]0*)?)")
_OVER_RANGE = re.compile(r"\+?(9{4,}|7999)([.,](0*|9*))?")
_SIMPLE = re.compile(r"( *[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?) *[A-Za-z%]* *")
_LEADING_ZERO = re.compile(r"0(?<![0-9.,]0)")
_DIGITS_ALIKE = str.maketrans("0123456789\0", "11111111110")
_DATE = re.compile(r"\d+([-/.])\w+\1\d+(?<!\.\d\d\d)\b.*|\d+:\d\d.*|\d+-[A-Za-z]{3}")
# Exact for any cell, so that 0.7 under "time (days)" is the very float that "0.7 days" is.
_EXACT = Context(prec=150, Emin=-99_999, Emax=99_999)


@dataclass(frozen=True)
class NumberColumn:
    """The cells of one column, and what is needed to read them."""

    name: str
    dimension: Dimension
    size: Fraction | None
    """The size in SI of the column's unit, if it has one. A cell's own unit comes first."""
    cells: list[str]


@dataclass(frozen=True)
class Numbers:
    """A column's values in SI, and whether the column or its cells had a unit."""

    values: list[float]
    has_unit: bool


@dataclass(frozen=True)
class _Form:
    """How cells of one shape are read without parsing each. `length` is the number's; 0 if not simple."""

    length: int
    thousands: str
    size: Decimal
    has_unit: bool


def is_blank(cell: str) -> bool:
    """Tell whether the cell is empty, or says in a sign or a word that it has no value."""
    return _BLANK.fullmatch(cell) is not None


def is_loggers_gap(cell: str) -> bool:
    """Tell whether the cell holds what loggers write in place of a missing value, such as -9999."""
    return _LOGGERS_GAP.fullmatch(cell) is not None


def is_over_range(cell: str) -> bool:
    """Tell whether the cell holds what some loggers write for a value beyond their range, such as 9999."""
    return _OVER_RANGE.fullmatch(cell) is not None


def gaps_in(cells: Sequence[str], lines: Sequence[int], warnings: list[str]) -> list[bool]:
    """Return whether each cell is a gap. A logger's gap could be a number, and so it gets a warning."""
    logged = [is_loggers_gap(cell) for cell in cells]
    if any(logged):
        row = logged.index(True)
        warnings.append(f"line {lines[row]}: {cells[row]} is taken for a gap, here and below")
    return [is_logged or is_blank(cell) for cell, is_logged in zip(cells, logged, strict=True)]


def exact_cell(value: float) -> str:
    """Return a cell that is read back as this very float, and never as a gap."""
    cell = repr(value)
    return f"{cell}e0" if is_loggers_gap(cell) or is_over_range(cell) else cell


def kind_of(cell: str) -> Kind:
    if is_blank(cell):
        return "gap"
    if is_date(cell):
        return "date"
    return "number" if cell == UNCALCULATED or is_number(cell.partition(" #")[0]) else "text"


def read_numbers(columns: Sequence[NumberColumn], lines: Sequence[int], source: Rows) -> list[Numbers]:
    """Read columns of one table, which share their decimal mark. A cell that is no number is refused."""
    shapes = [_shapes(column.cells) for column in columns]
    if source.sheet is None:
        mark = _decimal_mark(set().union(*shapes), source.separator)
    else:
        mark = source.typed_mark
    return [_read(column, own, lines, mark) for column, own in zip(columns, shapes, strict=True)]


def _shapes(cells: list[str]) -> list[str]:
    """Return each cell with its digits made alike, but for a leading zero. A long table has few shapes."""
    if not cells:
        return []
    return _LEADING_ZERO.sub("\0", "\r".join(cells)).translate(_DIGITS_ALIKE).split("\r")


def _decimal_mark(shapes: set[str], separator: str) -> str | None:
    """Return the mark by which 1,000 and 1.000 are read: the one that the table's other numbers show."""
    marks = {decimal_mark(unwrapped(shape[: limits.QUANTITY_LENGTH])) for shape in shapes} - {None}
    if not marks and separator in (",", SPACES) and not any("," in shape for shape in shapes):
        return "."
    return marks.pop() if len(marks) == 1 else None


def _read(column: NumberColumn, shapes: list[str], lines: Sequence[int], mark: str | None) -> Numbers:
    forms: dict[str, _Form] = {}
    values, with_unit, bare = [], None, None
    for line, cell, shape in zip(lines, column.cells, shapes, strict=True):
        try:
            if form := forms.get(shape):
                number = cell[: form.length].replace(form.thousands, "").replace(",", ".")
            else:
                number, form = _parse(cell, column, mark)
                if form.length:
                    forms[shape] = form
            value = float(number if form.size == 1 else _EXACT.multiply(Decimal(number), form.size))
            if value and not 1 / limits.MAGNITUDE <= abs(value) <= limits.MAGNITUDE:
                raise CaseError(f"found {shown(cell)}, which is beyond the range of numbers")
        except CaseError as error:
            raise CaseError(f"line {line}: {column.name}: {_cause(cell, error)}") from None
        values.append(value + 0.0)
        if form.has_unit:
            with_unit = line
        elif value:
            bare = line
    if with_unit and bare and column.size is None and column.dimension != RATIO:
        raise CaseError(
            f"line {bare}: this {column.name} has no unit, but the one on line {with_unit} has; "
            "give each its unit"
        )
    return Numbers(values, with_unit is not None or column.size is not None)


def _parse(cell: str, column: NumberColumn, mark: str | None) -> tuple[str, _Form]:
    text = unwrapped(cell.partition(" #")[0])
    if len(text) > limits.QUANTITY_LENGTH:
        raise CaseError(f"found {len(text)} characters; a number has at most {limits.QUANTITY_LENGTH}")
    number, unit = split_number(text, mark)
    size = unit_factor(unit, column.dimension) if unit else column.size or Fraction(1)
    simple = _SIMPLE.fullmatch(cell)
    thousands = "." if (decimal_mark(text) or mark) == "," else ","
    return str(number), _Form(simple.end(1) if simple else 0, thousands, _decimal(size), bool(unit))


def _decimal(size: Fraction) -> Decimal:
    return _EXACT.divide(size.numerator, size.denominator)


def _cause(cell: str, error: CaseError) -> str:
    if not cell.strip():
        return "the cell is empty; give a number, or take the row out"
    if _DATE.fullmatch(unwrapped(cell)[: limits.QUANTITY_LENGTH]):
        return (
            f"found {shown(cell)}, a date or a time of day; "
            "expected a number, or in the column of the time whole dates like 2024-03-01"
        )
    return str(error) if str(error).startswith("found") else f"found {shown(cell)}: {error}"
