"""Whole runs against exact solutions, another code, and the default discretization."""

import numpy as np
import pytest

import consol

COUPLED = ["staggered-vertex", "collocated"]
ALL = [*COUPLED, "transformed"]

SOIL = {"young_modulus": 1e6, "poisson_ratio": 0.3, "mobility": 1e-7}
FIXED = {"support": "fixed"}
STRIP = {
    "domain": {"x": [0, 2], "z": [0, 1], "cells": [28, 20]},
    "material": [SOIL],
    "load": [{"x": [0, 0.7], "pressure": 1e3}],
    "time": {"end": 2.0, "steps": 2, "scheme": "implicit-euler"},
    "probe": [{"name": "inside", "at": [0.5, 0.6]}, {"name": "surface", "at": [1.3, 1]}],
}
COLUMN = {
    "domain": {"z": [0, 1], "cells": [20]},
    "material": [{"mv": 1e-3, "cv": 1.0}],
    "load": [{"pressure": 10.0}],
    "time": {"end": 0.25, "steps": 10},
    "exact": {"solution": "terzaghi"},
}


def run(case, name, **overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return consol.run(consol.load_case(case, {**keys, "solver.discretization": name}), output=None)


def orders(coarse, fine):
    return [np.log2(coarse.history[key][-1] / fine.history[key][-1]) for key in ("error.p", "error.u")]


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("scheme", ["bdf2", "staggered"])
def test_terzaghi_is_of_second_order_in_space_and_time(name, scheme):
    pair = (run(COLUMN, name, domain__cells=[n], time__steps=n, time__scheme=scheme) for n in (16, 32))
    assert min(orders(*pair)) > 1.8


@pytest.mark.parametrize("name", ALL)
def test_the_secondary_column_is_of_second_order(name):
    pair = (run("secondary", name, domain__cells=[n], time__steps=n, time__end="2 years") for n in (16, 32))
    assert min(orders(*pair)) > 1.8


@pytest.mark.parametrize("name", ALL)
def test_the_manufactured_solution_is_of_second_order(name):
    changes = {"material__0__biot_coefficient": 0.7, "material__0__storage": 0.2}
    pair = (run("manufactured", name, domain__cells=[n, n], time__steps=n, **changes) for n in (8, 16))
    assert min(orders(*pair)) > 1.8


@pytest.mark.parametrize("name", ALL)
def test_the_sponge_is_of_second_order(name):
    coarse, fine = (
        run("sponge", name, domain__cells=[n] * 3, time__steps=n, time__start=0.06) for n in (6, 12)
    )
    assert min(orders(coarse, fine)) > 1.7
    assert fine.summary["mass_balance_error"] < 1e-6


@pytest.mark.parametrize("name", ALL)
def test_the_first_state_is_undrained(name):
    history = run(COLUMN, name, probe=[{"name": "top", "at": [1]}, {"name": "near", "at": [0.95]}]).history
    assert history["settlement"][0] == pytest.approx(0, abs=1e-8)
    assert [history[key][0] for key in ("mean_pressure", "near.p", "top.p")] == pytest.approx(
        [10, 10, 0], 1e-5
    )


@pytest.mark.parametrize("name", COUPLED)
def test_layers_extrapolate_to_the_finite_element_values(name):
    """NGSolve 6.2, Taylor-Hood elements of order 4, at 1e7 s. The measured difference is 0.15%."""
    changes = {"time__end": 1e7, "output__times": [1e7], "time__steps": 8}
    coarse, fine = (run("layered-strip", name, domain__cells=[2 * n, n], **changes).history for n in (20, 40))
    for key, wanted in {"centre.uz": -0.12059, "edge.ux": 0.03094, "clay.p": 27146, "till.p": 19219}.items():
        assert (4 * fine[key][-1] - coarse[key][-1]) / 3 == pytest.approx(wanted, rel=0.002)


@pytest.mark.parametrize("name", ALL)
def test_the_footing_extrapolates_to_the_finite_element_values(name):
    """NGSolve 6.2, as above, after one step; a quarter of the block, with mirrors on two sides."""
    mirror = {"support": "roller", "drainage": "sealed"}
    quarter = {
        "domain__x": [0, 32],
        "domain__y": [0, 32],
        "boundary__left": mirror,
        "boundary__front": mirror,
    }
    quarter |= {"load__0__x": [0, 16], "load__0__y": [0, 16], "time__end": 0.5, "time__steps": 1}
    coarse, fine = (run("footing", name, domain__cells=[n, n, 2 * n], **quarter).history for n in (8, 16))
    found = [(4 * fine[key][-1] - coarse[key][-1]) / 3 for key in ("centre.uz", "below.p", "middle.p")]
    assert found == pytest.approx([-9.101e-5, 0.02806, 0.01243], rel=0.01)


def test_slow_creep_beside_fast_flow_keeps_its_immediate_response():
    """The first step is so short here that `lambda* / step` is 1e14 times the shear modulus."""
    changes = {"domain__cells": [60, 30], "material__1__secondary_viscosity": 1e12, "time__steps": 1}
    changes |= {"time__scheme": "implicit-euler", "output__times": None}
    ours, default = (
        run("layered-strip", name, **changes).history for name in ("staggered-vertex", "staggered")
    )
    for key in "centre.uz", "edge.ux", "clay.p":
        assert ours[key][0] == pytest.approx(default[key][0], rel=0.02)


WEIBULL = {"distribution": "weibull", "shape": 3, "correlation_length": 0.4}
VARIANTS = {
    "fixed sides": {"boundary": {"left": FIXED, "right": FIXED}},
    "sealed": {"boundary": {"top": {"drainage": "sealed"}}},
    "squeezed": {
        "boundary": {
            "right": {"displacement": [-1e-3, 0], "history": [[0, 0], [1, 1]]},
            "bottom": {"support": "roller"},
        },
        "load": [],
    },
    "closed box with wells": {
        "boundary": {"top": {"support": "roller", "drainage": "sealed"}},
        "load": [],
        "source": [{"at": [0.9, 0.3], "rate": 1e-4}, {"x": [1.5, 2], "rate": -1e-4}],
    },
    "graded and compressible": {
        "domain": {**STRIP["domain"], "refine": [{"x": [0.6, 0.8], "z": [0.9, 1], "size": 0.025}]},
        "material": [{**SOIL, "storage": 1e-7, "biot_coefficient": 0.7}],
    },
    "slanted jump": {"load": [{"x": [0, 0.7], "traction": [300, -1e3], "history": [[0, 1], [1, 1], [1, 2]]}]},
    "creep": {"material": [{**SOIL, "secondary_viscosity": 1e6}]},
}
COUPLED_VARIANTS = {
    "creeping layer": {
        "material": [
            SOIL,
            {
                **SOIL,
                "z": [0, 0.5],
                "young_modulus": 2e5,
                "secondary_viscosity": 1e6,
                "biot_coefficient": 0.8,
            },
        ]
    },
    "weibull": {
        "material": [
            {**SOIL, "young_modulus": {**WEIBULL, "mean": 1e6}, "mobility": {**WEIBULL, "mean": 1e-7}}
        ]
    },
    "impermeable lid": {"material": [SOIL, {**SOIL, "x": [0, 1], "z": [0.8, 1], "mobility": 0}]},
    "vacuum drains": {
        "drain": [{"x": [0, 1], "z": [0.3, 1], "diameter": 0.05, "influence_diameter": 0.8}],
        "boundary": {"top": {"pore_pressure": -200}},
    },
    "vacuum on a closed box": {
        "boundary": {"top": {"support": "roller", "pore_pressure": -100}, "bottom": {"drainage": "drained"}},
        "load": [{"x": [0, 1], "traction": [100, 0]}],
    },
    "sealed slab": {"patch": [{"face": "top", "x": [0, 0.7], "drainage": "sealed"}]},
}


@pytest.mark.parametrize("variant", [*VARIANTS, *COUPLED_VARIANTS])
def test_agreement_with_the_default(variant):
    """Each field to 3% of its largest value in the mean, and the probes to 3% of that value."""
    case = STRIP | (VARIANTS | COUPLED_VARIANTS)[variant]
    wanted = run(case, "staggered")
    for name in ALL if variant in VARIANTS else COUPLED:
        found = run(case, name)
        assert found.summary["mass_balance_error"] < 1e-5
        assert found.summary["iterations_max"] <= (100 if name == "transformed" else 25)
        for key in "displacement", "pore_pressure", "effective_stress", "darcy_flux":
            ours, theirs = found.grid()[key], wanted.grid()[key]
            assert np.sqrt(np.mean((ours - theirs) ** 2)) <= 0.03 * np.abs(theirs).max(), (name, key)
        for column, key in {
            "inside.p": "pore_pressure",
            "surface.ux": "displacement",
            "surface.uz": "displacement",
        }.items():
            scale = np.abs(wanted.grid()[key]).max()
            assert found.history[column][-1] == pytest.approx(wanted.history[column][-1], abs=0.03 * scale)


@pytest.mark.parametrize("name", ALL)
def test_results_do_not_depend_on_the_units(name):
    small = {"material": [{"young_modulus": 1e-3, "poisson_ratio": 0.3, "mobility": 1e2}]}
    small["load"] = [{"x": [0, 0.7], "pressure": 1e-6}]
    pascals, gigapascals = run(STRIP, name), run(STRIP | small, name)
    np.testing.assert_allclose(gigapascals.history["inside.p"] * 1e9, pascals.history["inside.p"], rtol=1e-5)
    np.testing.assert_allclose(gigapascals.solver["iterations"], pascals.solver["iterations"], atol=2)


@pytest.mark.parametrize(
    ("name", "stabilization", "oscillates"),
    [
        ("collocated", False, True),
        ("collocated", True, False),
        ("staggered-vertex", True, False),
        ("transformed", True, False),
    ],
)
def test_only_the_unstabilised_grid_oscillates(name, stabilization, oscillates):
    result = run(
        COLUMN,
        name,
        time={"end": 1e-5, "steps": 1, "scheme": "implicit-euler"},
        solver__stabilization=stabilization,
    )
    pressure = np.asarray(result.grid()["vertex_pore_pressure"])
    assert pressure.max() > 15 if oscillates else pressure.max() < 10.001


@pytest.mark.parametrize("name", COUPLED)
def test_a_moved_boundary_under_creep_gives_the_direct_solvers_answer(name):
    """Its first residual is a million times that of any error of shear."""
    changes = {
        "material__0__secondary_viscosity": 1e6,
        "boundary": {"bottom": {"displacement": [1e-3, 1e-3]}, "right": {"support": "free"}},
        "time__steps": 1,
    }
    found, expected = (run(STRIP, name, solver__method=m, **changes).history for m in ("multigrid", "direct"))
    for key in "inside.ux", "surface.uz", "inside.p":
        assert found[key][0] == pytest.approx(expected[key][0], rel=1e-5)
