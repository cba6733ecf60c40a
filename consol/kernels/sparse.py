"""Products and Gauss-Seidel sweeps on a CSR matrix, given as `(starts, columns, entries)`."""

from consol.arrays import Array
from consol.kernels.compiling import kernel

Csr = tuple[Array, Array, Array]


@kernel
def residual(matrix: Csr, x: Array, b: Array, out: Array) -> None:
    """Writes `b - matrix x`, for as many rows as `out` has."""
    starts, columns, entries = matrix
    for i in range(len(out)):
        total = b[i]
        for k in range(starts[i], starts[i + 1]):
            total -= entries[k] * x[columns[k]]
        out[i] = total


@kernel
def add_product(matrix: Csr, x: Array, out: Array) -> None:
    starts, columns, entries = matrix
    for i in range(len(out)):
        total = out[i]
        for k in range(starts[i], starts[i + 1]):
            total += entries[k] * x[columns[k]]
        out[i] = total


@kernel
def sweep(matrix: Csr, gain: Array, order: Array, x: Array, b: Array) -> None:
    """Adds gain times its residual to each listed unknown in turn."""
    starts, columns, entries = matrix
    for i in order:
        total = b[i]
        for k in range(starts[i], starts[i + 1]):
            total -= entries[k] * x[columns[k]]
        x[i] += gain[i] * total
