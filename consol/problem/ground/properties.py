"""Material values on a block of cells."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array


@dataclass(frozen=True, eq=False)
class Properties:
    """The coefficients of Biot's equations in each cell of a block, in SI.

    Every array has the block's shape. One that is uniform along an axis may be a read-only broadcast.
    """

    material: Array
    """The number of each cell's material."""
    shear_modulus: Array
    lame_lambda: Array
    mobility: tuple[Array, ...]
    """The permeability over the viscosity of the water, along each axis."""
    biot_coefficient: Array
    storage: Array
    secondary_viscosity: Array
    drain_conductance: Array
    """The flow into the vertical drains, per volume and pressure above theirs, without well resistance."""

    @property
    def constrained_modulus(self) -> Array:
        return np.asarray(self.lame_lambda + 2 * self.shear_modulus)


def compact(values: Array) -> Array:
    """Return a broadcast array without its repetitions, so that it has length one along those axes."""
    return values[tuple(slice(None) if stride else slice(1) for stride in values.strides)]
