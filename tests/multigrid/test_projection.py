import numpy as np
import pytest

import consol
from consol.discretization.staggered.system import Staggered
from consol.multigrid.projection import Projection
from consol.problem.build import build_problem
from tests.random_cases import random_case
from tests.small_runs import STRIP, assert_identical, interrupt

SIZES = {2: (12, 20), 3: (5, 8)}


@pytest.mark.parametrize(("dimension", "seed"), [(d, s) for d in (2, 3) for s in range(3)])
def test_a_solution_among_the_last_changes_is_found_at_any_step(dimension, seed):
    system = Staggered(build_problem(consol.load_case(random_case(seed, dimension, cells=SIZES[dimension]))))
    system.set_step(1.0)
    level, rng, projection = system.finest_level(), np.random.default_rng(seed), Projection(system)
    changes = rng.normal(size=(11, len(level.entries))) * level.weights
    # A repeated change makes the small matrix singular.
    changes[-1] = changes[-2]
    for count, step in enumerate(np.geomspace(1e-3, 1e3, len(changes)), 1):
        change, state, residual = (system.layout.vector() for _ in range(3))
        change.reshape(-1)[level.entries] = changes[count - 1]
        projection.remember(change, state, 3.0)
        system.set_step(step)
        kept = changes[:count][-8:]
        solution = rng.normal(size=len(kept)) @ kept
        residual.reshape(-1)[level.entries] = system.finest_level().matrix @ solution / 4
        projection.improve(state, residual, 4.0)
        found = state.reshape(-1)[level.entries]
        np.testing.assert_allclose(found / level.weights, solution / level.weights, atol=1e-6)


def test_it_saves_cycles_and_leaves_the_answer():
    case = consol.load_case("layered-strip", {"domain.cells": [32, 20], "time.steps": 40})
    projected, unaided = consol.run(case), consol.run(consol.load_case(case, {"solver.smoother": "schur"}))
    assert projected.solver["iterations"].sum() < 0.85 * unaided.solver["iterations"].sum()
    np.testing.assert_allclose(projected.history["settlement"], unaided.history["settlement"], rtol=1e-5)


@pytest.mark.parametrize("creep", [0, 50.0])
def test_a_resume_repeats_it_after_the_oldest_changes_are_gone(tmp_path, creep):
    materials = [material | {"secondary_viscosity": creep} for material in STRIP["material"]]
    case = STRIP | {"material": materials, "time": {"end": 1.0, "tolerance": 0.02}}
    consol.run(case, tmp_path / "whole")
    interrupt(case, tmp_path / "out", 12)
    consol.run(case, tmp_path / "out", resume=True)
    assert_identical(tmp_path / "out", tmp_path / "whole")
