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
    """In SI, the units of the discrete system, which keep its numbers within float32's range."""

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
    """A small lambda would make the total pressure's row singular; the rest stays with the displacements."""
    return np.asarray(np.maximum(lam, mu / 10))
