"""Clocks, fresh processes and tables."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

FOLDER = Path("outputs/bench")


def least_seconds(job: Callable[[], object], repeats: int = 5) -> float:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def peak_bytes() -> int:
    """Of this process so far. Linux hands a parent's `ru_maxrss` on, so there its status is read."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])


def in_new_process(function: Callable[..., Any], *arguments: Any, launcher: Sequence[str] = ()) -> Any:
    """Arguments and result are JSON. Under a launcher, the result is that of the last rank to end."""
    call = f"from {function.__module__} import {function.__name__} as f"
    code = (
        f"import json, sys; {call}; sys.stdout.write('\\n' + json.dumps(f(*json.loads(sys.argv[1]))) + '\\n')"
    )
    command = [*launcher, sys.executable, "-c", code, json.dumps(arguments)]
    return json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split("\n")[-2]
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def text(cell: object) -> str:
        return (
            f"{cell:.0f}"
            if isinstance(cell, float) and cell >= 100
            else f"{cell:.3g}"
            if isinstance(cell, float)
            else str(cell)
        )

    return "\n".join(
        "| " + " | ".join(map(text, row)) + " |" for row in [header, ["---"] * len(header), *rows]
    )


def grid_name(cells: Sequence[int]) -> str:
    return f"{cells[0]}{'²' if len(cells) == 2 else '³'}"
