"""Inner products and linear combinations of flat vectors, each in one pass over memory.

A vector has the shape (entry,), and a set of them (row, entry). The weighted inner product is

    <a, b> = sum(weights² a b)

Sums are taken block by block, so that they do not depend on the number of threads. `sums` has the shape
(block, result), and the totals end up in its first row.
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
    """Add the other blocks' sums to those of the first."""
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
    """Compute the weighted inner product of the vector with each row of `others`. `sums` is (block, row)."""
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
    """Compute the inner products as `dots` does, but without weights, and always in float64."""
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
    """Orthogonalise GCR's newest image, and update the residual with it.

    `rows` is (row, entry): the residual, the older images, and last the newest. With `factors` (row,),

        newest -= sum(factors[n] rows[n]),    residual -= factors[0] newest

    `sums` is (block, 2), and gets the weighted squares of the new residual and of the newest image.
    """
    in_parts(_project, (weights, rows, factors, sums), parts)
    _gather(sums)


@kernel
def orthogonalise(
    dots: Array, squares: Array, imbalances: Array, shares: Array, factors: Array
) -> tuple[float, ...]:
    """Compute the Gram-Schmidt coefficients of GCR's newest image, and the step along it.

    The rows are those of `project`. `dots` (row,) holds the newest image's inner product with each, and
    `squares` those of the older images with themselves. `imbalances` (row, subdomain) holds further entries
    of each row, and is updated here as `project` updates the vectors.

    `shares` gets the older images' shares in the newest, and `factors` the factors for `project`. The results
    are the step, the newest image's square before and after it is orthogonalised, and the squares of the
    first and the last row of `imbalances`.
    """
    last = len(dots) - 1
    for row in range(last + 1):
        for n in range(imbalances.shape[1]):
            dots[row] += imbalances[row, n] * imbalances[last, n]
    orthogonal_square = dots[last]
    for row in range(1, last):
        factors[row] = shares[row - 1] = dots[row] / squares[row - 1]
        orthogonal_square -= shares[row - 1] * dots[row]
    factors[0] = step = dots[0] / orthogonal_square
    left = new = 0.0
    for n in range(imbalances.shape[1]):
        for row in range(1, last):
            imbalances[last, n] -= factors[row] * imbalances[row, n]
        imbalances[0, n] -= factors[0] * imbalances[last, n]
        left, new = left + imbalances[0, n] ** 2, new + imbalances[last, n] ** 2
    return step, dots[last], orthogonal_square, left, new


@inner
def _accumulate(target: Array, factors: Array, rows: Array, part: int, parts: int) -> None:
    for block in _blocks(len(target), part, parts):
        span = slice(block * BLOCK, (block + 1) * BLOCK)
        for row in range(len(factors)):
            _add(target[span], factors[row], rows[row][span])


@threaded_kernel
def accumulate(target: Array, factors: Array, rows: Array, parts: int) -> None:
    """Add `factors[n] * rows[n]` to the target, for as many rows as there are factors."""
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
    """Set the target to the sum of `factors[n] * vectors[n]`. The target may be the first vector."""
    in_parts(_combine, (target, factors, vectors), parts)


@kernel
def difference(target: Array, factor: float, first: Array, second: Array) -> None:
    """Set the target to `factor * (first - second)`, scaled before it is rounded to the target's type."""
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
    """Set `sums` (row,) to the sums of `(state / weights)²` over the rows, without the zero weights."""
    in_parts(_sizes, (weights, state, sums), parts)
