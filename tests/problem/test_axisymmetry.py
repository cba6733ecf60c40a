"""Axisymmetric ground against closed forms, and against the same ground in 1D and in 3D."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import exp1, j0, j1, y0, y1

import consol
from scenarios import soft_cases
from scenarios.hard_grounds import ground, iterations
from tests.random_cases import assert_same_history, random_rings

SOIL = {"lame_lambda": 600.0, "shear_modulus": 200.0, "mobility": 1e-3}
SMOOTH_ENDS = {"bottom": {"support": "roller"}, "top": {"support": "roller", "drainage": "sealed"}}


def rings(x, z=(0, 1), folder=None, **tables):
    domain = {"axisymmetric": True, "x_lines": list(x), "z_lines": list(z)}
    return consol.run(
        consol.load_case({"domain": domain, "material": [SOIL], "time": {"end": 1}} | tables), folder
    )


def test_a_thick_tube_has_lames_stresses(tmp_path):
    faces = {face: {"support": "free", "drainage": "drained"} for face in ("left", "right")}
    tables = {
        "boundary": SMOOTH_ENDS | faces,
        "load": [{"face": "left", "pressure": 3}],
        "time": {"end": 1e3},
    }
    grid = rings(np.geomspace(1, 2, 41), folder=tmp_path / "tube", **tables).grid()
    r, stress = grid.cell_centers().points[:, 0], grid["effective_stress"]
    np.testing.assert_allclose(stress[:, 0], 1 - 4 / r**2, atol=5e-4)
    np.testing.assert_allclose(stress[:, 1], 1 + 4 / r**2, atol=5e-4)
    r = grid.points[:, 0]
    np.testing.assert_allclose(grid["displacement"][:, 0], r / 1600 + 1 / (100 * r), rtol=1e-5)


@pytest.mark.parametrize("radius", [0, 0.01])
def test_a_well_draws_down_as_theis_gives(radius):
    # The storage is nearly all that of the water, so that the stress does not matter, as in the theory.
    history = rings(
        np.unique(np.r_[radius, np.geomspace(0.01, 300, 120)]),
        material=[SOIL | {"storage": 0.5 - 1 / 1000, "mobility": 0.5}],
        boundary=SMOOTH_ENDS,
        source=[{"x": [radius, radius], "rate": "-2 m3/s"}],
        probe=[{"name": "p", "at": [2, 0.5]}],
        time={"end": 400},
    ).history
    late = history["time"] > 1
    expected = -2 / (4 * math.pi * 0.5) * exp1(1 / history["time"][late])
    np.testing.assert_allclose(history["p.p"][late], expected, rtol=0.01)


def free_strain(n, times):
    """Barron's series for the degree of consolidation, where the cell's radius and ch are one."""

    def shape(bessel_j, bessel_y, a):
        return bessel_j(a / n) * y1(a) - bessel_y(a / n) * j1(a)

    tried = np.arange(0.1, 400, 0.5)
    crossings = tried[:-1][np.diff(np.sign(shape(j0, y0, tried))) != 0]
    roots = np.array([brentq(lambda a: shape(j0, y0, a), low, low + 0.5) for low in crossings])
    inner = shape(j1, y1, roots) ** 2
    weights = 4 * inner / (roots**2 * (n**2 - 1) * ((2 / (math.pi * roots)) ** 2 - inner / n**2))
    return 1 - np.exp(-np.outer(times, roots**2)) @ weights


@pytest.mark.parametrize("drain", ["face", "aquifer"])
def test_a_unit_cell_under_a_plate_drains_as_barron_gives(drain):
    n, x = 20, np.geomspace(0.05, 1, 25)
    tables = {"boundary": {"bottom": {"support": "roller"}, "top": {"drainage": "sealed"}}}
    if drain == "face":
        tables["boundary"]["left"] = {"drainage": "drained"}
    else:
        x, tables["aquifer"] = np.r_[0, x], [{"x": [0, 0.05]}]
    history = rings(x, load=[{"pressure": 1, "rigid": True}], time={"end": 3}, **tables).history
    factor = n**2 / (n**2 - 1) * math.log(n) - (3 * n**2 - 1) / (4 * n**2)
    time, found = history["time"], history["degree_of_consolidation"]
    np.testing.assert_allclose(found[time > 1e-3], free_strain(n, time[time > 1e-3]), atol=2e-3)
    # Equal strain assumes the final shape of the pressure, which takes a while to form.
    equal = 1 - np.exp(-2 * time / factor)
    np.testing.assert_allclose(found[equal > 0.5], equal[equal > 0.5], atol=0.006)
    assert history["settlement"][-1] == pytest.approx(1e-3 * equal[-1], rel=0.006)


def test_a_round_fill_with_drains_agrees_with_a_quarter_in_3d():
    def history(plan, shape, at):
        return consol.run(
            consol.load_case(
                {
                    "domain": plan | {"z_lines": np.linspace(0, 1, 9)},
                    "material": [SOIL],
                    "fill": [shape | {"unit_weight": 4, "height": 0.25, "slope": 2}],
                    "drain": [shape | {"z": [0.5, 1], "diameter": 0.02, "influence_diameter": 0.6}],
                    "probe": [{"name": "a", "at": [*at, 0.6]}],
                    "time": {"end": 0.1, "steps": 3},
                }
            )
        ).history

    lines = np.r_[np.linspace(0, 1.2, 13), 1.4, 1.7, 2.2, 3, 4]
    found = history({"axisymmetric": True, "x_lines": lines}, {"x": [0, 0.93]}, [0.5])
    expected = history({"x_lines": lines, "y_lines": lines}, {"centre": [0, 0], "radius": 0.93}, [0.5, 0])
    for name in "settlement", "a.p", "a.ux", "a.uz":
        np.testing.assert_allclose(
            found[name], expected[name], atol=0.007 * abs(expected[name]).max(), err_msg=name
        )


def test_a_shear_on_a_pile_spreads_as_a_logarithm():
    sides = {"left": {"support": "roller"}, "right": {"support": "fixed"}}
    history = rings(
        np.geomspace(0.1, 2, 41),
        np.linspace(0, 1, 4),
        boundary=sides
        | {end: {"support": "tangent-fixed", "drainage": "drained"} for end in ("top", "bottom")},
        load=[{"face": "left", "traction": [0, -1]}],
        probe=[{"name": "a", "at": [0.5, 0.5]}],
        time={"end": 100, "steps": 2},
    ).history
    assert history["a.uz"][-1] == pytest.approx(-0.1 / 200 * math.log(4), rel=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_random_rings_agree_with_the_direct_solver_and_keep_their_water(seed):
    case = random_rings(seed, cells=(24, 32))
    found, expected = (
        consol.run(consol.load_case(case, {"solver.method": m})) for m in ("multigrid", "direct")
    )
    assert_same_history(found.history, expected.history, 1e-5)
    assert found.summary["mass_balance_error"] < 1e-6


@pytest.mark.parametrize("name", ["plain", "layers graded", "pile", "weibull 2"])
def test_rings_take_about_the_iterations_of_plane_ground(name):
    case = ground(name, (64, 64))
    assert iterations(case, **{"domain.axisymmetric": True}) <= iterations(case) + 2


def test_soft_rings_agree_with_an_assembled_model_of_the_same_law():
    x = np.interp(np.arange(28) / 3, range(10), [0, 1, 2, 3, 4, 5, 6.5, 9, 13, 20])
    case = soft_cases.site(2, steps=25) | {
        "domain": {"axisymmetric": True, "x_lines": x, "z_lines": np.linspace(-8, 0, 25)},
        "material": [soft_cases.CLAY],
        "drain": [{"x": [0, 3], "diameter": 0.06, "influence_diameter": 2}],
        "load": [{"x": [0, 4], "pressure": 4e4, "history": [[0, 0], ["100 days", 1]]}],
        "probe": [{"name": "rim", "at": [4, -2.5]}, {"name": "core", "at": [1.5, -2.5]}],
    }
    history = soft_cases.run(case, {"time.end": "100 days", "ground.submergence": False}).history
    found = [history[name][-1] for name in ("settlement", "rim.ux", "core.p")]
    # From a separate program for this law, with the same grid and steps, sparse matrices and LU. It
    # weights the cells' edges differently, and the measured difference is 0.23%.
    np.testing.assert_allclose(found, [0.13009, 0.021188, 21903], rtol=3e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"domain.x": [-1, 1]}, "negative radius"),
        ({"domain.y": [0, 1], "domain.cells": [4, 4, 4], "probe": []}, "it needs x, the radius, and z"),
        ({"boundary.left.drainage": "drained"}, "drainage on the axis"),
        ({"boundary.left.support": "free"}, "'free' on the axis"),
        ({"load.0.face": "left"}, "load.0: found a load on the axis"),
        ({"patch": [{"face": "left", "drainage": "drained"}]}, "patch.0: found a patch on the axis"),
        ({"aquifer": [{"x": [0, 0]}]}, "a flat aquifer on the axis"),
        ({"source": [{"at": [0, 0.1], "rate": "1 m2/s"}]}, "in m³/s"),
        ({"solver.discretization": "collocated"}, "cannot take axisymmetric ground"),
        ({"exact.solution": "mandel"}, "ground that is not axisymmetric"),
        ({"boundary.top.support": "free", "boundary.bottom.support": "free"}, "slide along z"),
    ],
)
def test_bad_rings_are_refused(changes, words):
    with pytest.raises(consol.CaseError, match=words):
        consol.run(consol.load_case("de-leeuw", changes))
