"""consol's own linear system, factorised once by PARDISO, on all cores.

The total pressure is eliminated first and the matrix is given as symmetric, which suits PARDISO best.
"""

import time

import scipy.sparse as sp

import consol
from consol.discretization.staggered.system import Staggered
from consol.problem.build import build_problem
from consol.problem.history import Instant


def run(cells: int) -> dict[str, float]:
    system = Staggered(build_problem(consol.load_case("footing", {"domain.cells": [cells] * 3})))
    system.set_step(0.5)
    level, state = system.finest_level(), system.initial_state(0)
    scaled = sp.csr_array(sp.diags_array(level.weights) @ level.matrix @ sp.diags_array(level.weights))
    total, rest = level.field == 3, level.field != 3
    eliminate = sp.diags_array(-1 / scaled.diagonal()[total]) @ scaled[total][:, rest]
    upper = sp.csr_matrix(sp.triu(scaled[rest][:, rest] + scaled[rest][:, total] @ eliminate))
    began = time.perf_counter()
    from pypardiso import PyPardisoSolver

    solver, imported = PyPardisoSolver(mtype=-2), time.perf_counter()
    # Own settings: nested dissection, no iterative refinement, and no search for pivots.
    for number, value in {1: 1, 2: 3, 8: 0, 10: 13, 21: 0}.items():
        solver.set_iparm(number, value)
    solver.factorize(upper)
    seconds = time.perf_counter() - imported
    for _ in range(10):
        b = (level.weights * system.right_side(state, Instant(1)).reshape(-1)[level.entries])[rest]
        before = time.perf_counter()
        x = solver.solve(upper, b)
        seconds += time.perf_counter() - before
        state.reshape(-1)[level.entries[rest]] = level.weights[rest] * x
    return {
        "start": imported - began,
        "seconds": seconds,
        "pressure": system.observe(state, 5).probes["below.p"],
    }
