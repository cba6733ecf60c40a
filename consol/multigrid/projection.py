"""The first guess of a solve, by Galerkin projection on the changes that the last solves made.

With those changes as the columns of `V`, and the residual `r` that the previous state leaves, the guess is

    x = x_previous + V (V' L V)^-1 V' r

Ground consolidates in a few shapes, so this lies far closer than an extrapolation in time. The operator is
linear in the step, `L = L_0 + step L_1`. So the two small matrices `V' L_0 V` and `V' L_1 V` are kept: a new
step size then costs nothing, and a new change costs two products.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg.lapack import dsyev

from consol.arrays import Array, aligned_zeros
from consol.discretization.interface import Piece, StoredArray
from consol.discretization.staggered.system import Staggered
from consol.kernels import krylov
from consol.kernels.compiling import parts_for

_KEPT = 8
# The changes are all but parallel. Below this share of the largest, an eigenvalue is round-off.
_NOISE = 1e-12


class Projection:
    """The changes of the last solves. A guess depends on them alone, so that a resumed run repeats it."""

    def __init__(self, system: Staggered) -> None:
        self._system, self._parts = system, parts_for(system.weights.size)
        self.forget()

    def forget(self) -> None:
        """Drop all changes, and take on the system's present precision."""
        weights = self._system.weights
        self._changes = aligned_zeros((_KEPT, *weights.shape), weights.dtype)
        """A ring buffer: change n lies in row `n % _KEPT`."""
        self._rows = self._changes.reshape(_KEPT, -1)
        self._images = aligned_zeros((2, *weights.shape), weights.dtype)
        self._matrices = np.zeros((2, _KEPT, _KEPT))
        """`V' L_0 V` and `V' L_1 V`."""
        self.count, self._entered, self._revision = 0, 0, -1

    def remember(self, state: Array, previous: Array, size: float) -> None:
        """Store the change of a solve, divided by a size that keeps it within the range of float32."""
        krylov.difference(self._rows[self.count % _KEPT], 1 / size, state.reshape(-1), previous.reshape(-1))
        self.count += 1

    def _dots(self, vector: Array) -> Array:
        sums = np.empty((-(-vector.size // krylov.BLOCK), _KEPT))
        krylov.exact_dots(vector.reshape(-1), self._rows, sums, self._parts)
        return self._system.comm.sum(sums[0])

    def _enter_changes(self) -> None:
        """Bring the small matrices up to date with new changes, or with all if the materials have changed."""
        if self._revision != self._system.hierarchy.revision:
            self._revision, self._entered = self._system.hierarchy.revision, 0
        for n in range(max(self._entered, self.count - _KEPT), self.count):
            row = n % _KEPT
            self._system.split_product(self._changes[row], *self._images)
            for matrix, image in zip(self._matrices, self._images, strict=True):
                matrix[row] = matrix[:, row] = self._dots(image)
        self._entered = self.count

    def improve(self, state: Array, residual: Array, unit: float) -> None:
        """Add the Galerkin correction to a state whose residual is `unit * residual`."""
        self._enter_changes()
        matrix = self._matrices[0] + self._system.hierarchy.step * self._matrices[1]
        scale = np.array([abs(entry) ** -0.5 if entry else 0.0 for entry in matrix.diagonal().tolist()])
        values, vectors, _ = dsyev(scale * matrix * scale[:, None])
        magnitudes, vectors = np.abs(values), scale[:, None] * vectors
        values[magnitudes <= _NOISE * magnitudes.max()] = math.inf
        shares = vectors @ (self._dots(residual) @ vectors / values)
        krylov.accumulate(state.reshape(-1), unit * shares, self._rows, self._parts)

    def pieces(self) -> dict[str, Piece]:
        """Return the changes as a checkpoint stores them."""
        return {f"change{n}": self._system.to_piece(self._changes[n]) for n in range(min(self.count, _KEPT))}

    def restore(self, count: int, arrays: Mapping[str, StoredArray]) -> None:
        self.count = count
        for n in range(min(count, _KEPT)):
            self._system.from_rows(arrays[f"change{n}"], self._changes[n])
