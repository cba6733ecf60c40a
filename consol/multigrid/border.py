"""Borders a cycle with the unknowns that it holds fixed: the movements and tilts of rigid plates."""

from collections.abc import Sequence

import numpy as np

from consol.arrays import Array, aligned_zeros
from consol.discretization.interface import Operator
from consol.multigrid.gcr import Preconditioner, iterate

_RESPONSE_TOLERANCE, _RESPONSE_ITERATIONS = 1e-5, 30


class _Held:
    """The operator while the plates are held, without the part of a residual that it cannot reach."""

    def __init__(self, operator: Operator, movements: Sequence[Array], constant: Array | None) -> None:
        self._operator, self._constant, self.comm = operator, constant, operator.comm
        self.weights = operator.weights * ~np.any(movements, axis=0)
        self._owned = operator.weights > 0
        if constant is not None:
            self._unreachable = np.divide(constant, self.weights**2, where=self.weights > 0, out=0 * constant)
            self._unreachable /= self.dots([constant], self._unreachable)

    def dots(self, vectors: Sequence[Array], other: Array) -> Array:
        owned = other * self._owned
        return self.comm.sum(np.array([np.vdot(vector, owned) for vector in vectors]))

    def balance(self, residual: Array) -> None:
        if self._constant is not None:
            residual -= self.dots([self._constant], residual) * self._unreachable

    def residual(self, state: Array, right_side: Array, out: Array) -> None:
        self._operator.residual(state, right_side, out)
        self.balance(out)

    def product(self, correction: Array, out: Array) -> None:
        self._operator.product(correction, out)
        self.balance(out)


class Border:
    """A cycle with the plates held, and then the plate movements that balance their forces.

    Each movement comes with the ground's response to it, so that it leaves the other equations
    as they are. Ground that held plates confine has a free pressure, which joins the movements.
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
