"""What a user waits for outside the solver, beside release 1.0: compilation, imports and figures."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import least_seconds, table
from benchmarks.released import ROOT, released_tree

_REPEATS = 5


def _seconds(tree: Path, folder: Path, *words: str) -> float:
    folder.mkdir(exist_ok=True)
    variables = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    options = {"cwd": folder, "env": variables, "check": True, "capture_output": True}
    return least_seconds(lambda: subprocess.run([sys.executable, "-m", "consol", *words], **options), 1)


def tables() -> list[str]:
    rows = []
    with released_tree() as released, tempfile.TemporaryDirectory() as work:
        for name in "terzaghi", "layered-strip", "footing":
            # Each case starts as on a new machine, and the two codes take turns.
            places = [(ROOT, Path(work, name)), (released, Path(work, f"released-{name}"))]
            for label, words, repeats in (
                (f"`consol run {name}`, first time", ("run", name), 1),
                (f"`consol run {name}`", ("run", name), _REPEATS),
                ("`consol plot` of it", ("plot", f"outputs/{name}"), _REPEATS),
            ):
                turns = [[_seconds(*place, *words) for place in places] for _ in range(repeats)]
                now, then = map(min, zip(*turns, strict=True))
                rows.append((label, now, then, now / then))
    return [table(["command", "seconds", "release 1.0", "ratio"], rows)]
