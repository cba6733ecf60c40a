"""The sheets of an Excel workbook (.xlsx), as the rows of text that a CSV file would give."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from consol.case.reading import limits
from consol.case.reading.numbers import decimal_mark, reads_either_way
from consol.case.reading.tables.rows import (
    MOST_COLUMNS,
    NO_SEPARATOR,
    UNCALCULATED,
    Rows,
    is_number,
    unwrapped,
)
from consol.case.reading.units import has_dimension
from consol.errors import CaseError

_EARLIEST_YEAR = 1905
"""A spreadsheet counts days from 1900 or 1904, so an earlier date is a number in the wrong format."""


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes) -> list[Rows]:
    """Return the rows of each sheet. A formula gives the value that was stored with it."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would drop on saving.
            warnings.simplefilter("ignore")
            _check_archive(archive)
            is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
            # openpyxl gives either the values or the formulas.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
                for only in (True, False)
            )
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [_rows_of(sheet, with_formulas, is_stale) for sheet, with_formulas in pairs]
    except CaseError, MemoryError:
        raise
    except Exception as error:  # A damaged workbook raises whatever its zip or XML parser runs into.
        raise CaseError(
            f"this workbook is damaged ({type(error).__name__}); save it again as .xlsx, or as CSV"
        ) from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise CaseError("this is a zip archive, but no .xlsx workbook; save the table as .xlsx or as CSV")
    if sum(part.file_size for part in archive.infolist() if part.filename.endswith(".xml")) > (
        limits.TABLE_BYTES
    ):
        raise CaseError(f"unpacked, the workbook is larger than the limit of {limits.TABLE_BYTES >> 20} MiB")


def _rows_of(sheet: Any, with_formulas: Any, is_stale: bool) -> Rows:
    """Read one sheet. `is_stale` says that the workbook asks to be calculated when it is opened."""
    lines: list[int] = []
    rows: list[list[str]] = []
    marks, results = set(), []
    # Some programs state a size of the sheet that is too small.
    sheet.reset_dimensions()
    with_formulas.reset_dimensions()
    for line, (cells, sources) in enumerate(zip(sheet.rows, with_formulas.rows, strict=True), 1):
        texts = [_text(cell) for cell in cells[:MOST_COLUMNS]]
        for column, (cell, source) in enumerate(zip(cells[:MOST_COLUMNS], sources, strict=False)):
            if isinstance(cell.value, str) and is_number(cell.value):
                marks.add(decimal_mark(unwrapped(cell.value)))
            # A formula whose result is the empty text has no value either, but has the type of text.
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                texts[column] = UNCALCULATED
            elif source.data_type == "f":
                results.append((texts, column, _is_zero(cell.value)))
        if "".join(texts).strip():
            lines.append(line)
            rows.append(texts)
    # Libraries that cannot calculate store 0 with every formula.
    if is_stale and all(is_zero for _, _, is_zero in results):
        for texts, column, _ in results:
            texts[column] = UNCALCULATED
    marks.discard(None)
    return Rows(NO_SEPARATOR, lines, rows, sheet.title, marks.pop() if len(marks) == 1 else None)


def _is_zero(value: object) -> bool:
    return value in (0, time(0), timedelta(0))


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number_text(value, cell.number_format or "")
    if isinstance(value, timedelta):
        return f"{_number_text(value.total_seconds(), '')} s"
    if isinstance(value, date) and value.year < _EARLIEST_YEAR:
        return "a small number in the format of a date"
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).replace("\r", "\n").replace("\0", "")


def _number_text(value: float, number_format: str) -> str:
    """Return all digits of a number, with the percent sign or the unit that its format shows."""
    form = number_format.partition(";")[0]
    literal = r'"([^"]*)"|\\(.)'
    unit = "".join(quoted + escaped for quoted, escaped in re.findall(literal, form)).strip()
    if "%" in re.sub(literal + r"|[_*].", "", form):
        digits, unit = f"{Decimal(repr(value)).scaleb(2):f}", "%"
    else:
        digits = repr(value).removesuffix(".0")
    # A fourth decimal shows that the point of 1.234 does not mark thousands.
    if reads_either_way(digits):
        digits += "0"
    return f"{digits} {unit}" if unit == "%" or has_dimension(unit) else digits
