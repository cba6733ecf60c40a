"""The strain in each row of a table, from its void ratios, strains, settlements or heights."""

import math
import re

import numpy as np

from consol.arrays import Array
from consol.case.reading.messages import shown
from consol.errors import CaseError
from consol.studies.lab.columns import Columns
from consol.studies.lab.headings import kind_of, moment_of, plain_words
from consol.studies.lab.specimen import Specimen, first_known

MEASURES = ("void ratio", "strain", "settlement", "height")
"""The measures of compression. Where a table has several, the first in this order counts."""
SAME_LOAD = 0.02
"""A logged stress wanders by less than this share within a step."""

_ROUNDING = 0.007
"""Void ratios of two decimals leave this much doubt in a change of strain."""
_OTHER_HEIGHT = 0.1
"""Two measures of strain may refer to heights that differ by this share."""
_BEDDING_STEPS = 2
"""Under so many loads a specimen may still swell, or not move at all."""
_MAY_BE_A_CHANGE = re.compile(r"\b(change|delta|difference|dh|[δ∆] ?[hε])\b")
_DIAL = re.compile(r"\b(dial|gauge|reading|lvdt|transducer)")


class HeightNeeded(CaseError):
    """The table has settlements, but no height of the specimen."""


def measure_of(table: Columns) -> str:
    return next(kind for kind in MEASURES if kind in table.numbers)


def is_dial(table: Columns) -> bool:
    """Tell whether the strain is from the readings of a gauge, whose zero may lie anywhere."""
    return measure_of(table) == "settlement" and bool(_DIAL.search(plain_words(table.headings["settlement"])))


def strain_in(specimen: Specimen, table: Columns, rows: Array, stress: Array, is_timed: bool) -> Array:
    """Return the strain by the best measure that the table has, and fill in the specimen's void ratio."""
    kind = measure_of(table)
    values = table.numbers[kind][rows]
    if np.isnan(values).all():
        return values
    if kind in ("void ratio", "height"):
        table.refuse(rows, values <= 0, f"the {kind} must be above 0")
    if kind == "void ratio" and math.isnan(specimen.void_ratio):
        specimen.void_ratio = _first_void_ratio(specimen, table, rows, stress)
    if kind == "settlement" and math.isnan(specimen.height):
        raise HeightNeeded("a settlement needs the specimen's height")
    usable = [
        one
        for one in MEASURES
        if one in table.numbers and (one != "settlement" or one not in table.without_unit)
    ]
    others = {one: _strain_by(one, specimen, table, rows, is_timed) for one in usable}
    strain = others.pop(kind)
    # Readings in time show for themselves whether they start from zero in each step.
    may_be_changes = set() if is_timed else {"strain", "settlement"}
    if "initial settlement" in table.numbers and len(set(table.numbers["initial settlement"][rows])) > 1:
        may_be_changes.discard("settlement")
    if kind in may_be_changes and _is_change(
        specimen, table.headings[kind], strain, stress, [*others.values()]
    ):
        specimen.warnings.append(f"the {kind} is read as the change in each step, and is added up")
        strain = _added_up(strain)
    if kind in ("strain", "settlement"):
        zero = first_known(*strain) if is_dial(table) else 0.0
        table.refuse(
            rows,
            abs(strain - zero) >= 1,
            f"the {kind} is the specimen's whole height or more; check its unit",
        )
    for name, other in others.items():
        row = _first_contradiction(strain, other, stress, is_timed)
        if row is not None and not (name in may_be_changes and _agree(strain, _added_up(other), stress)):
            specimen.warnings.append(
                f"line {table.lines[rows[row]]}: the {kind} and the {name} contradict each other; "
                f"the {kind} is taken, so check Cc and Cr"
            )
    return strain


def _strain_by(kind: str, specimen: Specimen, table: Columns, rows: Array, is_timed: bool) -> Array:
    values = table.numbers[kind][rows]
    if kind == "void ratio":
        return (specimen.void_ratio - values) / (1 + specimen.void_ratio)
    if kind == "height":
        return 1 - values / specimen.height
    if kind == "settlement" and "initial settlement" in table.numbers:
        starts = table.numbers["initial settlement"][rows]
        if is_timed or len(set(starts[~np.isnan(starts)])) < 2:
            values = values - first_known(*starts, 0.0)
        else:
            # The dial may have been set back between two steps.
            values = _added_up(values - np.where(np.isnan(starts), np.r_[0, values[:-1]], starts))
    return values / specimen.height if kind == "settlement" else values


def _is_change(specimen: Specimen, heading: str, values: Array, stress: Array, others: list[Array]) -> bool:
    """Tell whether the values are the change in each step, and warn where they only might be.

    The heading decides if it is plain, or else another measure, or else the rule that strain follows load.
    """
    if moment_of(heading) == "change" and not re.search(
        r"\b(cumulative|accumulated)\b", plain_words(heading)
    ):
        return True
    added = _added_up(values)
    for other in others:
        if (fits := _agree(added, other, stress)) != _agree(values, other, stress):
            return fits
    words = plain_words(heading)
    is_open = bool(_MAY_BE_A_CHANGE.search(words)) or (kind_of(heading) == "step" and not moment_of(heading))
    if re.search(r"\b(cumulative|accumulated|total)\b", words) or (_DIAL.search(words) and not is_open):
        return False
    misfits = _steps_against_load(values, stress)
    could_be = not len(_steps_against_load(added, stress)) and np.nanmax(abs(added)) < 1
    if could_be and (misfits >= (0 if is_open else _BEDDING_STEPS)).any():
        return True
    if (is_open and could_be) or (len(misfits) and (is_open or could_be)):
        specimen.warnings.append(
            f"{shown(heading)} is read as the total since the start of the test; if it is not, "
            "add 'in each step' to the heading"
        )
    return False


def _steps_against_load(strain: Array, stress: Array) -> Array:
    """Return the numbers, from 0, of the changes of load that the strain does not follow."""
    known = ~np.isnan(strain + stress) & (stress > 0)
    if not known.any():
        return np.empty(0)
    strain, stress = strain[known], stress[known]
    strain = strain * np.sign(strain[np.argmax(stress)])
    rises = np.diff(stress)
    # Under a higher load soil does not stay where it is, and unloading does not take it past its start.
    return np.flatnonzero(
        np.where(rises > 0, np.diff(strain) <= 0, (rises < 0) & ((np.diff(strain) > 0) | (strain[1:] < 0)))
    )


def _agree(strain: Array, other: Array, stress: Array) -> bool:
    return _first_contradiction(strain, other, stress, is_timed=False) is None


def _added_up(changes: Array) -> Array:
    """Return the running sum. It is unknown from the first gap on, unless that comes before any change."""
    begun = np.logical_or.accumulate(~np.isnan(changes))
    return np.where(begun, np.cumsum(np.where(begun, changes, 0.0)), math.nan)


def _first_contradiction(strain: Array, other: Array, stress: Array, is_timed: bool) -> int | None:
    """Return the first row up to which two measures of the strain have changed by different amounts."""
    rows = np.flatnonzero(~np.isnan(strain + other))
    changes, others = np.diff(strain[rows]), np.diff(other[rows])
    if is_timed:
        # Readings in time may start from zero in each step.
        is_in_step = np.isclose(stress[rows][1:], stress[rows][:-1], rtol=SAME_LOAD)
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
