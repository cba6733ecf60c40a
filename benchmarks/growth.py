"""Time and peak memory per unknown as the grid grows."""

import math
import statistics
from itertools import pairwise

import consol
from benchmarks.grounds import NAMES, ground
from benchmarks.measuring import grid_name, in_new_process, peak_bytes, table

GRIDS = {3: (32, 64, 128, 192), 2: (128, 512, 2048)}


def measure(name: str, cells: list[int], threads: int, steps: int = 3) -> dict[str, float]:
    """Memory counts from after a tiny run, which loads the interpreter's libraries and the kernels."""
    consol.run(ground(name, [16] * len(cells), 1), threads=threads)
    before = peak_bytes()
    result = consol.run(ground(name, cells, steps), threads=threads)
    unknowns = result.summary["unknowns"]
    return {
        "unknowns": unknowns,
        "nanoseconds": 1e9 * statistics.median(result.solver["seconds"][1:]) / unknowns,
        "iterations": result.summary["iterations_max"],
        "bytes": (peak_bytes() - before) / unknowns,
        "gigabytes": peak_bytes() / 1e9,
    }


def tables() -> list[str]:
    rows, summary, curves = [], [], {}
    for d, sizes in GRIDS.items():
        for name in NAMES:
            runs = [[in_new_process(measure, name, [n] * d, threads) for threads in (1, 2)] for n in sizes]
            for n, (one, two) in zip(sizes, runs, strict=True):
                figures = (
                    one["iterations"],
                    one["nanoseconds"],
                    two["nanoseconds"],
                    one["bytes"],
                    one["gigabytes"],
                )
                rows.append((name, grid_name([n] * d), *figures))
            curve = curves[f"{name}, {d}D"] = [(one["unknowns"], one["nanoseconds"]) for one, _ in runs]
            growths = [(c / b) ** (1 / math.log10(m / n)) for (n, b), (m, c) in pairwise(curve)]
            over = [
                cost / uniform
                for (_, cost), (_, uniform) in zip(curve, curves[f"footing, {d}D"], strict=True)
            ]
            summary.append((f"{name}, {d}D", max(growths), max(over)))
    largest = in_new_process(measure, "footing", [256] * 3, 2)
    rows.append(
        (
            "footing",
            "256³",
            largest["iterations"],
            "",
            largest["nanoseconds"],
            largest["bytes"],
            largest["gigabytes"],
        )
    )
    header = [
        "ground",
        "grid",
        "iterations",
        "ns per unknown, 1 thread",
        "2 threads",
        "bytes per unknown",
        "process (GB)",
    ]
    return [
        table(header, rows),
        table(
            [
                "ground",
                "worst growth of the cost for ten times the unknowns",
                "worst cost over the footing's",
            ],
            summary,
        ),
    ]
