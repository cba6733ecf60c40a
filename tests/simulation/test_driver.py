import numpy as np
import pytest

import consol
from tests.random_cases import assert_same_history, random_case

COLUMN = {
    "domain": {"z": [0, 1], "cells": [40]},
    "material": [{"mv": 0.01, "mobility": 0.01}],
    "load": [{"pressure": 1}],
    "time": {"end": 1},
}
SIZES = {1: (20, 40), 2: (12, 30), 3: (6, 11)}
random_runs = pytest.mark.parametrize(
    ("dimension", "seed"), [(d, s) for d in (1, 2, 3) for s in range(10, 14)]
)


def run(case, **overrides):
    return consol.run(consol.load_case(case, {key.replace("__", "."): v for key, v in overrides.items()}))


def errors(history, columns, reference):
    """Over the largest value of each column."""
    rows = np.searchsorted(history["time"], list(reference))
    expected = np.array(list(reference.values()))
    return np.abs(np.array([history[name][rows] for name in columns]).T - expected) / np.abs(expected).max(
        axis=0
    )


def test_the_footing_agrees_with_finite_elements():
    # NGSolve 6.2, Taylor-Hood elements of order 4, with the same ten steps.
    reference = {0.5: [-9.101e-5, 0.02806, 0.01243], 5: [-9.407e-5, 0.01915, 0.01246]}
    history = run("footing", domain__cells=[48] * 3).history
    assert errors(history, ["centre.uz", "below.p", "middle.p"], reference).max() < 0.005


def test_the_layered_strip_agrees_with_finite_elements():
    # NGSolve 6.2, order 4, extrapolated to a zero step.
    reference = {
        1e6: [-0.08252, 0.03815, 68530, 49420, 24980],
        1e7: [-0.12059, 0.03094, 27146, 22851, 19219],
        1e8: [-0.14883, 0.02914, 897.4, 897.4, 1299.9],
    }
    result = run("layered-strip")
    assert (
        errors(result.history, ["centre.uz", "edge.ux", "clay.p", "edge.p", "till.p"], reference).max()
        < 0.005
    )
    assert result.summary["steps"] <= 120
    assert result.summary["iterations_max"] <= 8


@random_runs
@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
def test_mass_balances_to_the_tolerance(dimension, seed, tolerance):
    result = run(random_case(seed, dimension, cells=SIZES[dimension]), solver__tolerance=tolerance)
    assert result.summary["mass_balance_error"] < tolerance


@random_runs
def test_units_change_nothing(dimension, seed):
    expected = run(random_case(seed, dimension, cells=SIZES[dimension])).history
    for unit, column in ("length", "u"), ("stress", "p"), ("time", "time"):
        for factor in 1e-6, 1e6:
            found = run(random_case(seed, dimension, cells=SIZES[dimension], **{unit: factor})).history
            assert_same_history(found, expected, 1e-7, {column: factor})


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_change_no_chosen_step(factor):
    scaled = {"material": [{"mv": 0.01 / factor, "mobility": 0.01}], "load": [{"pressure": factor}]}
    found = run(COLUMN | scaled, time__end=1 / factor).history
    assert_same_history(found, run(COLUMN).history, 1e-6, {"p": factor, "time": 1 / factor})


@pytest.mark.parametrize("seed", range(20, 24))
def test_swapping_x_and_y_changes_nothing(seed):
    expected, swapped = (
        run(random_case(seed, 3, swap=swap, cells=SIZES[3])).history for swap in (False, True)
    )
    found = {
        name: swapped[name.translate(str.maketrans("xy", "yx")) if ".u" in name else name]
        for name in expected
    }
    assert_same_history(found, expected, 1e-7)


@pytest.mark.parametrize("steps", [None, 7])
def test_steps_land_on_corners_and_a_jump_has_two_rows(steps):
    stages = [[0, 0], [0.11, 1], [0.5, 1], [0.5, 3]]
    result = run(COLUMN, load__0__history=stages, output__times=[0.123], time__steps=steps)
    times, pressure = result.history["time"].tolist(), result.history["mean_pressure"]
    assert [times.count(time) for time in (0, 0.11, 0.123, 0.5, 1)] == [1, 1, 1, 2, 1]
    assert np.diff(pressure)[times.index(0.5)] == pytest.approx(2)


@pytest.mark.parametrize("scheme", ["auto", "bdf2", "staggered", "implicit-euler"])
def test_a_tolerance_out_of_reach_ends_the_run(scheme):
    with pytest.raises(consol.ConvergenceError, match=r"time\.tolerance"):
        run(COLUMN, time__tolerance=1e-15, time__scheme=scheme)


@pytest.mark.parametrize("steps", [None, 300])
def test_about_twenty_states_are_saved(steps, tmp_path):
    assert (
        16 <= len(consol.run(consol.load_case(COLUMN, {"time.steps": steps}), tmp_path / "out").times) <= 25
    )


def test_the_degree_of_consolidation_is_empty_without_a_limit():
    sealed = {"boundary": {"top": {"drainage": "sealed"}}}
    for case in (
        COLUMN | {"load": [{"pressure": 1, "history": [[0, 1], [0.5, 1], [0.5, 0]]}]},
        COLUMN | sealed,
        COLUMN | sealed | {"source": [{"at": [0.5], "rate": 1e-3}]},
    ):
        assert np.isnan(run(case).history["degree_of_consolidation"]).all()


def test_confined_ground_keeps_its_mean_pressure_at_zero():
    wells = [{"at": [0.2, 0.3], "rate": 1e-4}, {"at": [0.7, 0.6], "rate": -1e-4}]
    result = run({
        "domain": {"x": [0, 1], "z": [0, 1], "cells": [30, 30]},
        "material": [{"young_modulus": 100, "poisson_ratio": 0.3, "mobility": 0.01}],
        "boundary": {"top": {"support": "roller", "drainage": "sealed"}},
        "source": wells,
        "probe": [{"name": "well", "at": [0.2, 0.3]}],
        "time": {"end": 1, "steps": 4},
    })  # fmt: skip
    assert np.abs(result.history["mean_pressure"]).max() < 1e-12 * result.history["well.p"][-1]
    assert any("mean" in warning for warning in result.warnings)


def test_large_strain_is_a_warning():
    assert not run(COLUMN, load__0__pressure=9).warnings
    assert ["10%" in warning for warning in run(COLUMN, load__0__pressure=12).warnings] == [True]


YIELDING = {
    "domain": {"z": [-10, 0], "cells": [100]},
    "material": [
        {
            "unit_weight": 15e3,
            "compression_ratio": 0.25,
            "recompression_ratio": 0.025,
            "pop": 1e4,
            "conductivity": 1e-9,
        }
    ],
    "fill": [{"unit_weight": 2e4, "height": 1.5}],
    "time": {"end": "500 years", "tolerance": 2e-6},
    "output": {"times": ["5 days", "50 days"]},
}


def test_steps_grow_again_after_soil_has_yielded():
    result = run(YIELDING)
    # The oedometer's law, summed over the centres of the cells, gives 0.6098 m.
    assert result.history["settlement"][-1] == pytest.approx(0.6098, abs=1e-4)
    assert result.summary["steps"] < 2000


def test_an_output_time_just_after_another_costs_one_step():
    steps = [run(COLUMN, output__times=times).summary["steps"] for times in ([0.3], [0.3, 0.3 + 1e-11])]
    assert steps[1] <= steps[0] + 2
