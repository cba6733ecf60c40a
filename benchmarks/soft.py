"""The cost of a step of soft soil beside a linear one on the same grid, and its memory."""

import statistics

import consol
from benchmarks.measuring import grid_name, in_new_process, peak_bytes, table
from scenarios.soft_cases import DAY, site

GRIDS = ([128] * 2, [48] * 3)
LINEAR = {"material.0": {"mv": 1e-6, "poisson_ratio": 0.3, "conductivity": 1e-9}, "ground": None}


def measure(cells: list[int], soft: bool) -> dict[str, float]:
    """A load that rises over 20 equal steps, on one thread. The steps after the fifth count."""

    def run(grid: list[int], steps: int) -> consol.Result:
        changes = {"load.0.history": [[0, 0], [600 * DAY, 1]], **({} if soft else LINEAR)}
        return consol.run(consol.load_case(site(len(grid), grid, steps), changes), threads=1)

    run([16] * len(cells), 1)
    before = peak_bytes()
    result = run(cells, 20)
    return {
        "seconds": statistics.median(result.solver["seconds"][-15:]),
        "cycles": statistics.mean(result.solver["iterations"][-15:]),
        "bytes": (peak_bytes() - before) / result.summary["unknowns"],
    }


def tables() -> list[str]:
    rows = []
    for cells in GRIDS:
        linear, soft = (in_new_process(measure, cells, is_soft) for is_soft in (False, True))
        costs = 1e3 * linear["seconds"], 1e3 * soft["seconds"], soft["seconds"] / linear["seconds"]
        rows.append((grid_name(cells), *costs, linear["cycles"], soft["cycles"], soft["bytes"]))
    header = [
        "grid",
        "linear (ms)",
        "soft (ms)",
        "ratio",
        "linear cycles",
        "soft cycles",
        "bytes per unknown",
    ]
    return [table(header, rows)]
