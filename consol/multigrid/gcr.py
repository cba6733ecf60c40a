"""The outer iteration: the generalised conjugate residual method (GCR), preconditioned by a cycle.

Each iteration turns the residual `r` of `L x = b` into a correction `c = M r`, and computes its image `L c`.
The image is made orthogonal to the earlier ones, and the correction is combined in the same way. Then

    x = x + a c,    r = r - a L c,    a = <r, L c> / <L c, L c>

leaves the least residual over all corrections so far. The inner product is weighted, so that the units of an
equation do not matter. The preconditioner `M` may change between iterations, as in flexible GMRES. A round is
the iterations between two restarts.

The multigrid literature also calls this iterant recombination, as does `solver.acceleration`. See
Trottenberg, Oosterlee and Schüller, Multigrid (2001).
"""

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
"""`precondition(residual, correction)` writes an approximate solution for the residual into `correction`."""

_FIRST_DIRECTIONS, _MOST_DIRECTIONS = 8, 100
# Beyond this, the squares of a residual may leave the range of float32.
_SAFE_NORM = 1e-14
_BYTES_FOR_DIRECTIONS = 4e9
# The iteration stagnates where a cycle leaves more than this share of the residual.
_STAGNATION = 0.8
# Bounds on the convergence factor `f` and on `1 - f` in the error estimate; see `GCR.remaining`.
_STEEP, _LEAST_SHOWN = 0.01, 0.01
# Where vectors are this large, a round that goes well ends early: a restart costs less than memory.
_LARGE_BYTES, _FEW_DIRECTIONS, _GOOD_FALL = 24e6, 4, 1e-2


class GCR:
    """Restarted GCR for one operator. Call `measure` before each round, and `improve` to make the round.

    Corrections and their images are stored in the precision of the operator's weights. The state is float64,
    and each round starts from its true residual, as in iterative refinement.

    Parameters
    ----------
    operator : Operator
        The system, with the weights of its norm.
    subdomains : FloatingSubdomains, optional
        The norm also counts the sum of the flow equations over each of these.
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
        """The unit of row 0: a power of two that keeps its squares within the range of float32."""
        self._imbalances = np.zeros((self.most + 1, subdomains.count))
        """For each of those rows, the weighted sum of its flow equations over each subdomain."""
        self._measured, self._last = 0.0, (self._corrections[0], 1.0, 1.0)
        """The last cycle's correction, the norm of its input, and the residual's norm at that time."""

    def measure(self, state: Array, right_side: Array) -> float:
        """Compute the true residual, keep it for the next round, and return its norm."""
        self._unit, norm = 1.0, self._norm(state, right_side)
        if not _SAFE_NORM < norm < 1 / _SAFE_NORM:
            largest = self.operator.comm.max(max(np.abs(state).max(), np.abs(right_side).max()))
            self._unit = math.ldexp(0.5, math.frexp(largest)[1])
            norm = self._norm(state / self._unit, right_side / self._unit)
        self._measured = self._unit * norm
        return self._measured

    @property
    def subdomain_error(self) -> float:
        """The largest error in a floating subdomain's pressure that the measured residual shows, in Pa."""
        return self._unit * self._subdomains.largest_shift(self._imbalances[0])

    def measured(self) -> tuple[Array, float]:
        """Return the measured residual, which the next round overwrites, and its unit."""
        return self._images[0], self._unit

    def remaining(self) -> tuple[float, Array]:
        """Estimate the error that is left, and return it as a factor and the last correction.

        An iteration that converges by the factor `f` leaves `f / (1 - f)` times its last correction.
        """
        correction, source_norm, before = self._last
        fall = self._measured / before
        # A steep fall comes from the rough part of the error, and says less of the rest.
        left = max(fall, min(math.sqrt(fall), _STEEP))
        # The slower the cycles converge, the smaller a part of the error does one of them show.
        return left / max(1 - fall, _LEAST_SHOWN) * before / source_norm, correction.reshape(self._shape)

    def _norm(self, state: Array, right_side: Array) -> float:
        residual = self._images[0]
        self.operator.residual(state, right_side, residual.reshape(self._shape))
        square = self._sum(krylov.dots, 1, residual, self._images[:1]).item()
        if self._subdomains.groups:
            self._imbalances[0] = water = self._subdomains.imbalances(residual)
            square += float(water @ water)
        return math.sqrt(square)

    def size(self, state: Array) -> float:
        """Return the weighted norm of `diag(L) state`, which sets the round-off in a residual."""
        rows = len(state) if state.ndim > 1 else 1
        weights, sums = self.operator.weights.reshape(rows, -1), np.empty(rows)
        scaled = state if self._unit == 1 else state / self._unit
        krylov.sizes(weights, scaled.reshape(rows, -1), sums, self._parts)
        return self._unit * math.sqrt(self.operator.comm.sum(np.add.reduce(sums, keepdims=True)).item())

    def improve(
        self, state: Array, norm: float, cycle: Preconditioner, target: float, most: int
    ) -> list[float]:
        """Improve the state by one round, and return the updated residual's norm after each cycle.

        `norm` is what `measure` has just returned. The round ends at the norm `target`, after `most` cycles,
        or where round-off calls for a restart.
        """
        self._images[0] /= norm / self._unit
        self._imbalances[0] /= norm / self._unit
        precision, noise = float(np.finfo(self._type).eps), 0.0
        most = min(most, self.most)
        projections, steps, squares = np.zeros((most, most)), np.zeros(most), np.zeros(most)
        factors = np.zeros(most, self._type)
        norms: list[float] = []
        for n in range(most):
            self._make_room(n + 1)
            images = self._images[: n + 2]
            correction = self._corrections[n].reshape(self._shape)
            # A residual that has hardly moved would give the same correction again; the last image cannot.
            stagnant = n > 0 and norms[-1] > _STAGNATION * [1.0, *norms][-2]
            source = images[n] * self._type.type(squares[n - 1] ** -0.5) if stagnant else images[0]
            fall = norms[-1] if norms else 1.0
            self._last = correction, 1.0 if stagnant else fall, norm * fall
            cycle(source.reshape(self._shape), correction)
            self.operator.product(correction, images[-1].reshape(self._shape))
            dots = self._sum(krylov.dots, n + 2, images[-1], images)
            self._imbalances[n + 1] = self._subdomains.imbalances(images[-1])
            step, square, orthogonal_square, *in_subdomains = krylov.orthogonalise(
                dots, squares, self._imbalances, projections[n], factors
            )
            if not orthogonal_square > 10 * precision * square:
                # The cycle has nothing new to offer, or has overflowed.
                norms.append(fall)
                break
            left, new = self._sum(krylov.project, 2, images, factors).tolist()
            steps[n], squares[n] = step, new + in_subdomains[1]
            norms.append(math.sqrt(left + in_subdomains[0]))
            # Below its round-off, the updated residual is not the true one: start a new round.
            noise += 6 * precision * abs(step) * math.sqrt(square) * square / orthogonal_square
            stalls = n >= 2 and _STAGNATION * norms[-3] < norms[-1] < 100 * noise
            saves_memory = self._large and n + 1 >= _FEW_DIRECTIONS and norms[-1] < _GOOD_FALL
            # Cycles near the noise gain little, so a round that cannot reach the target stays clear of it.
            enough = target / norm if target / norm > noise else max(noise, 100 * precision)
            if stalls or saves_memory or not norms[-1] > enough:
                break
        used = np.count_nonzero(squares)
        if used:
            amounts = dtrsv(projections[:used, :used].T, steps[:used], diag=True)
            krylov.accumulate(state.reshape(-1), norm * amounts, self._corrections, self._parts)
        return [norm * fall for fall in norms]

    def correct(self, state: Array, norm: float, cycle: Preconditioner) -> None:
        """Add the correction of one cycle for the measured residual to the state, without acceleration."""
        self._images[0] /= norm / self._unit
        self._last = self._corrections[0], 1.0, norm
        cycle(self._images[0].reshape(self._shape), self._corrections[0].reshape(self._shape))
        krylov.accumulate(state.reshape(-1), np.array([norm]), self._corrections, self._parts)

    def _sum(self, kernel: Callable[..., None], count: int, *arguments: Array) -> Array:
        """Run a kernel that computes `count` weighted sums, and return their totals over all ranks."""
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
    accelerate: bool = True,
) -> list[float]:
    """Improve the state until its residual has fallen by the tolerance, or the iterations run out.

    Parameters
    ----------
    operator : Operator
        The system `L`.
    cycle : Preconditioner
        An approximate inverse of `L`.
    state : array
        The first guess, which is improved in place.
    right_side : array
        The right side `b`.
    tolerance : float
        The factor by which the norm of the residual is to fall.
    max_iterations : int
        The most cycles to run.
    accelerate : bool, optional
        Whether GCR combines the corrections. If not, they are simply added.

    Returns
    -------
    list of float
        The norm of the residual at the start and after each cycle. The caller must check the last.
    """
    outer = GCR(operator)
    norms = [outer.measure(state, right_side)]
    target = tolerance * norms[0]
    while target < norms[-1] < math.inf and len(norms) <= max_iterations:
        if accelerate:
            norms += outer.improve(state, norms[-1], cycle, target, max_iterations + 1 - len(norms))[:-1]
        else:
            outer.correct(state, norms[-1], cycle)
        norms.append(outer.measure(state, right_side))
    return norms
