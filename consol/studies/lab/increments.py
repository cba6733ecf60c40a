"""The load increments of one specimen in an AGS file: their order, and the void ratio after each.

The file gives that void ratio up to three times: as the end of the increment, as the start of the next,
and through the coefficient of volume compressibility, e_end = e_start - mv (1 + e_start) (stress increase).
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from consol.case.reading.messages import listed
from consol.studies.lab.specimen import Specimen, first_known

_HALF_A_HUNDREDTH = 0.0051
"""Laboratories give the void ratio at the end of a step to two decimals, and that at its start to three."""
_SCATTER = 0.002
"""Two statements of one void ratio may differ by this much beyond their rounding."""
_MV_SHARE = 0.1
"""How far the change that mv gives may be off: it has two digits, and some refer it to the mean height."""
_GROSS_SHARE = 0.5


@dataclass(frozen=True)
class Increment:
    """One row of the group CONS, in SI. NaN stands for what it does not give."""

    line: int
    label: str
    stress: float
    start: float
    end: float
    mv: float
    root_time_cv: float
    log_time_cv: float
    chosen_cv: float
    creep_ratio: float


def rounding_of(void_ratios: Sequence[float]) -> float:
    """Return the step to which the values are rounded: 0.01, or 0.001 if any has more decimals."""
    known = [value for value in void_ratios if not math.isnan(value)]
    return 0.01 if known and all(map(_has_two_decimals, known)) else 0.001


def _has_two_decimals(value: float) -> bool:
    return abs(value - round(value, 2)) < 1e-9


def _tolerance(increments: Sequence[Increment]) -> float:
    """Return how far two statements of one void ratio may differ. Some laboratories cut digits off."""
    starts, ends = [one.start for one in increments], [one.end for one in increments]
    return max(rounding_of(starts), rounding_of(ends)) + _SCATTER


def in_order(increments: list[Increment], specimen: Specimen) -> list[Increment]:
    """Return the increments in the order of the test.

    Their labels are text, such as 1.10, 3a or U2. Of the orders that such labels allow, that one counts in
    which most increments start with the void ratio at which the one before ended.
    """
    keys = [_natural_key(one.label) for one in increments]
    are_numbered = all(re.fullmatch(r"\d+([.,]\d+)*", one.label) for one in increments)
    if are_numbered and len(set(keys)) < len(keys):
        specimen.remarks.append(
            f"line {increments[0].line}: its increments in CONS repeat their numbers, and are left out"
        )
        return []
    tolerance = _tolerance(increments)

    def breaks(order: list[Increment]) -> int:
        return sum(abs(later.start - earlier.end) > tolerance for earlier, later in pairwise(order))

    return min(_possible_orders(increments), key=breaks)


def _natural_key(label: str) -> tuple[tuple[str, int], ...]:
    """Return a key by which 1.9 comes before 1.10, and 3 before 3a."""
    parts = re.findall(r"(\D*)(\d{0,18})", label.casefold())
    return tuple((text.strip(), int(digits or -1)) for text, digits in parts if text or digits)


def _possible_orders(increments: list[Increment]) -> Iterator[list[Increment]]:
    """Yield the orders that the labels allow, the likeliest first."""
    labels = [one.label for one in increments]
    natural = sorted(increments, key=lambda one: _natural_key(one.label))
    if all(re.fullmatch(r"\d+([.,]\d+)?", label) for label in labels):
        by_value = sorted(increments, key=lambda one: float(one.label.replace(",", ".")))
        is_distinct = len({float(label.replace(",", ".")) for label in labels}) == len(labels)
        yield from [by_value, natural] if is_distinct and by_value == increments else [natural, by_value]
        return
    # Labels like L3 and U1 count loading and unloading apart, and so say little about the order.
    is_one_series = all(labels) and len({re.split(r"\d", label.casefold())[0] for label in labels}) == 1
    yield from [natural, increments] if is_one_series else [increments, natural]
    if len(increments) <= 200 and not any(math.isnan(one.start + one.end) for one in increments):
        yield _chained(increments)


def _chained(increments: list[Increment]) -> list[Increment]:
    """Start from the file's first increment, and go on with the one that starts nearest to its end."""
    order, rest = increments[:1], increments[1:]
    while rest:
        order.append(min(rest, key=lambda one: abs(one.start - order[-1].end)))
        rest.remove(order[-1])
    return order


def end_void_ratios(increments: Sequence[Increment], specimen: Specimen) -> list[float]:
    """Return the void ratio after each increment. Where the file contradicts itself, a warning says so.

    If the stated end is not the next start, mv decides between them.
    """
    tolerance = _tolerance(increments)
    ends: list[float] = []
    at_odds_with_mv = []
    increments = _without_copied_slips(increments, tolerance, specimen)
    for number, own in enumerate(increments):
        following = increments[number + 1].start if number + 1 < len(increments) else math.nan
        rise = own.stress - increments[number - 1].stress if number else math.nan
        before = ends[-1] if ends else math.nan
        has_false_start = abs(own.start - before) > tolerance
        start = before if has_false_start else first_known(own.start, before)
        by_mv = start - abs(own.mv) * rise * (1 + start)
        leeway = tolerance + _MV_SHARE * abs(by_mv - start)
        if abs(own.end - following) > tolerance:
            ends.append(_decided(own, following, by_mv, leeway, specimen))
        elif has_false_start and math.isnan(following) and abs(own.end - by_mv) > leeway:
            specimen.warnings.append(
                f"line {own.line}: the void ratios contradict each other: the increment ends at {own.end:g} "
                f"by CONS_INCE, but at {by_mv:.3f} by CONS_INMV, which is taken"
            )
            ends.append(by_mv)
        else:
            ends.append(_refined(own, following, own.start - abs(own.mv) * rise * (1 + own.start)))
            change = max(abs(by_mv - start), abs(own.end - start))
            if abs(own.end - by_mv) > 2 * tolerance + _GROSS_SHARE * change:
                at_odds_with_mv.append(str(own.line))
    if at_odds_with_mv:
        specimen.warnings.append(
            f"line {listed(at_odds_with_mv[:10], 'and')}: CONS_INMV contradicts the void ratio in CONS_INCE, "
            "which is taken"
        )
    return ends


def _without_copied_slips(
    increments: Sequence[Increment], tolerance: float, specimen: Specimen
) -> list[Increment]:
    """Mend a false end that the next start repeats. The mv before it and the mv after it outvote the two."""
    mended = list(increments)
    for number in range(1, len(mended) - 1):
        before, own, after = mended[number - 1 : number + 2]
        start = first_known(own.start, before.end)
        forward = start - abs(own.mv) * (own.stress - before.stress) * (1 + start)
        strain = abs(after.mv) * (after.stress - own.stress)
        backward = (after.end + strain) / (1 - strain) if strain < 1 else math.nan
        leeway = tolerance + _MV_SHARE * min(abs(forward - start), abs(backward - after.end))
        is_outvoted = min(abs(own.end - forward), abs(own.end - backward)) > 2 * leeway
        if is_outvoted and abs(forward - backward) < leeway and not abs(own.end - after.start) > tolerance:
            # mv has few digits, so the smaller of the two changes is the better known.
            end = forward if abs(forward - start) < abs(backward - after.end) else backward
            specimen.warnings.append(
                f"line {own.line}: the void ratios contradict each other: the increment ends at {own.end:g} "
                f"by CONS_INCE, but at {end:.3f} by its CONS_INMV and the next, which is taken"
            )
            mended[number : number + 2] = replace(own, end=end), replace(after, start=end)
    return mended


def _decided(own: Increment, following: float, by_mv: float, leeway: float, specimen: Specimen) -> float:
    """Return the one of two contradicting void ratios that mv bears out, or else the stated end."""
    nearer = min(own.end, following, key=lambda value: abs(value - by_mv))
    is_borne_out = abs(nearer - by_mv) <= leeway
    taken = nearer if is_borne_out else own.end
    reason = "as CONS_INMV bears it out" if is_borne_out else "but nothing bears it out, so check Cc and Cr"
    specimen.warnings.append(
        f"line {own.line}: the void ratios contradict each other: the increment ends at {own.end:g} by "
        f"CONS_INCE, but at {following:g} by the next CONS_IVR. {taken:g} is taken, {reason}"
    )
    return taken


def _refined(own: Increment, following: float, by_mv: float) -> float:
    """Return the stated end, with a third decimal from the next start or from mv if those agree with it."""
    if not math.isnan(own.end) and _has_two_decimals(own.end):
        for value in following, by_mv:
            if abs(value - own.end) < _HALF_A_HUNDREDTH:
                return value
    return first_known(own.end, following)
