"""A bordered preconditioner for the movements and tilts of rigid plates.

A plate's unknown couples all faces under it, so the cycle `M` treats the plates as fixed. Each column of `Z`
is one movement of a plate together with the ground's response to it. For a residual `r` of the system `L x =
b`, the correction is

    c = M r + Z (Z' L Z)^-1 Z' (r - L M r)

This is block elimination, in which `Z' L Z` is the Schur complement of the plates: their stiffness matrix.
"""

from collections.abc import Sequence

import numpy as np

from consol.arrays import Array, aligned_zeros
from consol.discretization.interface import Operator
from consol.multigrid.gcr import Preconditioner, iterate

_RESPONSE_TOLERANCE, _RESPONSE_ITERATIONS = 1e-5, 30


class _Held:
    """The operator with the plates held fixed.

    If the plates confine the ground, a constant pressure is its null vector. The part of a residual that lies
    outside its range is then projected out.
    """

    def __init__(self, operator: Operator, movements: Sequence[Array], constant: Array | None) -> None:
        self._operator, self._constant, self.comm = operator, constant, operator.comm
        self.weights = operator.weights * ~np.any(movements, axis=0)
        self._owned = operator.weights > 0
        if constant is not None:
            self._unreachable = np.divide(constant, self.weights**2, where=self.weights > 0, out=0 * constant)
            self._unreachable /= self.dots([constant], self._unreachable)

    def dots(self, vectors: Sequence[Array], other: Array) -> Array:
        """Return the inner product of each vector with the other one, over all ranks."""
        owned = other * self._owned
        return self.comm.sum(np.array([np.vdot(vector, owned) for vector in vectors]))

    def balance(self, residual: Array) -> None:
        """Make the residual orthogonal to the null vector, if there is one."""
        if self._constant is not None:
            residual -= self.dots([self._constant], residual) * self._unreachable

    def residual(self, state: Array, right_side: Array, out: Array) -> None:
        self._operator.residual(state, right_side, out)
        self.balance(out)

    def product(self, correction: Array, out: Array) -> None:
        self._operator.product(correction, out)
        self.balance(out)


class Border:
    """A preconditioner that runs a cycle with the plates held, and then moves them to balance their forces.

    Parameters
    ----------
    operator : Operator
        The system, with the plates free.
    cycle : Preconditioner
        An approximate inverse of the system with the plates held.
    movements : sequence of arrays
        One vector for each movement or tilt. The ground's response is added to each in place, so that it
        leaves the other equations as they are.
    constant : array or None
        The constant pressure that nothing resists while held plates confine the ground. It becomes one more
        column of `Z`.
    """

    def __init__(
        self, operator: Operator, cycle: Preconditioner, movements: Sequence[Array], constant: Array | None
    ) -> None:
        self._cycle, self._held = cycle, _Held(operator, movements, constant)
        for movement in movements:
            zero = np.zeros_like(movement)
            iterate(self._held, cycle, movement, zero, _RESPONSE_TOLERANCE, _RESPONSE_ITERATIONS)
        self._modes = [*movements, *([] if constant is None else [constant])]
        self._images = [aligned_zeros(mode.shape) for mode in self._modes]
        for mode, image in zip(self._modes, self._images, strict=True):
            operator.product(mode, image)
        self._inverse = np.linalg.inv([self._held.dots(self._modes, image) for image in self._images])

    def __call__(self, residual: Array, correction: Array) -> None:
        balanced = residual.copy()
        self._held.balance(balanced)
        self._cycle(balanced, correction)
        forces = self._held.dots(self._modes, residual) - self._held.dots(self._images, correction)
        for amount, mode in zip(self._inverse @ forces, self._modes, strict=True):
            correction += amount * mode
