"""The cost of everyday runs, on one thread, beside a banded solve and beside a large grid."""

import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import solve_banded

import consol
from benchmarks.measuring import least_seconds, table
from benchmarks.released import released_tree

_CELLS, _CALLS = 200, 200
_TIMING = """
import consol, timeit
case = consol.load_case({!r}, {!r})
print(min(timeit.repeat(lambda: consol.run(case, threads=1), "import gc; gc.enable()", number=1, repeat=6)))
"""


def _banded_seconds() -> float:
    bands, b = np.outer([-1, 4, -1], np.ones(_CELLS)), np.ones(_CELLS)
    return least_seconds(lambda: [solve_banded((1, 1), bands, b) for _ in range(_CALLS)]) / _CALLS


def _strip_cost(cells: list[int]) -> float:
    """Nanoseconds for each unknown in the median solve, with its change of step."""
    case = consol.load_case("layered-strip", {"domain.cells": cells})
    result = consol.run(case, threads=1)
    return float(1e9 * statistics.median(result.solver["seconds"]) / result.summary["unknowns"])


def _released_seconds(tree: Path, name: str, changes: dict[str, Any]) -> float:
    command = [sys.executable, "-c", _TIMING.format(name, changes)]
    return float(subprocess.run(command, cwd=tree, check=True, stdout=subprocess.PIPE).stdout)


def tables() -> list[str]:
    cases = {"a column": ("terzaghi", {"exact": None, "domain.cells": [_CELLS]})}
    cases |= {f"`{name}`": (name, {}) for name in ("terzaghi", "embankment", "layered-strip")}
    rows = []
    with released_tree() as tree:
        for label, source in cases.items():
            run = partial(consol.run, consol.load_case(*source), threads=1)
            then, result, seconds = _released_seconds(tree, *source), run(), least_seconds(run)
            unknowns, solves = result.summary["unknowns"], len(result.solver["time"])
            rows.append(
                (label, unknowns, solves, 1e3 * seconds, 1e9 * seconds / unknowns / solves, then / seconds)
            )
    step = rows[0][3] / rows[0][2] / 1e3
    small, large = min(_strip_cost([64, 40]) for _ in range(3)), _strip_cost([1024, 512])
    ratios = [
        ("a column's step, set-up included, in calls of `solve_banded`", step / _banded_seconds()),
        (f"the strip on 64 x 40 ({small:.0f} ns) over 1024 x 512 ({large:.0f} ns)", small / large),
    ]
    return [
        table(
            ["run", "unknowns", "solves", "ms", "ns for each unknown and solve", "gain on release 1.0"], rows
        ),
        table(["ratio", "measured"], ratios),
    ]
