"""The warnings about what a forecast rests on: doubtful readings, unread loads, and unknown creep."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.case.reading.messages import listed
from consol.output.units import DisplayUnits
from consol.problem.history import History
from consol.problem.problem import Problem
from consol.studies.fit.discrepancy import Discrepancy, log_time
from consol.studies.fit.forecast import Instruments
from consol.studies.fit.loading import unread_share
from consol.studies.fit.outliers import find_falls
from consol.studies.fit.residual import Residual
from consol.studies.fit.series import DOWNWARD, ObservedSeries
from consol.studies.fit.trials import ComputedCurves
from consol.studies.fit.unknowns import NINETY
from consol.studies.varied import value_text

_MOST_LISTED = 4
_NOTABLE = 0.2
"""A warning is given if more than this share of the load comes after the readings, or if the allowance for
creep is more than this share of the forecast."""


def of_unread_load(case: Case, problem: Problem, instruments: Instruments) -> Iterator[str]:
    """Yield a warning if the load rises well above any that an instrument was read under."""
    end = np.array([case.time.end])
    shares = [unread_share(problem, case.time.start, series.times, end)[0] for series, _ in instruments]
    if (share := min(shares, default=0.0)) > _NOTABLE:
        yield (
            f"{share:.0%} of the largest load comes after the fitted readings, or just before their end; the "
            "ground may answer it quite differently, so the band is wide, and may still miss; fit again "
            "once there are readings under that load"
        )


def of_log_time(
    case: Case, table: Mapping[str, Array], residual: Residual | None, instruments: Instruments
) -> Iterator[str]:
    """Yield a warning if a plate's term in the logarithm of time governs a wide band.

    That is the band of the residual settlement, or without a handover that of the plate at the end.
    """
    governing = []
    for number, (series, discrepancy) in enumerate(instruments):
        name = series.observation.label
        if series.observation.quantity not in DOWNWARD:
            continue
        if residual and residual.high is not None:
            figure, size, side = "the residual settlement", residual.value, residual.high - residual.value
            reach = NINETY * float(residual.growths[number].by_log_time[0])
        else:
            low, best, high = (table[name + part][-1] for part in (".low", "", ".high"))
            figure, size, side = f"{name} at the end", abs(best), max(best - low, high - best)
            (lead,) = log_time(table["time"][-1:], discrepancy.since, discrepancy.loaded_at)
            reach = NINETY * discrepancy.per_log_time * lead
        # It governs where it alone would give half of the variance.
        if reach > max(side / 2**0.5, _NOTABLE * size, discrepancy.scatter):
            governing.append((reach, figure, series))
    if governing:
        reach, figure, series = max(governing, key=lambda own: own[0])
        yield (
            f"the band of {figure} is governed by {_amount(case, series, reach)} for creep that the case may "
            f"lack: forecasts of the later readings of {series.observation.label} from the earlier ones "
            "miss, and that error is carried on in the logarithm of time; it narrows with longer readings "
            "under a constant load, a case that follows them more closely, or an earlier time.end"
        )


def of_readings(
    case: Case, histories: Sequence[History], curves: ComputedCurves, instruments: Instruments
) -> Iterator[str]:
    """Yield the warnings about readings that were left out, or that go back under a load that stays."""
    units = DisplayUnits(case.is_si)
    for series, discrepancy in instruments:
        name = series.observation.label
        if moments := [units.moment(time) for time, _ in series.left_out if time <= series.times[-1]]:
            if len(moments) > _MOST_LISTED:
                moments[_MOST_LISTED - 1 :] = [f"{len(moments) - _MOST_LISTED + 1} other times"]
            yield (
                f"{name} is far off its neighbouring readings at {listed(moments, 'and')}; "
                "the fit leaves out what was read then"
            )
        if falls := find_falls(series, curves, histories, discrepancy.scatter):
            fall = max(falls, key=lambda own: own.depth)
            yield (
                f"{name} goes back by {_amount(case, series, fall.depth)} between "
                f"{units.moment(series.times[fall.peak])} and {units.moment(series.times[fall.reading])}, "
                "although no load comes off; the fit takes these readings as they are, so check whether the "
                "plate or its benchmark was moved, or the case lacks an unloading"
            )
        if series.left_out_at_the_end:
            yield _of_last_readings(case, series, discrepancy)


def _of_last_readings(case: Case, series: ObservedSeries, discrepancy: Discrepancy) -> str:
    name, last = series.observation.label, series.left_out_at_the_end
    if len(last) == 1:
        return (
            f"the last fitted reading of {name} is {_amount(case, series, discrepancy.outlier)} "
            f"{'more' if discrepancy.outlier > 0 else 'less'} than those before it suggest, and the forecast "
            "does not go on from it; check it, since if it is right the model misses something new"
        )
    depth = max(abs(value - series.values[-1]) for _, value in last)
    return (
        f"the last {len(last)} readings of {name} go back by up to {_amount(case, series, depth)} from "
        f"that at {DisplayUnits(case.is_si).moment(discrepancy.since)}, although no load comes off; the fit "
        "leaves them out, so check whether the plate or its benchmark was moved, or the case lacks an "
        "unloading"
    )


def _amount(case: Case, series: ObservedSeries, value: float) -> str:
    return value_text(case, abs(value), series.observation.dimension.unit)
