"""Richardson's extrapolation from the last three grids, with the order that each value shows.

A value on cells of the size h is taken to be `limit + C h^order`. Three grids give all three unknowns.
The error of the finest run is its distance from the limit, times a factor of safety, as in the grid
convergence index of Roache (1994).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array

_ORDERS = np.linspace(0.7, 2, 27)
"""The scheme has order 2, and a punch's edge lowers that to 1. Any more is chance."""
_SAFETY = 1.3


@dataclass(frozen=True)
class GridRun:
    """What is kept of the run on one grid."""

    fineness: float
    cells: Sequence[int]
    solves: int
    values: Mapping[str, Sequence[float | None]]
    """The columns of its history, at the output times and the end. JSON has no NaN."""
    displacement: float
    pressure: float
    """The sizes of the two fields, of which errors are shares."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The extrapolated values of a history's columns, and the errors of the finest run."""

    values: Mapping[str, Array]
    errors: Mapping[str, Array]
    """The errors of the finest run, by column. They are NaN after a single run."""
    share: float
    """The largest error of the settlement or a probe, over the size of its field."""
    worst: str
    """The column that has this error."""

    def table(self) -> dict[str, Array]:
        """Return the columns of `extrapolated.csv`."""
        columns = {"time": self.values["time"]}
        for name, errors in self.errors.items():
            columns |= {name: self.values[name], f"{name}.error": errors}
        return columns


def estimate(runs: Sequence[GridRun], noise: float) -> Estimate:
    """Extrapolate the runs. `noise` is the share of a field that solves and steps leave uncertain."""
    runs, finest = runs[-3:], runs[-1]
    finenesses = [run.fineness for run in runs]
    values, errors, shares = {"time": np.array(finest.values["time"])}, {}, {"settlement": 0.0}
    for name in [name for name in finest.values if name != "time"]:
        rows = np.array([run.values[name] for run in runs], float)
        values[name], errors[name] = extrapolate(finenesses, rows)
        if is_pressure(name) and len(runs) == 3:
            values[name] = smooth_limits(finenesses, rows, values[name])
        scale = finest.displacement if is_displacement(name) else finest.pressure
        if scale and (is_displacement(name) or is_pressure(name)):
            errors[name] = errors[name] + noise * scale
            shares[name] = errors[name].max() / scale
    worst = list(shares)[np.argmax(list(shares.values()))]
    return Estimate(values, errors, float(shares[worst]), worst)


def is_displacement(column: str) -> bool:
    return column.endswith((".ux", ".uy", ".uz", "settlement"))


def is_pressure(column: str) -> bool:
    return column.endswith(".p") and column != "error.p"


def extrapolate(finenesses: Sequence[float], rows: Array) -> tuple[Array, Array]:
    """Return the limits of the values, and the errors of the last row. Each row is a finer grid."""
    if len(rows) == 1:
        return rows[0], np.full(rows[0].shape, np.nan)
    sizes, changes = finenesses[-1] / np.array(finenesses), np.diff(rows, axis=0)
    if len(rows) == 2:  # No order can be seen: hope for 2, and allow for 1.
        return rows[1] + changes[0] / (sizes[0] ** 2 - 1), _SAFETY * abs(changes[0]) / (sizes[0] - 1)
    ratios, seen = _ratios_at_orders(sizes, _ORDERS), _ratio_of_changes(rows)
    # Where the values turn back, two errors of different orders have met, and the lower is taking over.
    order = np.where(seen < 0, 1, np.interp(-seen, -ratios, _ORDERS))
    rest = changes[1] / (sizes[1] ** order - 1)
    # A last change that is small by chance must not pass for a small error.
    foreseen = abs(changes[0]) / (sizes[0] ** 2 - sizes[1] ** 2)
    limits = rows[2] + np.where(seen < 0, 0, rest)
    return limits, _SAFETY * np.maximum(abs(rest), foreseen)


def smooth_limits(finenesses: Sequence[float], rows: Array, otherwise: Array) -> Array:
    """Return better limits for pressures, or those in `otherwise` where these do not apply.

    Pressure diffuses, and so has second order even where three coarse grids seem to show another. Where its
    values close in steadily, terms in the square and the fourth power of the cell size are taken off.
    """
    sizes, seen = finenesses[-1] / np.array(finenesses), _ratio_of_changes(rows)
    fastest, slowest = _ratios_at_orders(sizes, np.array([3, 0.5]))
    limits = np.linalg.inv(np.vander(sizes**2))[-1] @ rows
    return np.where((seen > fastest) & (seen < slowest), limits, otherwise)


def _ratio_of_changes(rows: Array) -> Array:
    """Return the last change of each value over the change before it."""
    before, last = np.diff(rows, axis=0)
    return np.asarray(np.divide(last, before, out=np.full(last.shape, np.inf), where=before != 0))


def _ratios_at_orders(sizes: Array, orders: Array) -> Array:
    """Return the ratio of the changes that each order would give on cells of these sizes."""
    return np.asarray((sizes[1] ** orders - 1) / (sizes[0] ** orders - sizes[1] ** orders))
