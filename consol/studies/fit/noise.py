"""What the misfit says of the errors of one instrument: how large they are, and how long they last.

The errors have the covariance σ² ((1 - a) I + a exp(-distance / length)). No one choice of σ, a and
the length is taken. Each is weighted by its marginal likelihood in the linearised fit, which knows
that the fitted keys have swallowed the slowest part of the errors.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from consol.arrays import Array
from consol.studies.fit.series import ObservedSeries

DRAWS = 256
_INDEPENDENT = 0.7
"""The prior chance of independent errors. With less, the band is too wide where they are."""
_AS_STATED = 0.7
"""The prior chance that a stated error is the whole of it. The rest is for a model that is not the ground."""
_SHARES = {0.5: 1, 0.85: 5, 0.99: 10}
"""Values of a, with their prior odds. The misfit can hardly tell a small one from none."""
_LENGTHS = 7
_SIZES = 200
_LEAST_WORTH = 0.25


@dataclass(frozen=True, eq=False)
class Noise:
    """Equally likely covariances of the errors: each draw has a shape and a variance."""

    shapes: Array
    chosen: Array
    variances: Array
    least: float

    @property
    def worth(self) -> float:
        """The number of independent readings that would fix the mean as well."""
        return float(np.exp(-np.log(self.shapes.mean(axis=(1, 2))[self.chosen]).mean()))

    def weight(self, misfit: float) -> float:
        """Return the factor on a residual, which sets how much the readings count against the prior.

        Counted only for what they are worth, readings with lasting errors would leave the fit visibly
        short of them. The band allows for whatever weight is taken.
        """
        size = min(np.sqrt(np.exp(np.log(self.variances).mean())), max(misfit, self.least))
        return float(np.sqrt(max(self.worth / self.shapes.shape[1], _LEAST_WORTH)) / size)

    def scatter(self, slopes: Array) -> Array:
        """Return for each draw the covariance of slopesᵀ errors."""
        return np.asarray((slopes.T @ self.shapes @ slopes)[self.chosen] * self.variances[:, None, None])


def estimate_noise(series: ObservedSeries, offsets: Array, slopes: Array, least: float) -> Noise:
    """Return the covariances of a series' errors that its misfit allows. σ is at least `least`.

    `offsets` are the readings less the linearised model at the prior's centre.
    """
    stated = series.observation.error
    lowest = stated / np.sqrt(series.sizes.mean()) if stated else least
    sizes = np.geomspace(lowest, 30 * max(lowest, abs(offsets).max()), _SIZES)
    prior = np.full(_SIZES, np.log(sizes[1] / sizes[0]))
    if stated:
        prior *= (1 - _AS_STATED) * lowest / sizes
        prior[0] += _AS_STATED
    shapes = _shapes(series)
    odds = np.resize(list(_SHARES.values()), len(shapes) - 1)
    chances = np.r_[_INDEPENDENT, (1 - _INDEPENDENT) * odds / odds.sum()]
    logs = np.array([_likelihood(shape, offsets, slopes, sizes**2) for shape in shapes])
    logs += np.log(chances)[:, None] + np.log(prior)
    shares = np.cumsum(np.exp(logs - logs.max()))
    drawn = np.searchsorted(shares, (np.arange(DRAWS) + 0.5) / DRAWS * shares[-1])
    # In another order for each instrument, so that their errors are independent.
    chosen, size = np.divmod(np.random.default_rng(series.column).permutation(drawn), _SIZES)
    return Noise(shapes, chosen, sizes[size] ** 2, lowest)


def _shapes(series: ObservedSeries) -> Array:
    """Return the correlation matrices: first of independent errors, then of those that fade.

    They fade with the count of readings, or with time.
    """
    times = series.blocks(series.times)
    count = len(times)
    rulers = np.arange(count), (times - times[0]) * (count - 1) / (np.ptp(times) or 1)
    shapes = [(0.0, np.zeros((count, count)))]
    for ruler in rulers:
        distances = abs(ruler[:, None] - ruler)
        for length in np.geomspace(1, max(count, 2), _LENGTHS):
            shapes += [(share, np.exp(-distances / length)) for share in _SHARES]
    # Every reading shares the error of the one that set the instrument to zero.
    own = np.eye(count) + (series.zero is not None)
    return np.array([(1 - share) * own + share * lasting for share, lasting in shapes])


def _likelihood(shape: Array, offsets: Array, slopes: Array, variances: Array) -> Array:
    """Return for each σ² the log density of the offsets under slopes slopesᵀ + σ² shape."""
    root = np.linalg.cholesky(shape)
    white = solve_triangular(root, np.column_stack([offsets, slopes]), lower=True)
    directions, strengths, _ = np.linalg.svd(white[:, 1:], full_matrices=False)
    along = directions.T @ white[:, 0]
    rest = np.sum((white[:, 0] - directions @ along) ** 2)
    totals = variances[:, None] + strengths**2
    twice = (len(offsets) - len(strengths)) * np.log(variances) + rest / variances
    twice += (np.log(totals) + along**2 / totals).sum(axis=1)
    return np.asarray(-twice / 2 - np.log(np.diag(root)).sum())
