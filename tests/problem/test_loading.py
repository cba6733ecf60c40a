import numpy as np
import pytest

import consol
from consol.case.fingerprint import fingerprint
from consol.problem.build import build_problem
from tests.small_runs import write_case

RISE = [[0, 0], [0.2, 1.5], [0.6, 1.5], [0.8, 0.5]]
STRIP = {
    "domain": {"x_lines": np.linspace(0, 10, 9), "z": [0, 4], "cells": [8, 4]},
    "material": [{"young_modulus": 1e3, "poisson_ratio": 0.3, "mobility": 1e-2}],
    "fill": [{"x": [0, 6.3], "slope": 2, "unit_weight": 20, "height": RISE}],
    "time": {"end": 1, "steps": 10},
    "probe": [{"name": "slope", "at": [4.5, 3]}],
    "solver": {"tolerance": 1e-10},
}
BLOCK = {"domain.y": [0, 3], "domain.cells": [8, 3, 4], "probe.0.at": [4.5, 1, 3]}


def history(changes=None):
    columns = consol.run(consol.load_case(STRIP, changes)).history
    return np.array([columns[name] for name in ("time", "settlement", "slope.p", "slope.ux")])


def alike(first, second, share):
    return (abs(first - second).max(axis=1) <= share * abs(second).max(axis=1)).all()


def test_a_fill_on_a_column_follows_terzaghi():
    height = [[0, "50 cm"], ["1 year", "3 m"], ["5 years", "3 m"], ["5 years", "2 m"]]
    case = consol.load_case("terzaghi", {"load": [], "fill.0": {"unit_weight": "20 kN/m3", "height": height}})
    result = consol.run(case).history
    assert result["settlement"][-1] == pytest.approx(40e3 * 10 / 2e6, rel=0.01)
    assert result["error.u"].max() < 3e-3
    assert np.sum(result["time"] == 5 * 365.25 * 86400) == 2


@pytest.mark.parametrize("discretization", ["staggered", "staggered-vertex", "collocated"])
def test_a_slope_is_the_limit_of_thin_lifts(discretization):
    times = np.linspace(0, 1, 11)
    heights, lifts = np.interp(times, *np.transpose(RISE)), []
    for level in np.arange(60) / 40:
        rows = np.c_[times, np.clip(40 * (heights - level), 0, 1)]
        lifts.append({"x": [0, 6.3 - 2 * (level + 1 / 80)], "pressure": 20 / 40, "history": rows})
    method = {
        "solver.discretization": discretization,
        "solver.method": "direct",
        "time.scheme": "implicit-euler",
    }
    assert alike(history(method), history(method | {"fill": [], "load": lifts}), 2e-4)


@pytest.mark.parametrize("scheme", ["bdf2", "staggered"])
def test_a_growing_slope_keeps_the_second_order_in_time(scheme):
    changes = {"fill.0.height": [[0, 0], [1, 3]], "time.scheme": scheme, "solver.method": "direct"}
    coarse, fine, finest = (history(changes | {"time.steps": n})[2, -1] for n in (20, 40, 160))
    assert 3.3 < (coarse - finest) / (fine - finest) < 5.5


@pytest.mark.parametrize(
    ("shape", "share"), [({}, 1e-8), ({"x": None, "polygon": [[0, 0], [6.3, 0], [6.3, 3], [0, 3]]}, 1e-3)]
)
def test_a_block_that_does_not_vary_along_y_is_the_strip(shape, share):
    assert alike(history(BLOCK | {f"fill.0.{key}": value for key, value in shape.items()}), history(), share)


def test_a_polygon_shears_the_top_as_its_ranges_do():
    load, lines = {"traction": [3, -2, -5]}, {"fill": [], "domain.y_lines": [0, 1, 2, 3]}
    ranges = history(BLOCK | lines | {"load.0": load | {"x": [0, 4.4], "y": [0.7, 3]}})
    corners = [[0, 0.7], [4.4, 0.7], [4.4, 3], [0, 3]]
    assert alike(history(BLOCK | lines | {"load.0": load | {"polygon": corners}}), ranges, 1e-8)


@pytest.mark.parametrize("discretization", ["staggered", "staggered-vertex", "collocated"])
def test_drained_ground_carries_the_weight_of_a_round_fill(discretization):
    fill = {"centre": [4.1, 0], "radius": 2.9, "slope": 1, "unit_weight": 20, "height": 2}
    changes = {"fill.0": fill, "time.end": 1e6, "time.steps": 3, "solver.discretization": discretization}
    result = consol.run(consol.load_case(STRIP, BLOCK | changes | {"solver.method": "direct"}))
    grid = result.grid(1e6).compute_cell_sizes()
    force = -grid["effective_stress"][:, 2] @ grid["Volume"] / 4
    assert force == pytest.approx(20 * np.pi / 6 * (2.9**3 - 0.9**3), rel=1e-6)


@pytest.mark.parametrize(
    "table",
    [
        "time (days),height (cm)\n0,0\n30,250\n",
        "Days;Height [mm];remark\n0;0;start\n30;2500,0;top\n",
        "height in m,time in days\n0,0\n2.5,30\n",
        "time,height\nd,cm\n0,0\n30,250\n",
        "t_days\theight_cm\n0\t0\n30\t250\n",
        "0 d,0\n30 d,250 cm\n",
        "time (d),h\n0,0\n30,2.5\n",
    ],
)
def test_heights_come_from_a_table_with_units_and_are_saved(table, tmp_path):
    (tmp_path / "2 lifts.csv").write_text(table)
    case = consol.load_case(STRIP, {"fill.0.height": str(tmp_path / "2 lifts.csv"), "time.steps": 1})
    assert fingerprint(case)["fill.0.height"] == [[0, 0], [30 * 86400, 2.5]]
    write_case(case, tmp_path)
    assert fingerprint(consol.load_case(tmp_path / "case.toml")) == fingerprint(case)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("time (d),load (kPa)\n0,0\n30,50\n", "unit of a stress; expected a length"),
        ("time (d),height (%)\n0,0\n30,50\n", "expected a length"),
        ("time (d),height (cms)\n0,0\n30,50\n", "in the heading"),
        ("time (d),height\n0,1\n30,50 cm\n", "this height has no unit"),
        ("time (d),height\n0,0\n30,-1\n", "negative height -1"),
        ("time (d),crest,toe\n0,0,0\n", "the time and the height"),
    ],
)
def test_bad_tables_of_heights_are_refused(table, cause, tmp_path):
    (tmp_path / "h.csv").write_text(table)
    with pytest.raises(consol.CaseError, match=cause):
        consol.load_case(STRIP, {"fill.0.height": tmp_path / "h.csv"})


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("height", "-2 m", "fill.0.height: found '-2 m'; it must be at least 0"),
        ("height", [[0, 1], [1, -0.5]], "negative height -0.5 at the time 1"),
        ("height", "2 kPa", "expected a length"),
        ("height", {"period": 1}, "rows of time and height"),
        ("slope", -1, "at least 0"),
        ("unit_weight", 0, "above 0"),
        ("x", [0, 11], "outside the ground"),
        ("z", [0, 1], "lies on the top"),
    ],
)
def test_bad_fills_are_refused(key, value, cause):
    with pytest.raises(consol.CaseError, match=cause):
        build_problem(consol.load_case(STRIP, {f"fill.0.{key}": value}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fill.0.x": [1, 5]}, "too narrow for its height"),
        ({"fill.0.x": None}, "slope has no effect"),
        ({"units": "SI"}, 'did you mean "20 kN/m3"'),
    ],
)
def test_doubtful_fills_get_a_warning(changes, words):
    assert not build_problem(consol.load_case(STRIP)).warnings
    assert any(words in warning for warning in build_problem(consol.load_case(STRIP, changes)).warnings)


def test_a_table_of_pressures_takes_its_columns_and_unit(tmp_path):
    (tmp_path / "log.csv").write_text("0,7,0\n10,7,30\n")
    history = {"file": str(tmp_path / "log.csv"), "columns": [1, 3], "unit": ["days", "kPa"]}
    tables = {"domain": {"z": [0, 1]}, "material": [{"mv": 1e-6, "cv": 1e-7}], "time": {"end": "1 year"}}
    (load,) = build_problem(consol.load_case(tables | {"load": [{"history": history}]})).loads
    assert -load.traction[0] * load.history(5 * 86400) == pytest.approx(15e3)
