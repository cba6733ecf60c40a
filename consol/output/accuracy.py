"""The estimated error of a refined run, in words."""

import math
from collections.abc import Sequence

from consol.output.result import Result
from consol.output.units import Unit


def last_value(result: Result, column: str, unit: Unit, value: float | None = None) -> str:
    """Return a column's last value, or `value` in its place, with any estimated error: "412 mm ± 2"."""
    value = result.history[column][-1] if value is None else value
    errors = result.extrapolated.get(f"{column}.error", [math.nan])
    if not errors[-1] > 0:
        return unit.text(value, 4)
    # One digit of the error, rounded up, and no finer than the fourth of the value.
    value, error = value / unit.size, errors[-1] / unit.size
    decimals = -math.floor(math.log10(max(error, 1e-3 * abs(value), 1e-4 * bool(unit.symbol))))
    error, places = math.ceil(error * 10**decimals) / 10**decimals, max(decimals, 0)
    number = f"{round(value, places) + 0.0:.{places}f} {unit.symbol}".rstrip()
    return f"{number} ± {error:.{places}f}"


def accuracy(result: Result) -> str:
    """Empty for a run without an estimate."""
    share, refinement = result.summary.get("estimated_error"), result.summary.get("refinement", {})
    if share is None:
        return ""
    grids, verdict = refinement["grids"], "within" if refinement["met"] else "short of"
    return (
        f"{percent(share)} on {cells_text(grids[-1])}, the finest of {len(grids)} grids; "
        f"{verdict} the tolerance of {percent(refinement['tolerance'])}"
        + ("" if refinement["covers_steps"] else ". The error of the given time.steps is not in it")
    )


def cells_text(cells: Sequence[int]) -> str:
    return f"{' x '.join(map(str, cells))} cells"


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else f"{share:.0%}"
