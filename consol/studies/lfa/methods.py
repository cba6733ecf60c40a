"""The operators and smoothers, as symbols."""

from dataclasses import dataclass
from functools import cached_property
from operator import eq, ge, le

import numpy as np

from consol.arrays import Array
from consol.studies.lfa.analysis import MeshSizes, block_diagonal, harmonics, supremum
from consol.studies.lfa.stencils import (
    Comparison,
    FourierStencil,
    StencilMatrix,
    difference,
    laplacian,
    second_difference,
    symbols,
    total,
    triangle,
)


def _relaxed(blocks: StencilMatrix, keep: Comparison, theta: Array, omega: float = 1) -> Array:
    """`I - M^-1 A`, where M is the kept part of A with its diagonal divided by omega."""
    solved = symbols(triangle(blocks, keep), theta) + (1 / omega - 1) * symbols(triangle(blocks, eq), theta)
    return np.asarray(np.eye(len(blocks)) - np.linalg.solve(solved, symbols(blocks, theta)))


def _jacobi(blocks: StencilMatrix, theta: Array, omega: float) -> Array:
    return block_diagonal(_relaxed(blocks, eq, theta, omega))


def _lexicographic(blocks: StencilMatrix, theta: Array, omega: float) -> Array:
    return block_diagonal(_relaxed(blocks, le, theta, omega))


def _symmetric(blocks: StencilMatrix, theta: Array, omega: float) -> Array:
    return block_diagonal(_relaxed(blocks, ge, theta, omega) @ _relaxed(blocks, le, theta, omega))


def _red_black(blocks: StencilMatrix, theta: Array, omega: float) -> Array:
    identity = np.eye(theta.shape[1])
    change = _jacobi(blocks, theta, omega) - identity
    # The chequerboard is the mode (pi, ..., pi): it swaps each harmonic with the opposite one.
    red, black = (identity + identity[::-1]) / 2, (identity - identity[::-1]) / 2
    return np.asarray((identity + black @ change) @ (identity + red @ change))


LAPLACE_SWEEPS = {
    "jacobi": _jacobi,
    "lexicographic": _lexicographic,
    "symmetric": _symmetric,
    "red-black": _red_black,
}


@dataclass(frozen=True)
class Laplace:
    """A point sweep for the Laplacian on the vertices."""

    name: str
    spacing: MeshSizes
    omega: float

    @property
    def staggering(self) -> Array:
        return np.zeros((1, len(self.spacing)), int)

    def operator(self, spacing: MeshSizes) -> StencilMatrix:
        return [[laplacian(spacing)]]

    def sweep(self, theta: Array) -> Array:
        return LAPLACE_SWEEPS[self.name](self.operator(self.spacing), theta, self.omega)


@dataclass(frozen=True)
class DistributiveStokes:
    """Distributive Gauss-Seidel for Stokes' equations, with the pressure in the cells."""

    spacing: MeshSizes
    omega: float

    @property
    def staggering(self) -> Array:
        dimension = len(self.spacing)
        return 1 - np.eye(dimension + 1, dimension, dtype=int)

    def operator(self, spacing: MeshSizes) -> StencilMatrix:
        axes = range(len(spacing))
        gradient = [difference(spacing, axis) for axis in axes]
        momentum = [
            [*(laplacian(spacing) if i == j else FourierStencil() for j in axes), gradient[i]] for i in axes
        ]
        return [*momentum, [*gradient, FourierStencil()]]

    def sweep(self, theta: Array) -> Array:
        """Return the symbol of a sweep that relaxes L C and distributes by C.

        L C is triangular, with Laplacians on its diagonal.
        """
        operator, fields = self.operator(self.spacing), range(len(self.spacing) + 1)
        one = FourierStencil((((0.0,) * len(self.spacing), 1.0),))
        last = [*(-1 * row[-1] for row in operator[:-1]), laplacian(self.spacing)]
        distributor = [[*(one if i == j else FourierStencil() for j in fields[:-1]), last[i]] for i in fields]
        product = [[total(row[k] @ distributor[k][j] for k in fields) for j in fields] for row in operator]
        # C maps the help variables to the unknowns, so that the sweep is similar to that on L C.
        spread = symbols(distributor, theta)
        return block_diagonal(spread @ _relaxed(product, le, theta, self.omega) @ np.linalg.inv(spread))


@dataclass(frozen=True)
class FourierUzawa:
    """Luo et al., equation 12: symmetric Gauss-Seidel on u, then a Richardson step on p."""

    staggered: bool
    spacing: MeshSizes
    kappa: float
    lame_lambda: float
    shear_modulus: float
    given_omega: float | None

    @property
    def staggering(self) -> Array:
        dimension = len(self.spacing)
        return self.staggered * np.eye(dimension + 1, dimension, dtype=int)

    @cached_property
    def omega(self) -> float:
        """Unless given, two over the sum of the Schur complement's extremes on high frequencies."""
        if self.given_omega is not None:
            return self.given_omega
        largest = supremum(lambda theta: self._schur(theta).max(axis=1), len(self.spacing))
        smallest = -supremum(lambda theta: -self._schur(theta).min(axis=1), len(self.spacing))
        return 2 / (largest + smallest)

    def operator(self, spacing: MeshSizes) -> StencilMatrix:
        """Return `[[A, grad], [-div, -C]]`, as in the paper's equations 4 to 8."""
        lam, mu, axes = self.lame_lambda, self.shear_modulus, range(len(spacing))
        gradient = [difference(spacing, axis, 0.5 if self.staggered else 1.0) for axis in axes]

        def elastic(i: int, j: int) -> FourierStencil:
            if i == j:
                return mu * laplacian(spacing) + (lam + mu) * second_difference(spacing, i)
            return -(lam + mu) * gradient[i] @ gradient[j]

        flow = self.kappa * laplacian(spacing)
        if not self.staggered:
            flow += total(
                spacing[i] ** 2 / (4 * (lam + 2 * mu)) * second_difference(spacing, i) for i in axes
            )
        momentum = [[*(elastic(i, j) for j in axes), gradient[i]] for i in axes]
        return [*momentum, [-1 * stencil for stencil in (*gradient, flow)]]

    def sweep(self, theta: Array) -> Array:
        operator = self.operator(self.spacing)
        whole, elastic = symbols(operator, theta), [row[:-1] for row in operator[:-1]]
        lower, diagonal, upper = (symbols(triangle(elastic, keep), theta) for keep in (le, eq, ge))
        solved = np.zeros_like(whole)
        solved[..., :-1, :-1] = lower @ np.linalg.solve(diagonal, upper)
        solved[..., -1, :-1] = whole[..., -1, :-1]
        solved[..., -1, -1] = -1 / self.omega
        return block_diagonal(np.eye(len(operator)) - np.linalg.solve(solved, whole))

    def _schur(self, theta: Array) -> Array:
        """`C + B A^-1 B'` on the high harmonics."""
        whole = symbols(self.operator(self.spacing), harmonics(theta)[:, 1:])
        coupling = whole[..., -1:, :-1] @ np.linalg.solve(whole[..., :-1, :-1], whole[..., :-1, -1:])
        return np.asarray((coupling[..., 0, 0] - whole[..., -1, -1]).real)
