"""The settlement that comes after the ground is handed over."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from consol.arrays import Array, aligned_zeros
from consol.discretization.interface import Discretization, Piece, StoredArray


class Handover:
    """Follows each point of the top from where it was at the handover, after any jump at that time."""

    def __init__(self, system: Discretization, time: float) -> None:
        self._system, self._time = system, time
        self._state: Array | None = None
        self.residual_settlement: float | None = None
        """The largest so far, anywhere; None before the handover."""

    def notice(self, time: float, state: Array) -> None:
        if time == self._time:
            self._state, self.residual_settlement = aligned_zeros(state.shape), 0.0
            self._state[...] = state
        elif self._state is not None:
            since = np.subtract(state, self._state, out=aligned_zeros(state.shape))
            settlement = self._system.observe(since, time).settlement
            self.residual_settlement = max(self.residual_settlement or 0.0, settlement)

    def save(self) -> tuple[dict[str, Any], dict[str, Piece]]:
        if self._state is None:
            return {}, {}
        return {"residual_settlement": self.residual_settlement}, {
            "handover": self._system.to_piece(self._state)
        }

    def restore(self, values: Mapping[str, Any], states: Mapping[str, StoredArray]) -> None:
        if "residual_settlement" in values:
            self.residual_settlement = values["residual_settlement"]
            self._state = self._system.from_rows(states["handover"])
