"""Steps a case through time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from consol.case import Case
from consol.communicator import ALONE, Communicator
from consol.discretization.interface import Piece, StoredArray
from consol.errors import ConvergenceError
from consol.kernels.compiling import working_clock
from consol.methods.drained import Drained
from consol.methods.method import Point
from consol.methods.registry import build_method, method_warnings
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.resolution.strain import punches_of, strain_beside
from consol.problem.scales import Scales
from consol.simulation.control import AdaptiveSteps, EqualSteps
from consol.simulation.corrections import EQUATIONS, correction_warning
from consol.simulation.handover import Handover
from consol.simulation.replay import ReplayedSteps
from consol.simulation.schedule import Highlights, Schedule
from consol.simulation.schemes import scheme_of
from consol.simulation.state import State
from consol.simulation.stepper import Stepper

_LARGE_STRAIN = 0.1
_MOST_ADAPTIVE_STEPS = 50_000
_ALL_SAVED = 25


@dataclass
class _Tally:
    """What the driver carries from state to state."""

    steps: int = 0
    first_content: float = 0.0
    content: float = 0.0
    imbalance: float = 0.0
    water: float = 0.0
    """The scale of the imbalance."""
    strain: float = 0.0
    jump_due: bool = False
    largest: tuple[float, float] = (0.0, 0.0)
    doubts: dict[str, str] = field(default_factory=dict)


class Simulation:
    """The constructor refuses, with CaseError, what the chosen method cannot do."""

    def __init__(self, case: Case, problem: Problem, comm: Communicator = ALONE) -> None:
        began = working_clock()
        self._case, self._problem, self.comm = case, problem, comm
        self._method = build_method(case, problem, comm)
        self._system, self._scales = self._method.system, Scales.of(problem)
        self._use_scheme(case.time.scheme)
        self._schedule, self._highlights = Schedule(case, problem), Highlights()
        self.handover = Handover(self._system, self._schedule.handover)
        self._tally, self._drained = _Tally(), Drained()
        self._warnings = list(method_warnings(problem, case))
        time = case.time
        self._control: AdaptiveSteps | EqualSteps
        if time.steps is None:
            size = 1e-2 * (time.end - time.start)
            self._control = AdaptiveSteps(time.tolerance, size, _MOST_ADAPTIVE_STEPS)
        else:
            self._control = EqualSteps(time.start, time.end - time.start, time.steps)
        self._replays = False
        self.unknowns = self._system.unknowns
        self.seconds = working_clock() - began
        """Set-up and solves so far, without compilation and output."""

    def _use_scheme(self, name: str) -> None:
        self._scheme_name, self._scheme = name, scheme_of(name, self._case.time.steps is not None)
        self._stepper = Stepper(self._method, self._scheme)

    @property
    def largest(self) -> tuple[float, float]:
        """The largest displacement and pressure so far, in a case that has a `domain.tolerance`."""
        return self._tally.largest

    def replay(self, times: Sequence[float]) -> None:
        """Takes the steps of an earlier run, and finds no degree of consolidation. Call before `states`."""
        self._replays = True
        if isinstance(self._control, AdaptiveSteps):
            self._control = ReplayedSteps.of(times)

    def states(self) -> Iterator[State]:
        """The start, unless restored, and then every step and jump up to the end."""
        while (
            not self._stepper.known or self._tally.jump_due or self._stepper.latest.time < self._schedule.end
        ):
            began = working_clock()
            state = self._next_state() if self._stepper.known else self._first_state()
            self.seconds += working_clock() - began
            yield state

    def _first_state(self) -> State:
        start, stepper, system = self._case.time.start, self._stepper, self._system
        stepper.restart(self._method.start(start))
        if self._problem.prescribed is None:
            stepper.jump(self._scales.negligible_step)
        else:
            self._tally.first_content = system.water(stepper.latest.state, Instant(start)).content
        self._control.after_jump(stepper, self._scales)
        if self._replays:
            return self._report(start, start)
        try:
            self._drained = self._method.drained(start, self._schedule.end, self._case.solver.tolerance)
        except ConvergenceError:
            self._warnings.append(
                "the solve for the fully drained state did not converge, so degree_of_consolidation is empty"
            )
        if self._drained.pulled and self._drained.expelled:
            self._warnings.append(
                "fully drained, some soft soil would be in tension, so degree_of_consolidation means little"
            )
        least = self._scales.least_strain
        self._control.notice(
            max(self._drained.displacement, least * self._scales.length), least * self._scales.softest
        )
        return self._report(start, start)

    def _next_state(self) -> State:
        stepper, tally, before = self._stepper, self._tally, self._stepper.latest.time
        if tally.jump_due:
            stepper.jump(self._scales.negligible_step)
            self._control.after_jump(stepper, self._scales)
            tally.jump_due = False
            return self._report(before, math.nextafter(before, math.inf))
        if self._schedule.bends_at(before):
            stepper.restart(stepper.latest)
        stop = self._schedule.next_stop(before)
        self._control.advance(stepper, self._scheme, self._scales, stop)
        tally.steps += 1
        tally.jump_due = self._schedule.jumps_at(stepper.latest.time)
        return self._report(before, stepper.latest.time)

    def _is_saved(self, before: float, now: float, progress: float) -> bool:
        time, wanted = self._case.time, self._schedule.saves_at(now) or now == self._case.time.start
        if self._case.output.times is not None or now == time.start:
            return wanted and not self._tally.jump_due
        picked = self._highlights.picks(
            before - time.start, now - time.start, time.end - time.start, progress
        )
        return (wanted or picked or (time.steps or math.inf) <= _ALL_SAVED) and not self._tally.jump_due

    def _report(self, before: float, seen_at: float) -> State:
        """`seen_at` is the latest time, or just after it for the state after a jump."""
        point, system, tally, scales = self._stepper.latest, self._system, self._tally, self._scales
        observation, water = self._method.observe(point, seen_at), system.water(point.state, Instant(seen_at))
        self.handover.notice(point.time, point.state)
        expelled = self._drained.expelled or math.nan
        saved = self._is_saved(before, point.time, (water.content - tally.content) / expelled)
        if saved or self._schedule.bends_at(point.time):
            self._check_strain(point)
            for kind, doubt in self._method.soil_warnings(point).items():
                self._warnings += [doubt] * (kind not in tally.doubts)
                tally.doubts[kind] = doubt
        if self._case.domain.tolerance is not None:
            u, p = map(max, tally.largest, system.largest(point.state))
            tally.largest = u, p
        tally.content = water.content
        tally.imbalance = max(tally.imbalance, abs(water.content - tally.first_content - point.inflow))
        # Where no water moves at all, the scale is what the pressure or the strain could move.
        idle = scales.volume * max(
            abs(observation.mean_pressure) / scales.stiffest, 1e-3 * tally.strain, scales.least_strain
        )
        tally.water = max(tally.water, water.held, point.traffic, idle)
        solves, self._stepper.solves = tuple(self._stepper.solves), []
        warnings, self._warnings = tuple(self._warnings), []
        return State(
            time=point.time,
            steps=tally.steps,
            observation=observation,
            degree_of_consolidation=0 - water.content / expelled,
            mass_balance_error=tally.imbalance / tally.water if tally.water else 0.0,
            solves=solves,
            saved=saved,
            fields=lambda: self._method.fields(point),
            warnings=warnings,
        )

    def _check_strain(self, point: Point) -> None:
        strain = self._system.largest_strain(point.state)
        if strain > _LARGE_STRAIN >= self._tally.strain and (punches := punches_of(self._problem)):
            fields = self._method.fields(point)
            strain = self.comm.max(
                strain_beside(punches, self._problem.grid, fields.cells, fields.displacement)
            )
        if (
            strain > _LARGE_STRAIN >= self._tally.strain
            and self._problem.prescribed is None
            and self._problem.ground.is_linear
        ):
            self._warnings.append(
                f"the strain reaches {strain:.0%} at time {point.time:g}; "
                "past 10% the small-strain model is doubtful"
            )
        self._tally.strain = max(self._tally.strain, strain)

    def memory(self) -> tuple[dict[str, Any], dict[str, Piece]]:
        """All that the next step needs: JSON values, and views of states. Call it between states."""
        values, arrays = self._method.save(self._stepper.known)
        values |= {
            "seconds": self.seconds,
            "scheme": self._scheme_name,
            "equations": EQUATIONS,
            "origin": self._stepper.origin,
            "control": asdict(self._control),
            "highlights": asdict(self._highlights),
            "tally": asdict(self._tally),
            "drained": asdict(self._drained),
        }
        residual, reference = self.handover.save()
        return values | residual, arrays | reference

    def restore(self, values: Mapping[str, Any], states: Mapping[str, StoredArray]) -> None:
        """Goes on from a memory. Call it before `states`."""
        self.seconds += values["seconds"]
        # Checkpoints that name no scheme are older than `auto`.
        self._use_scheme(values.get("scheme", self._scheme_name.replace("auto", "bdf2")))
        self._stepper.known = self._method.restore(values, states)
        self.handover.restore(values, states)
        self._stepper.origin = values.get("origin", 0.0)
        self._control = type(self._control)(**values["control"])
        self._highlights = Highlights(**values["highlights"])
        self._tally, self._drained = _Tally(**values["tally"]), Drained(**values["drained"])
        if "equations" not in values:
            self._take_corrected_equations()

    def _take_corrected_equations(self) -> None:
        """An undrained solve brings a state of release 1.0 into balance, as after a jump of the loads."""
        latest = self._stepper.latest
        if warning := correction_warning(self._problem, self._system.largest(latest.state)[0], latest.time):
            self._tally.jump_due = True
            self._warnings.append(warning)
