"""Two ranks beside two threads, and an ensemble on two jobs beside one."""

import shutil
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import consol
from benchmarks.grounds import ground
from benchmarks.measuring import in_new_process, least_seconds, peak_bytes, table
from consol.mpi import world


def _count_messages(comm, counts: Counter) -> None:
    def counted(name: str):
        call = getattr(comm, name)

        def wrapper(item):
            counts[name] += 1
            counts["bytes"] += item[0].nbytes if name == "exchange" else 0
            return call(item)

        return wrapper

    for name in "exchange", "sum", "gather":
        setattr(comm, name, counted(name))


def measure(threads: int) -> dict[str, float]:
    comm, counts = world(), Counter()
    consol.run(ground("footing", [32] * 3, 1), threads=threads)
    if comm.size > 1:
        _count_messages(comm, counts)
    summary = consol.run(ground("footing", [128] * 3, 10), threads=threads).summary
    # The drained state takes one more solve than the table has.
    iterations = summary["iterations_total"] * 12 / 11
    per_iteration = {name: count / iterations for name, count in counts.items()}
    return {"seconds": summary["solve_seconds"], "peak": comm.max(peak_bytes()), **per_iteration}


def tables() -> list[str]:
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    threads, ranks = in_new_process(measure, 2), in_new_process(measure, 1, launcher=[mpiexec, "-n", "2"])
    rows = [
        ("solve_seconds", threads["seconds"], ranks["seconds"], ranks["seconds"] / threads["seconds"]),
        (
            "peak memory of a process (GB)",
            threads["peak"] / 1e9,
            ranks["peak"] / 1e9,
            ranks["peak"] / threads["peak"],
        ),
    ]
    messages = [ranks["exchange"], ranks["bytes"] / 1e6, ranks["sum"] + ranks["gather"]]
    consol.run("weibull")
    one, two = (least_seconds(partial(consol.run_ensemble, "weibull", 60, jobs=jobs), 1) for jobs in (1, 2))
    return [
        table(["footing, 128³, ten steps", "two threads", "two ranks", "ratio"], rows),
        table(["exchanges per iteration", "MB to each neighbour", "reductions"], [messages]),
        table(["`weibull`, 60 runs, one job (s)", "two jobs (s)", "gain"], [(one, two, one / two)]),
    ]
