"""Tables of numbers as CSV: full precision, and an empty entry for NaN."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from consol.arrays import Array
from consol.errors import CaseError

# A spreadsheet runs an entry that starts with one of these, unless an apostrophe comes first.
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def as_text(entry: str) -> str:
    """Return the entry in a form that no spreadsheet takes for a formula."""
    return "'" + entry if entry.lstrip(" ").startswith(_FORMULA) else entry


def header_line(names: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(as_text, names))
    return line.getvalue().removesuffix("\r\n") + "\n"


def number_line(values: Iterable[float]) -> str:
    return ",".join("" if math.isnan(value) else str(value) for value in values) + "\n"


def read_table(path: Path) -> dict[str, Array]:
    """Return the columns by name, or no columns if the file is not there yet."""
    names, rows = _read(path)
    if any(len(row) != len(names) for row in rows):
        raise CaseError(f"{path}: damaged, since not every row has {len(names)} entries")
    columns = np.array(rows, float).reshape(len(rows), len(names)).T.copy()
    return dict(zip(names, columns, strict=True))


def read_residuals(path: Path) -> list[Array]:
    """Return the residuals of each solve, from rows of solve, iteration and residual."""
    table = read_table(path)
    if not len(table.get("residual", ())):
        return []
    return np.split(table["residual"], np.flatnonzero(table["iteration"] == 0)[1:])


def _read(path: Path) -> tuple[list[str], list[list[float]]]:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return [], []
    try:
        # A last line without its end is still being written, or was cut off by a kill.
        text = data[: data.rfind(b"\n") + 1].decode("utf-8-sig")
        lines = csv.reader(io.StringIO(text, newline=""))
        names = [name.removeprefix("'") for name in next(lines, [])]
        return names, [[float(entry or "nan") for entry in line] for line in lines if line]
    except (ValueError, csv.Error) as error:
        raise CaseError(f"{path}: damaged ({error})") from None
