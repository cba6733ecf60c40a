"""The outcome of a fit, and its files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import Case, load_case
from consol.errors import CaseError
from consol.output.formats.number_csv import header_line, number_line, read_table
from consol.output.store import layout
from consol.output.store.atomic import write_text
from consol.output.store.folder import Folder
from consol.output.store.manifest import FolderKind
from consol.studies.folder import read_summary, replace_with, write_summary

SUMMARY, FORECAST = "fit.json", "forecast.csv"
LAYOUT = FolderKind(SUMMARY)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The outcome of `consol.fit`. All values are SI."""

    case: Case
    """With the fitted values."""
    forecast: Mapping[str, Array]
    """The columns of `forecast.csv`."""
    summary: Mapping[str, Any]
    """The contents of `fit.json`."""

    @property
    def values(self) -> Mapping[str, Any]:
        return dict(self.summary["values"])

    @property
    def low(self) -> Mapping[str, Any]:
        return dict(self.summary["low"])

    @property
    def high(self) -> Mapping[str, Any]:
        return dict(self.summary["high"])

    @property
    def misfit(self) -> Mapping[str, float]:
        return dict(self.summary["misfit"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.summary["warnings"])

    def __repr__(self) -> str:
        return f"<Fit of {json.dumps(self.values)}, {'' if self.summary['converged'] else 'not '}converged>"


def write_fit(fit: Fit, folder: Folder) -> None:
    replace_with(folder, fit.case)
    write_summary(folder.path / SUMMARY, fit.summary)
    rows = np.column_stack(list(fit.forecast.values())).tolist()
    write_text(folder.path / FORECAST, header_line(fit.forecast) + "".join(map(number_line, rows)))


def open_fit(folder: Path) -> Fit:
    summary, forecast = read_summary(folder / SUMMARY), read_table(folder / FORECAST)
    if not forecast:
        raise CaseError(f"{folder / FORECAST} is missing; run the fit again")
    return Fit(load_case(folder / layout.CASE), forecast, summary)
