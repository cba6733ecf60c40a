"""What a run has recorded so far: its history, its solves and its warnings."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.discretization.interface import HistoryRow
from consol.output.formats.number_csv import header_line, number_line
from consol.output.store import layout

_SOLVER = ("time", "step_size", "iterations", "residual", "factor", "seconds")
_RESIDUALS = ("solve", "iteration", "residual")


class Record:
    """The history, the solves and the warnings of a run so far.

    The tables are flat arrays of doubles. They are the only memory that grows with the steps.
    """

    def __init__(self) -> None:
        self.columns: list[str] = []
        self.warnings: list[str] = []
        self.steps, self.mass_balance_error = 0, 0.0
        self._norms: dict[str, float] = {}
        """For each error column, the exact solution's largest norm so far. The rows hold plain errors."""
        self._history, self._solver, self._residuals = array("d"), array("d"), array("d")

    @property
    def time(self) -> float | None:
        return self._history[-len(self.columns)] if self.columns else None

    @property
    def has_errors(self) -> bool:
        """Whether a later row can change the earlier ones."""
        return bool(self._norms)

    def warn(self, warnings: Iterable[str]) -> tuple[str, ...]:
        """Keep the warnings, and return those that are new."""
        new = tuple(text for text in dict.fromkeys(warnings) if text not in self.warnings)
        self.warnings += new
        return new

    def add_state(self, time: float, values: HistoryRow, degree: float, more: Mapping[str, float]) -> None:
        """Add a row to the history. `more` holds the columns that observers have added."""
        row = {
            "time": time,
            "settlement": values.settlement,
            "mean_pressure": values.mean_pressure,
            "degree_of_consolidation": degree,
            **values.probes,
        }
        if taken := row.keys() & more.keys():
            raise ValueError(f"an observer adds the column {min(taken)!r}, which the history has already")
        row |= more
        for field, (error, norm) in values.errors.items():
            name = f"error.{field}"
            row[name], self._norms[name] = error, max(self._norms.get(name, 0.0), float(norm))
        self.columns = self.columns or list(row)
        self._history.fromlist([row.get(name, math.nan) for name in self.columns])

    def add_columns(self, names: Sequence[str]) -> None:
        """Give a restored history those of the columns that it lacks, and leave them empty in its rows."""
        if self.columns and (new := [name for name in names if name not in self.columns]):
            rows = np.pad(
                _table(self._history, self.columns), ((0, 0), (0, len(new))), constant_values=np.nan
            )
            self.columns, self._history = [*self.columns, *new], array("d", rows.tobytes())

    def add_solve(
        self, time: float, step_size: float, residuals: Sequence[float], factor: float, seconds: float
    ) -> None:
        self._solver.extend((time, step_size, len(residuals) - 1, residuals[-1], factor, seconds))
        self._residuals.extend(residuals)

    def latest_lines(self, solves: Sequence[Sequence[float]]) -> list[dict[str, str]]:
        """Return the text that the last state adds to each file, given the residuals of its solves."""
        width, first = len(_SOLVER), len(self._solver) // len(_SOLVER) - len(solves)
        texts = [
            {
                layout.SOLVER: _solver_line(self._solver[number * width : (number + 1) * width].tolist()),
                layout.RESIDUALS: _residual_lines(number, residuals),
            }
            for number, residuals in enumerate(solves, first)
        ]
        header = header_line(self.columns) if len(self._history) == len(self.columns) else ""
        values = np.array(self._history[-len(self.columns) :]) / self._scales()
        return [*texts, {layout.HISTORY: header + number_line(values.tolist())}]

    def history(self) -> dict[str, Array]:
        return _by_column(self.columns, _table(self._history, self.columns) / self._scales())

    def solver(self) -> dict[str, Array]:
        return _by_column(_SOLVER, _table(self._solver, _SOLVER))

    def residuals(self) -> list[Array]:
        values, counts = np.array(self._residuals), self._solver[_SOLVER.index("iterations") :: len(_SOLVER)]
        ends = accumulate((int(count) + 1 for count in counts), initial=0)
        return [values[first:after] for first, after in pairwise(ends)]

    def lines(self, file: str) -> Iterator[str]:
        """Yield the lines of one of the CSV files."""
        if file == layout.SOLVER:
            yield header_line(_SOLVER)
            yield from (_solver_line(row.tolist()) for row in _table(self._solver, _SOLVER))
        elif file == layout.RESIDUALS:
            yield header_line(_RESIDUALS)
            yield from (_residual_lines(*solve) for solve in enumerate(self.residuals()))
        elif self.columns:
            yield header_line(self.columns)
            rows = _table(self._history, self.columns) / self._scales()
            yield from (number_line(row.tolist()) for row in rows)

    def memory(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return JSON values and arrays, from which `restored` makes the same record."""
        values = {
            "columns": self.columns,
            "norms": self._norms,
            "warnings": self.warnings,
            "steps": self.steps,
            "mass_balance_error": self.mass_balance_error,
        }
        return values, {
            "history": _table(self._history, self.columns),
            "solver": _table(self._solver, _SOLVER),
            "residuals": np.array(self._residuals),
        }

    @classmethod
    def restored(cls, values: Mapping[str, Any], tables: Mapping[str, Array]) -> Record:
        record = cls()
        record.columns, record.warnings = list(values["columns"]), list(values["warnings"])
        record.steps, record.mass_balance_error = values["steps"], values["mass_balance_error"]
        record._norms = dict(values["norms"])
        record._history, record._solver, record._residuals = (
            array("d", np.asarray(tables[name], float).tobytes())
            for name in ("history", "solver", "residuals")
        )
        return record

    def _scales(self) -> Array:
        return np.array([self._norms.get(name, 1.0) or math.nan for name in self.columns])


def _table(values: array[float], columns: Sequence[str]) -> Array:
    return np.array(values).reshape(len(values) // max(len(columns), 1), len(columns))


def _by_column(names: Sequence[str], table: Array) -> dict[str, Array]:
    return dict(zip(names, table.T.copy(), strict=True))


def _solver_line(row: list[float]) -> str:
    return number_line(
        int(value) if name == "iterations" else value for name, value in zip(_SOLVER, row, strict=True)
    )


def _residual_lines(solve: int, residuals: Iterable[float]) -> str:
    return "".join(number_line((solve, iteration, float(value))) for iteration, value in enumerate(residuals))
