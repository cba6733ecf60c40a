"""Takes the driver's states, and records them in memory or in a folder."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from consol.case import Case
from consol.discretization.interface import Piece
from consol.failures import by_leader, collective_errors, describe, shared
from consol.output.record import Record
from consol.output.result import Result, open_result
from consol.output.snapshot import Components, Snapshot, material_values, take_snapshot
from consol.output.store import layout
from consol.output.store.resuming import varying_fields
from consol.output.store.writer import Writer
from consol.output.summary import summarize
from consol.problem.problem import Problem
from consol.running.progress import Progress
from consol.running.refining import LevelOutcome, RefinementLevel
from consol.running.starting import Start, start_in
from consol.running.stopping import StopRequest
from consol.simulation.driver import Simulation
from consol.simulation.state import State

CHECKPOINT_SECONDS = 50.0
"""A checkpoint is written once another step would take its age past this."""


@dataclass(frozen=True, eq=False)
class Job:
    """A simulation that is ready to go, and what its caller has asked for."""

    level: RefinementLevel
    problem: Problem
    simulation: Simulation
    threads: int
    warnings: tuple[str, ...]
    stop: StopRequest
    progress: Callable[[Progress], None] | None

    @property
    def case(self) -> Case:
        return self.level.case


Outcome = Result | RefinementLevel
"""The result, or else the next grid to try."""


def run_in_memory(job: Job) -> Outcome:
    recorder = _Recorder(job, Record())
    recorder.open()
    last, kept = {}, job.level.may_be_last(job.problem)
    for state in job.simulation.states():
        recorder.add(state)
        if kept and state.time >= job.case.time.end:
            last = {state.time: recorder.snapshot(state).to_grid}
        recorder.report(state)
        job.stop.obey(job.simulation.comm)
    record, outcome = recorder.record, recorder.close()
    tables = record.history(), record.solver(), record.residuals()
    return outcome.following or Result(
        *tables, recorder.summary(True, **outcome.facts), None, job.case, last, outcome.extrapolated
    )


def run_in_folder(job: Job, folder: Path) -> Outcome:
    with ExitStack() as locks:
        start = start_in(folder, job.level, job.problem, job.simulation, locks)
        recorder = _Recorder(job, start.record)
        recorder.open(start.warnings, start.notices)
        if not start.finished and (following := _write(job, recorder, start, folder)):
            return following
        result = by_leader(job.simulation.comm, lambda: open_result(folder))
    return result if start.finished else replace(result, _case=start.case)


class _Recorder:
    """Turns states into rows, snapshots and reports."""

    def __init__(self, job: Job, record: Record) -> None:
        self._job, self.record = job, record
        self._materials: dict[str, Components] = {}
        self._first_row = 0
        self._new_warnings: tuple[str, ...] = ()
        self._said: set[str] = set()

    def open(self, warnings: Sequence[str] = (), notices: tuple[str, ...] = ()) -> None:
        self.record.warn(self._job.warnings)
        now = self._job.case.time.start if self.record.time is None else self.record.time
        level = self._job.level
        said = self._job.warnings if level.earlier and not level.resumes else ()
        self._said = {*said, *self.record.warnings}
        warnings = [text for text in (*self.record.warnings, *warnings) if text not in said]
        self._send(Progress(now, self.record.steps, 0, tuple(warnings), (*level.notices, *notices)))

    def close(self) -> LevelOutcome:
        """Judge the finished run, and send the warnings that were held back.

        A run that refines holds its warnings back until its grid is known to be the last.
        """
        job, record = self._job, self.record
        outcome = job.level.outcome(job.problem, record, job.simulation)
        held = [text for text in (*record.warnings, *outcome.warnings) if text not in self._said]
        record.warn(outcome.warnings)
        if job.level.refines and not outcome.following and held:
            self._send(Progress(job.case.time.end, record.steps, 0, tuple(held)))
        return outcome

    def add(self, state: State) -> None:
        record = self.record
        record.steps, record.mass_balance_error = state.steps, state.mass_balance_error
        self._new_warnings = record.warn(state.warnings) if state.warnings else ()
        for solve in state.solves:
            record.add_solve(solve.time, solve.step_size, solve.residuals, solve.factor, solve.seconds)
        record.add_state(state.time, state.row, state.degree_of_consolidation, state.columns)

    def report(self, state: State) -> None:
        if self._job.progress is None:
            return
        iterations = max((solve.iterations for solve in state.solves), default=0)
        warnings = () if self._job.level.refines else self._new_warnings
        self._send(Progress(state.time, state.steps, iterations, warnings))

    def snapshot(self, state: State) -> Snapshot:
        problem, fields = self._job.problem, state.fields()
        if not self._materials:
            self._first_row = fields.cells[0].start
            with collective_errors(self._job.simulation.comm):
                self._materials = material_values(problem.ground, fields.cells)
        return take_snapshot(float(state.time), problem.grid, fields, self._materials)

    def ground(self, state: State) -> dict[str, Piece]:
        """Return the material fields for a checkpoint."""
        ground = self._job.problem.ground
        if ground.has_fields and not self._materials:
            self.snapshot(state)
        return {
            name: Piece(values, self._first_row, ground.grid.shape[0])
            for name, values in varying_fields(ground, self._materials).items()
        }

    def summary(self, complete: bool, **more: Any) -> dict[str, Any]:
        job = self._job
        return summarize(
            self.record,
            complete,
            **job.level.facts() | more,
            **job.simulation.summary(),
            title=job.case.title,
            cells=list(job.problem.grid.shape),
            unknowns=int(job.simulation.unknowns),
            solve_seconds=float(job.simulation.seconds),
            ranks=job.simulation.comm.size,
            threads=job.threads,
        )

    def _send(self, progress: Progress) -> None:
        if self._job.progress is not None:
            self._job.progress(replace(progress, cells=self._job.problem.grid.shape))


def _write(job: Job, recorder: _Recorder, start: Start, folder: Path) -> RefinementLevel | None:
    writer = Writer(folder, job.simulation.comm, recorder.record, start.saved)
    try:
        writer.begin(recorder.summary(False), start.files)
        _step(job, recorder, writer, start.case_memory)
        outcome = recorder.close()
        if outcome.extrapolated:
            writer.save_table(layout.EXTRAPOLATED, outcome.extrapolated)
        writer.finish(recorder.summary(outcome.following is None, **outcome.facts))
        return outcome.following
    except BaseException as error:
        writer.abandon(recorder.summary(False, failure=describe(error)))
        if any((folder / name).exists() for name in (layout.CHECKPOINT, layout.OLDER_CHECKPOINT)):
            error.add_note(f"The results so far are in {folder}; --resume goes on from the last checkpoint.")
        raise


def _step(job: Job, recorder: _Recorder, writer: Writer, case_memory: Mapping[str, Any]) -> None:
    last_checkpoint = last_state = time.monotonic()
    kept = job.level.may_be_last(job.problem)
    for state in job.simulation.states():
        job.stop.held, saved = True, state.saved and kept
        recorder.add(state)
        writer.append(recorder.record.latest_lines([solve.residuals for solve in state.solves]))
        now = time.monotonic()
        overdue = (now - last_checkpoint) + (now - last_state) > CHECKPOINT_SECONDS
        overdue, stopping = map(any, zip(*job.simulation.comm.gather((overdue, job.stop.made)), strict=True))
        if saved or overdue or stopping:
            writer.wait()
            if saved:
                writer.save_fields(recorder.snapshot(state))
            ground, (values, states) = recorder.ground(state), job.simulation.memory()
            writer.save_checkpoint(
                {"case": case_memory, "cells": job.problem.grid.shape, "driver": values},
                states,
                ground,
                recorder.summary(False),
            )
            last_checkpoint = now
        recorder.report(state)
        if stopping:
            writer.wait()
            raise shared(KeyboardInterrupt())
        last_state = now
