import numpy as np
import pytest

import consol
from consol.problem.build import build_problem
from consol.simulation.driver import Simulation
from scenarios.hard_grounds import ground, iterations
from tests.random_cases import assert_same_history, random_case

# Iterations to 1e-8 on 256² and 32³.
BUDGETS = {
    "footing": (9, 11),
    "footing incompressible": (10, 12),
    "footing cork": (10, 11),
    "flat": (8, 8),
    "graded": (8, 7),
    "anisotropic": (11, 14),
    "layers": (9, 12),
    "layers graded": (12, 8),
    "lens": (10, 13),
    "beds 16": (11, 19),
    "seam": (14, 14),
    "seam flat": (21, 15),
    "cone-log": (19, 11),
    "pile": (20, 20),
    "impermeable": (20, 20),
}


@pytest.mark.parametrize("name", BUDGETS)
def test_iterations_on_hard_ground(name):
    assert iterations(ground(name, (256, 256))) <= BUDGETS[name][0]
    assert iterations(ground(name, (32, 32, 32))) <= BUDGETS[name][1]


@pytest.mark.parametrize("step", [0, 1e-10, 1e10])
def test_iterations_at_extreme_steps(step):
    assert iterations(ground("footing", (256, 256)), step) <= 10
    assert iterations(ground("footing", (32, 32, 32)), step) <= 12
    assert iterations(ground("cone-log", (256, 256)), step) <= 19


@pytest.mark.parametrize(
    ("cells", "budget"),
    [
        ((259, 261), 8),
        ((35, 37, 39), 9),
        ((101, 67), 20),
        ((31, 37, 13), 20),
        ((1, 300), 20),
        ((40, 40, 1), 20),
    ],
)
def test_iterations_for_any_cell_count(cells, budget):
    assert iterations(ground("plain", cells)) <= budget


def test_iterations_do_not_grow_with_the_grid():
    assert iterations(ground("footing", (96,) * 3)) <= iterations(ground("footing", (32,) * 3)) + 1


@pytest.mark.parametrize("cells", [(200, 200), (64, 400), (16, 16, 200)])
def test_200_alternating_beds(cells):
    assert iterations(ground("beds 200", cells)) <= 25


@pytest.mark.parametrize(("shape", "budget"), [(3, 15), (2, 20), (1, 60)])
@pytest.mark.parametrize("step", [0, 1e-4, 1, 1e4])
def test_iterations_on_weibull_ground(shape, budget, step):
    assert iterations(ground(f"weibull {shape}", (256, 256)), step) <= budget
    assert iterations(ground(f"weibull {shape}", (32, 32, 32)), step) <= budget


@pytest.mark.parametrize(("dimension", "seed"), [(d, s) for d in (2, 3) for s in range(4)])
def test_multigrid_gives_the_direct_answer(dimension, seed):
    case = random_case(seed, dimension, cells=(12, 30) if dimension == 2 else (6, 10))
    direct = consol.run(consol.load_case(case, {"solver.method": "direct"}))
    assert_same_history(consol.run(case).history, direct.history, 1e-6)


@pytest.mark.parametrize(
    "settings", [{"cycle": "V"}, {"cycle": "W", "sweeps": [2, 0]}, {"acceleration": "none"}]
)
def test_other_cycles_give_the_same_answer(settings):
    case = ground("footing", (40, 40))
    other = consol.run(case | {"solver": case["solver"] | settings})
    assert_same_history(other.history, consol.run(case).history, 1e-6)


@pytest.mark.parametrize("cells", [(64, 64), (16, 16, 16)])
@pytest.mark.parametrize("name", ["footing", "beds 16", "weibull 2"])
def test_ordinary_ground_stays_in_single_precision(name, cells):
    case = consol.load_case(ground(name, cells), {"time.steps": 3})
    simulation = Simulation(case, build_problem(case))
    assert len(list(simulation.states())) == 4
    assert simulation.memory()[0]["single_precision"]


def test_an_unconverged_step_is_an_error():
    with pytest.raises(consol.ConvergenceError, match="after 2 iterations") as raised:
        iterations(ground("footing", (40, 40)), **{"solver.max_iterations": 2})
    assert len(raised.value.residuals) == 3


def test_a_run_at_rest_stops_at_round_off():
    case = ground("footing", (40, 40)) | {"time": {"end": 1e7, "steps": 12}}
    result = consol.run(case)
    assert result.solver["iterations"][-1] <= 1
    assert np.all(result.solver["residual"] <= 1e-8)
