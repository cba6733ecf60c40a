"""Steps a case through time, and shows each state to the observers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from consol.case import Case
from consol.communicator import ALONE, Communicator
from consol.discretization.interface import Piece, StoredArray
from consol.errors import ConvergenceError
from consol.kernels.compiling import working_clock
from consol.methods.drained import Drained
from consol.methods.registry import build_method, method_warnings
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.scales import Scales
from consol.simulation.control import AdaptiveSteps, EqualSteps
from consol.simulation.corrections import EQUATIONS, correction_warning
from consol.simulation.migration import migrated
from consol.simulation.observers.interface import Observer, Sample, Setting
from consol.simulation.observers.registry import added_columns, build_observers
from consol.simulation.replay import ReplayedSteps
from consol.simulation.schedule import Schedule
from consol.simulation.schemes import scheme_of
from consol.simulation.state import State
from consol.simulation.stepper import Stepper

_MOST_ADAPTIVE_STEPS = 50_000


class Simulation:
    """One run of a problem on one grid. `states` takes the steps.

    The constructor raises CaseError if the chosen method cannot solve the problem.
    """

    def __init__(self, case: Case, problem: Problem, comm: Communicator = ALONE) -> None:
        began = working_clock()
        self._case, self._problem, self.comm = case, problem, comm
        self._method = build_method(case, problem, comm)
        self._system, self._scales = self._method.system, Scales.of(problem)
        self._use_scheme(case.time.scheme)
        self._schedule = Schedule(case, problem)
        self._observers = build_observers(Setting(case, problem, self._method, self._schedule, self._scales))
        self.columns = tuple(added_columns(case))
        """The columns that the observers add to the history."""
        self._drained: Drained | None = Drained()
        self._steps, self._jump_due, self._replays = 0, False, False
        self._warnings = list(method_warnings(problem, case))
        """Those that the next state is to carry."""
        time = case.time
        self._control: AdaptiveSteps | EqualSteps
        if time.steps is None:
            size = 1e-2 * (time.end - time.start)
            self._control = AdaptiveSteps(time.tolerance, size, _MOST_ADAPTIVE_STEPS)
        else:
            self._control = EqualSteps(time.start, time.end - time.start, time.steps)
        self.unknowns = self._system.unknowns
        self.seconds = working_clock() - began
        """The time of the set-up and the solves so far, without compilation and output."""

    def _use_scheme(self, name: str) -> None:
        self._scheme_name, self._scheme = name, scheme_of(name, self._case.time.steps is not None)
        self._stepper = Stepper(self._method, self._scheme)

    def observer[Kind: Observer](self, kind: type[Kind]) -> Kind:
        """Return the run's observer of a kind, which the case must want."""
        return next(observer for observer in self._observers.values() if isinstance(observer, kind))

    def summary(self) -> dict[str, Any]:
        """Return the observers' entries of `summary.json`."""
        return {key: value for own in self._observers.values() for key, value in own.summary().items()}

    def replay(self, times: Sequence[float]) -> None:
        """Take the steps of an earlier run, and find no degree of consolidation. Call it before `states`."""
        self._replays = True
        if isinstance(self._control, AdaptiveSteps):
            self._control = ReplayedSteps.of(times)

    def states(self) -> Iterator[State]:
        """Yield the first state, unless the run was restored, and then that after every step and jump."""
        while not self._stepper.known or self._jump_due or self._stepper.latest.time < self._schedule.end:
            began = working_clock()
            if not self._stepper.known:
                state = self._start()
            elif self._jump_due:
                state = self._jump()
            else:
                state = self._step()
            self.seconds += working_clock() - began
            yield state

    def _start(self) -> State:
        """Put the first loads on the ground at rest, unless an exact solution prescribes the state."""
        start, stepper = self._case.time.start, self._stepper
        stepper.restart(self._method.start(start))
        if self._problem.prescribed is None:
            stepper.jump(self._scales.negligible_step)
        self._control.after_jump(stepper, self._scales)
        if not self._replays:
            self._find_drained_state()
        return self._observed(start, start, is_first=True)

    def _find_drained_state(self) -> None:
        """Solve for the end of consolidation, which tells the step control how far the ground will move."""
        time, scales = self._case.time, self._scales
        try:
            self._drained = self._method.drained(time.start, time.end, self._case.solver.tolerance)
        except ConvergenceError:
            self._drained = None
        displacement = self._drained.displacement if self._drained else 0.0
        self._control.notice(
            max(displacement, scales.least_strain * scales.length), scales.least_strain * scales.softest
        )

    def _jump(self) -> State:
        """Take the undrained response to a sudden change of the loads."""
        now = self._stepper.latest.time
        self._stepper.jump(self._scales.negligible_step)
        self._control.after_jump(self._stepper, self._scales)
        self._jump_due = False
        return self._observed(now, math.nextafter(now, math.inf))

    def _step(self) -> State:
        stepper, before = self._stepper, self._stepper.latest.time
        # The states before a corner of a load's history say nothing about those after it.
        if self._schedule.bends_at(before):
            stepper.restart(stepper.latest)
        self._control.advance(stepper, self._scheme, self._scales, self._schedule.next_stop(before))
        self._steps += 1
        self._jump_due = self._schedule.jumps_at(stepper.latest.time)
        return self._observed(before, stepper.latest.time)

    def _observed(self, time_before: float, seen_at: float, is_first: bool = False) -> State:
        """Show the latest state to the observers. `seen_at` is its time, or just after that after a jump."""
        point = self._stepper.latest
        row, water = self._method.observe(point, seen_at), self._system.water(point.state, Instant(seen_at))
        sample = Sample(point, time_before, is_first, self._jump_due, row, water, self._drained)
        sample.warnings, self._warnings = self._warnings, sample.warnings
        sample.columns = dict.fromkeys(self.columns, math.nan)
        for observer in self._observers.values():
            observer.observe(sample)
        if undeclared := sample.columns.keys() - self.columns:
            raise ValueError(f"an observer has set the column {min(undeclared)!r}, which its `columns` lacks")
        solves, self._stepper.solves = tuple(self._stepper.solves), []
        return State(
            time=point.time,
            steps=self._steps,
            row=row,
            degree_of_consolidation=sample.degree_of_consolidation,
            mass_balance_error=sample.mass_balance_error,
            solves=solves,
            saved=sample.saved,
            fields=lambda: self._method.fields(point),
            columns=sample.columns,
            warnings=tuple(sample.warnings),
        )

    def memory(self) -> tuple[dict[str, Any], dict[str, Piece]]:
        """Return all that the next step needs, as JSON values and views of states. Call it between states."""
        values, states = self._method.save(self._stepper.known)
        values |= {
            "seconds": self.seconds,
            "scheme": self._scheme_name,
            "equations": EQUATIONS,
            "origin": self._stepper.origin,
            "steps": self._steps,
            "jump_due": self._jump_due,
            "control": asdict(self._control),
            "drained": asdict(self._drained or Drained()),
            "observers": {},
        }
        for name, observer in self._observers.items():
            values["observers"][name], own_states = observer.save()
            states |= own_states
        return values, states

    def restore(self, values: Mapping[str, Any], states: Mapping[str, StoredArray]) -> None:
        """Go on from what `memory` has returned. Call it before `states`."""
        values = migrated(values, self._scheme_name)
        self.seconds += values["seconds"]
        self._use_scheme(values["scheme"])
        self._stepper.known, self._stepper.origin = self._method.restore(values, states), values["origin"]
        self._steps, self._jump_due = values["steps"], values["jump_due"]
        self._control = type(self._control)(**values["control"])
        self._drained = Drained(**values["drained"])
        for name, observer in self._observers.items():
            # An observer that is younger than the checkpoint begins here.
            if name in values["observers"]:
                observer.restore(values["observers"][name], states)
        if "equations" not in values:
            self._take_corrected_equations()

    def _take_corrected_equations(self) -> None:
        """Bring a state of release 1.0 into balance by an undrained solve, as after a jump of the loads."""
        latest = self._stepper.latest
        if warning := correction_warning(self._problem, self._system.largest(latest.state)[0], latest.time):
            self._jump_due = True
            self._warnings.append(warning)
