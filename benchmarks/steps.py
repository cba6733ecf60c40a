"""The time error of the default steps: that of each shipped linear case against much shorter steps."""

from collections.abc import Sequence

from benchmarks.measuring import table
from scenarios.time_error import time_errors

CASES = (
    "terzaghi", "secondary", "mandel", "barry-mercer", "manufactured",
    "sponge", "footing", "layered-strip", "weibull", "embankment",
    "de-leeuw", "tank", "pumping-test",
)  # fmt: skip


def tables(cases: Sequence[str] = CASES) -> list[str]:
    rows = []
    for name in cases:
        solves, errors = time_errors(name, {})
        rows.append((name, solves, *(f"{error:.3%}" for error in errors)))
    return [table(["case", "solves", "pore pressure", "displacement", "effective stress"], rows)]
