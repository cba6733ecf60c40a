"""The response to a history, by numerical inversion of a Laplace transform.

Fourier series need ever more terms just after a change of load. The transforms are closed
expressions, and their inversion costs the same at any time and is good to about 1e-12.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from consol.arrays import Array, along
from consol.problem.history import History

Transfer = Callable[..., Array]
"""A transfer function: the Laplace transform of the response to an impulse.

Its last argument is a column of values of `s`, and it returns a row of values for each.
"""

# The trapezoidal rule on a parabola around the negative axis, where all poles lie. It is
# balanced for ages from 1/4 to 1, and the lower half of the parabola is the upper's conjugate.
_NODES = 32
_SPACING = np.sqrt(33) / _NODES
_PATH = 1 + 1j * _SPACING * np.arange(_NODES + 1)
_CONTOUR = np.pi / (4 * _SPACING) * _PATH**2
_WEIGHTS = np.r_[1, np.full(_NODES, 2)] * _SPACING / (np.pi * _PATH)

_INSTANT = 1e-40
"""The age that stands for "just after"."""
_MOST_KEPT = 64
"""The most sets of points that are cached. A run asks for the same ones at every step."""


@dataclass(frozen=True, eq=False)
class Excitation:
    """An amplitude times a history, which acts on ground that is at rest until `start`."""

    amplitude: float
    history: History
    start: float = 0.0
    _kept: dict[Any, dict[float, Array]] = field(default_factory=dict, init=False, repr=False)
    """A cache of the transfer functions on the last time's contours, most of which the next shares."""

    def rows(self, time: float) -> tuple[Array, Array]:
        """Return the ages at `time` of the history's rows so far, oldest first, and their values.

        A jump at `time` itself has not yet happened, unless it is at the start.
        """
        history = self.history
        inside = (history.times > self.start) & (history.times < time)
        first = history(self.start, after=True)
        last = history(time) if time > self.start else first
        ages = time - np.concatenate([[self.start], history.times[inside], [time]])
        return ages, self.amplitude * np.concatenate([[first], history.factors[inside], [last]])

    def response(self, transfer: Transfer, time: float, *arguments: Array | int) -> Array:
        """Return the response at a time. `transfer(*arguments, s)` is cached, and so must be pure."""
        scales, weights = _rule(self, time)
        if not scales:
            return np.zeros(1)
        key = (transfer, *(np.asarray(argument, float).tobytes() for argument in arguments))
        known = self._kept.pop(key, {})
        # Each contour by itself, so that its bits do not depend on which others were known.
        values = [known[n] if n in known else transfer(*arguments, _CONTOUR[:, None] / n) for n in scales]
        if len(self._kept) >= _MOST_KEPT:
            self._kept.clear()
        self._kept[key] = dict(zip(scales, values, strict=True))
        return np.asarray(sum((row @ own).real for row, own in zip(weights, values, strict=True)))


@lru_cache(maxsize=16)
def _rule(forcing: Excitation, time: float) -> tuple[list[float], Array]:
    """Return the scales and weights of the contours for a time, which all fields share."""
    young, values = forcing.rows(time)
    old = np.concatenate([young[:1], young[:-1]])
    change, span = values - np.concatenate([[0.0], values[:-1]]), old - young
    # No contour serves both ends of a long ramp: it is the difference of two endless ones.
    long = young < old / 2
    slope = change[long] / span[long]
    ages = np.maximum(np.concatenate([old[~long], old[long], young[long]]), _INSTANT)
    amounts = np.concatenate([change[~long], slope * old[long], -slope * young[long]])
    spans = np.concatenate([span[~long], np.full(2 * len(slope), np.inf)])
    acting = amounts != 0
    return _quadrature(ages[acting], spans[acting], amounts[acting])


def _quadrature(ages: Array, spans: Array, amounts: Array) -> tuple[list[float], Array]:
    """Return the contours' scales and weights, for ramps that began `ages` ago and have risen by `amounts`.

    A ramp lasts for its span, which may be zero or infinite. Ramps of similar age share a
    contour, so that a long history needs few transforms.
    """
    endless, above = np.isinf(spans), 4 ** np.ceil(np.log2(ages) / 2)
    # A ramp that ends below the range of its power of four goes to the contour between that and the next.
    above[~endless & (ages - spans < above / 4)] /= 2
    scales = np.unique(above)
    s = _CONTOUR / above[:, None]
    shape = np.ones_like(s)
    finite = (spans > 0) & ~endless
    lag = s[finite] * spans[finite, None]
    shape[finite] = -np.expm1(-lag) / lag
    shape[endless] = 1 / (s[endless] * ages[endless, None])
    weights = np.zeros((len(scales), len(_CONTOUR)), complex)
    np.add.at(weights, scales.searchsorted(above), amounts[:, None] * np.exp(s * ages[:, None]) * shape)
    return scales.tolist(), weights * _WEIGHTS


def spread_over(points: tuple[Array, ...], axis: int, values: Array | float) -> Array:
    """Return values that vary along one axis only, on the tensor product of the points."""
    return np.zeros([len(vector) for vector in points]) + along(np.atleast_1d(values), axis, len(points))


class Unforced:
    """A base class for solutions that have no body force and no distributed source."""

    def body_force(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        return spread_over(points, 0, 0.0)

    def source(self, points: tuple[Array, ...], time: float) -> Array:
        return spread_over(points, 0, 0.0)
