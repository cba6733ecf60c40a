"""Kills runs again and again until they finish: `python -m tests.running.killing FOLDER DISCRETIZATION`.

Each run is a fork of this process, which spares it the imports. A third are killed from outside
after a random time, and the others kill themselves in the middle of a random write.
"""

import os
import random
import signal
import sys
import time
import traceback
from itertools import count
from pathlib import Path

import consol
from consol.output.store.bulk import BulkFile
from tests.small_runs import STRIP, assert_identical

SCHEMES = {
    "implicit-euler": {"time.scheme": "implicit-euler"},
    "staggered": {"time.scheme": "staggered"},
    "bdf2": {"time.scheme": "bdf2"},
    "auto": {"time.steps": None, "time.tolerance": 0.03, "output.times": None},
}
UNIFORM = {"material": [{"young_modulus": 1e3, "poisson_ratio": 0.3, "mobility": 1e-3}], "load.0.x": None}
KILLS = 8


def die_in_call(owner, name, number):
    usual, calls = getattr(owner, name), count()

    def call(*arguments):
        if next(calls) == number:
            if owner is BulkFile:
                usual(arguments[0], arguments[1][: len(arguments[1]) // 2])
            os.kill(os.getpid(), signal.SIGKILL)
        return usual(*arguments)

    setattr(owner, name, call)


def attempt(case, folder, trap, seconds):
    """Whether the run was killed."""
    child = os.fork()
    if not child:
        try:
            if trap:
                die_in_call(*trap)
            consol.run(case, folder, resume=True, threads=1)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    if not trap:
        time.sleep(seconds)
        os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return status != 0


def torment(case, folder, chance):
    if not (warm := folder.with_name("warm")).exists():
        consol.run(case, warm, threads=1)
    began = time.perf_counter()
    consol.run(case, folder / "unbroken", threads=1)
    seconds, kills = time.perf_counter() - began, 0
    for _ in range(KILLS):
        trap = chance.choice(
            [None, (BulkFile, "_write", chance.randrange(110)), (os, "replace", chance.randrange(20))]
        )
        kills += attempt(case, folder / "killed", trap, chance.uniform(0, seconds / 2))
        if (folder / "killed/summary.json").exists():
            # Whatever the list names must be whole at every moment.
            result = consol.open_result(folder / "killed")
            assert all(result.grid(moment).n_cells for moment in result.times)
            assert len(result.history.get("time", ())) >= len(result.times)
    consol.run(case, folder / "killed", resume=True, threads=1)
    assert_identical(folder / "killed", folder / "unbroken")
    assert not (folder / "killed.previous").exists()
    return kills


if __name__ == "__main__":
    root, discretization = sys.argv[1:]
    for scheme, changes in SCHEMES.items():
        ground = UNIFORM if discretization == "transformed" else {}
        case = consol.load_case(STRIP, {**changes, **ground, "solver.discretization": discretization})
        print(scheme, torment(case, Path(root, scheme), random.Random(discretization + scheme)), flush=True)
