"""Runs a fit from its case to its folder."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from numbers import Integral

import numpy as np

from consol.case import Case, CaseSource, load_case
from consol.case.reading.units import TIME
from consol.errors import CaseError, ConvergenceError
from consol.failures import collective_errors
from consol.mpi import world
from consol.output.units import DisplayUnits
from consol.problem.build import build_problem
from consol.studies.fit import findings, forecast, forecast_warnings
from consol.studies.fit.band import ForecastBand, find_band
from consol.studies.fit.discrepancy import find_discrepancies
from consol.studies.fit.outcome import LAYOUT, Fit, write_fit
from consol.studies.fit.outliers import screened
from consol.studies.fit.residual import find_residual
from consol.studies.fit.search import Linearised, Search
from consol.studies.fit.series import ObservedSeries
from consol.studies.fit.trials import ComputedCurves, Trials
from consol.studies.fit.unknowns import FitParameters, Prior
from consol.studies.folder import StudyFolder, heading
from consol.studies.varied import quantity_of, value_text
from consol.studies.workers import check_jobs

_RUNS_PER_UNKNOWN = 80
_OPPOSITE = -0.7
"""Readings are plainly reversed where their cosine with the computed curve is below this."""


@dataclass(frozen=True)
class FitProgress:
    """Sent after each run, and when a worker starts to compile."""

    runs: int
    failed: int
    misfit: str
    """The misfit of the first observation, at the best values so far."""
    compiling: bool = False


def fit(
    case: CaseSource,
    vary: str | Sequence[str],
    output: str | os.PathLike[str] | None = None,
    *,
    until: float | str | None = None,
    prior: Prior = None,
    jobs: int | None = None,
    max_runs: int | None = None,
    progress: Callable[[FitProgress], None] | None = None,
) -> Fit:
    """Fit keys of a case to its observations, and forecast with a 90% band.

    Parameters
    ----------
    case : str, path, dict or Case
        Anything that `load_case` takes. Its own values are where the fit starts.
    vary : str or list of str
        The dotted keys to fit. An entry "KEY,KEY" scales several keys by one factor.
    output : str or path, optional
        The folder for the results. Without it nothing is written.
    until : float or str, optional
        Later readings are left out. It is a time in s, a text like "200 days", or a date.
    prior : float, str or dict, optional
        The factor within which a value lies nine times in ten, by default 10; or an amount with its unit,
        like "0.5 m". A dict gives it by key.
    jobs : int, optional
        The number of processes that share the runs; by default one for each core. Under an MPI launcher
        the ranks share them instead, and must all call.
    max_runs : int, optional
        The search gives up after about this many runs; by default 80 for each key, and 80 more.
    progress : callable, optional
        It is called with a `FitProgress` after each run.

    Returns
    -------
    Fit
        The fitted case, the values with their ranges, and the forecast, in SI.

    Raises
    ------
    CaseError
        For bad input, or a folder that cannot be used.
    ConvergenceError
        If the fit does not converge. Its best values are then written, and are in the error's `best`.

    Examples
    --------
    These settlements are those of Terzaghi's series for a cv of 20 m²/year, twice that of the case.

    >>> import consol
    >>> readings = [["1 year", "252 mm"], ["2 years", "349 mm"], ["4 years", "444 mm"]]
    >>> plate = {"probe": "top", "readings": readings, "error": "2 mm"}
    >>> column = consol.load_case("terzaghi", {"domain.cells": [20], "time.end": "4 years", "exact": None})
    >>> case = consol.load_case(column, {"probe": {"name": "top", "at": [10]}, "observation": plate})
    >>> fitted = consol.fit(case, "material.0.cv", jobs=1)
    >>> print(f"{fitted.values['material.0.cv'] * 365.25 * 86400:.0f} m2/year")
    20 m2/year
    """
    comm = world()
    with ExitStack() as stack:
        with collective_errors(comm):
            check_jobs(jobs, comm)
            if max_runs is not None and (not isinstance(max_runs, Integral) or max_runs < 1):
                raise CaseError(f"max_runs: found {max_runs!r}; expected a whole number from 1")
            loaded = load_case(case)
            build_problem(loaded)
            unknowns = FitParameters(loaded, vary, prior)
            last = _last_time(loaded, until)
            series = _series(loaded, last, len(unknowns))

        def tell(compiling: bool) -> None:
            if progress and comm.leads:
                unit, best = series[0].observation.dimension.unit, search.best
                misfit = value_text(loaded, series[0].misfit(best), unit) if best else ""
                progress(FitProgress(trials.runs, len(trials.failures), misfit, compiling))

        trials = Trials(unknowns, [one.source for one in loaded.observation], jobs, comm, stack, tell)
        most_runs = max_runs or _RUNS_PER_UNKNOWN * (len(unknowns) + 1)
        search = Search(unknowns, series, trials, loaded.time.tolerance, most_runs)
        search.best = trials.afresh(search.z)
        _check_signs(loaded, series, search.best)
        folder = StudyFolder.reserve(output, LAYOUT, stack, comm)
        outcome = _fitted(loaded, unknowns, search, search.best, None if until is None else last)
        with collective_errors(comm):
            if folder:
                from consol.studies.fit.report import draw_fit

                write_fit(outcome, folder)
                draw_fit(outcome, folder.path)
    if failure := outcome.summary["failure"]:
        error = ConvergenceError(f"the fit does not converge: {failure}")
        error.best = outcome
        if output is not None:
            error.add_note(
                f"The best values so far are in {output}; its case.toml starts another fit from them."
            )
        raise error
    return outcome


def _last_time(case: Case, until: float | str | None) -> float:
    try:
        return case.time.end if until is None else quantity_of(case, until, TIME)[0]
    except CaseError as error:
        raise CaseError(f"until: {error}") from None


def _series(case: Case, until: float, unknowns: int) -> list[ObservedSeries]:
    if not case.observation:
        raise CaseError(f"{case.origin}: found no readings to fit; add an [[observation]]", key="observation")
    every = [ObservedSeries.of(case, column, until) for column in range(len(case.observation))]
    series = [one for one in every if len(one.times)]
    if not series:
        raise CaseError(
            f"{case.origin}: found no readings up to {DisplayUnits(case.is_si).moment(until)}, but for a zero"
        )
    count = sum(len(one.times) for one in series)
    for one in series:
        if not one.observation.error and (count <= unknowns or len(one.times) < 2):
            raise CaseError(
                f"{case.origin}: observation.{one.column}: found {len(one.times)} readings, too few to "
                "tell their error from the misfit; give its error, or vary fewer keys",
                key=f"observation.{one.column}",
            )
    return series


def _check_signs(case: Case, series: Sequence[ObservedSeries], curves: ComputedCurves) -> None:
    for one in series:
        computed, quantity = one.computed(curves), one.observation.quantity
        size = np.linalg.norm(computed) * np.linalg.norm(one.values)
        # A case that hardly moves at the probe says nothing of the sign.
        moves = abs(computed).max() > 1e-3 * abs(one.values).max()
        if quantity in ("settlement", "uz") and moves and computed @ one.values < _OPPOSITE * size:
            other = "uz" if quantity == "settlement" else "settlement"
            raise CaseError(
                f"{case.origin}: observation.{one.column}: the sign of the readings is reversed: they end at "
                f"{one.values[-1]:.3g}, and the case at {computed[-1]:.3g}. Settlement is positive down, "
                f'and uz up; for these readings give quantity = "{other}"',
                key=f"observation.{one.column}",
            )


def _settle_without_outliers(case: Case, unknowns: FitParameters, search: Search) -> Linearised:
    """Fit all readings, and fit again if that shows outliers among them."""
    point = search.settle()
    histories = build_problem(unknowns.case_at(point.z, case)).histories
    search.series = [
        screened(one, point.curves, histories, one.observation.error or noise.least)
        for one, noise in zip(search.series, search.noises, strict=True)
    ]
    return search.settle() if any(one.left_out for one in search.series) else point


def _fitted(
    case: Case, unknowns: FitParameters, search: Search, first: ComputedCurves, until: float | None
) -> Fit:
    band: ForecastBand | None = None
    instruments: forecast.Instruments = ()
    failure, trials = None, search.trials
    try:
        point = _settle_without_outliers(case, unknowns, search)
        times = forecast.forecast_times(case, point.curves, search.series)
        band = find_band(search, point, times)
        curves = trials.afresh(search.z)
        instruments = list(
            zip(search.series, find_discrepancies(search, point, curves, case.time.start), strict=True)
        )
    except (CaseError, ConvergenceError) as error:
        failure, band, curves = str(error), None, search.best or first
        with suppress(CaseError, ConvergenceError):
            curves = trials.afresh(search.z)
        times = forecast.forecast_times(case, curves, search.series)
    fitted, series = unknowns.case_at(search.z, case), search.series
    problem = build_problem(fitted)
    residual = find_residual(fitted, problem, curves, band, instruments)
    table = forecast.forecast_table(fitted, problem, curves, times, band, instruments)
    labels = [one.observation.label for one in series]
    groups = findings.loose_groups(unknowns, search.z, band) if band else []
    summary = {
        **heading("fit"),
        "converged": failure is None,
        "failure": failure,
        **findings.values_found(unknowns, search.z, band),
        "misfit": {one.observation.label: one.misfit(curves) for one in series},
        "readings": {one.observation.label: len(one.times) for one in series},
        "left_out": {one.observation.label: [list(row) for row in one.left_out] for one in series},
        "independent_readings": dict(zip(labels, (noise.worth for noise in search.noises), strict=False)),
        "inseparable": [group for group in groups if len(group) > 1],
        "undetermined": [group[0] for group in groups if len(group) == 1],
        "discrepancy": {one.observation.label: asdict(own) for one, own in instruments},
        "residual_settlement": residual.entry() if residual else None,
        "observational": findings.observational(fitted, problem.histories, series, curves),
        "residuals": findings.residuals(case, curves),
        "until": until,
        "runs": trials.runs,
        "failed_runs": len(trials.failures),
        "warnings": list(
            dict.fromkeys(
                [
                    *case.warnings,
                    *curves.warnings,
                    *findings.fit_warnings(case, unknowns, search, curves, band),
                    *forecast_warnings.of_unread_load(fitted, problem, instruments),
                    *forecast_warnings.of_log_time(fitted, table, residual, instruments),
                    *forecast_warnings.of_readings(case, problem.histories, curves, instruments),
                ]
            )
        ),
    }
    return Fit(fitted, table, summary)
