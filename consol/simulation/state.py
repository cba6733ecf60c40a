"""What the driver yields."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from consol.discretization.interface import Fields, HistoryRow


class Solve(NamedTuple):
    """One linear solve: a row of `solver.csv`."""

    time: float
    step_size: float
    residuals: tuple[float, ...]
    """Relative residuals, at the start and after each iteration."""
    seconds: float

    @property
    def iterations(self) -> int:
        return len(self.residuals) - 1

    @property
    def residual(self) -> float:
        return self.residuals[-1]

    @property
    def factor(self) -> float:
        """The mean reduction of the residual by one iteration."""
        if not self.iterations:
            return 0.0
        return float((self.residuals[-1] / self.residuals[0]) ** (1 / self.iterations))


class State(NamedTuple):
    """The ground at one time: a row of `history.csv`. A jump gives two states at one time."""

    time: float
    steps: int
    """The number of time steps so far."""
    row: HistoryRow
    degree_of_consolidation: float
    """NaN where it has no meaning."""
    mass_balance_error: float
    """Relative, and the largest so far."""
    solves: tuple[Solve, ...]
    """All since the last state, those of rejected steps and of a restart included."""
    saved: bool
    """Whether the fields of this state belong in the output."""
    fields: Callable[[], Fields]
    """Collective, and valid until the driver is asked for the next state."""
    columns: Mapping[str, float]
    """The further columns of the history that observers have added."""
    warnings: tuple[str, ...] = ()
    """Those that arose since the last state."""
