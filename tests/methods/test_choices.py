"""The papers' options in [solver]: what they change, what they leave alone, and what they refuse."""

import numpy as np
import pytest

import consol
from consol.methods.registry import check_method, method_warnings
from consol.problem.build import build_problem
from consol.problem.grid.tensor import AXIS_NAMES
from consol.simulation.driver import Simulation
from consol.studies.compare.tables import summary_row
from consol.studies.compare.trial import run_trials
from consol.studies.compare.variants import variants

LAGGED = {"discretization": "transformed", "coupling": "lagged"}


def box(solver, steps=10, cells=(12, 12), support="fixed", lame=1.0, **more):
    """Drained all round, with a well that is off its centre."""
    faces = ["left", "right", "bottom", "top", *(["front", "back"] if len(cells) == 3 else [])]
    return {
        "domain": {**{axis: [0, 1] for axis in AXIS_NAMES[len(cells)]}, "cells": list(cells)},
        "material": [{"lame_lambda": lame, "shear_modulus": 1, "mobility": 1 / (lame + 2)}],
        "boundary": {face: {"support": support, "drainage": "drained"} for face in faces},
        "source": [{"x": [0.25, 0.5], "z": [0.25, 0.5], "rate": 1e-3}],
        "time": {"end": 0.1, "steps": steps, "scheme": "implicit-euler"},
        "solver": solver,
    } | more


def last(source):
    case = consol.load_case(source)
    *_, state = Simulation(case, build_problem(case)).states()
    return state, state.fields()


def distance(one, other):
    pairs = ((getattr(f, name) for f in (one, other)) for name in ("pore_pressure", "displacement"))
    return max(np.abs(a - b).max() / np.abs(b).max() for a, b in pairs)


LAYERS = [
    {"lame_lambda": 3, "shear_modulus": 1, "mobility": 0.1, "secondary_viscosity": 0.01},
    {"lame_lambda": 9, "shear_modulus": 4, "mobility": 0.02, "z": [0, 0.5]},
]
ROUGH = {
    "material": LAYERS,
    "load": [{"x": [0, 0.5], "pressure": 1e-3}],
    "patch": [
        {"face": "left", "z": [0, 0.25], "support": "fixed"},
        {"face": "right", "z": [0.5, 1], "support": "free"},
    ],
}


@pytest.mark.parametrize(("cells", "more"), [((16, 16), ROUGH), ((8, 4, 8), {})])
def test_divergence_free_faces_change_the_unknowns_and_not_the_answer(cells, more):
    solver = {"discretization": "staggered-vertex", "tolerance": 1e-10}
    usual, eliminated = (
        last(box(solver | {"divergence_free_faces": flag}, 1, cells, "tangent-fixed", **more))[1]
        for flag in (False, True)
    )
    assert distance(eliminated, usual) < 1e-7


def test_a_held_drained_box_has_a_pressure_of_second_order_and_keeps_its_water():
    errors = []
    for n in (8, 16):
        (state, ours), (_, other) = (
            last(box({"discretization": name}, 1, (n, n), lame=10))
            for name in ("transformed", "staggered-vertex")
        )
        errors.append(np.abs(ours.pore_pressure - other.pore_pressure).max())
        assert np.isnan(state.degree_of_consolidation)
    assert errors[1] < errors[0] / 3.5
    # The corners are singular, and there the displacements agree to the first order only.
    assert distance(ours, other) < 0.005


def test_one_round_a_step_is_of_first_order():
    errors = []
    for steps in (40, 80):
        state, fields = last(box(LAGGED, steps, (8, 8)))
        errors.append(distance(fields, last(box({"discretization": "transformed"}, steps, (8, 8)))[1]))
        assert [solve.iterations for solve in state.solves] == [1]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.2)
    assert errors[1] < 0.02


@pytest.mark.parametrize("seed", range(2))
def test_one_round_a_step_comes_to_rest_where_the_converged_coupling_does(seed):
    rng = np.random.default_rng(seed)
    cells, lame = rng.integers(4, 7, 2 + seed % 2).tolist(), rng.uniform(0.3, 3)
    lagged, converged = (
        last(
            box(solver, steps, cells, lame=lame, time={"end": 30, "steps": steps, "scheme": "implicit-euler"})
        )[1]
        for solver, steps in ((LAGGED, 60), ({"discretization": "transformed"}, 4))
    )
    assert distance(lagged, converged) < 1e-2


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (box({"divergence_free_faces": True}, support="tangent-fixed"), "needs .* 'staggered-vertex'"),
        (box({"divergence_free_faces": True, "discretization": "staggered-vertex"}), "'tangent-fixed'"),
        (box({"coupling": "lagged"}), "needs .* 'transformed'"),
        (box(LAGGED, support="roller"), "fixed and drained"),
        (box(LAGGED, material=LAYERS[:1]), "without secondary_viscosity"),
        (box(LAGGED, time={"end": 1, "steps": 9}), "'implicit-euler'"),
        (box(LAGGED, time={"end": 1, "scheme": "implicit-euler"}), "time.steps"),
    ],
)
def test_refusals(source, words):
    case = consol.load_case(source)
    with pytest.raises(consol.CaseError, match=words):
        check_method(case, build_problem(case))


def test_a_lagged_run_says_how_far_it_lags():
    case = consol.load_case(box(LAGGED, lame=10))
    assert "about 6 steps behind" in method_warnings(build_problem(case), case)[0]


def test_a_smoother_that_lu_replaces_says_so_in_the_run_and_in_the_row():
    source = box({"discretization": "staggered-vertex", "smoother": "distributive"}, 1)
    trials = list(run_trials(variants(source, {}, {"domain.cells": ["[40,6]", "[40,7]"]})))
    covered, smoothed = map(summary_row, trials)
    assert covered["iterations_max"] == 1 < smoothed["iterations_max"]
    assert "solved directly" in covered["message"]
    assert "solved directly" in " ".join(trials[0].record.warnings)
    assert not smoothed["message"]
