"""The contents of `summary.json`."""

import math
import platform
from functools import cache
from importlib import import_module
from typing import Any

from consol.output.record import Record
from consol.output.store import layout


def summarize(record: Record, complete: bool, **facts: Any) -> dict[str, Any]:
    """Return the summary of a record, with further entries from `facts`."""
    iterations, balance = record.solver()["iterations"], float(record.mass_balance_error)
    return {
        "program": "consol",
        "format": layout.FORMAT,
        "complete": complete,
        "time": record.time,
        "steps": int(record.steps),
        "iterations_max": int(iterations.max(initial=0)),
        "iterations_total": int(iterations.sum()),
        "mass_balance_error": balance if math.isfinite(balance) else None,
        **facts,
        "warnings": list(record.warnings),
        "versions": dict(_versions()),
    }


@cache
def _versions() -> dict[str, str]:
    packages = {
        name: import_module(name).__version__ for name in ("consol", "numpy", "scipy", "numba", "h5py")
    }
    return {**packages, "python": platform.python_version()}
