"""The realisations of an ensemble, and their statistics."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.studies.ensemble.realisation import Realisation, facts_of
from consol.studies.ensemble.schedule import common_times


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """The outcome of `consol.run_ensemble`. Values are in SI (m, s, Pa), and an empty entry is NaN.

    Attributes
    ----------
    case : Case
        The case, with the first seed.
    statistics : dict of arrays
        The columns of `ensemble.csv`: `time`, and for each column of the history its `.mean`, `.std`,
        `.p05`, `.p50` and `.p95` over the realisations that succeeded.
    runs : dict of arrays
        The columns of `runs.csv`, with one row for each realisation.
    failures : dict
        The cause, by the seed of each realisation that failed.
    warnings : dict
        Each warning, with the number of realisations that gave it.

    Examples
    --------
    >>> import consol
    >>> mv = {"distribution": "lognormal", "mean": "0.5 m2/MN", "cov": 0.3}
    >>> case = consol.load_case("terzaghi", {"material.0.mv": mv, "exact": None, "time.steps": 10})
    >>> ensemble = consol.run_ensemble(case, runs=3, jobs=1)
    >>> ensemble.runs["seed"].tolist(), ensemble.failures
    ([0, 1, 2], {})
    """

    case: Case
    _realisations: tuple[Realisation, ...]
    """In the order of their seeds, so that sums do not depend on which ended first."""

    @cached_property
    def statistics(self) -> dict[str, Array]:
        """The columns of `ensemble.csv`, over the realisations that did not fail."""
        table = {"time": common_times(self.case)}
        for name in self._names:
            values = np.array([one.history[name] for one in self._realisations if one.failure is None])
            table[f"{name}.mean"] = values.mean(axis=0)
            table[f"{name}.std"] = values.std(axis=0, ddof=1) if len(values) > 1 else values[0] * math.nan
            for percent in (5, 50, 95):
                table[f"{name}.p{percent:02}"] = np.percentile(values, percent, axis=0)
        return table

    @cached_property
    def runs(self) -> dict[str, Array]:
        """The columns of `runs.csv`. Those of the history hold its last values."""
        each = self._realisations
        columns = {
            "run": [one.seed - self.case.seed for one in each],
            "seed": [one.seed for one in each],
            "status": ["ok" if one.failure is None else "failed" for one in each],
            **{name: [one.history.get(name, [math.nan])[-1] for one in each] for name in self._names},
            **{name: [one.facts.get(name, math.nan) for one in each] for name in facts_of(self.case)},
            "message": [one.failure or "; ".join(one.warnings) for one in each],
        }
        return {name: np.array(values) for name, values in columns.items()}

    @property
    def failures(self) -> dict[int, str]:
        """The cause, by the seed of each realisation that failed."""
        return {one.seed: one.failure for one in self._realisations if one.failure is not None}

    @property
    def warnings(self) -> dict[str, int]:
        """Each warning, with the number of realisations that gave it."""
        return dict(Counter(text for one in self._realisations for text in one.warnings))

    @property
    def _names(self) -> list[str]:
        return next((list(one.history) for one in self._realisations if one.failure is None), [])

    def __repr__(self) -> str:
        return f"<Ensemble of {len(self._realisations)} realisations, {len(self.failures)} failed>"
