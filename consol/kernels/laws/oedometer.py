"""The oedometer law: Bjerrum's isotaches, carried into 2D and 3D by a radial return.

The isotaches act on the norm of the effective stress in the elastic compliance. With r = nu / (1 - nu),

    norm² = 3 p² / (1 + 2 r) + 2 J2 / (1 - r)

The horizontal stress at rest is r times the vertical one, so that the norm is the vertical stress on any
oedometric path. The growth of the trial's norm, over the constrained modulus, is the isotaches' strain.
They give the new norm, and the whole trial is scaled to it. See "In 2D and 3D" in docs/soft-soil.md.
"""

from typing import NamedTuple

import numpy as np

from consol.arrays import Array
from consol.kernels.compiling import inlined
from consol.kernels.elementary import any_positive, at_least, at_most, where
from consol.kernels.lanes import Lanes, magnitude, reciprocal, root
from consol.kernels.laws.interface import (
    CellStress,
    Invariants,
    Moduli,
    OedometerStress,
    Oedometric,
    Response,
    Step,
)
from consol.kernels.laws.isotache import (
    Isotaches,
    log_stress_after,
    log_stress_of,
    mirrored,
    strain_to,
    stress_of,
)
from consol.problem.ground.soil import LEAST_STRESS, LN10, SoftSoil, from_log_stress, to_log_stress

MOST_UNLOADING = 0.7
"""At this share the stress itself is about halved. The norm has no sign, and would miss a pass through 0."""
FAILURE_WARNING = (
    "the shear stress in much of {material} passes a quarter of its preconsolidation pressure. "
    "Real clay is near failure there, and consol does not check stability"
)

# A clay's undrained strength is about this share of its preconsolidation pressure.
_STRENGTH = 0.25
_LEAST_SCALE = 1e-3
# The largest change of the log stress that is predicted for half a step.
_MOST_PREDICTED = 0.35
# The share of a step's time in which the next steps bring the stress's norm back to the law's.
_RELAXATION = 0.3
# In Pa. This keeps the logarithm of a wild iterate within the range of `stress_of`.
_MOST_STRESS = 1e23


class Parameters(NamedTuple):
    """The fields of `Isotaches`, and the elastic ratio of the lateral to the vertical stress."""

    elastic: Lanes
    plastic: Lanes
    exponent: Lanes
    per_creep_time: Lanes
    log_preconsolidation: Lanes
    lateral_ratio: Lanes
    """nu / (1 - nu)."""


class Internal(NamedTuple):
    """The internal variables, in the order in which checkpoints store them."""

    log_stress: Lanes
    """The log stress of the norm."""
    hardening: Lanes
    log_stress_rate: Lanes
    """Its mean over the last step, in 1/s."""
    relaxation_time: Lanes
    """The seconds that are left for bringing the stress's norm back to `log_stress`."""


def at_rest(soil: SoftSoil) -> tuple[Parameters, Internal, Array]:
    """Return the parameters, the internal variables at rest, and K0."""
    plastic = np.subtract(soil.compression, soil.recompression)
    parameters = Parameters(
        elastic=soil.recompression / LN10,
        plastic=plastic / LN10,
        exponent=np.divide(plastic, soil.creep, out=0 * plastic, where=np.greater(soil.creep, 0)),
        per_creep_time=1 / soil.creep_time,
        log_preconsolidation=to_log_stress(soil.preconsolidation),
        lateral_ratio=soil.poisson_ratio / (1 - soil.poisson_ratio),
    )
    return parameters, Internal(to_log_stress(soil.stress), 0.0, 0.0, 0.0), parameters.lateral_ratio


def preconsolidation(parameters: Parameters, internal: Internal) -> Array:
    return from_log_stress(parameters.log_preconsolidation + internal.hardening)


def nears_failure(parameters: Parameters, internal: Internal, stress: CellStress) -> Array:
    """Mark the cells where the shear beyond an oedometer's passes a clay's strength.

    That shear is the root of J2 of the stress, less an oedometer's stress of the same mean.
    """
    ratio = parameters.lateral_ratio
    vertical = (stress.vertical + sum(stress.lateral)) / (1 + 2 * ratio)
    beyond = stress.vertical - vertical, *(lateral - ratio * vertical for lateral in stress.lateral)
    shear = np.sqrt(sum(normal**2 for normal in beyond) / 2 + stress.shear_squared)
    return np.asarray(shear > _STRENGTH * preconsolidation(parameters, internal))


@inlined
def _isotaches(p: Parameters) -> Isotaches:
    return Isotaches(p.elastic, p.plastic, p.exponent, p.per_creep_time, p.log_preconsolidation)


@inlined
def _internal(old: Internal, log_stress: Lanes, hardening: Lanes, duration: float) -> Internal:
    rate = (log_stress - old.log_stress) * (1 / duration if duration else 0.0)
    relaxation_time = at_least(old.relaxation_time - duration, _RELAXATION * duration)
    return Internal(log_stress, hardening, rate, relaxation_time)


@inlined
def predict(
    parameters: Parameters, old: Internal, start: Invariants, duration: float
) -> tuple[Moduli, Internal]:
    """Freeze the moduli at the stress predicted for the middle of the step. To update them would diverge."""
    ahead = at_most(at_least(old.log_stress_rate * (duration / 2), -_MOST_PREDICTED), _MOST_PREDICTED)
    constrained, ratio = stress_of(old.log_stress + ahead)[1] / parameters.elastic, parameters.lateral_ratio
    moduli = Moduli(bulk=constrained * (1 + 2 * ratio) / 3, shear=constrained * (1 - ratio) / 2)
    return moduli, _internal(old, old.log_stress + 2 * ahead, old.hardening, duration)


@inlined
def _norm(stress: Invariants, per_mean: Lanes, per_j2: Lanes) -> Lanes:
    return root(per_mean * stress.mean * stress.mean + per_j2 * stress.j2)


@inlined
def correct(parameters: Parameters, old: Internal, guess: Internal, step: Step) -> tuple[Response, Internal]:
    """Scale the trial stress to the norm that the isotaches give."""
    per_mean, per_j2 = 3 / (1 + 2 * parameters.lateral_ratio), 2 / (1 - parameters.lateral_ratio)
    before, trial = _norm(step.start, per_mean, per_j2), _norm(step.trial, per_mean, per_j2)
    compliance = 1 / (step.moduli.bulk * per_mean)
    strain = (trial - before) * compliance
    log_stress, hardening, slope = log_stress_after(
        _isotaches(parameters), old.log_stress, old.hardening, strain, step.duration, guess.log_stress
    )
    norm, growth = stress_of(log_stress)
    # Cells share their edges' shear stress, which leaves a norm a little off the law's. That drift fades
    # with time, since to remove it at once would move a step of no length.
    if step.duration == 0 or any_positive(old.relaxation_time - step.duration):
        faded = step.duration * reciprocal(at_least(old.relaxation_time, step.duration))
        norm += (1 - faded) * (before - stress_of(old.log_stress)[0])
    per_trial = reciprocal(trial)
    scale = where(trial, at_least(norm * per_trial, _LEAST_SCALE), 1.0)
    # The tangent is `along` times the elastic one in the trial's direction, and `scale` times it across.
    along = growth * compliance / slope
    by_square = (along - scale) * per_trial * per_trial / 2
    mean, between = step.trial.mean, root(scale * along)
    scale_by_mean, scale_by_j2 = by_square * 2 * per_mean * mean, by_square * per_j2
    response = Response(
        mean=scale * mean,
        scale=scale,
        mean_by_mean=scale + mean * scale_by_mean,
        mean_by_j2=mean * scale_by_j2,
        scale_by_mean=scale_by_mean,
        scale_by_j2=scale_by_j2,
        bulk_factor=between,
        shear_factor=between,
    )
    return response, _internal(old, log_stress, hardening, step.duration)


@inlined
def load_to(
    parameters: Parameters, old: Internal, start: OedometerStress, stress: Lanes, duration: float
) -> tuple[Oedometric, Internal]:
    """Take an oedometer's step from one vertical stress to another. Either may be a tension."""
    size = at_most(magnitude(stress), _MOST_STRESS)
    log_stress = log_stress_of(size)
    first, end = mirrored(0 - start.vertical, old.log_stress), mirrored(0 - stress, log_stress)
    strain, hardening, slope = strain_to(_isotaches(parameters), first, old.hardening, end, duration)
    stress = where(stress, size, 0 - size)
    found = Oedometric(
        strain, stress, parameters.lateral_ratio * stress, at_least(size, LEAST_STRESS) / slope
    )
    return found, _internal(old, log_stress, hardening, duration)


@inlined
def compress_by(
    parameters: Parameters,
    old: Internal,
    guess: Internal,
    start: OedometerStress,
    strain: Lanes,
    duration: float,
) -> tuple[Oedometric, Internal]:
    """Take an oedometer's step of a given strain. This is the inverse of `load_to`."""
    first = mirrored(0 - start.vertical, old.log_stress)
    end, hardening, slope = log_stress_after(
        _isotaches(parameters), first, old.hardening, strain, duration, guess.log_stress
    )
    tension = -1 - end
    log_stress = mirrored(tension, end)
    size, growth = stress_of(log_stress)
    stress = where(tension, 0 - size, size)
    found = Oedometric(strain, stress, parameters.lateral_ratio * stress, growth / slope)
    return found, _internal(old, log_stress, hardening, duration)
