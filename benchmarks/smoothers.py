"""Set-up and cycle times of each assembled smoother, on 256²."""

from functools import partial

import numpy as np

import consol
from benchmarks.measuring import least_seconds, table
from consol.communicator import ALONE
from consol.discretization.staggered.system import Staggered
from consol.multigrid.assembled import assembled_cycle
from consol.multigrid.smoothers import SMOOTHERS
from consol.problem.build import build_problem


def tables() -> list[str]:
    case = {
        "domain": {"x": [0, 1], "z": [0, 1], "cells": [256, 256]},
        "material": [{"young_modulus": 1.0, "poisson_ratio": 0.3, "mobility": 1.0}],
        "load": [{"x": [0, 0.25], "pressure": 1e-3}],
        "time": {"end": 1e-3, "steps": 1, "scheme": "implicit-euler"},
    }
    system = Staggered(build_problem(consol.load_case(case)), ALONE)
    system.set_step(1e-3)
    levels = system.sparse_levels()
    b = np.random.default_rng(0).normal(size=len(levels[0].field)) / levels[0].weights
    rows = []
    for name in SMOOTHERS:
        result = consol.run(consol.load_case(case, {"solver.smoother": name, "solver.tolerance": 1e-8}))
        set_up = partial(assembled_cycle, levels, name, {}, "F", (1, 1))
        seconds = least_seconds(set_up, 2), least_seconds(partial(set_up(), b, np.empty_like(b)), 3)
        rows.append((f"`{name}`", result.summary["iterations_max"], f"{seconds[0]:.2f}", f"{seconds[1]:.3f}"))
    return [table(["smoother", "iterations", "set-up (s)", "cycle (s)"], rows)]
