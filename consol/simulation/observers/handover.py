"""The settlement that comes after the ground is handed over."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from consol.arrays import Array, aligned_zeros
from consol.case import Case
from consol.case.reading.units import LENGTH, Dimension
from consol.discretization.interface import Piece, StoredArray
from consol.simulation.observers.interface import Observer, Sample


class ResidualSettlement(Observer):
    """Follows each point of the top from where it was at the handover, after any jump at that time."""

    largest: float | None = None
    """The largest settlement since the handover, anywhere; None before it."""
    remembers = ("largest",)
    _at_handover: Array | None = None

    @classmethod
    def is_wanted(cls, case: Case) -> bool:
        return case.time.handover is not None

    @classmethod
    def summary_numbers(cls, case: Case) -> Mapping[str, Dimension]:
        return {"residual_settlement": LENGTH}

    def observe(self, sample: Sample) -> None:
        time, state = sample.point.time, sample.point.state
        if time == self.setting.schedule.handover:
            self._at_handover, self.largest = aligned_zeros(state.shape), 0.0
            self._at_handover[...] = state
        elif self._at_handover is not None:
            since = np.subtract(state, self._at_handover, out=aligned_zeros(state.shape))
            settlement = self.setting.method.system.observe(since, time).settlement
            self.largest = max(self.largest or 0.0, settlement)

    def summary(self) -> dict[str, Any]:
        return {"residual_settlement": self.largest}

    def save(self) -> tuple[dict[str, Any], dict[str, Piece]]:
        values, states = super().save()
        if self._at_handover is not None:
            states["handover"] = self.setting.method.system.to_piece(self._at_handover)
        return values, states

    def restore(self, values: Mapping[str, Any], states: Mapping[str, StoredArray]) -> None:
        super().restore(values, states)
        if self.largest is not None:
            self._at_handover = self.setting.method.system.from_rows(states["handover"])
