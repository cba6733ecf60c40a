"""A pore pressure that the case prescribes."""

from dataclasses import dataclass

import numpy as np

from consol.problem.history import CONSTANT, History, Instant, Wave

_ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False)
class HeldPressure:
    """The pore pressure, in Pa, at which a face, an aquifer or a drain is held.

    Two are equal if they have the same value at all times, however their histories were written.
    """

    pressure: float = 0.0
    history: History = CONSTANT

    def at(self, instant: Instant) -> float:
        return self.pressure * instant.factor(self.history)

    def __hash__(self) -> int:
        # Equal values need not have equal attributes, and a case has only a few.
        return 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HeldPressure):
            return False
        if self is other or not (self.pressure or other.pressure):
            return True
        # Tables are linear between their rows, and a sine is fixed by a few values within its period.
        histories = self.history, other.history
        times = np.concatenate(
            [
                own.samples(0, own.period) if isinstance(own, Wave) else own.times.astype(float)
                for own in histories
            ]
        )
        mine, theirs = (
            held.pressure * np.r_[held.history.factors_at(times), held.history.factors_at(times, after=True)]
            for held in (self, other)
        )
        return bool(abs(mine - theirs).max() <= _ROUND_OFF * abs(mine).max())
