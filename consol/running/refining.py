"""Chooses the next grid on the way to `domain.tolerance`, and says how well the last one meets it."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.communicator import Communicator
from consol.errors import CaseError
from consol.failures import collective_errors, describe
from consol.output.accuracy import cells_text, percent
from consol.output.record import Record
from consol.output.store import first_grid, layout
from consol.output.store.resuming import case_memory, continued
from consol.problem.build import chosen_axes
from consol.problem.grid.build import ChosenAxes, can_refine_by_half
from consol.problem.grid.size import bytes_text, count_unknowns, estimate_size, memory_limit
from consol.problem.problem import Problem
from consol.problem.resolution.advice import violations
from consol.problem.scales import Scales
from consol.running.estimate import Estimate, GridRun, estimate, is_displacement, is_pressure
from consol.simulation.driver import Simulation
from consol.simulation.observers.field_sizes import FieldSizes
from consol.simulation.schedule import Schedule

_FINENESSES = (1, *(share * 2**power for power in range(10) for share in (1.5, 2)))
_LEAST_GRIDS = 3
"""It takes this many grids to see an order of convergence."""
_LEAST_UNKNOWNS = 20_000
"""A solve with fewer costs as much, and counts as that many."""
_MEMORY_SHARE = 0.6
"""Random and soft ground take more than the estimate, and the machine has other work."""
_LEAST_STEP_TOLERANCE = 1e-9
_PEAK_SHARE = 0.1
"""A field's size is the largest value in the history, but no less than this of the largest anywhere."""
_OLDER_GRIDS = (
    "this run keeps the grids that an earlier release chose for it, and on those the estimated error may be "
    "too small. Run it without --resume to have them chosen anew"
)


@dataclass(frozen=True)
class LevelOutcome:
    """What follows from a finished run: either the next finer grid, or the estimate of its error."""

    following: RefinementLevel | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    """The entries that this adds to the summary."""
    extrapolated: Mapping[str, Array] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class RefinementLevel:
    """The run of a case on one of its grids. A case without a tolerance has only the first."""

    case: Case
    ranks: int = 1
    memory: int = 0
    """The bytes that each rank may take; the same on all, so that they decide alike."""
    fineness: float = 1
    earlier: tuple[GridRun, ...] = ()
    obstacle: str = ""
    """Why no finer grid is to be tried."""
    resumes: bool = False
    notices: tuple[str, ...] = ()
    chosen: ChosenAxes = field(default_factory=dict)
    """The first grid, where the case leaves it open."""
    warnings: tuple[str, ...] = ()

    @property
    def refines(self) -> bool:
        return self.case.domain.tolerance is not None

    @cached_property
    def stepped_case(self) -> Case:
        """The case with steps that shrink as the cells do, so that one extrapolation serves both."""
        case, time, solver = self.case, self.case.time, self.case.solver
        if case.domain.tolerance is None:
            return case
        steps = max(time.tolerance / self.fineness**3, min(time.tolerance, _LEAST_STEP_TOLERANCE))
        residual = max(case.domain.tolerance / 1000 if time.steps else steps / 30, _LEAST_STEP_TOLERANCE)
        return case.model_copy(
            update={
                "time": time.model_copy(update={"tolerance": steps}),
                "solver": solver.model_copy(update={"tolerance": min(solver.tolerance, residual)}),
            }
        )

    @property
    def _noise(self) -> float:
        """The share of a field that solves and chosen steps leave uncertain, and that follows no order."""
        time, solver = self.stepped_case.time, self.stepped_case.solver
        return solver.tolerance if time.steps else max(solver.tolerance, time.tolerance)

    def may_be_last(self, problem: Problem) -> bool:
        """Tell whether this grid may turn out to be the finest, so that its fields must be saved."""
        if not self.refines or self.obstacle or len(self.earlier) >= _LEAST_GRIDS - 1:
            return True
        return bool(self._lack_of_memory(problem, self._finer()[0]))

    def facts(self) -> dict[str, Any]:
        """Return the entries of the summary while the run goes."""
        return {"estimated_error": None, "refinement": {"fineness": self.fineness}} if self.refines else {}

    def outcome(self, problem: Problem, record: Record, simulation: Simulation) -> LevelOutcome:
        """Judge the finished run on this grid, and choose the next grid if the tolerance is not met."""
        tolerance = self.case.domain.tolerance
        if tolerance is None:
            return LevelOutcome()
        runs = (*self.earlier, self._grid_run(problem, record, simulation.observer(FieldSizes)))
        found = estimate(runs, self._noise)
        # Given grids that all miss a thin front may agree on a wrong answer.
        given = len(runs) >= _LEAST_GRIDS and any(self.case.domain.shape)
        violated = violations(self.case, problem) if given else {}
        met = len(runs) >= _LEAST_GRIDS and found.share <= tolerance and not violated
        obstacle = self.obstacle
        if not met and not obstacle:
            # Past the first three, a grid that second order says cannot do is left out.
            far = len(runs) >= _LEAST_GRIDS and found.share > 2.5 * tolerance
            obstacle = "no finer grid is tried"
            for fineness in reversed(self._finer()[: 1 + far]):
                obstacle = self._lack_of_memory(problem, fineness) or self._excess_of_work(runs, fineness)
                if not obstacle:
                    following = replace(
                        self,
                        fineness=fineness,
                        earlier=runs,
                        resumes=False,
                        notices=_notices(runs, found.share),
                    )
                    return LevelOutcome(following, self.facts())
        refinement = {
            "tolerance": tolerance,
            "met": met,
            "fineness": self.fineness,
            "grids": [list(run.cells) for run in runs],
            "displacement": runs[-1].displacement,
            "pressure": runs[-1].pressure,
            "covers_steps": self.case.time.steps is None,
        }
        share = found.share if len(runs) > 1 else None
        warnings = () if met else (self._unmet_warning(runs, found, obstacle, list(violated)),)
        return LevelOutcome(
            None, {"estimated_error": share, "refinement": refinement}, found.table(), warnings
        )

    def retreat(self, failure: Exception) -> RefinementLevel | None:
        """Return the grid before this failed one, if that has an estimate to go with it."""
        if self.obstacle or len(self.earlier) < _LEAST_GRIDS:
            return None
        obstacle = f"a finer grid failed ({describe(failure).splitlines()[0]})"
        fineness, earlier = self.earlier[-1].fineness, self.earlier[:-1]
        return replace(self, fineness=fineness, earlier=earlier, obstacle=obstacle, resumes=False, notices=())

    def files(self) -> dict[str, bytes]:
        """Return the files that a resumed run needs besides the checkpoint, by name."""
        if not self.refines:
            return {}
        stored = {
            "format": first_grid.FORMAT,
            "first_grid": first_grid.as_entry(self.chosen),
            "case": case_memory(self.case),
            "fineness": self.fineness,
            "obstacle": self.obstacle,
            "earlier": [asdict(run) for run in self.earlier],
        }
        return {layout.REFINEMENT: json.dumps(stored).encode()}

    def _finer(self) -> list[float]:
        finer = [fineness for fineness in _FINENESSES if fineness > self.fineness]
        return finer[1:] if finer[:1] == [1.5] and not can_refine_by_half(self.case) else finer

    def _shape(self, cells: Any, fineness: float) -> tuple[int, ...]:
        return tuple(round(count * fineness / self.fineness) for count in cells)

    def _lack_of_memory(self, problem: Problem, fineness: float) -> str:
        """Return why a finer grid does not fit in memory, or an empty text if it does."""
        needed = estimate_size(self._shape(problem.grid.shape, fineness), self.case, self.ranks).bytes
        if needed <= self.memory:
            return ""
        return f"the next grid needs {bytes_text(needed)} of memory, but may take {bytes_text(self.memory)}"

    def _excess_of_work(self, runs: tuple[GridRun, ...], fineness: float) -> str:
        """Return why a finer grid would take too much work, or an empty text if it would not."""
        last, limit = runs[-1], self.case.domain.work_limit or math.inf
        solves = last.solves * (1 if self.case.time.steps else fineness / self.fineness)
        work = solves * max(count_unknowns(self._shape(last.cells, fineness)), _LEAST_UNKNOWNS)
        if work <= limit or len(runs) < _LEAST_GRIDS:
            return ""
        return (
            f"the next grid would take {work:.2g} unknowns times solves, and domain.work_limit is {limit:.2g}"
        )

    def _grid_run(self, problem: Problem, record: Record, sizes: FieldSizes) -> GridRun:
        history, schedule, scales = record.history(), Schedule(self.case, problem), Scales.of(problem)
        times = [time for time in np.unique(history["time"]) if schedule.saves_at(time)]
        rows = np.searchsorted(history["time"], times, side="right") - 1
        peaks = {name: float(abs(column).max()) for name, column in history.items()}
        u = max([_PEAK_SHARE * sizes.displacement, *(peaks[name] for name in peaks if is_displacement(name))])
        p = max([_PEAK_SHARE * sizes.pressure, *(peaks[name] for name in peaks if is_pressure(name))])
        return GridRun(
            self.fineness,
            problem.grid.shape,
            len(record.solver()["time"]),
            {
                name: [None if math.isnan(v) else v for v in own[rows].tolist()]
                for name, own in history.items()
            },
            # A field that all but vanishes holds only the solver's noise.
            displacement=float(max(u, 1e-3 * p * scales.length / scales.stiffest)),
            pressure=float(max(p, 1e-3 * u * scales.softest / scales.length)),
        )

    def _unmet_warning(
        self, runs: tuple[GridRun, ...], found: Estimate, obstacle: str, violated: list[str]
    ) -> str:
        reached = "unknown"
        if len(runs) > 1:
            reached = f"estimated at {percent(found.share)} in {found.worst}"
        if violated:
            reached += f", but {violated[0]}"
        if len(runs) == 2:
            reached += ", from two grids only"
        return (
            f"{self.case.origin}: domain.tolerance = {self.case.domain.tolerance:g} is not met: {obstacle}. "
            f"The results are those of {cells_text(runs[-1].cells)}, whose error is {reached}"
        )


def first_level(case: Case, comm: Communicator, resumed: Path | None) -> RefinementLevel:
    """Return the first grid, or that which the run in the folder `resumed` has reached. Collective."""
    level = RefinementLevel(case, comm.size, resumes=resumed is not None)
    if not level.refines:
        return level
    level = replace(level, memory=int(_MEMORY_SHARE * min(comm.gather(memory_limit())) / comm.size))
    with collective_errors(comm):
        level = replace(level, chosen=chosen_axes(case))
        if resumed is not None:
            level = _resumed(level, resumed / layout.REFINEMENT)
    return level


def _resumed(level: RefinementLevel, path: Path) -> RefinementLevel:
    if not path.is_file():
        return level
    try:
        stored = json.loads(path.read_bytes())
        earlier, before = (
            tuple(GridRun(**run) for run in stored["earlier"]),
            stored["case"]["fingerprint"],
        )
        reached = replace(level, fineness=stored["fineness"], earlier=earlier, obstacle=stored["obstacle"])
    except (ValueError, KeyError, TypeError) as error:
        raise CaseError(f"{path}: damaged ({error!r}); run again without --resume") from None
    now = continued(level.case, stored["case"], path.parent)[1]["fingerprint"]
    if all(before.get(key) == now.get(key) for key in ("time.end", "output.times")):
        chosen = first_grid.stored_axes(level.case, path.parent) or level.chosen
        same = first_grid.are_alike(chosen, level.chosen)
        return replace(reached, chosen=chosen, warnings=() if same else (_OLDER_GRIDS,))
    notice = "The grids and the estimate depend on the end and the output times; starting from the beginning."
    return replace(level, resumes=False, notices=(notice,))


def _notices(runs: tuple[GridRun, ...], share: float) -> tuple[str, ...]:
    if len(runs) < _LEAST_GRIDS:
        return ()
    return (f"On {cells_text(runs[-1].cells)} the error is about {percent(share)}; refining.",)
