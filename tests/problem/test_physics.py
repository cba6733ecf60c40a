"""Drains and sources in whole runs, against published values and closed forms."""

import math

import numpy as np
import pytest

import consol

SOIL = {"mv": 1.0, "poisson_ratio": 0.3, "mobility": 1.0}
DRAIN = {"diameter": 0.06, "influence_diameter": 1.0}
COLUMNS = [[60], [2, 60], [2, 1, 60]]


def history_of(cells, **tables):
    """A run on the unit box."""
    domain = {axis: [0, 1] for axis in {1: "z", 2: "xz", 3: "xyz"}[len(cells)]} | {"cells": cells}
    return consol.run(consol.load_case({"domain": domain, "material": [SOIL]} | tables)).history


def at_times(history, column, times):
    return np.interp(times, history["time"], history[column])


@pytest.mark.parametrize("cells", COLUMNS)
def test_drains_under_staged_load_follow_tang_and_onitsuka(cells):
    # Their solution of 2000, as tabulated in geotecha's test_tangandonitsuka2000.py.
    # The table is good to about 0.01, and the measured difference is 0.012.
    means = {0.03: 8.227, 0.15: 27.553, 0.27: 12.310, 0.45: 31.483, 0.63: 9.660, 0.99: 0.991}
    times = [0.12, 0.52, 0.82]
    by_depth = {1 / 9: [10.628, 5.715, 0.792], 1: [31.462, 29.538, 4.559]}
    history = history_of(
        cells,
        drain=[DRAIN],
        load=[{"pressure": 100, "history": [[0, 0], [0.15, 0.5], [0.3, 0.5], [0.45, 1]]}],
        probe=[{"name": f"at{n}", "at": [0.5] * (len(cells) - 1) + [1 - z]} for n, z in enumerate(by_depth)],
        time={"end": 1},
        output={"times": [*means, *times]},
    )
    np.testing.assert_allclose(
        at_times(history, "mean_pressure", list(means)), list(means.values()), atol=0.03
    )
    for number, pressures in enumerate(by_depth.values()):
        np.testing.assert_allclose(at_times(history, f"at{number}.p", times), pressures, atol=0.03)


def radial_only(**tables):
    """No vertical flow, so that the pressure is the same at every depth."""
    return history_of([2, 6], material=[SOIL | {"mobility": [1, 0]}], time={"end": 1, "steps": 100}, **tables)


def test_smear_slows_the_drains_as_hansbo_gives():
    n, s, ratio = 100, 3, 4
    smeared = {"diameter": 1 / n, "influence_diameter": 1, "smear_diameter": s / n, "smear_ratio": ratio}
    history = radial_only(drain=[smeared], load=[{"pressure": 0.01}])
    factor = math.log(n / s) + ratio * math.log(s) - 0.75  # His short form, for a large n.
    degree = 1 - np.exp(-8 * history["time"] / factor)
    np.testing.assert_allclose(history["degree_of_consolidation"], degree, atol=2e-4)


@pytest.mark.parametrize(("face", "other"), [("top", "bottom"), ("bottom", "top")])
def test_a_vacuum_acts_down_the_whole_length_of_the_drains(face, other):
    boundary = {face: {"drainage": "drained", "pore_pressure": -0.01}, other: {"drainage": "sealed"}}
    history = radial_only(drain=[DRAIN], boundary=boundary)
    # The rate is 8 / F, with Hansbo's factor F = 2.0744756 for this drain.
    suction = 0.01 * (1 - np.exp(-3.8563963 * history["time"]))
    np.testing.assert_allclose(-history["mean_pressure"], suction, atol=6e-6)
    np.testing.assert_allclose(history["settlement"], suction, atol=6e-6)


@pytest.mark.parametrize(
    ("cells", "place"),
    [
        ([40], {"at": [0.3]}),
        ([37], {"at": [0.3]}),
        ([4, 40], {"at": [0.5, 0.3]}),
        ([7, 33], {"at": [0, 0.3]}),
        ([1, 41], {"x": [0.1, 0.35], "z": [0.3, 0.3]}),
        ([3, 4, 31], {"at": [0.41, 1, 0.3]}),
        ([2, 5, 37], {"x": [0.2, 0.7], "y": [0.3, 0.9], "z": [0.29, 0.31]}),
    ],
)
def test_a_source_gives_the_same_flow_on_any_grid(cells, place):
    history = history_of(cells, source=[place | {"rate": 1e-3}], time={"end": 20})
    # In the steady state all water rises to the top: p is 1 - z above the source, and even below it.
    assert history["mean_pressure"][-1] == pytest.approx(1e-3 * (1 - 0.3**2) / 2, rel=2e-4)


def test_a_source_lifts_a_sealed_column_by_its_volume():
    source = {"z": [0.2, 0.45], "rate": 1e-3, "history": [[0, 0], [1, 1]]}
    sealed = {"top": {"drainage": "sealed"}}
    history = history_of(
        [9], source=[source], boundary=sealed, probe=[{"name": "top", "at": [1]}], time={"end": 3}
    )
    assert history["top.uz"][-1] == pytest.approx(2.5e-3, rel=1e-5)
