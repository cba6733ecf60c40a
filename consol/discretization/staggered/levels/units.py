"""The units of a state, and the share of lambda that its total pressure carries."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from consol.arrays import Array
from consol.communicator import ALONE, Communicator
from consol.problem.grid.tensor import Grid


@dataclass(frozen=True)
class SystemUnits:
    """The units of the discrete system, given in SI. They keep its numbers within float32's range."""

    length: float
    stress: float
    mobility: float
    volume: float

    @classmethod
    def of(cls, grid: Grid, mu: Array, mobility: Iterable[Array], comm: Communicator = ALONE) -> Self:
        widths = np.concatenate(grid.widths)
        length = float(np.sqrt(widths.min() * widths.max()))
        return cls(
            length=length,
            volume=length**grid.dimension * (2 * np.pi * length if grid.axisymmetric else 1),
            stress=float(np.sqrt(-comm.max(-mu.min())) * np.sqrt(comm.max(mu.max()))),
            mobility=float(comm.max(max(k.max() for k in mobility))) or 1.0,
        )

    @property
    def time(self) -> float:
        return self.length**2 / (self.mobility * self.stress)


def carried_lambda(lam: Array, mu: Array) -> Array:
    """Return the part of lambda that the total pressure carries, which is at least `mu / 10`.

    Its equation divides by lambda, which may be zero or negative. The difference from the true lambda is
    called the remainder, and stays in the momentum equation.
    """
    return np.asarray(np.maximum(lam, mu / 10))
