"""The outer iteration: GCR, which is the papers' iterant recombination, around a cycle."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dtrsv

from consol.arrays import Array, aligned_zeros
from consol.discretization.interface import Operator
from consol.discretization.subdomains import NO_SUBDOMAINS, FloatingSubdomains
from consol.kernels import krylov
from consol.kernels.compiling import parts_for

Preconditioner = Callable[[Array, Array], None]
"""Writes the correction for a residual into its second argument."""

_FIRST_DIRECTIONS, _MOST_DIRECTIONS = 8, 100
# Beyond this, the squares of a residual may leave the range of float32.
_SAFE_NORM = 1e-14
_BYTES_FOR_DIRECTIONS = 4e9
_STUCK, _STEEP, _LEAST_SHOWN = 0.8, 0.01, 0.01
# Where vectors are this large, a round that goes well ends early: a restart costs less than memory.
_LARGE_BYTES, _FEW_DIRECTIONS, _GOOD_FALL = 24e6, 4, 1e-2


class GCR:
    """Minimises the weighted residual over the corrections of one round of cycles.

    The norm counts each equation, and the sum of those of each of the `subdomains`.
    Corrections and their images are stored in the precision of the operator's weights. The
    state is float64, and each round starts from its true residual.
    """

    def __init__(self, operator: Operator, subdomains: FloatingSubdomains = NO_SUBDOMAINS) -> None:
        self.operator, self._subdomains = operator, subdomains
        weights = operator.weights
        self._shape, self._type = weights.shape, weights.dtype
        self._parts = parts_for(weights.size)
        largest = operator.comm.max(weights.nbytes)
        self.most = int(np.clip(_BYTES_FOR_DIRECTIONS / (2 * largest), _FIRST_DIRECTIONS, _MOST_DIRECTIONS))
        self._large = largest > _LARGE_BYTES
        self._corrections = aligned_zeros((_FIRST_DIRECTIONS, weights.size), self._type)
        self._images = aligned_zeros((_FIRST_DIRECTIONS + 1, weights.size), self._type)
        """Row 0 is the residual; the others are orthogonal images of the corrections."""
        self._unit = 1.0
        """Of row 0."""
        self._water = np.zeros((self.most + 1, subdomains.count))
        """The bodies' imbalances in each of those rows."""
        self._measured, self._last = 0.0, (self._corrections[0], 1.0, 1.0)
        """The last cycle's correction, the norm that it answers, and the residual's norm at the time."""

    def measure(self, state: Array, right_side: Array) -> float:
        """Computes the residual for the next round, and returns its norm."""
        self._unit, norm = 1.0, self._norm(state, right_side)
        if not _SAFE_NORM < norm < 1 / _SAFE_NORM:
            largest = self.operator.comm.max(max(np.abs(state).max(), np.abs(right_side).max()))
            self._unit = math.ldexp(0.5, math.frexp(largest)[1])
            norm = self._norm(state / self._unit, right_side / self._unit)
        self._measured = self._unit * norm
        return self._measured

    @property
    def body_error(self) -> float:
        """The most by which the measured residual shows the pressure of a body to be off, in SI."""
        return self._unit * self._subdomains.largest_shift(self._water[0])

    def measured(self) -> tuple[Array, float]:
        """The measured residual, until the next round, and its unit."""
        return self._images[0], self._unit

    def remaining(self) -> tuple[float, Array]:
        """The measured residual's error, as a multiple of the last correction and that correction."""
        correction, answered, before = self._last
        fall = self._measured / before
        # A steep fall comes from the rough part of the error, and says less of the rest.
        left = max(fall, min(math.sqrt(fall), _STEEP))
        # The slower the cycles converge, the smaller a part of the error does one of them show.
        return left / max(1 - fall, _LEAST_SHOWN) * before / answered, correction.reshape(self._shape)

    def _norm(self, state: Array, right_side: Array) -> float:
        residual = self._images[0]
        self.operator.residual(state, right_side, residual.reshape(self._shape))
        square = self._sum(krylov.dots, 1, residual, self._images[:1]).item()
        if self._subdomains.tiers:
            self._water[0] = water = self._subdomains.imbalances(residual)
            square += float(water @ water)
        return math.sqrt(square)

    def size(self, state: Array) -> float:
        """The norm of the diagonal's terms."""
        rows = len(state) if state.ndim > 1 else 1
        weights, sums = self.operator.weights.reshape(rows, -1), np.empty(rows)
        scaled = state if self._unit == 1 else state / self._unit
        krylov.sizes(weights, scaled.reshape(rows, -1), sums, self._parts)
        return self._unit * math.sqrt(self.operator.comm.sum(np.add.reduce(sums, keepdims=True)).item())

    def improve(
        self, state: Array, norm: float, cycle: Preconditioner, target: float, most: int
    ) -> list[float]:
        """One round, of at most `most` cycles, on the measured residual; returns the norm after each."""
        self._images[0] /= norm / self._unit
        self._water[0] /= norm / self._unit
        precision, noise = float(np.finfo(self._type).eps), 0.0
        most = min(most, self.most)
        shares, steps, squares = np.zeros((most, most)), np.zeros(most), np.zeros(most)
        factors = np.zeros(most, self._type)
        norms: list[float] = []
        for n in range(most):
            self._make_room(n + 1)
            images = self._images[: n + 2]
            correction = self._corrections[n].reshape(self._shape)
            # A residual that has hardly moved would give the same correction again; the last image cannot.
            stuck = n > 0 and norms[-1] > _STUCK * [1.0, *norms][-2]
            source = images[n] * self._type.type(squares[n - 1] ** -0.5) if stuck else images[0]
            fall = norms[-1] if norms else 1.0
            self._last = correction, 1.0 if stuck else fall, norm * fall
            cycle(source.reshape(self._shape), correction)
            self.operator.product(correction, images[-1].reshape(self._shape))
            dots = self._sum(krylov.dots, n + 2, images[-1], images)
            self._water[n + 1] = self._subdomains.imbalances(images[-1])
            step, square, novelty, *in_subdomains = krylov.orthogonalise(
                dots, squares, self._water, shares[n], factors
            )
            if not novelty > 10 * precision * square:
                # The cycle has nothing new to offer, or has overflowed.
                norms.append(fall)
                break
            left, new = self._sum(krylov.project, 2, images, factors).tolist()
            steps[n], squares[n] = step, new + in_subdomains[1]
            norms.append(math.sqrt(left + in_subdomains[0]))
            # Below its round-off, the updated residual is not the true one: start a new round.
            noise += 6 * precision * abs(step) * math.sqrt(square) * square / novelty
            stalls = n >= 2 and _STUCK * norms[-3] < norms[-1] < 100 * noise
            thrifty = self._large and n + 1 >= _FEW_DIRECTIONS and norms[-1] < _GOOD_FALL
            # Cycles near the noise gain little, so a round that cannot reach the target stays clear of it.
            enough = target / norm if target / norm > noise else max(noise, 100 * precision)
            if stalls or thrifty or not norms[-1] > enough:
                break
        used = np.count_nonzero(squares)
        if used:
            amounts = dtrsv(shares[:used, :used].T, steps[:used], diag=True)
            krylov.accumulate(state.reshape(-1), norm * amounts, self._corrections, self._parts)
        return [norm * fall for fall in norms]

    def correct(self, state: Array, norm: float, cycle: Preconditioner) -> None:
        """Adds one plain cycle's correction for the measured residual."""
        self._images[0] /= norm / self._unit
        self._last = self._corrections[0], 1.0, norm
        cycle(self._images[0].reshape(self._shape), self._corrections[0].reshape(self._shape))
        krylov.accumulate(state.reshape(-1), np.array([norm]), self._corrections, self._parts)

    def _sum(self, kernel: Callable[..., None], count: int, *arguments: Array) -> Array:
        weights = self.operator.weights.reshape(-1)
        sums = np.empty((-(-weights.size // krylov.BLOCK), count))
        kernel(weights, *arguments, sums, self._parts)
        return self.operator.comm.sum(sums[0])

    def _make_room(self, directions: int) -> None:
        def grown(rows: Array) -> Array:
            more = aligned_zeros((2 * len(rows), rows.shape[1]), self._type)
            more[: len(rows)] = rows
            return more

        if directions > len(self._corrections):
            self._corrections = grown(self._corrections)
            self._images = grown(self._images)


def iterate(
    operator: Operator,
    cycle: Preconditioner,
    state: Array,
    right_side: Array,
    tolerance: float,
    max_iterations: int,
    recombine: bool = True,
) -> list[float]:
    """Improves the state until its residual has fallen by the tolerance, or the cycles run out.

    Returns the residual's norm at the start and after each cycle; the caller judges the last.
    """
    outer = GCR(operator)
    norms = [outer.measure(state, right_side)]
    target = tolerance * norms[0]
    while target < norms[-1] < math.inf and len(norms) <= max_iterations:
        if recombine:
            norms += outer.improve(state, norms[-1], cycle, target, max_iterations + 1 - len(norms))[:-1]
        else:
            outer.correct(state, norms[-1], cycle)
        norms.append(outer.measure(state, right_side))
    return norms
