"""Bjerrum's isotache law in an oedometer: a step of strain in, the stress and its slope out.

With `s` the vertical effective stress, `sp` the first preconsolidation pressure and `tau` the creep time,

    strain = elastic ln(s / s0) + plastic y,    exp(m y) = 1 + integral of (s / sp)^m dt / tau

Without creep, `y` is the largest `ln(s / sp)` so far, if positive. Compression is positive. A `level` is
`ln(s / least)`, continued along its tangent below the least stress. Stresses are in units of that stress.
"""

from consol.kernels.compiling import inlined
from consol.kernels.elementary import any_positive, at_least, at_most, exp, log, polynomial, where
from consol.kernels.lanes import Lanes, larger, magnitude

Law = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
"""`elastic`, `plastic`, `m` (0 without creep), `1 / tau`, and the level of `sp`."""

# (1 - exp(-s)) / s, where that form would cancel.
_SHORT, _SHORT_MEAN = 0.01, (1 / 120, -1 / 24, 1 / 6, -1 / 2, 1.0)
# Newton's error after a correction c is below m c².
_ERROR, _MOST_ITERATIONS = 1e-14, 60


@inlined
def stress_at(level: Lanes) -> tuple[Lanes, Lanes]:
    """The stress, and its derivative by the level."""
    above = exp(at_most(at_least(level, 0.0), 50.0))
    return above + at_most(level, 0.0), above


@inlined
def _creep(m: Lanes, ages: Lanes, before: Lanes, x0: Lanes, x1: Lanes) -> tuple[Lanes, Lanes]:
    """y after `ages` creep times in which `x = ln(s / sp)` goes linearly from x0 to x1, and dy / dx1.

    The integral is exact, and taken in logarithms, since m may be in the thousands.
    """
    span = m * magnitude(x1 - x0)
    mean = where(span - _SHORT, (1 - exp(0 - span)) / span, polynomial(_SHORT_MEAN, span))
    lead = m * (larger(x0, x1) - before)
    lesser = exp(0 - magnitude(lead))
    added = mean * ages * where(lead, 1.0, lesser)
    total = added + where(lead, lesser, 1.0)
    late = where(span - _SHORT, (1 / mean - 1) / span, 0.5 + span / 12)
    return before + (at_least(lead, 0.0) + log(total)) / m, added / total * where(x1 - x0, late, 1 - late)


@inlined
def strain_at(
    law: Law, level: Lanes, hardening: Lanes, now: Lanes, time: float
) -> tuple[Lanes, Lanes, Lanes]:
    """The inverse of `compress`: the strain and hardening of a step to the level `now`, and the slope."""
    elastic, plastic, m, per_time, limit = law
    y, share = larger(hardening, now - limit), where(now - limit - hardening + 1e-12, 1.0, 0.0)
    if any_positive(m):
        creeping, late = _creep(where(m, m, 1.0), time * per_time, hardening, level - limit, now - limit)
        y, share = where(m, creeping, y), where(m, late, share)
    return elastic * (now - level) + plastic * (y - hardening), y, elastic + plastic * share


@inlined
def compress(
    law: Law, level: Lanes, hardening: Lanes, strain: Lanes, time: float, guess: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The level and the hardening y after a step, and the derivative of the strain by the level."""
    elastic, plastic, m, per_time, limit = law
    beyond = level + strain / elastic - limit - hardening
    y = hardening + at_least(beyond, 0.0) * elastic / (elastic + plastic)
    now = level + (strain - plastic * (y - hardening)) / elastic
    # On the yield surface the next step most likely loads.
    rate = elastic + where(beyond + 1e-12, plastic, 0.0)
    if not any_positive(m):
        return now, y, rate
    root, creeping, slope = guess, y, rate
    for _ in range(_MOST_ITERATIONS):
        # The strain is convex in the level, so that Newton's method converges from anywhere.
        creeping, share = _creep(where(m, m, 1.0), time * per_time, hardening, level - limit, root - limit)
        slope = elastic + plastic * share
        change = (strain - elastic * (root - level) - plastic * (creeping - hardening)) / slope
        root, creeping = root + change, creeping + share * change
        if not any_positive(m * change * change - _ERROR):
            break
    return where(m, root, now), where(m, creeping, y), where(m, slope, rate)
