"""Sums over sets of a flat vector's entries, and shifts of them.

A set is stored as runs of consecutive entries. `runs` has the shape (run, 3), and holds the start, the stop
and the number of the set. `sums` and `amounts` have the shape (set,).
"""

from consol.arrays import Array
from consol.kernels.compiling import kernel


@kernel
def add_up(vector: Array, runs: Array, inverse_squares: bool, sums: Array) -> None:
    """Add to each set's sum its entries, or the inverses of their squares."""
    for run in range(len(runs)):
        total = 0.0
        for n in range(runs[run, 0], runs[run, 1]):
            value = 1.0 * vector[n]
            total += 1 / (value * value) if inverse_squares else value
        sums[runs[run, 2]] += total


@kernel
def shift(vector: Array, runs: Array, amounts: Array) -> None:
    """Add each set's amount to its entries."""
    for run in range(len(runs)):
        amount = amounts[runs[run, 2]]
        for n in range(runs[run, 0], runs[run, 1]):
            vector[n] += amount
