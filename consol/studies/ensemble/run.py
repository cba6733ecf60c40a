"""Runs an ensemble from its case to its folder."""

import json
import os
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path

from consol.case import Case, CaseSource, load_case
from consol.case.fingerprint import fingerprint, with_defaults, with_stored_scheme
from consol.case.reading.messages import listed
from consol.communicator import Communicator
from consol.errors import CaseError
from consol.failures import by_leader, collective_errors
from consol.mpi import world
from consol.problem.build import build_problem
from consol.problem.problem import Problem
from consol.simulation.corrections import corrections
from consol.studies.ensemble import files
from consol.studies.ensemble.outcome import Ensemble
from consol.studies.ensemble.realisation import Realisation, realise, refusal
from consol.studies.folder import StudyFolder
from consol.studies.workers import Death, Pool, check_jobs, on_ranks, usual_jobs

MOST_RUNS = 1_000_000
_FREE_KEYS = ("title", "observation", "time.date", "solver.max_iterations")
"""These change no realisation that has succeeded."""


@dataclass(frozen=True)
class EnsembleProgress:
    """Sent before the first realisation, after each, and when a worker starts to compile."""

    done: int
    failed: int
    compiling: bool = False
    warnings: tuple[str, ...] = ()


def run_ensemble(
    case: CaseSource,
    runs: int,
    output: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    resume: bool = False,
    progress: Callable[[EnsembleProgress], None] | None = None,
) -> Ensemble:
    """Run a case with random ground over many seeds, and gather the statistics.

    Parameters
    ----------
    case : str, path, dict or Case
        Anything that `load_case` takes. At least one of its values must be a random field.
    runs : int
        The number of realisations in all. Their seeds count up from the case's own.
    output : str or path, optional
        The folder for the results. Without it nothing is written.
    jobs : int, optional
        The number of worker processes; by default one for each core, as far as memory allows. They import
        the main script anew, so a script must call this under `if __name__ == "__main__":`. Under an MPI
        launcher the ranks share the work instead, and must all call.
    resume : bool
        Whether to run only the seeds that have not yet succeeded in `output`.
    progress : callable, optional
        It is called with an `EnsembleProgress` before the first realisation and after each.

    Returns
    -------
    Ensemble
        The statistics, in SI. A realisation that fails raises nothing, and is listed in its `failures`.

    Raises
    ------
    CaseError
        For bad input, or a folder that cannot be used.

    Examples
    --------
    The mean settlement is near mv times the load times the height, 0.5 m.

    >>> import consol
    >>> mv = {"distribution": "lognormal", "mean": "0.5 m2/MN", "cov": 0.3}
    >>> case = consol.load_case("terzaghi", {"material.0.mv": mv, "exact": None, "time.steps": 10})
    >>> ensemble = consol.run_ensemble(case, runs=3, jobs=1)
    >>> print(f"{ensemble.statistics['settlement.mean'][-1]:.1f} m")
    0.5 m
    """
    comm, folder = world(), None if output is None else Path(output).expanduser()
    with ExitStack() as stack:
        with collective_errors(comm):
            _check_request(runs, jobs, comm)
            if resume and folder is None:
                raise CaseError("resume needs the output folder of the ensemble")
            loaded = load_case(case)
            if resume and folder and files.is_ensemble(folder):
                loaded = with_stored_scheme(loaded, files.read_journal(folder).fingerprint)
            problem = build_problem(loaded)
            _check_case(loaded, problem, runs)
            pool = None
            if comm.size == 1:
                pool = stack.enter_context(closing(Pool(min(jobs or usual_jobs(loaded, problem), runs))))
            if objection := pool.ask(refusal, loaded) if pool else refusal(loaded):
                raise objection
        with collective_errors(comm):
            own_folder = None
            if folder and comm.leads:
                own_folder = stack.enter_context(StudyFolder.claim(folder, files.LAYOUT))
        ended, warnings = by_leader(
            comm, lambda: _start(own_folder, loaded, problem, runs, resume) if own_folder else ({}, ())
        )
        seeds = [seed for seed in range(loaded.seed, loaded.seed + runs) if seed not in ended]
        state = EnsembleProgress(len(ended), 0)
        show = progress if progress and comm.leads else lambda _: None
        tasks = [(loaded, seed) for seed in seeds]
        if pool is None:
            stream = on_ranks(realise, tasks, comm)
        else:
            stream = (
                Realisation(seeds[number], failure=one.cause) if isinstance(one, Death) else one
                for number, one in pool.each(realise, tasks, lambda: show(replace(state, compiling=True)))
            )
        try:
            show(replace(state, warnings=warnings))
            for one in stream:
                if own_folder:
                    files.append(own_folder.path, one)
                ended[one.seed] = one
                state = EnsembleProgress(len(ended), state.failed + (one.failure is not None))
                show(state)
        except (KeyboardInterrupt, OSError) as error:
            if own_folder:
                with suppress(OSError):
                    files.write_tables(own_folder, files.in_order(loaded, ended), runs)
                error.add_note(f"{len(ended)} of {runs} realisations are in {folder}; go on with --resume")
            raise
        ensemble = files.in_order(loaded, ended)
        with collective_errors(comm):
            if own_folder:
                files.write_tables(own_folder, ensemble, runs)
    return ensemble


def _check_request(runs: int, jobs: int | None, comm: Communicator) -> None:
    if not isinstance(runs, Integral) or not 1 <= runs <= MOST_RUNS:
        raise CaseError(f"runs: found {runs!r}; expected a whole number from 1 to {MOST_RUNS:,}")
    check_jobs(jobs, comm)


def _check_case(case: Case, problem: Problem, runs: int) -> None:
    if not problem.ground.is_random:
        raise CaseError(
            f"{case.origin}: nothing in this case is random, so that every realisation would be the same; "
            "give a modulus or a flow value a distribution, as in "
            'young_modulus = { distribution = "weibull", shape = 3, mean = "2 MPa" }'
        )
    load_case(case, {"seed": case.seed + runs - 1})


def _start(
    folder: StudyFolder, case: Case, problem: Problem, runs: int, resume: bool
) -> tuple[dict[int, Realisation], tuple[str, ...]]:
    """Prepare the folder. Return the realisations that need not be run again, and any warnings."""
    kept: dict[int, Realisation] = {}
    warnings: tuple[str, ...] = ()
    if resume and not files.is_ensemble(folder.path):
        resume, warnings = False, (f"{folder.path} holds no ensemble yet; starting from the beginning",)
    if resume:
        journal = files.read_journal(folder.path)
        kept = _kept(journal, folder.path, case, runs)
        if journal.equations is None and (corrected := _corrected(problem, kept)):
            warning = (
                f"the ensemble in {folder.path} began with an earlier release, whose equations for "
                f"{listed(corrected, 'and')} have been corrected. All its seeds are run again, and the "
                f"earlier result moves to {folder.path.resolve().name}.previous"
            )
            resume, kept, warnings = False, {}, (warning,)
    if resume:
        files.drop_cut_line(folder.path)
        folder.resume(case)
    else:
        folder.start(case)
        files.start_journal(folder.path, case)
    files.write_tables(folder, files.in_order(case, kept), runs)
    return kept, warnings


def _corrected(problem: Problem, kept: dict[int, Realisation]) -> list[str]:
    """Return what release 1.0 computed otherwise in these realisations."""
    settlements = (float(abs(one.history["settlement"]).max()) for one in kept.values())
    return corrections(problem, max(settlements, default=0.0))


def _kept(journal: files.Journal, path: Path, case: Case, runs: int) -> dict[int, Realisation]:
    """Return the realisations that have succeeded. Refuse a case or a count that does not continue them."""
    stored, earlier = journal.fingerprint, journal.realisations
    now = json.loads(json.dumps(fingerprint(case)))
    stored = with_defaults(stored, now)
    changes = [
        key for key in stored | now if stored.get(key) != now.get(key) and not key.startswith(_FREE_KEYS)
    ]
    if changes:
        raise CaseError(
            f"{case.origin}: cannot resume the ensemble in {path}, since it had another {changes[0]}.\n"
            f"Only {', '.join(_FREE_KEYS)} may change. The case as it was run is {path / 'case.toml'}",
            key=changes[0],
        )
    if (reached := max(earlier, default=0) - case.seed + 1) > runs:
        raise CaseError(
            f"runs: found {runs}, but the ensemble in {path} has come to {reached}; "
            "give the number wanted in all, not the number to add"
        )
    return {seed: one for seed, one in earlier.items() if one.failure is None}
