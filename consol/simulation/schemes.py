"""Time schemes. Each is one implicit solve, with its own effective step and its own past."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Formula(NamedTuple):
    """A time derivative is `(state - past) / step`, at the new time or midway to it."""

    past: Sequence[float]
    """The shares of the known states, the latest first."""
    step: float
    midway: bool = False


def _plain_ages(time: float, earlier: Sequence[float], origin: float) -> list[float]:
    return [time - other for other in earlier]


def _root_ages(time: float, earlier: Sequence[float], origin: float) -> list[float]:
    """Return the ages of the known states on a clock that shows the root of the time since the origin.

    That clock runs true at the new time. After a jump or a corner of the load, consolidation is a series in
    that root.
    """
    now = math.sqrt(time - origin)
    return [2 * now * (time - other) / (now + math.sqrt(other - origin)) for other in earlier]


@dataclass(frozen=True)
class Scheme:
    """A multistep formula, with the estimate of its error.

    Both take the ages of the known states, which are their distances in time from the new one.
    """

    order: int
    """The highest; with fewer known states than one more, it is lower."""
    formula: Callable[[Sequence[float]], Formula]
    error_share: Callable[[Sequence[float]], float]
    """The step's error over its distance from the polynomial through one known state more than the order."""
    ages: Callable[[float, Sequence[float], float], list[float]] = _plain_ages
    peak_share: float = 1 / 12
    """A local error counts by its root mean square, but with at least this part of its peak."""
    strain_share: float = 0.0
    """How much the largest strain of an error counts in viscous ground, where no fast decay wipes it out."""
    skin_share: float = 1.0
    """Shortens the time after a jump in which more error is allowed, and the first step with it."""


def extrapolation(ages: Sequence[float]) -> list[float]:
    """Return the weights of the known states in the polynomial through them, at the new time."""
    shares = []
    for age in ages:
        share = 1.0
        for other in ages:
            if other != age:
                share *= other / (other - age)
        shares.append(share)
    return shares


def _backward(ages: Sequence[float]) -> Formula:
    """Return the backward differentiation formula (BDF) on the new state and the known ones."""
    step = 1 / sum([1 / age for age in ages])
    return Formula([share * step / age for share, age in zip(extrapolation(ages), ages, strict=True)], step)


def _backward_share(ages: Sequence[float]) -> float:
    return ages[0] / ages[-1]


IMPLICIT_EULER = Scheme(1, lambda ages: Formula((1.0,), ages[0]), _backward_share)

SCHEMES = {
    "auto": Scheme(
        4,
        lambda ages: _backward(ages[:-1]),
        _backward_share,
        _root_ages,
        peak_share=1 / 3,
        strain_share=2.0,
        skin_share=1 / 50,
    ),
    "implicit-euler": IMPLICIT_EULER,
    "bdf2": Scheme(2, lambda ages: _backward(ages[:2]), _backward_share),
    # Gaspar, Gracia, Lisbona and Oosterlee, section 4.1: the pressure midway balances the mean
    # of two displacements, which makes the mean an implicit Euler step of half the size.
    "staggered": Scheme(
        2,
        lambda ages: Formula((1.0,), ages[0] / 2, midway=True),
        lambda ages: ages[0] ** 2 / (2 * ages[1] * ages[2]),
    ),
}


def scheme_of(name: str, equal_steps: bool) -> Scheme:
    """Return a scheme by its name. `auto` has a high order only where its error chooses the steps."""
    return SCHEMES["bdf2" if name == "auto" and equal_steps else name]
