"""Time schemes. Each is one implicit solve, with its own effective step and its own past."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Formula:
    """A time derivative is `(state - past) / step`, at the new time or midway to it."""

    past: tuple[float, ...]
    """The shares of the known states, the latest first."""
    step: float
    midway: bool = False


@dataclass(frozen=True)
class Scheme:
    """Both functions take the distances back in time from the new state to the known ones."""

    order: int
    formula: Callable[[Sequence[float]], Formula]
    error_share: Callable[[Sequence[float]], float]
    """The step's error over its distance from the polynomial through `order + 1` known states."""


def _bdf2(ages: Sequence[float]) -> Formula:
    last, before = ages[:2]
    older = last**2 / ((before - last) * (before + last))
    return Formula((1 + older, -older), last * before / (last + before))


IMPLICIT_EULER = Scheme(1, lambda ages: Formula((1.0,), ages[0]), lambda ages: ages[0] / ages[1])

SCHEMES = {
    "implicit-euler": IMPLICIT_EULER,
    "bdf2": Scheme(2, _bdf2, lambda ages: ages[0] / ages[2]),
    # Gaspar, Gracia, Lisbona and Oosterlee, section 4.1: the pressure midway balances the mean
    # of two displacements, which makes the mean an implicit Euler step of half the size.
    "staggered": Scheme(
        2,
        lambda ages: Formula((1.0,), ages[0] / 2, midway=True),
        lambda ages: ages[0] ** 2 / (2 * ages[1] * ages[2]),
    ),
}


def extrapolation(ages: Sequence[float]) -> tuple[float, ...]:
    """The shares of the known states in the polynomial through them, at the new time."""
    shares = [1.0] * len(ages)
    for n, age in enumerate(ages):
        for other in (*ages[:n], *ages[n + 1 :]):
            shares[n] *= other / (other - age)
    return tuple(shares)
