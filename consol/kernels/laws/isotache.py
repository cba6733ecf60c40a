"""Bjerrum's isotaches: the relation of one strain to the logarithm of one stress, for laws to build on.

With `s` the stress, `sp` the first preconsolidation pressure and `tau` the creep time,

    strain = elastic ln(s / s0) + plastic y,    exp(m y) = 1 + integral of (s / sp)^m dt / tau

Without creep, the hardening `y` is the largest `ln(s / sp)` so far, if that is positive. Compression is
positive. See Bjerrum (1967), Géotechnique 17(2), and "In an oedometer" in docs/soft-soil.md.

The log stress is `ln(s / LEAST_STRESS)`. Below that stress it goes on along its tangent, and so is -1 at
zero stress. Tension is the mirror image of compression about that point.
"""

from typing import NamedTuple

from consol.kernels.compiling import inlined
from consol.kernels.elementary import any_positive, at_least, at_most, exp, log, polynomial, where
from consol.kernels.lanes import Lanes, larger, magnitude
from consol.problem.ground.soil import LEAST_STRESS

# The series of (1 - exp(-s)) / s, for an s so small that this form would cancel.
_SHORT, _SHORT_MEAN = 0.01, (1 / 120, -1 / 24, 1 / 6, -1 / 2, 1.0)
# Newton's error after a correction c is below m c².
_ERROR, _MOST_ITERATIONS = 1e-14, 60
# This keeps the stress of a wild iterate finite.
_MOST_LOG_STRESS = 50.0


class Isotaches(NamedTuple):
    """The constants of the equation above."""

    elastic: Lanes
    plastic: Lanes
    exponent: Lanes
    """m, or zero without creep."""
    per_creep_time: Lanes
    log_preconsolidation: Lanes
    """The log stress of `sp`."""


@inlined
def stress_of(log_stress: Lanes) -> tuple[Lanes, Lanes]:
    """Return the stress in Pa, and its derivative by the log stress."""
    above = LEAST_STRESS * exp(at_most(at_least(log_stress, 0.0), _MOST_LOG_STRESS))
    return above + LEAST_STRESS * at_most(log_stress, 0.0), above


@inlined
def log_stress_of(stress: Lanes) -> Lanes:
    """Return the log stress of a stress in Pa that is not negative."""
    ratio = stress / LEAST_STRESS
    return log(at_least(ratio, 1.0)) + at_most(ratio - 1, 0.0)


@inlined
def mirrored(tension: Lanes, log_stress: Lanes) -> Lanes:
    """Return the log stress of the opposite stress where `tension` is positive, and the same elsewhere."""
    return where(tension, -2 - log_stress, log_stress)


@inlined
def _creep(
    law: Isotaches, start: Lanes, hardening: Lanes, end: Lanes, duration: float
) -> tuple[Lanes, Lanes]:
    """Return y after a step in which the log stress goes linearly from `start` to `end`, and dy / d end.

    The integral is exact, and taken in logarithms, since m may be in the thousands.
    """
    m, ages = where(law.exponent, law.exponent, 1.0), duration * law.per_creep_time
    x0, x1 = start - law.log_preconsolidation, end - law.log_preconsolidation
    span = m * magnitude(x1 - x0)
    mean = where(span - _SHORT, (1 - exp(0 - span)) / span, polynomial(_SHORT_MEAN, span))
    lead = m * (larger(x0, x1) - hardening)
    lesser = exp(0 - magnitude(lead))
    added = mean * ages * where(lead, 1.0, lesser)
    total = added + where(lead, lesser, 1.0)
    late = where(span - _SHORT, (1 / mean - 1) / span, 0.5 + span / 12)
    return hardening + (at_least(lead, 0.0) + log(total)) / m, added / total * where(x1 - x0, late, 1 - late)


@inlined
def strain_to(
    law: Isotaches, start: Lanes, hardening: Lanes, end: Lanes, duration: float
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the strain of a step between two log stresses, the new hardening, and d strain / d end."""
    beyond = end - law.log_preconsolidation
    y, share = larger(hardening, beyond), where(beyond - hardening + 1e-12, 1.0, 0.0)
    if any_positive(law.exponent):
        creeping, late = _creep(law, start, hardening, end, duration)
        y, share = where(law.exponent, creeping, y), where(law.exponent, late, share)
    return law.elastic * (end - start) + law.plastic * (y - hardening), y, law.elastic + law.plastic * share


@inlined
def log_stress_after(
    law: Isotaches, start: Lanes, hardening: Lanes, strain: Lanes, duration: float, guess: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Invert `strain_to`: return the log stress after a strain, the new hardening, and the same slope."""
    elastic, plastic, m = law.elastic, law.plastic, law.exponent
    beyond = start + strain / elastic - law.log_preconsolidation - hardening
    y = hardening + at_least(beyond, 0.0) * elastic / (elastic + plastic)
    end = start + (strain - plastic * (y - hardening)) / elastic
    # On the yield surface the next step most likely loads.
    slope = elastic + where(beyond + 1e-12, plastic, 0.0)
    if not any_positive(m):
        return end, y, slope
    root, creeping, creep_slope = guess, y, slope
    for _ in range(_MOST_ITERATIONS):
        # The strain is convex in the log stress, so that Newton's method converges from anywhere.
        creeping, share = _creep(law, start, hardening, root, duration)
        creep_slope = elastic + plastic * share
        change = (strain - elastic * (root - start) - plastic * (creeping - hardening)) / creep_slope
        root, creeping = root + change, creeping + share * change
        if not any_positive(m * change * change - _ERROR):
            break
    return where(m, root, end), where(m, creeping, y), where(m, creep_slope, slope)
