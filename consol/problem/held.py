"""A pore pressure that the case prescribes."""

from dataclasses import dataclass, fields

import numpy as np

from consol.problem.history import CONSTANT, History, Instant


@dataclass(frozen=True, eq=False)
class HeldPressure:
    """The pore pressure, in Pa, at which a face, an aquifer or a drain is held.

    Two are equal if their pressures and their histories have the same values. Zero is zero with any history.
    """

    pressure: float = 0.0
    history: History = CONSTANT

    def at(self, instant: Instant) -> float:
        return self.pressure * instant.factor(self.history)

    def __hash__(self) -> int:
        return hash(self.pressure)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HeldPressure) or self.pressure != other.pressure:
            return False
        return not self.pressure or all(
            np.array_equal(getattr(self.history, field.name), getattr(other.history, field.name, ()))
            for field in fields(self.history)
        )
