"""What an observer is given, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from consol.case import Case
from consol.case.reading.units import Dimension
from consol.discretization.interface import HistoryRow, Piece, StoredArray, Water
from consol.methods.drained import Drained
from consol.methods.method import Method, Point
from consol.problem.problem import Problem
from consol.problem.scales import Scales
from consol.simulation.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Setting:
    """The things that stay the same through a run."""

    case: Case
    problem: Problem
    method: Method
    schedule: Schedule
    scales: Scales


@dataclass(eq=False, slots=True)
class Sample:
    """One accepted state, which is handed to each observer in turn. All values are SI.

    The driver fills in the attributes that have no default. The others are the observers' answers, and each
    observer sees those of the observers before it.
    """

    point: Point
    """The time and the state. Its memory is used again, so copy what you keep."""
    time_before: float
    """The time of the state before. It is this state's own time at the start and after a jump."""
    is_first: bool
    before_jump: bool
    """Whether a jump of the loads follows, which gives a second state at the same time."""
    row: HistoryRow
    water: Water
    drained: Drained | None
    """The state that the ground tends to, or None if its solve has failed."""

    columns: dict[str, float] = field(default_factory=dict)
    """The values of the columns that the observers declare. One that is not set stays empty."""
    warnings: list[str] = field(default_factory=list)
    saved: bool = False
    """Whether the fields of this state go into the output."""
    largest_strain: float = 0.0
    """The largest that has been seen so far."""
    degree_of_consolidation: float = 0.0
    mass_balance_error: float = 0.0


class Observer(ABC):
    """Follows a run from state to state, and keeps its own memory through a checkpoint.

    Under MPI every rank has each observer and makes the same calls, so an observer may call the collective
    methods of the discretization. A new observer is entered in `registry.OBSERVERS`.

    Parameters
    ----------
    setting
        The case, the problem and the method. `setting.method.system` is the discretization.

    Examples
    --------
    This observer adds the largest settlement so far to the history, in m.

    >>> from consol.case.reading.units import LENGTH
    >>> class PeakSettlement(Observer):
    ...     peak = 0.0
    ...     remembers = ("peak",)
    ...
    ...     @classmethod
    ...     def columns(cls, case):
    ...         return {"peak_settlement": LENGTH}
    ...
    ...     def observe(self, sample):
    ...         self.peak = max(self.peak, sample.row.settlement)
    ...         sample.columns["peak_settlement"] = self.peak
    >>> PeakSettlement(setting=None).save()
    ({'peak': 0.0}, {})
    """

    remembers: tuple[str, ...] = ()
    """The attributes that a checkpoint keeps. They must be JSON values."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @classmethod
    def is_wanted(cls, case: Case) -> bool:
        """Tell whether a run of the case has this observer."""
        return True

    @classmethod
    def columns(cls, case: Case) -> Mapping[str, Dimension]:
        """Return the name and the dimension of each column that this observer adds to `history.csv`."""
        return {}

    @classmethod
    def summary_numbers(cls, case: Case) -> Mapping[str, Dimension]:
        """Return the name and the dimension of each number of `summary` at which `seek` may aim."""
        return {}

    @abstractmethod
    def observe(self, sample: Sample) -> None:
        """Take note of a state, and add any columns or warnings to the sample."""

    def summary(self) -> dict[str, Any]:
        """Return this observer's entries of `summary.json`, as they stand now."""
        return {}

    def save(self) -> tuple[dict[str, Any], dict[str, Piece]]:
        """Return the JSON values and the states that `restore` needs. A state needs a unique name."""
        return {name: getattr(self, name) for name in self.remembers}, {}

    def restore(self, values: Mapping[str, Any], states: Mapping[str, StoredArray]) -> None:
        """Go on from what `save` has returned. An attribute that it lacks keeps its first value."""
        for name in values.keys() & self.remembers:
            setattr(self, name, values[name])
