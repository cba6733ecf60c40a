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
from consol.output.formats.number_csv import read_table
from consol.output.store import layout
from consol.output.store.manifest import FolderKind
from consol.studies.folder import StudyFolder, read_summary

SUMMARY, FORECAST = "fit.json", "forecast.csv"
LAYOUT = FolderKind(SUMMARY)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The outcome of `consol.fit`. Values are in SI (m, s, Pa).

    Attributes
    ----------
    case : Case
        The case with the fitted values.
    values, low, high : dict
        By key, the fitted value and the ends of its 90% range.
    misfit : dict
        By observation, the root mean square misfit, in m or Pa.
    forecast : dict of arrays
        The columns of `forecast.csv`: `time`, and each observed quantity with its `.low` and `.high`.
    summary : dict
        The contents of `fit.json`.
    warnings : tuple of str
        What weakens the fit, such as keys that the readings cannot tell apart.

    Examples
    --------
    >>> import consol
    >>> readings = [["1 year", "252 mm"], ["2 years", "349 mm"], ["4 years", "444 mm"]]
    >>> plate = {"probe": "top", "readings": readings, "error": "2 mm"}
    >>> column = consol.load_case("terzaghi", {"domain.cells": [20], "time.steps": 5, "exact": None})
    >>> case = consol.load_case(column, {"probe": {"name": "top", "at": [10]}, "observation": plate})
    >>> fitted = consol.fit(case, "material.0.cv", jobs=1)
    >>> list(fitted.forecast)
    ['time', 'top.settlement', 'top.settlement.low', 'top.settlement.high']
    """

    case: Case
    forecast: Mapping[str, Array]
    summary: Mapping[str, Any]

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


def write_fit(fit: Fit, folder: StudyFolder) -> None:
    folder.start_late(fit.case)
    folder.write_summary(SUMMARY, fit.summary)
    rows = np.column_stack(list(fit.forecast.values())).tolist()
    folder.write_table(FORECAST, fit.forecast, rows)


def open_fit(folder: Path) -> Fit:
    summary, forecast = read_summary(folder / SUMMARY), read_table(folder / FORECAST)
    if not forecast:
        raise CaseError(f"{folder / FORECAST} is missing; run the fit again")
    return Fit(load_case(folder / layout.CASE), forecast, summary)
