"""Factors over time, given in the case or in a table beside it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from consol.case import limits
from consol.case.keys import Quantity, Reading
from consol.case.messages import shown
from consol.case.units import TIME
from consol.errors import CaseError

_EXAMPLE = '[[0, 0], ["30 days", 1]]'


@dataclass(frozen=True)
class HistoryTable:
    """Times that never decrease, each at most twice, and the factor at each."""

    times: tuple[float, ...]
    factors: tuple[float, ...]
    file: Path | None = field(default=None, compare=False)


class HistoryReader:
    unit = TIME.unit

    def __call__(self, value: Any, reading: Reading) -> HistoryTable:
        if isinstance(value, HistoryTable):
            return value
        if not isinstance(value, list | tuple) or not 0 < len(value) <= limits.TABLE_ROWS:
            raise CaseError(
                f"found {shown(value)}; expected rows of time and factor, like {_EXAMPLE}, or a CSV file"
            )
        rows = [_inline_row(number, row, reading) for number, row in enumerate(value, 1)]
        times, factors = zip(*rows, strict=True)
        if (backwards := np.flatnonzero(np.diff(times) < 0)).size:
            raise CaseError(f"row {backwards[0] + 2}: the history runs backwards; times must not decrease")
        return HistoryTable(times, factors)


def _inline_row(number: int, row: Any, reading: Reading) -> tuple[float, float]:
    try:
        if not isinstance(row, list | tuple) or len(row) != 2:
            raise CaseError(f"found {shown(row)}; each row is a time and a factor, as in {_EXAMPLE}")
        return Quantity(TIME)(row[0], reading), Quantity()(row[1], reading)
    except CaseError as error:
        raise CaseError(f"row {number}: {error}") from None
