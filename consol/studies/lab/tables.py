"""Oedometer tests from a table: a row for each load, or for each reading in time."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from consol.arrays import Array
from consol.case.reading.messages import listed, shown
from consol.case.reading.tables.layout import find_table
from consol.case.reading.tables.rows import Rows
from consol.case.reading.tables.sheets import read_table, sheet_named
from consol.errors import CaseError
from consol.studies.lab.columns import Columns, LabChooser, has_unknown_numbers
from consol.studies.lab.specimen import GRAVITY, LoadStep, Specimen, first_known

_MEASURES = ("void ratio", "strain", "settlement", "height")
_TESTS = LabChooser((("stress",), _MEASURES))
_ONE_LOAD = LabChooser((("time",), ("void ratio", "strain", "settlement")))
_SPECIMENS = LabChooser(
    (
        ("specimen", "location"),
        ("depth", "height", "density", "unit weight", "initial void ratio", "void ratio"),
    )
)
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_DAY = 86400.0
_SAME_LOAD = 0.02
"""A logged stress wanders by less than this share within a step."""
_ROUNDING = 0.007
"""Void ratios of two decimals leave this much doubt in a change of strain."""
_OTHER_HEIGHT = 0.1
"""Two measures of strain may refer to heights that differ by this share."""
# Stresses without a unit are in kPa if the largest lies between these, and in Pa above them.
_LEAST_KPA, _MOST_KPA = 40.0, 40_000.0


def read_tests(
    sheets: Sequence[Rows], sheet: str | None, name: str, about: dict[str, dict[str, float]], height: float
) -> list[Specimen]:
    """Return the specimens in a table, of which one without a name is called `name`.

    `about` holds more values by specimen, and `height` is for one that has none; NaN if not known.
    """
    warnings: list[str] = []
    chooser = _chooser(sheets if sheet is None else [sheet_named(sheets, sheet)])
    table = read_table(sheets, chooser, warnings, sheet)
    for kinds in chooser.needed:
        if not table.numbers.keys() & set(kinds):
            raise CaseError(f"found no {listed(kinds)} at the steps' ends; its column is empty or missing")
    _assume_units(table, warnings)
    specimens = []
    for (location, reference, _), rows in _by_specimen(table).items():
        facts = _facts(table, rows) | about.get(reference or location or name, {})
        specimen = Specimen(
            location or reference or name, reference if location else "", warnings=[*warnings]
        )
        specimen.classify(_words_in(table, "condition", rows), _words_in(table, "test type", rows))
        specimen.depth, specimen.height = facts.get("depth", math.nan), facts.get("initial height", height)
        if math.isnan(specimen.height) and "height" in facts:
            specimen.height = facts["height"]
            specimen.remarks.append("the height is that of the first row, which is under load")
        specimen.void_ratio = facts.get("initial void ratio", math.nan)
        specimen.weigh(facts.get("unit weight", facts.get("density", math.nan) * GRAVITY))
        _add_steps(specimen, table, rows)
        specimens.append(specimen)
    return specimens


def _chooser(sheets: Sequence[Rows]) -> LabChooser:
    """Return the chooser for whole tests, unless the readings have nothing that could be a stress."""
    if any(_TESTS.is_header(find_table(rows, _TESTS.is_header).headings) for rows in sheets):
        return _TESTS
    tables = (find_table(rows, _ONE_LOAD.is_header) for rows in sheets)
    is_one_load = any(_ONE_LOAD.is_header(one.headings) and not has_unknown_numbers(one) for one in tables)
    return _ONE_LOAD if is_one_load else _TESTS


def read_specimens(
    sheets: Sequence[Rows], sheet: str | None, warnings: list[str]
) -> dict[str, dict[str, float]]:
    """Return the values of each specimen by kind, from a table with a row for each."""
    table = read_table(sheets, _SPECIMENS, warnings, sheet)
    if not table.numbers:
        raise CaseError("found no values below the header")
    if "void ratio" in table.numbers:
        table.numbers.setdefault("initial void ratio", table.numbers.pop("void ratio"))
    _assume_units(table, [])
    return {name or place: _facts(table, rows) for (place, name, _), rows in _by_specimen(table).items()}


def _assume_units(table: Columns, remarks: list[str]) -> None:
    """Gives a column without a unit the only one that makes sense, or refuses it."""
    for kind in sorted(table.without_unit - {"void ratio", "initial void ratio", "depth", "time"}):
        largest = float(np.nanmax(abs(table.numbers[kind])))
        if kind == "stress" and largest >= _LEAST_KPA:
            unit, size = ("kPa", 1e3) if largest < _MOST_KPA else ("Pa", 1.0)
        elif kind == "strain":
            unit, size = ("percent", 0.01) if largest >= 1 else ("a fraction", 1.0)
        elif kind.endswith("height") and (5 <= largest <= 200 or 0.005 <= largest <= 0.2):
            unit, size = ("mm", 1e-3) if largest > 1 else ("m", 1.0)
        elif kind == "density" and largest < 3:
            unit, size = "Mg/m³", 1e3
        elif kind.endswith("settlement") and table.numbers.keys() & {"void ratio", "strain"}:
            continue
        else:
            raise CaseError(f"the {kind} has no unit; add it to the heading, in brackets")
        table.numbers[kind] *= size
        if kind != "strain" or "void ratio" not in table.numbers:
            remarks.append(f"the {kind} has no unit, and is read as {unit}")


def _filled_down(values: Array) -> Array:
    """A spreadsheet may give a value only in the first of its rows."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def _labels(table: Columns, kind: str) -> list[str]:
    cells: list[str] = table.texts.get(kind) or [""] * len(table.lines)
    return list(accumulate(cells, lambda above, own: own or above, initial=""))[1:]


def _by_specimen(table: Columns) -> dict[tuple[str, str, float], Array]:
    """Return the rows of each location, name and depth. A row without any number belongs to none."""
    named = defaultdict(list)
    has_number = np.isfinite([*table.numbers.values()]).sum(axis=0)
    for row, names in enumerate(zip(_labels(table, "location"), _labels(table, "specimen"), strict=True)):
        if any(_TOTAL.fullmatch(name) for name in names):
            raise CaseError(f"line {table.lines[row]}: this row of totals is no reading; take it out")
        if has_number[row]:
            named[names].append(row)
    found: dict[tuple[str, str, float], Array] = {}
    for names, rows in named.items():
        depths = table.numbers.get("depth", np.zeros(len(table.lines)))[rows]
        depths = np.nan_to_num(_filled_down(_filled_down(depths)[::-1])[::-1])
        found |= {
            (*names, depth): np.array(rows)[depths == depth] for depth in dict.fromkeys(depths.tolist())
        }
    return found


def _words_in(table: Columns, kind: str, rows: Array) -> str:
    """Return all that a column of text says in these rows."""
    cells = table.texts.get(kind)
    return ". ".join(dict.fromkeys(cells[row] for row in rows)) if cells else ""


def _facts(table: Columns, rows: Array) -> dict[str, float]:
    """The first value in each column."""
    known = {kind: values[rows][~np.isnan(values[rows])] for kind, values in table.numbers.items()}
    facts = {kind: float(values[0]) for kind, values in known.items() if len(values)}
    if "height" in facts:
        is_unloaded = facts.get("stress", 0) == 0 or facts.get("time") == 0
        if is_unloaded or not np.ptp(known["height"]):
            facts.setdefault("initial height", facts["height"])
    for kind in "height", "initial height", "initial void ratio":
        if facts.get(kind, 1) <= 0:
            raise CaseError(f"line {table.lines[rows[0]]}: the {kind} must be above 0")
    return facts


def _add_steps(specimen: Specimen, table: Columns, rows: Array) -> None:
    if "stress" not in table.numbers:
        _add_only_load(specimen, table, rows)
        return
    stress = _filled_down(table.numbers["stress"][rows])
    times = table.numbers["time"][rows] if "time" in table.numbers else np.zeros(len(rows))
    labels = np.array(_labels(table, "step"))[rows]
    strain = _strain(specimen, table, rows, stress)
    _refuse(table, rows, stress < 0, "the stress is negative; give compression as positive")
    _refuse(table, rows, times < 0, "the time is negative")
    kept = ~np.isnan(stress + strain + times) | ((stress == 0) & ~np.isnan(strain))
    if not kept.all():
        specimen.remarks.append(
            f"rows with gaps are left out, the first on line {table.lines[rows[~kept][0]]}"
        )
    stress, times, strain, labels = stress[kept], np.nan_to_num(times[kept]), strain[kept], labels[kept]
    parts = list(_loads(stress, times, labels, "time" in table.numbers))
    if len(parts) > 1 and all(label.isdecimal() for label in labels):
        parts.sort(key=lambda part: int(labels[part[0]]))
    # The clock may run on through the whole test.
    runs_on = bool((np.diff(times) >= 0).all())
    for before, part in pairwise([None, *parts]):
        since = times[part] - (times[before[-1]] if runs_on and before is not None else 0.0)
        step = _step(float(np.median(stress[part])), since, strain[part])
        reported = _facts(table, rows[kept][part]) if table.numbers.keys() & {"cv", "cv by log time"} else {}
        cv, by_log_time = (reported.get(kind, math.nan) for kind in ("cv", "cv by log time"))
        specimen.steps.append(replace(step, chosen_cv=cv, log_time_cv=by_log_time))
    _check_direction(specimen, table)
    if "time" in table.without_unit:
        _assume_time_unit(specimen)


def _add_only_load(specimen: Specimen, table: Columns, rows: Array) -> None:
    """Take readings without a stress for those of one load step, which still give cv."""
    times, labels = table.numbers["time"][rows], np.array(_labels(table, "step"))[rows]
    is_later_step = (np.diff(_filled_down(times), prepend=-math.inf) < 0) | (labels != labels[0])
    _refuse(table, rows, is_later_step, "another load step starts here; add a column of the stress")
    _refuse(table, rows, times < 0, "the time is negative")
    strain = _strain(specimen, table, rows, np.ones(len(rows)))
    if (kept := ~np.isnan(times + strain)).any():
        specimen.steps.append(_step(math.nan, times[kept], strain[kept]))
    specimen.warnings.append("the file gives no stress, and its readings are taken for one load step")
    _check_direction(specimen, table)
    if "time" in table.without_unit:
        _assume_time_unit(specimen)


def _refuse(table: Columns, rows: Array, faulty: Array, cause: str) -> None:
    if faulty.any():
        raise CaseError(f"line {table.lines[rows[faulty][0]]}: {cause}")


def _strain(specimen: Specimen, table: Columns, rows: Array, stress: Array) -> Array:
    """Return the strain by the best measure that the table has, and fill in the specimen's void ratio."""
    kind, *others = (kind for kind in _MEASURES if kind in table.numbers)
    values = table.numbers[kind][rows]
    if np.isnan(values).all():
        return values
    if kind in ("void ratio", "height"):
        _refuse(table, rows, values <= 0, f"the {kind} must be above 0")
    if kind == "void ratio" and math.isnan(specimen.void_ratio):
        specimen.void_ratio = _first_void_ratio(specimen, table, rows, stress)
    if kind == "settlement" and math.isnan(specimen.height):
        raise CaseError("a settlement needs the specimen's height; add a column of it, or give --height")
    if kind in table.changes:
        specimen.warnings.append(f"the {kind} is read as the change in each step, and is added up")
    strain = _strain_by(kind, specimen, table, rows)
    if kind in ("strain", "settlement"):
        cause = f"the {kind} is the specimen's whole height or more; check its unit"
        _refuse(table, rows, abs(strain) >= 1, cause)
    for other in others:
        if other != "settlement" or other not in table.without_unit:
            row = _first_contradiction(strain, _strain_by(other, specimen, table, rows), table, stress)
            if row is not None:
                specimen.warnings.append(
                    f"line {table.lines[rows[row]]}: the {kind} and the {other} contradict each other; "
                    f"the {kind} is taken, so check Cc and Cr"
                )
    return strain


def _strain_by(kind: str, specimen: Specimen, table: Columns, rows: Array) -> Array:
    values = table.numbers[kind][rows]
    if kind == "void ratio":
        return (specimen.void_ratio - values) / (1 + specimen.void_ratio)
    if kind == "height":
        return 1 - values / specimen.height
    if kind == "settlement" and "initial settlement" in table.numbers:
        starts = table.numbers["initial settlement"][rows]
        if "time" in table.numbers or len(set(starts[~np.isnan(starts)])) < 2:
            values = values - first_known(*starts, 0.0)
        else:
            # The dial may have been set back between two steps.
            values = _added_up(values - np.where(np.isnan(starts), np.r_[0, values[:-1]], starts))
    elif kind in table.changes:
        values = _added_up(values)
    return values / specimen.height if kind == "settlement" else values


def _added_up(changes: Array) -> Array:
    """Return the running sum. It is unknown from the first gap on, unless that comes before any change."""
    begun = np.logical_or.accumulate(~np.isnan(changes))
    return np.where(begun, np.cumsum(np.where(begun, changes, 0.0)), math.nan)


def _first_contradiction(strain: Array, other: Array, table: Columns, stress: Array) -> int | None:
    """Return the first row up to which two measures of the strain have changed by different amounts."""
    rows = np.flatnonzero(~np.isnan(strain + other))
    changes, others = np.diff(strain[rows]), np.diff(other[rows])
    if "time" in table.numbers:
        # Readings in time may start from zero in each step.
        is_in_step = np.isclose(stress[rows][1:], stress[rows][:-1], rtol=_SAME_LOAD)
        changes, others = np.where(is_in_step, changes, 0.0), np.where(is_in_step, others, 0.0)
    # A constant, such as the height at the start, is no measure. Compression may have either sign.
    if not others.any():
        return None
    differences = abs(changes - np.copysign(1.0, changes @ others) * others)
    wrong = differences > _ROUNDING + _OTHER_HEIGHT * abs(changes)
    return int(rows[1:][wrong][0]) if wrong.any() else None


def _first_void_ratio(specimen: Specimen, table: Columns, rows: Array, stress: Array) -> float:
    row = int(np.argmin(np.isnan(table.numbers["void ratio"][rows])))
    first = {kind: float(values[rows[row]]) for kind, values in table.numbers.items()}
    if 0 <= (strain := abs(first.get("strain", math.nan))) < 1:
        return (first["void ratio"] + strain) / (1 - strain)
    if first.get("initial height", math.nan) > first.get("height", math.nan) > 0:
        return (1 + first["void ratio"]) * first["initial height"] / first["height"] - 1
    if stress[row] and first.get("time") != 0:
        specimen.remarks.append("the void ratio is that of the first row, which is under load")
    return first["void ratio"]


def _loads(stress: Array, times: Array, labels: Array, is_timed: bool) -> Iterator[Array]:
    """The rows of each step. Its label decides, if the rows have times."""
    start = 0
    for row in range(1, len(stress)):
        changed = abs(stress[row] - stress[start]) > _SAME_LOAD * is_timed * stress[start]
        if is_timed and labels[row]:
            changed = labels[row] != labels[start]
        if changed:
            yield np.arange(start, row)
            start = row
    if len(stress):
        yield np.arange(start, len(stress))


def _step(stress: float, times: Array, strains: Array) -> LoadStep:
    """Readings at time 0 belong to the load before, or are false. Those of one time count with their mean."""
    if not (times > 0).any():
        return LoadStep(stress, float(strains[-1]))
    moments, places = np.unique(times[times > 0], return_inverse=True)
    means = np.bincount(places, strains[times > 0]) / np.bincount(places)
    return LoadStep(stress, float(means[-1]), moments, means)


def _shifted(step: LoadStep, factor: float, offset: float) -> LoadStep:
    return replace(step, strain=factor * step.strain + offset, strains=factor * step.strains + offset)


def _falls_under_load(steps: list[LoadStep]) -> bool:
    """Tell whether the readings fall as the specimen is compressed."""
    loaded = steps[:1] + [b for a, b in pairwise(steps) if b.stress > a.stress]
    movement = sum(step.strains[-1] - step.strains[0] for step in loaded if len(step.strains))
    if len(steps) == 1:
        return bool(movement < 0)
    least, most = (pick(steps, key=lambda step: step.stress) for pick in (min, max))
    return most.strain < 0 and (most.strain < least.strain or movement < 0)


def _check_direction(specimen: Specimen, table: Columns) -> None:
    """Make the strain count from the start of the test, and grow with the load."""
    steps = specimen.steps
    if not steps:
        return
    # A void ratio or a height has no sign to choose.
    has_sign = "void ratio" not in table.numbers and bool(table.numbers.keys() & {"strain", "settlement"})
    if has_sign and _falls_under_load(steps):
        specimen.remarks.append("compression is negative in the file")
        # The dial of a single step may run down from any reading.
        zero = max(steps[0].strains[0], 0.0) if len(steps) == 1 else 0.0
        steps[:] = [_shifted(step, -1, zero) for step in steps]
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
    """Loads usually stay on for a day."""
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
