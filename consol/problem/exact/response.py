"""The response to a history, by numerical inversion of a Laplace transform.

Fourier series need ever more terms just after a change of load. The transforms are closed
expressions, and their inversion costs the same at any time and is good to about 1e-12.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from consol.arrays import Array, along
from consol.problem.history import History

Transfer = Callable[[Array], Array]
"""The transformed response to an impulse: a row of values for each of a column of `s`."""

# The trapezoidal rule on a parabola around the negative axis, where all poles lie. It is
# balanced for ages from 1/4 to 1, and the lower half of the parabola is the upper's conjugate.
_NODES = 32
_SPACING = np.sqrt(33) / _NODES
_PATH = 1 + 1j * _SPACING * np.arange(_NODES + 1)
_CONTOUR = np.pi / (4 * _SPACING) * _PATH**2
_WEIGHTS = np.r_[1, np.full(_NODES, 2)] * _SPACING / (np.pi * _PATH)

_INSTANT = 1e-40
"""The age that stands for "just after"."""


@dataclass(frozen=True, eq=False)
class Forcing:
    """An amplitude times a history, which acts on ground that is at rest until `start`."""

    amplitude: float
    history: History
    start: float = 0.0

    def rows(self, time: float) -> tuple[Array, Array]:
        """The ages at `time` of the rows so far, oldest first, and their values.

        A jump at `time` itself has not yet happened, unless it is at the start.
        """
        history = self.history
        inside = (history.times > self.start) & (history.times < time)
        first = history(self.start, after=True)
        ages = np.r_[time - self.start, time - history.times[inside], 0.0]
        factors = np.r_[first, history.factors[inside], history(time) if time > self.start else first]
        return ages, self.amplitude * factors

    def response(self, transfer: Transfer, time: float) -> Array:
        nodes, weights = _rule(self, time)
        return np.asarray((weights @ transfer(nodes[:, None])).real)


@lru_cache(maxsize=16)
def _rule(forcing: Forcing, time: float) -> tuple[Array, Array]:
    """All fields at one time share their nodes and weights."""
    young, values = forcing.rows(time)
    old = np.r_[young[0], young[:-1]]
    change, span = np.diff(values, prepend=0.0), old - young
    # No contour serves both ends of a long ramp: it is the difference of two endless ones.
    long = young < old / 2
    slope = change[long] / span[long]
    ages = np.maximum(np.concatenate([old[~long], old[long], young[long]]), _INSTANT)
    amounts = np.concatenate([change[~long], slope * old[long], -slope * young[long]])
    spans = np.concatenate([span[~long], np.full(2 * len(slope), np.inf)])
    acting = amounts != 0
    return _quadrature(ages[acting], spans[acting], amounts[acting])


def _quadrature(ages: Array, spans: Array, amounts: Array) -> tuple[Array, Array]:
    """Nodes and weights for ramps that began `ages` ago and have risen by `amounts` so far.

    A ramp lasts for its span, which may be zero or infinite. Ramps of similar age share a
    contour, so that a long history needs few transforms.
    """
    scales, band = np.unique(2 ** np.ceil(np.log2(ages)), return_inverse=True)
    s = _CONTOUR / scales[band, None]
    shape = np.ones_like(s)
    endless = np.isinf(spans)
    finite = (spans > 0) & ~endless
    lag = s[finite] * spans[finite, None]
    shape[finite] = -np.expm1(-lag) / lag
    shape[endless] = 1 / (s[endless] * ages[endless, None])
    weights = np.zeros((len(scales), len(_CONTOUR)), complex)
    np.add.at(weights, band, amounts[:, None] * np.exp(s * ages[:, None]) * shape)
    return (_CONTOUR / scales[:, None]).ravel(), (weights * _WEIGHTS).ravel()


def spread_over(points: tuple[Array, ...], axis: int, values: Array | float) -> Array:
    """Values that vary along one axis only, on the tensor product of the points."""
    return np.zeros([len(vector) for vector in points]) + along(np.atleast_1d(values), axis, len(points))


class Unforced:
    """The part of a solution that has no body force and no distributed source."""

    def body_force(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        return spread_over(points, 0, 0.0)

    def source(self, points: tuple[Array, ...], time: float) -> Array:
        return spread_over(points, 0, 0.0)
