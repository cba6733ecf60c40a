"""The 90% band of the fitted values and of the fitted curves, if the model suits the ground.

The linearised fit gives a band that is symmetric. Real runs at the ends of each of its principal
axes then stretch either side: early readings, for one, bound the final settlement far better from
below than from above.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from consol.arrays import Array
from consol.studies.fit.search import Linearised, Search
from consol.studies.fit.trials import ComputedCurves, Failure
from consol.studies.fit.unknowns import NINETY

_MOST_PASSES = 4
_NEAR = 0.15
_STRAIGHT = 0.04
"""Along an axis shorter than this, in standard deviations of the prior, the linear band stands."""


@dataclass(frozen=True, eq=False)
class ForecastBand:
    low: Array
    high: Array
    """The ends of the unknowns' ranges."""
    below: Array
    above: Array
    """How far the band reaches from the fitted curves, by time and observation."""
    below_onward: Array
    above_onward: Array
    """The same for the curves' changes beyond the readings, which is all that a forecast takes from them."""
    residual_settlement: tuple[float, float]
    """How far it reaches below and above that."""
    axes: Array
    """The principal half-axes in the unknowns, as columns."""
    lost: int
    """The ends of axes at which no run succeeded, and which stay linear."""


def half_widths(slopes: Array, covariances: Array) -> Array:
    """Return the 90% half-width of each row's linear function, over a mixture of normal distributions."""
    variances = np.einsum("mi,dij,mj->md", slopes, covariances, slopes, optimize=True)
    spreads = np.sqrt(np.maximum(variances, 1e-300))
    low, high = NINETY * spreads.min(axis=1), NINETY * spreads.max(axis=1)
    for _ in range(16):
        middle = np.sqrt(low * high)
        short = ndtr(middle[:, None] / spreads).mean(axis=1) < 0.95
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(variances.any(axis=1), high, 0.0)


def find_band(search: Search, point: Linearised, times: Array) -> ForecastBand:
    count = len(point.z)

    def outputs(z: Array, curves: ComputedCurves) -> Array:
        values, measured = curves.at(times), np.zeros(curves.values.shape[1])
        for series in search.series:
            measured[series.column] = series.computed(curves)[-1]
        onward = values - measured
        return np.concatenate([z, values.ravel(), onward.ravel(), [curves.residual_settlement or 0.0]])

    centre, residuals = outputs(point.z, point.curves), search.residuals(point.z, point.curves)
    slopes = np.column_stack(
        [
            (outputs(point.z + step * unit, curves) - centre) / step
            for unit, (step, curves) in zip(np.eye(count), point.neighbours, strict=True)
        ]
    )
    jacobian, covariances = search.jacobian(point), search.covariances(point)
    directions = np.linalg.eigh(jacobian.T @ jacobian)[1]
    axes = directions * half_widths(directions.T, covariances)
    # By sign and axis: where the next run is, as a move from the best values, and what the outputs do there.
    moves = {(sign, n): sign * axes[:, n] for sign in (1, -1) for n in range(count)}
    changes = {end: slopes @ move for end, move in moves.items()}
    moves = {end: move for end, move in moves.items() if np.linalg.norm(move) > _STRAIGHT}
    lost = set(moves)
    for _ in range(_MOST_PASSES):
        points = [np.clip(point.z + move, *search.bounds) for move in moves.values()]
        for (end, move), z, result in zip(list(moves.items()), points, search.trials.at(points), strict=True):
            axis, others = axes[:, end[1]], np.delete(directions, end[1], axis=1)
            if isinstance(result, Failure):
                moves[end] = move / 2
                continue
            lost.discard(end)
            # The step is made up linearly past a bound, and the other axes settle back into the valley.
            rest = point.z + move - z
            shift = search.residuals(z, result) - residuals + jacobian @ rest
            back = -others @ np.linalg.lstsq(jacobian @ others, shift)[0]
            stretch = np.linalg.norm(jacobian @ axis) / np.linalg.norm(shift + jacobian @ back)
            changes[end] = (outputs(z, result) - centre + slopes @ (rest + back)) * np.clip(stretch, 0.5, 2)
            moves[end] = (move + back) * np.clip(stretch, 1 / 3, 3) ** 0.75
            if abs(np.log(stretch)) < _NEAR and abs(back).max() < _NEAR:
                del moves[end]
    ends = np.array([[changes[sign, n] for n in range(count)] for sign in (1, -1)])
    linear = np.linalg.norm(slopes @ axes, axis=1)
    scale = np.divide(half_widths(slopes, covariances), linear, out=np.ones_like(linear), where=linear > 0)
    below, above = (scale * np.linalg.norm((side * ends).max(axis=0).clip(0), axis=0) for side in (-1, 1))
    low, high = (np.clip(point.z + move[:count], *search.bounds) for move in (-below, above))
    residual = float(below[-1]), float(above[-1])
    (below, below_onward), (above, above_onward) = (
        side[count:-1].reshape(2, len(times), -1) for side in (below, above)
    )
    return ForecastBand(low, high, below, above, below_onward, above_onward, residual, axes, len(lost))
