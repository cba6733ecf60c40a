"""Constant stencils on an infinite grid, and their Fourier symbols."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from consol.arrays import Array

Offset = tuple[float, ...]
Comparison = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class FourierStencil:
    """Weights at offsets that are counted in cells; a staggered neighbour is half a cell away."""

    terms: tuple[tuple[Offset, float], ...] = ()

    def __add__(self, other: FourierStencil) -> FourierStencil:
        return FourierStencil(self.terms + other.terms)

    def __rmul__(self, factor: float) -> FourierStencil:
        return FourierStencil(tuple((offset, factor * weight) for offset, weight in self.terms))

    def __matmul__(self, other: FourierStencil) -> FourierStencil:
        return FourierStencil(
            tuple((tuple(np.add(a, b)), v * w) for a, v in self.terms for b, w in other.terms),
        )

    def part(self, keep: Comparison) -> FourierStencil:
        """Return the terms for which `keep(offset, 0)` holds. Offsets compare in lexicographic order."""
        return FourierStencil(tuple(term for term in self.terms if keep(term[0], (0.0,) * len(term[0]))))

    def symbol(self, theta: Array) -> Array:
        """Return the factor on the mode `exp(i theta x / h)`. The last axis of `theta` is that of space."""
        zero = np.zeros(theta.shape[:-1], complex)
        return sum((weight * np.exp(1j * (theta @ offset)) for offset, weight in self.terms), zero)


StencilMatrix = Sequence[Sequence[FourierStencil]]
"""An operator on several fields: a row for each equation."""


def difference(spacing: Sequence[float], axis: int, reach: float = 0.5) -> FourierStencil:
    """Return the central first derivative, from points `reach` cells to either side."""
    ahead = reach * np.eye(len(spacing))[axis]
    weight = 1 / (2 * reach * spacing[axis])
    return FourierStencil(((tuple(ahead), weight), (tuple(-ahead), -weight)))


def second_difference(spacing: Sequence[float], axis: int) -> FourierStencil:
    """Minus the second derivative."""
    return -1 * difference(spacing, axis) @ difference(spacing, axis)


def total(stencils: Iterable[FourierStencil]) -> FourierStencil:
    return sum(stencils, FourierStencil())


def laplacian(spacing: Sequence[float]) -> FourierStencil:
    """Minus the Laplacian."""
    return total(second_difference(spacing, axis) for axis in range(len(spacing)))


def symbols(blocks: StencilMatrix, theta: Array) -> Array:
    """Return the symbol of a system of stencils, which is one matrix for each frequency."""
    return np.stack(
        [np.stack([stencil.symbol(theta) for stencil in row], axis=-1) for row in blocks], axis=-2
    )


def triangle(blocks: StencilMatrix, keep: Comparison) -> StencilMatrix:
    """Part of an operator whose unknowns are ordered by field, and then lexicographically.

    `keep` is `operator.le` for the lower triangle, `ge` for the upper and `eq` for the diagonal.
    """
    return [
        [
            stencil.part(keep) if i == j else stencil if keep(j, i) else FourierStencil()
            for j, stencil in enumerate(row)
        ]
        for i, row in enumerate(blocks)
    ]
