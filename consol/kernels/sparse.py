"""Products and Gauss-Seidel sweeps on a matrix in compressed sparse row (CSR) form.

A matrix is `(starts, columns, entries)`, which are scipy's `indptr`, `indices` and `data`. Vectors are flat.
"""

from consol.arrays import Array
from consol.kernels.compiling import kernel

Csr = tuple[Array, Array, Array]


@kernel
def residual(matrix: Csr, x: Array, b: Array, out: Array) -> None:
    """Write `b - matrix x` into `out`, for as many rows as that has."""
    starts, columns, entries = matrix
    for i in range(len(out)):
        total = b[i]
        for k in range(starts[i], starts[i + 1]):
            total -= entries[k] * x[columns[k]]
        out[i] = total


@kernel
def add_product(matrix: Csr, x: Array, out: Array) -> None:
    """Add `matrix x` to `out`."""
    starts, columns, entries = matrix
    for i in range(len(out)):
        total = out[i]
        for k in range(starts[i], starts[i + 1]):
            total += entries[k] * x[columns[k]]
        out[i] = total


@kernel
def sweep(matrix: Csr, gain: Array, order: Array, x: Array, b: Array) -> None:
    """Set `x[i] += gain[i] * (b - matrix x)[i]` for each i of `order` in turn."""
    starts, columns, entries = matrix
    for i in order:
        total = b[i]
        for k in range(starts[i], starts[i + 1]):
            total -= entries[k] * x[columns[k]]
        x[i] += gain[i] * total
