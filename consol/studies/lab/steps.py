"""The load steps of one specimen, from its rows in a table."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from consol.arrays import Array
from consol.case.reading.messages import shown
from consol.errors import CaseError
from consol.studies.lab.columns import Columns
from consol.studies.lab.facts import facts_in
from consol.studies.lab.grouping import filled_down, labels
from consol.studies.lab.specimen import LoadStep, Specimen, first_known
from consol.studies.lab.strain import SAME_LOAD, is_dial, measure_of, strain_in

_DAY = 86400.0
_RAMP = 0.1
"""While a load is put on, the stress is off by more than this share, for less than this share of the time."""


def add_steps(specimen: Specimen, table: Columns, rows: Array) -> None:
    """Give the specimen its load steps, with strains that count from the start of the test."""
    names = np.array((labels(table, "step") or [[""] * len(table.lines)])[0])[rows]
    read = _read_loads if "stress" in table.numbers else _read_only_load
    first_reading = read(specimen, table, rows, names)
    if specimen.steps:
        _count_from_start(specimen, table, first_reading)
    if "time" in table.without_unit:
        _assume_time_unit(specimen)


def _read_loads(specimen: Specimen, table: Columns, rows: Array, names: Array) -> float:
    """Add the steps as the rows give them, and return the first reading of the strain."""
    order = _order_of_steps(names)
    if (order != np.arange(len(rows))).any():
        specimen.warnings.append("the rows are put in the order of their steps' numbers")
    stress = filled_down(table.numbers["stress"][rows])[order]
    rows, names = rows[order], names[order]
    table.refuse(rows, stress < 0, "the stress is negative; give compression as positive")
    # With one row for each load, a time is a duration or the like, and no reading.
    is_timed = "time" in table.numbers and bool(np.isclose(stress[1:], stress[:-1], rtol=SAME_LOAD).any())
    times = table.numbers["time"][rows] if is_timed else np.zeros(len(rows))
    table.refuse(rows, times < 0, "the time is negative")
    strain = strain_in(specimen, table, rows, stress, is_timed)
    kept = ~np.isnan(stress + strain + times) | ((stress == 0) & ~np.isnan(strain))
    if not kept.all():
        specimen.remarks.append(
            f"rows with gaps are left out, the first on line {table.lines[rows[~kept][0]]}"
        )
    rows, stress, times, strain = rows[kept], stress[kept], np.nan_to_num(times[kept]), strain[kept]
    parts = list(_timed_loads(stress, times, names[kept]) if is_timed else _by_stress(stress, 0.0))
    if repeats := [part for part in parts if not is_timed and np.ptp(strain[part])]:
        specimen.warnings.append(
            f"line {table.lines[rows[repeats[0][0]]]}: several rows have one stress but no time, "
            "and the last counts"
        )
    # The clock may run on through the whole test.
    runs_on = bool((np.diff(times) >= 0).all())
    for before, part in pairwise([None, *parts]):
        since = times[part] - (times[before[-1]] if runs_on and before is not None else 0.0)
        step = _step(float(np.median(stress[part])), since, strain[part])
        reported = facts_in(table, rows[part]) if table.numbers.keys() & {"cv", "cv by log time"} else {}
        cv, by_log_time = (reported.get(kind, math.nan) for kind in ("cv", "cv by log time"))
        specimen.steps.append(replace(step, chosen_cv=cv, log_time_cv=by_log_time))
    return first_known(*strain[:1])


def _read_only_load(specimen: Specimen, table: Columns, rows: Array, names: Array) -> float:
    """Take readings without a stress for those of one load step, and return the first of them."""
    times = table.numbers["time"][rows]
    is_later_step = (np.diff(filled_down(times), prepend=-math.inf) < 0) | (names != names[0])
    table.refuse(rows, is_later_step, "another load step starts here; add a column of the stress")
    table.refuse(rows, times < 0, "the time is negative")
    strain = strain_in(specimen, table, rows, np.ones(len(rows)), is_timed=True)
    if (kept := ~np.isnan(times + strain)).any():
        specimen.steps.append(_step(math.nan, times[kept], strain[kept]))
    specimen.warnings.append("the file gives no stress, and its readings are taken for one load step")
    return first_known(*strain[kept][:1])


def _by_name(names: Array) -> list[Array]:
    """Return the runs of rows that have one name."""
    return np.split(np.arange(len(names)), np.flatnonzero(names[1:] != names[:-1]) + 1)


def _order_of_steps(names: Array) -> Array:
    """Return the rows in the order of their steps' numbers, unless a number comes again in a later step."""
    runs = _by_name(names)
    firsts = [str(names[run[0]]) for run in runs]
    if all(map(str.isdecimal, firsts)) and len(set(map(int, firsts))) == len(firsts):
        runs.sort(key=lambda run: int(names[run[0]]))
    return np.concatenate(runs)


def _by_stress(stress: Array, wander: float) -> Iterator[Array]:
    """Yield the runs of rows in which the stress stays within the share `wander` of its first value."""
    start = 0
    for row in range(1, len(stress) + 1):
        if row == len(stress) or abs(stress[row] - stress[start]) > wander * stress[start]:
            yield np.arange(start, row)
            start = row


def _timed_loads(stress: Array, times: Array, names: Array) -> Iterator[Array]:
    """Yield the rows of each step. A name holds its rows together, unless they have several loads."""
    for run in filter(len, _by_name(names)):
        if names[run[0]] and _is_one_load(stress[run], times[run]):
            yield run
        else:
            yield from (run[part] for part in _by_stress(stress[run], SAME_LOAD))


def _is_one_load(stress: Array, times: Array) -> bool:
    is_off = abs(stress - stress[-1]) > _RAMP * stress[-1]
    intervals = np.diff(times)
    if not is_off.any():
        return True
    return bool((intervals >= 0).all() and intervals[is_off[1:]].sum() < _RAMP * intervals.sum())


def _step(stress: float, times: Array, strains: Array) -> LoadStep:
    """Return the step with these readings, of which those of one time are averaged.

    Readings at time 0 are left out: they belong to the load before, or are false.
    """
    if not (times > 0).any():
        return LoadStep(stress, float(strains[-1]))
    moments, places = np.unique(times[times > 0], return_inverse=True)
    means = np.bincount(places, strains[times > 0]) / np.bincount(places)
    return LoadStep(stress, float(means[-1]), moments, means)


def _shifted(step: LoadStep, factor: float, offset: float) -> LoadStep:
    return replace(step, strain=factor * step.strain + offset, strains=factor * step.strains + offset)


def _falls_under_load(steps: list[LoadStep], has_any_zero: bool) -> bool:
    """Tell whether the readings fall under load. With `has_any_zero` they may do so and stay positive."""
    loaded = steps[:1] + [b for a, b in pairwise(steps) if b.stress > a.stress]
    movement = sum(step.strains[-1] - step.strains[0] for step in loaded if len(step.strains))
    if len(steps) == 1:
        return bool(movement < 0)
    least, most = (pick(steps, key=lambda step: step.stress) for pick in (min, max))
    if has_any_zero and most.strain >= 0:
        return bool(movement < 0 if movement else most.strain < steps[0].strain)
    return most.strain < 0 and (most.strain < least.strain or movement < 0)


def _count_from_start(specimen: Specimen, table: Columns, first_reading: float) -> None:
    """Make the strain count from the start of the test, and grow with the load."""
    steps, measure = specimen.steps, measure_of(table)
    is_timed = any(len(step.times) for step in steps)
    has_any_zero = measure == "settlement" and (is_dial(table) or is_timed or steps[0].stress == 0)
    # A logger may write a false 0 before its first reading.
    zero = first_reading or first_known(*steps[0].strains[:1], 0.0)
    # A void ratio or a height has no sign to choose.
    if measure in ("strain", "settlement") and _falls_under_load(steps, has_any_zero):
        runs_down = zero > 0 and (has_any_zero or len(steps) == 1)
        specimen.remarks.append(
            "the readings fall under load, and count from the first"
            if runs_down
            else "compression is negative in the file"
        )
        steps[:] = [_shifted(step, -1, zero if runs_down else 0.0) for step in steps]
    elif is_dial(table) and (steps[0].stress == 0 or (is_timed and zero > steps[0].strain - zero)):
        steps[:] = [_shifted(step, 1, -zero) for step in steps]
    rises = [(a, b) for a, b in pairwise(steps) if b.stress > a.stress > 0 and len(b.times) > 2]
    if rises and all(abs(b.strains[0]) < 0.5 * a.strain for a, b in rises):
        specimen.warnings.append("the readings start from zero in each step, and are added up")
        for number in range(1, len(steps)):
            steps[number] = _shifted(steps[number], 1, steps[number - 1].strain)
    strains = [step.strain for step in steps]
    if strains[0] - strains[-1] > 0.5 * np.ptp(strains):
        raise CaseError(
            f"{shown(specimen.name)} ends far taller than it starts; give the rows in the order of the test"
        )


def _assume_time_unit(specimen: Specimen) -> None:
    """Give the times the unit in which a step lasts a day, as is usual, or note that there is none."""
    if not (lengths := [step.times[-1] for step in specimen.steps if len(step.times) > 1]):
        return
    for unit, size in {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": _DAY}.items():
        if 0.8 < np.median(lengths) * size / _DAY < 1.25:
            specimen.steps[:] = [replace(step, times=step.times * size) for step in specimen.steps]
            specimen.warnings.append(
                f"the time has no unit, and is read as {unit}, so that a step lasts a day"
            )
            return
    specimen.has_time_unit = False
