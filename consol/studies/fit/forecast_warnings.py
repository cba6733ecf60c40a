"""The warnings about what a forecast rests on: doubtful readings, unread loads, and unknown creep."""

from collections.abc import Iterator, Sequence

from consol.case import Case
from consol.case.reading.messages import listed
from consol.output.units import DisplayUnits
from consol.problem.history import History
from consol.studies.fit.discrepancy import Discrepancy
from consol.studies.fit.forecast import Instruments
from consol.studies.fit.outliers import find_falls
from consol.studies.fit.series import ObservedSeries
from consol.studies.fit.trials import ComputedCurves
from consol.studies.varied import value_text

_MOST_LISTED = 4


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
