"""Davis and Raymond's (1965) column of normally consolidated clay with a constant cv."""

import math
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.exact.column import ExactColumn
from consol.problem.exact.response import Unforced


@dataclass(frozen=True, eq=False)
class DavisRaymond(Unforced):
    """The solution in which the strain, and so the log of the effective stress, obeys Terzaghi's equation.

    `linear` has the clay's cv and first modulus, and the load that gives the clay's final strain.
    """

    linear: ExactColumn
    stress: float
    """The effective stress at rest."""
    load: float
    prescribes = False

    @staticmethod
    def linear_load(stress: float, load: float) -> float:
        return stress * math.log1p(load / stress)

    def pressure(self, points: tuple[Array, ...], time: float) -> Array:
        return np.asarray(
            -(self.stress + self.load) * np.expm1(-self.linear.pressure(points, time) / self.stress)
        )

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        return self.linear.displacement(component, points, time)
