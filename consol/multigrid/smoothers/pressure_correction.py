"""The pressure equation that the Braess-Sarazin and SIMPLE smoothers share."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.multigrid.smoothers.blocks import point_pressures
from consol.multigrid.smoothers.sweeps import block_sweep, from_zero, there_and_back
from consol.multigrid.smoothers.unknowns import UnknownBlocks

Linear = Callable[[Array], Array]


def conjugate_gradients(
    product: Linear, precondition: Linear, b: Array, tolerance: float, max_iterations: int
) -> Array:
    """Solve from zero, until the preconditioned norm of the residual has fallen by `tolerance`.

    That norm, unlike scipy's, does not depend on the scaling of the equations.
    """
    x, residual, direction = np.zeros_like(b), b.copy(), precondition(b)
    square = residual @ direction
    goal = tolerance**2 * square
    for _ in range(max_iterations):
        image = product(direction)
        curvature = direction @ image
        if not curvature > 0:
            break
        x += square / curvature * direction
        residual -= square / curvature * image
        smoothed = precondition(residual)
        square, before = residual @ smoothed, square
        if square <= goal:
            break
        direction = smoothed + square / before * direction
    return x


class PressureCorrection:
    """Solves the system inexactly, with a simpler matrix M in the place of A.

    That takes the Poisson-like equation `(B M^-1 B' + C) q = B M^-1 f - g`, solved by conjugate
    gradients with symmetric Gauss-Seidel. `inverse` applies `M^-1` where M is not its `diagonal`.
    """

    def __init__(
        self,
        unknowns: UnknownBlocks,
        diagonal: Array,
        tolerance: float,
        max_iterations: int,
        inverse: Linear | None = None,
    ) -> None:
        matrix, pressures = unknowns.level.matrix, unknowns.pressures
        self._limits, self._inverse = (tolerance, max_iterations), inverse or (lambda f: f / diagonal)
        self._divergence, flow = matrix[pressures, unknowns.u], -matrix[pressures, pressures]
        self.gradient = gradient = self._divergence.T.tocsr()
        poisson = self._divergence @ sp.diags_array(1 / diagonal) @ gradient + flow
        points = point_pressures(unknowns).members
        self._sweep = block_sweep(poisson, points, there_and_back(np.arange(points.shape[0])))
        self._product: Linear = poisson.dot
        if inverse is not None:
            self._product = lambda q: self._divergence @ inverse(gradient @ q) + flow @ q
        null, weights = unknowns.level.null_vector, unknowns.level.weights[pressures]
        self._null = None if null is None else (null[pressures], null[pressures] / weights**2)

    def solve(self, f: Array, g: Array) -> tuple[Array, Array]:
        """Return the displacements and the pressures, for the right sides f and g of their equations."""
        right = self._divergence @ self._inverse(f) - g
        if self._null is not None:
            # Round-off outside the range of a singular matrix would make the iteration diverge.
            null, spread = self._null
            right -= (null @ right) / (null @ spread) * spread
        q = conjugate_gradients(self._product, lambda r: from_zero(self._sweep, r), right, *self._limits)
        return self._inverse(f - self.gradient @ q), q
