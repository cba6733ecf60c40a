"""Set-up and cycle times of each assembled smoother: `python benchmarks/smoothers.py [CELLS]`."""

import sys
import time
import timeit
from functools import partial

import numpy as np

import consol
from consol.discretization.staggered import Staggered
from consol.multigrid.assembled import assembled_cycle
from consol.multigrid.smoothers import SMOOTHERS
from consol.problem.build import build_problem
from consol.team import ALONE


def least_seconds(job):
    return min(timeit.repeat(job, timer=time.process_time, number=1, repeat=3))


def main(cells=256):
    case = {
        "domain": {"x": [0, 1], "z": [0, 1], "cells": [cells, cells]},
        "material": [{"young_modulus": 1.0, "poisson_ratio": 0.3, "mobility": 1.0}],
        "load": [{"x": [0, 0.25], "pressure": 1e-3}],
        "time": {"end": 1e-3, "steps": 1, "scheme": "implicit-euler"},
    }
    system = Staggered(build_problem(consol.load_case(case)), ALONE)
    system.set_step(1e-3)
    levels = system.sparse_levels()
    b = np.random.default_rng(0).normal(size=len(levels[0].field)) / levels[0].weights
    print("| smoother | iterations | set-up (s) | cycle (s) |\n| --- | --- | --- | --- |")
    for name in SMOOTHERS:
        result = consol.run(consol.load_case(case, {"solver.smoother": name, "solver.tolerance": 1e-8}))
        set_up = partial(assembled_cycle, levels, name, {}, "F", (1, 1))
        seconds = least_seconds(set_up), least_seconds(partial(set_up(), b, np.empty_like(b)))
        print(f"| `{name}` | {result.summary['iterations_max']} | {seconds[0]:.2f} | {seconds[1]:.3f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
