"""Every smoother reaches the direct solver's answer, wherever it is offered."""

from functools import cache

import numpy as np
import pytest

import consol
from consol.multigrid.smoothers import SMOOTHERS

DRAINED = {"support": "free", "drainage": "drained"}
CLAY = {"young_modulus": 1.0, "poisson_ratio": 0.3, "mobility": 1.0}


def strip(cells, **changes):
    across = "xy"[: len(cells) - 1]
    return {
        "domain": {**{axis: [0, 1] for axis in across}, "z": [0, 1], "cells": cells},
        "material": [CLAY],
        "load": [{"pressure": 1e-3, **{axis: [0, 0.25] for axis in across}}],
        "time": {"end": 0.05, "steps": 1, "scheme": "implicit-euler"},
        **changes,
    }


WELLS = [{"at": [0.2, 0.2], "rate": 1e-3}, {"at": [0.8, 0.7], "rate": -1e-3}]
CASES = {
    "strip": strip([24, 24]),
    "footing": strip([8] * 3, boundary=dict.fromkeys(["left", "right", "front", "back"], DRAINED)),
    "column": strip([600]),
    "odd": strip([37, 23]),
    "flat": strip([8, 160]),
    "layers": strip(
        [24, 24], material=[CLAY, {**CLAY, "z": [0.3, 0.8], "young_modulus": 0.04, "mobility": 1e-6}]
    ),
    "rubber": strip([24, 24], material=[{**CLAY, "poisson_ratio": 0.4999}]),
    "storage": strip([24, 24], material=[{**CLAY, "biot_coefficient": 0.6, "storage": 0.5}]),
    "barely-coupled": strip([24, 24], material=[{**CLAY, "biot_coefficient": 0.01, "storage": 3.0}]),
    "one-way": strip([24, 24], material=[{**CLAY, "mobility": [1.0, 0.0]}]),
    "creep": strip([24, 24], material=[{**CLAY, "secondary_viscosity": 5.0}]),
    "closed": strip(
        [24, 24], load=[], source=WELLS, boundary={"top": {"support": "fixed", "drainage": "sealed"}}
    ),
}
CASES_3D = {
    "rubber-footing": {**CASES["footing"], "material": [{**CLAY, "poisson_ratio": 0.49999}]},
    "creeping-footing": {**CASES["footing"], "material": [{**CLAY, "secondary_viscosity": 5.0}]},
}


def run(name, discretization, **solver):
    case = (CASES | CASES_3D)[name]
    probe = {"name": "inside", "at": [0.3] * (len(case["domain"]["cells"]) - 1) + [0.85]}
    solver = {"discretization": discretization, "tolerance": 1e-8, **solver}
    return consol.run(consol.load_case({**case, "probe": [probe], "solver": solver}))


@cache
def direct(name, discretization):
    return run(name, discretization, method="direct").history


def check(name, discretization, most=70, **solver):
    result, expected = run(name, discretization, **solver), direct(name, discretization)
    for column in ("inside.p", "inside.uz", "degree_of_consolidation"):
        scale = np.abs(np.nan_to_num(expected[column])).max()
        np.testing.assert_allclose(result.history[column], expected[column], rtol=0, atol=1e-5 * scale)
    assert result.solver["iterations"].max() <= most


def offered(discretization, names):
    return [
        (smoother, name)
        for smoother, method in SMOOTHERS.items()
        for name in names
        if discretization in method.layouts and len(CASES[name]["domain"]["cells"]) >= method.least_dimension
    ]


@pytest.mark.parametrize(("smoother", "name"), offered("staggered", CASES))
def test_default_discretization(smoother, name):
    check(name, "staggered", smoother=smoother)


@pytest.mark.parametrize(
    ("discretization", "smoother", "name"),
    [
        (discretization, *pair)
        for discretization in ("staggered-vertex", "collocated")
        for pair in offered(discretization, ["strip", "footing", "column"])
    ],
)
def test_vertex_grids(discretization, smoother, name):
    check(name, discretization, smoother=smoother)


@pytest.mark.parametrize("name", ["layers", "barely-coupled"])
def test_distributive_lines_on_the_vertex_grid(name):
    check(name, "staggered-vertex", smoother="distributive-line")


@pytest.mark.parametrize("name", ["rubber", "one-way", "layers", "closed", "flat"])
@pytest.mark.parametrize("discretization", ["staggered-vertex", "collocated"])
def test_the_default_of_the_vertex_grids_is_robust(discretization, name):
    check(name, discretization, most=40)


@pytest.mark.parametrize("name", ["rubber-footing", "creeping-footing"])
def test_the_default_copes_with_a_locked_collocated_grid_in_3d(name):
    """Lines alone take over 40 iterations here, and more on each finer grid."""
    check(name, "collocated", most=15)


@pytest.mark.parametrize(
    ("smoother", "options"),
    [
        ("uzawa", {"displacement_sweeps": 2, "damping": 0.9}),
        ("vanka", {"order": "red-black"}),
        ("vanka-line", {"order": "zebra", "axes": "z"}),
        ("triad-line", {"axes": "zx", "damping": 0.5}),
        ("distributive", {"order": "lexicographic", "strip": 3, "strip_damping": 1}),
        ("distributive-line", {"order": "lexicographic", "axes": "z"}),
        ("braess-sarazin", {"preconditioner": "identity", "alpha": 0.8}),
        ("braess-sarazin", {"preconditioner": "ssor"}),
        ("braess-sarazin", {"adaptive": True, "tolerance": 1e-3, "max_iterations": 50}),
        ("simple", {"displacement_sweeps": 2, "damping": 0.5}),
        ("plane", {"order": "zebra", "axes": "x", "tolerance": 0.5, "drop_tolerance": 0}),
    ],
)
def test_options_change_the_path_and_not_the_answer(smoother, options):
    check("strip", "staggered", smoother=smoother, smoother_options=options)
    usual, changed = (run("strip", "staggered", smoother=smoother, smoother_options=o) for o in ({}, options))
    assert usual.solver["residual"][0] != changed.solver["residual"][0]


def test_a_smoother_of_the_users_own():
    def own(level, damping):
        vanka = SMOOTHERS["vanka"](damping=damping)(level)
        sizes.append(len(level.field))
        return vanka

    sizes = []
    check("strip", "staggered", smoother=own, smoother_options={"damping": 0.7})
    assert len(set(sizes)) > 1
