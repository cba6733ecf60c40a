"""Inner products and linear combinations of flat vectors, each in one pass over memory.

Sums are taken block by block, so that they do not depend on the number of threads. `sums` has a row for
each block, and ends with the totals in its first.
"""

from numba import float64

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, kernel, threaded_kernel
from consol.kernels.threads import in_parts

BLOCK = 4096


@inlined
def _blocks(size: int, part: int, parts: int) -> range:
    count = -(-size // BLOCK)
    return range(count * part // parts, count * (part + 1) // parts)


@inlined
def _dot(weights: Array, a: Array, b: Array) -> float:
    total = weights[0] - weights[0]
    for n in range(len(weights)):
        total += (weights[n] * a[n]) * (weights[n] * b[n])
    return float(total)


@inlined
def _add(target: Array, factor: float, source: Array) -> None:
    for n in range(len(target)):
        target[n] += factor * source[n]


@inlined
def _gather(sums: Array) -> None:
    """Adds the other blocks' sums to the first's."""
    for block in range(1, len(sums)):
        for n in range(sums.shape[1]):
            sums[0, n] += sums[block, n]


@inner
def _dots(weights: Array, vector: Array, others: Array, sums: Array, part: int, parts: int) -> None:
    for block in _blocks(len(vector), part, parts):
        span = slice(block * BLOCK, (block + 1) * BLOCK)
        for row in range(len(others)):
            sums[block, row] = _dot(weights[span], vector[span], others[row][span])


@threaded_kernel
def dots(weights: Array, vector: Array, others: Array, sums: Array, parts: int) -> None:
    """The weighted inner products of the vector with each row of `others`."""
    in_parts(_dots, (weights, vector, others, sums), parts)
    _gather(sums)


@inner
def _exact_dots(vector: Array, others: Array, sums: Array, part: int, parts: int) -> None:
    for block in _blocks(len(vector), part, parts):
        span = slice(block * BLOCK, (block + 1) * BLOCK)
        for row in range(len(others)):
            total, a, b = 0.0, vector[span], others[row][span]
            for n in range(len(a)):
                total += float64(a[n]) * b[n]
            sums[block, row] = total


@threaded_kernel
def exact_dots(vector: Array, others: Array, sums: Array, parts: int) -> None:
    """Like `dots`, but without weights, and in float64 whatever the vectors' precision."""
    in_parts(_exact_dots, (vector, others, sums), parts)
    _gather(sums)


@inner
def _project(weights: Array, rows: Array, factors: Array, sums: Array, part: int, parts: int) -> None:
    last = len(rows) - 1
    for block in _blocks(len(weights), part, parts):
        span = slice(block * BLOCK, (block + 1) * BLOCK)
        residual, image = rows[0][span], rows[last][span]
        for row in range(1, last):
            _add(image, -factors[row], rows[row][span])
        _add(residual, -factors[0], image)
        sums[block, 0] = _dot(weights[span], residual, residual)
        sums[block, 1] = _dot(weights[span], image, image)


@threaded_kernel
def project(weights: Array, rows: Array, factors: Array, sums: Array, parts: int) -> None:
    """Takes the middle rows from the last one, and then that from the first, by the factors.

    The sums are the weighted squares of the first row and of the last.
    """
    in_parts(_project, (weights, rows, factors, sums), parts)
    _gather(sums)


@kernel
def orthogonalise(
    dots: Array, squares: Array, water: Array, shares: Array, factors: Array
) -> tuple[float, ...]:
    """GCR's small algebra, from the newest image's `dots` with the residual, the older images and itself.

    `water` has a row of further entries for each of these, which it projects as `project` does the vectors.
    `shares` gets the older images' shares in the newest, and `factors` those for `project`. Returns
    the step, the image's square before and after, and the squares of the first and last rows of `water`.
    """
    last = len(dots) - 1
    for row in range(last + 1):
        for n in range(water.shape[1]):
            dots[row] += water[row, n] * water[last, n]
    novelty = dots[last]
    for row in range(1, last):
        factors[row] = shares[row - 1] = dots[row] / squares[row - 1]
        novelty -= shares[row - 1] * dots[row]
    factors[0] = step = dots[0] / novelty
    left = new = 0.0
    for n in range(water.shape[1]):
        for row in range(1, last):
            water[last, n] -= factors[row] * water[row, n]
        water[0, n] -= factors[0] * water[last, n]
        left, new = left + water[0, n] ** 2, new + water[last, n] ** 2
    return step, dots[last], novelty, left, new


@inner
def _accumulate(target: Array, factors: Array, rows: Array, part: int, parts: int) -> None:
    for block in _blocks(len(target), part, parts):
        span = slice(block * BLOCK, (block + 1) * BLOCK)
        for row in range(len(factors)):
            _add(target[span], factors[row], rows[row][span])


@threaded_kernel
def accumulate(target: Array, factors: Array, rows: Array, parts: int) -> None:
    """Adds a combination of the first rows to the target."""
    in_parts(_accumulate, (target, factors, rows), parts)


@inner
def _combine(target: Array, factors: Array, vectors: tuple[Array, ...], part: int, parts: int) -> None:
    for block in _blocks(len(target), part, parts):
        span = slice(block * BLOCK, (block + 1) * BLOCK)
        total, first = target[span], vectors[0][span]
        for n in range(len(total)):
            total[n] = factors[0] * first[n]
        for row in range(1, len(factors)):
            _add(total, factors[row], vectors[row][span])


@threaded_kernel
def combine(target: Array, factors: Array, vectors: tuple[Array, ...], parts: int) -> None:
    """Sets the target, which may be the first vector, to a combination of the first vectors."""
    in_parts(_combine, (target, factors, vectors), parts)


@kernel
def difference(target: Array, factor: float, first: Array, second: Array) -> None:
    """Scaled before it is rounded to the target's precision."""
    for n in range(len(target)):
        target[n] = factor * (first[n] - second[n])


@inlined
def _size(weights: Array, state: Array) -> float:
    total = 0.0
    for n in range(len(weights)):
        total += (state[n] / weights[n]) ** 2 if weights[n] > 0 else 0.0
    return total


@inner
def _sizes(weights: Array, state: Array, sums: Array, part: int, parts: int) -> None:
    for row in range(len(state) * part // parts, len(state) * (part + 1) // parts):
        sums[row] = _size(weights[row], state[row])


@threaded_kernel
def sizes(weights: Array, state: Array, sums: Array, parts: int) -> None:
    """For each row, the sum of the squares of state over weight."""
    in_parts(_sizes, (weights, state, sums), parts)
