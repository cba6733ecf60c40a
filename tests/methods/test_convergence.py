"""A solve that ends has a small error, on ground that can hide one from the residual."""

import numpy as np
import pytest

import consol
from scenarios.random_sites import difference, random_site, run

pytestmark = pytest.mark.filterwarnings("ignore")


def soil(young, conductivity, poisson=0.3, **more):
    return {"young_modulus": young, "conductivity": conductivity, "poisson_ratio": poisson, **more}


def site(*materials, cells=(40, 20), end="100 years", steps=2, **more):
    return {
        "domain": {"x": [0, 40], "z": [-20, 0], "cells": list(cells)},
        "material": list(materials),
        "load": [{"x": [0, 10], "pressure": 6e4}],
        "probe": [{"name": "lens", "at": [5, -7.5]}, {"name": "far", "at": [30, -15]}],
        "time": {"end": end, "steps": steps},
    } | more


def lens(conductivity=1e-2, **more):
    return soil(1e8, conductivity, x=[2, 25], z=[-8, -7]) | more


def assert_right(case, within=1e-5, **solver):
    assert difference(run(case, **solver).history, run(case, method="direct").history) < within


def test_a_gravel_lens_in_clay():
    result = run(site(soil(3e6, 1e-11), lens(), cells=(80, 40), steps=10))
    # From method = "direct" on the same grid and steps.
    assert result.history["settlement"][-1] == pytest.approx(0.1758537, rel=1e-5)
    assert result.history["lens.p"][-1] == pytest.approx(16_564.15, rel=1e-5)
    assert result.history["degree_of_consolidation"][-1] == pytest.approx(0.211436, abs=1e-5)
    assert result.summary["mass_balance_error"] < 1e-5


def test_the_lens_on_a_fine_grid():
    result = run(site(soil(3e6, 1e-9), lens(), cells=(256, 128), end="50 years", steps=10))
    # From method = "direct", which takes too long on this grid to run here.
    assert result.history["settlement"][-1] == pytest.approx(0.2686117, rel=1e-5)


@pytest.mark.parametrize("discretization", ["staggered", "staggered-vertex", "collocated"])
@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_a_contrast_of_1e11_gives_the_limit_of_mild_ones(discretization, method):
    """A lens's resistance fades as one over its conductivity, so that two mild ones extrapolate to none."""
    cases = (site(soil(3e6, 1e-12), lens(k), cells=(20, 20)) for k in (1e-1, 2e-7, 1e-7))
    found, mild, milder = (
        run(case, discretization=discretization, method=how).history
        for case, how in zip(cases, (method, "direct", "direct"), strict=True)
    )
    assert difference(found, {name: 2 * mild[name] - milder[name] for name in mild}) < 1e-5


def test_an_assembled_smoother_finds_the_lens():
    assert_right(site(soil(3e6, 1e-12), lens(1e-1), cells=(20, 20)), smoother="vanka")


@pytest.mark.parametrize(("smoother", "conductivity"), [("simple", 1e-1), ("uzawa", 1e-5)])
def test_a_smoother_that_is_not_made_for_lenses_is_right_where_it_converges(smoother, conductivity):
    assert_right(
        site(soil(3e6, 1e-12), lens(conductivity), cells=(20, 20)), smoother=smoother, max_iterations=30
    )


@pytest.mark.parametrize("conductivity", [1e-3, 1e-1])
def test_uzawa_fails_loudly_on_a_lens_that_it_cannot_solve(conductivity):
    """At 1e-3 m/s the residual falls below the tolerance, and only the estimated error shows the failure."""
    case = site(soil(3e6, 1e-12), lens(conductivity), cells=(20, 20))
    with pytest.raises(consol.ConvergenceError, match=r"after 30 iterations.*try another solver\.smoother"):
        run(case, smoother="uzawa", max_iterations=30)


def test_a_cycle_that_converges_slowly_is_not_taken_for_done():
    assert_right(site(soil(3e6, 1e-11), lens()), acceleration="none", sweeps=[1, 0], cycle="V")


@pytest.mark.parametrize("clay", [0, 1e-11])
def test_a_lens_in_impermeable_ground(clay):
    assert_right(site(soil(3e6, clay), soil(3e6, 0, x=[0, 28], z=[-10, -5]), lens(1e-1)))


@pytest.mark.parametrize("rigid", [False, True])
def test_slanted_lenses_in_a_file(rigid, tmp_path):
    rng, (x, z) = np.random.default_rng(0), np.indices((64, 32))
    field = np.full(x.shape, 1e-11)
    for a, b, slope in rng.uniform([0, 0, -0.3], [64, 28, 0.3], (8, 3)):
        field[((x - a) / 8) ** 2 + ((z - b - slope * (x - a)) / 1.5) ** 2 < 1] = 10 ** rng.uniform(-5, -1)
    np.save(tmp_path / "k.npy", field)
    load = [{"x": [0, 10], "pressure": 6e4, "rigid": rigid}]
    case = site(soil(3e6, {"file": str(tmp_path / "k.npy")}), cells=x.shape, load=load)
    assert_right(case, max_iterations=25)


def test_random_ground_of_high_contrast():
    field = {"distribution": "lognormal", "mean": 1e-6, "cov": 1e5, "correlation_length": [4, 1]}
    assert_right(site(soil(3e6, field)))


def test_the_pressure_in_an_impermeable_incompressible_block():
    assert_right(site(soil(3e6, 1e-9), soil(3e10, 0, 0.4999, x=[3, 25], z=[-20, -6]), end=1e7), 2e-6)


def test_the_jump_of_a_source_in_confined_creeping_ground():
    creep = {"secondary_viscosity": 2e11}
    case = site(
        soil(3e6, 1e-10, **creep),
        soil(2e7, 1e-7, x=[3, 20], z=[-10, -6], biot_coefficient=0.7, **creep),
        end=1e7,
        load=[],
        source=[{"at": [24, -12], "rate": 1e-9, "history": [[0, 1], [5e6, 1], [5e6, 2]]}],
        boundary={"top": {"support": "roller"}, "bottom": {"drainage": "drained"}},
    )
    assert_right(case, 1e-4)


def test_a_plate_confines_creeping_ground_of_unlike_biot_coefficients():
    creep = {"secondary_viscosity": 5e14}
    lens = soil(5e7, 1e-8, 0.4999, x=[3, 20], z=[-10, -6], biot_coefficient=0.7, **creep)
    case = site(soil(3e6, 1e-9, 0.4999, **creep), lens, end=1e7, load=[{"pressure": 1e5, "rigid": True}])
    assert_right(case, max_iterations=20)


@pytest.mark.parametrize(
    ("discretization", "factor"),
    [
        ("staggered", 1e-24),
        ("staggered", 1e-100),
        ("staggered", 1e40),
        ("collocated", 1e-24),
        ("transformed", 1e-24),
    ],
)
def test_the_result_is_in_proportion_to_any_load(discretization, factor):
    cases = (site(soil(3e6, 1e-10), load=[{"x": [0, 10], "pressure": 1e4 * f}]) for f in (1, factor))
    usual, scaled = (run(case, discretization=discretization).history for case in cases)
    for name in "settlement", "lens.p":
        np.testing.assert_allclose(scaled[name] / factor, usual[name], rtol=1e-5)


def test_ground_returns_to_rest_when_its_load_is_gone():
    load = [{"x": [0, 10], "pressure": 6e4, "history": [[0, 1], [1, 1], [1, 0]]}]
    case = site(
        soil(3e6, 1e-2),
        load=load,
        cells=(24, 16),
        time={"end": 1e12, "steps": 40, "scheme": "implicit-euler"},
    )
    settlement = run(case).history["settlement"]
    assert abs(settlement[-1]) < 1e-200 * settlement[0]


def test_a_solve_that_leaves_a_lens_out_of_balance_is_an_error():
    with pytest.raises(consol.ConvergenceError, match="estimated error"):
        run(site(soil(3e6, 1e-11), lens()), max_iterations=3)


def test_a_tolerance_below_round_off_is_no_failure():
    assert_right(random_site(842), 1e-4, method="direct", tolerance=1e-9)


@pytest.mark.parametrize("seed", [*range(10), 11, 39, 84, 119])
def test_random_sites_give_the_direct_answer(seed):
    assert_right(random_site(seed), 1e-4)
