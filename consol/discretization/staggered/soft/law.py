"""The soil's values as the kernels take them, each under the number of its field."""

import numpy as np

from consol.arrays import Array
from consol.kernels.staggered import soft
from consol.problem.ground.properties import Properties
from consol.problem.ground.soil import LEAST_STRESS, LN10, SoftSoil


def _level(stress: Array) -> Array:
    """As in `kernels.isotache`, of a stress over the least."""
    return np.asarray(np.log(np.maximum(stress, 1)) + np.minimum(stress - 1, 0))


def law_columns(soil: SoftSoil, linear: Properties, unit: float) -> dict[int, Array]:
    """Fields of `soft.Soil.ground`. `unit` is that of stress."""
    is_soft, plastic = np.asarray(soil.compression) > 0, np.subtract(soil.compression, soil.recompression)
    return {
        soft.ELASTIC: np.divide(soil.recompression, LN10),
        soft.PLASTIC: plastic / LN10,
        soft.EXPONENT: np.divide(plastic, soil.creep, out=0 * plastic, where=np.greater(soil.creep, 0)),
        soft.PER_TIME: np.divide(1, soil.creep_time),
        soft.LIMIT: _level(np.divide(soil.preconsolidation, LEAST_STRESS)),
        soft.LATERAL: is_soft * linear.lame_lambda / linear.constrained_modulus,
        soft.AT_REST: np.where(is_soft, soil.stress, 0) / unit,
        soft.SEALING: np.multiply(soil.sealing, LN10),
    }


def internal_at_rest(law: dict[int, Array], least: float, dimension: int) -> dict[int, Array]:
    stress = law[soft.AT_REST]
    normal = {soft.NORMAL + n: -stress * (1 if n == dimension - 1 else law[soft.LATERAL]) for n in range(3)}
    return {soft.LEVEL: _level(stress / least) * (law[soft.ELASTIC] > 0), **normal}


def preconsolidation(elastic: Array, limit: Array, hardening: Array) -> Array:
    """In SI; zero in linear cells."""
    level = limit + hardening
    return np.asarray((elastic > 0) * LEAST_STRESS * (np.exp(np.maximum(level, 0)) + np.minimum(level, 0)))
