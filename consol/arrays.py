"""Array types, and the few operations on tensor-product arrays that every layer needs."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def along(vector: Array, axis: int, dimension: int) -> Array:
    """Return the vector, shaped to broadcast along one axis."""
    return vector.reshape([-1 if a == axis else 1 for a in range(dimension)])


def outer(vectors: Iterable[Array]) -> Array:
    """Return the outer product, with one axis for each vector."""
    return np.asarray(reduce(np.multiply.outer, vectors, np.ones(())))


def at(axis: int, index: int | slice | Array) -> tuple[Any, ...]:
    """Return an index that selects along one axis and leaves the others whole."""
    return (*[slice(None)] * axis, index)


def apply_along(matrix: Any, array: Array, axis: int) -> Array:
    """Multiply every line of the array along an axis by a sparse or dense matrix."""
    moved = np.moveaxis(array, axis, 0)
    product = matrix @ moved.reshape(len(moved), -1)
    return np.asarray(np.moveaxis(product.reshape(-1, *moved.shape[1:]), 0, axis))


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> Array:
    """Return zeros that start on a cache line, so that vector loads do not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return np.asarray(memory[start : start + size].view(dtype).reshape(shape))
