"""The footing on 96³ beside the memory's limit: the triad `a = b + s c` in float64."""

import math
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numba
import numpy as np

import consol
from benchmarks.grounds import ground
from benchmarks.measuring import FOLDER, grid_name, least_seconds, table
from consol.arrays import Array
from consol.discretization.staggered.system import Staggered
from consol.kernels.staggered.smoother import stage_count
from consol.methods.preconditioners import MatrixFree
from consol.multigrid.gcr import GCR
from consol.problem.build import build_problem
from consol.simulation.driver import Simulation

CASE = ground("footing", [96] * 3, 10)


@numba.njit(parallel=True)
def _triad(a: Array, b: Array, c: Array) -> None:
    for n in numba.prange(len(a)):
        a[n] = b[n] + 1.5 * c[n]


def _triad_seconds() -> float:
    """Per value, on 1.4 GB."""
    arrays = np.ones((3, 60_000_000))
    return least_seconds(partial(_triad, *arrays)) / arrays.shape[1]


def _step_seconds() -> float:
    """The median of whole steps, with all that the driver does in them."""
    simulation = Simulation(CASE, build_problem(CASE))
    return float(statistics.median(np.diff([simulation.seconds for _ in simulation.states()])))


def _kernel_tables(triad: float, step: float) -> list[str]:
    system = Staggered(build_problem(CASE))
    method, outer = MatrixFree(system, CASE.solver, single_precision=True), GCR(system)

    def change_step() -> None:
        system.set_step(0.5)
        method.for_step()

    change_step()
    cycle, rng = method.for_step(), np.random.default_rng(0)
    fine, coarse = cycle.levels[0], cycle.levels[1].vector()
    x, b, out = fine.vector(), fine.vector(), fine.vector()
    b[...] = rng.normal(size=b.shape) * (system.weights > 0)
    state, right_side = system.layout.vector(), system.layout.vector()
    state[...] = right_side[...] = b
    # Bytes per cell, without padding: a vector has five values.
    kernels: dict[str, tuple[Callable[[], object], float]] = {
        "residual, float64": (partial(system.residual, state, right_side, out), 100),
        "residual, float32": (partial(fine.residual, x, b, out), 60),
        "operator times a correction": (partial(system.product, b, out), 40),
        f"sweep, as one pass for its {stage_count(3)} stages": (partial(fine.smooth, x, b, 1), 80),
        "the same sweep, counting each stage's own arrays": (
            partial(fine.smooth, x, b, 1),
            12 * 28 + 44 + 3 * 28,
        ),
        "restriction": (partial(fine.restrict, b, coarse), 22.5),
        "prolongation": (partial(fine.prolong, coarse, out), 42.5),
        "residual with its norm": (partial(outer.measure, state, right_side), 140),
    }
    cells, rows = math.prod(system.layout.grid.shape), []
    for name, (job, size) in kernels.items():
        seconds = least_seconds(job)
        rows.append((name, 1e3 * seconds, size, f"{size * cells / seconds / (24 / triad):.0%}"))
    rows.append(
        (
            "a change of step",
            1e3 * least_seconds(change_step),
            "",
            f"({least_seconds(change_step) / step:.1%} of a step)",
        )
    )
    return [
        table(["kernel", "ms", "bytes per cell", "share of the triad's bandwidth"], rows),
        _level_table(system, cycle, b, x),
    ]


def _level_table(system: Staggered, cycle, b: Array, x: Array) -> str:
    layouts, improve = system.hierarchy.layouts, cycle.improve
    inclusive = np.zeros(len(layouts) + 1)

    def timed(x: Array, b: Array, kind: str, depth: int = 0) -> None:
        began = time.perf_counter()
        improve(x, b, kind, depth)
        inclusive[depth] += time.perf_counter() - began

    cycle.improve = timed
    for _ in range(5):
        cycle(b, x)
    shares = -np.diff(inclusive) / inclusive[0]
    return table(
        ["level", *(grid_name(layout.grid.shape) for layout in layouts)],
        [["share of a cycle", *(f"{s:.0%}" for s in shares)]],
    )


def _output_share(threads: int) -> float:
    with tempfile.TemporaryDirectory(dir=FOLDER) as folder:
        without = least_seconds(partial(consol.run, CASE, threads=threads), 2)
        return 1 - without / least_seconds(partial(consol.run, CASE, f"{folder}/run", threads=threads), 2)


def tables() -> list[str]:
    unknowns = consol.run(CASE).summary["unknowns"]
    rows, measured = [], []
    for threads in 1, 2:
        numba.set_num_threads(threads)
        triad, step = _triad_seconds(), _step_seconds()
        measured.append((triad, step))
        gains = measured[0][0] / triad, measured[0][1] / step
        rows.append(
            (threads, 24e-9 / triad, step, step / (triad * unknowns), *gains, f"{_output_share(threads):.0%}")
        )
    numba.set_num_threads(1)
    header = [
        "threads",
        "triad (GB/s)",
        "step (s)",
        "step (triads)",
        "triad's gain",
        "step's gain",
        "files' share of a run",
    ]
    return [table(header, rows), *_kernel_tables(*measured[0])]
