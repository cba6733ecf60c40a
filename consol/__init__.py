"""Biot consolidation of saturated ground, solved by multigrid."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from consol.errors import CaseError, ConvergenceError

if TYPE_CHECKING:
    from consol.case import Case as Case
    from consol.case import load_case as load_case
    from consol.output.report import plot as plot
    from consol.output.result import Result as Result
    from consol.output.result import open_result as open_result
    from consol.running.progress import Progress as Progress
    from consol.running.run import frozen as frozen
    from consol.running.run import run as run
    from consol.studies.ensemble.outcome import Ensemble as Ensemble
    from consol.studies.ensemble.run import run_ensemble as run_ensemble
    from consol.studies.fit.outcome import Fit as Fit
    from consol.studies.fit.run import fit as fit
    from consol.studies.lab.run import LabResult as LabResult
    from consol.studies.lab.run import lab as lab
    from consol.studies.seek.outcome import Seek as Seek
    from consol.studies.seek.run import seek as seek

# Imported at first use, so that `consol --help` does not wait for numpy and numba.
_HOMES = {
    "Case": "consol.case",
    "Ensemble": "consol.studies.ensemble.outcome",
    "Fit": "consol.studies.fit.outcome",
    "LabResult": "consol.studies.lab.run",
    "Progress": "consol.running.progress",
    "Result": "consol.output.result",
    "Seek": "consol.studies.seek.outcome",
    "fit": "consol.studies.fit.run",
    "lab": "consol.studies.lab.run",
    "frozen": "consol.running.run",
    "load_case": "consol.case",
    "open_result": "consol.output.result",
    "plot": "consol.output.report",
    "run": "consol.running.run",
    "run_ensemble": "consol.studies.ensemble.run",
    "seek": "consol.studies.seek.run",
}

__all__ = ["CaseError", "ConvergenceError"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("consol")
    if name == "team":
        return import_module("consol.team")
    if name not in _HOMES:
        raise AttributeError(f"module 'consol' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
