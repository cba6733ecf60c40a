"""Buoyancy, against the balance of a drained elastic layer and against the same weight given as a load."""

import numpy as np
import pytest
import scipy.optimize

import consol
from consol.problem.build import build_problem
from scenarios.soft_cases import CLAY, DAY

WATER, MV, DEPTH = 9810, 3e-6, 10
FILL = {"unit_weight": 18e3, "saturated_unit_weight": 20e3, "height": 2}


def layer(level, plan=(), **tables):
    domain = dict.fromkeys("xy"[: len(plan)], (0, 6)) | {"z": [-DEPTH, 0], "cells": [*plan, 20]}
    return {
        "domain": domain,
        "ground": {"water_table": level, "submergence": True},
        "material": [{"mv": MV, "poisson_ratio": 0.3, "cv": 1e-7}],
        "time": {"end": 1e17, "steps": 1},
    } | tables


def settlement(case):
    return consol.run(case).history["settlement"][-1]


@pytest.mark.parametrize("plan", [(), (3,)])
@pytest.mark.parametrize("level", [0, 0.7, 1.6, 5])
def test_a_fill_is_buoyed_up_for_as_much_of_it_as_lies_below_the_water(level, plan):
    """At 1.6 m it stands out of the water at first, and then goes under."""

    def excess(sunk):
        below = min(level + sunk, 2)
        return sunk - MV * DEPTH * (18e3 * (2 - below) + (20e3 - WATER) * below)

    assert settlement(layer(level, plan, fill=[FILL])) == pytest.approx(
        scipy.optimize.brentq(excess, 0, 9), rel=1e-6
    )


@pytest.mark.parametrize("plan", [(), (3,)])
def test_the_ground_above_the_water_table_goes_under_first(plan):
    """Only the 9.7 m below the water table feel the buoyancy, which follows their settlement."""

    def excess(sunk):
        return sunk - MV * 9.7 * (36e3 - WATER * min(sunk, 0.3) - (WATER - 2e3) * max(sunk - 0.3, 0))

    expected = scipy.optimize.brentq(excess, 0, 9) + MV * 0.3 * 36e3
    lines = {"z_lines": [*np.linspace(-10, -0.3, 11), 0], **({"x_lines": [0, 1, 2]} if plan else {})}
    assert settlement(layer(-0.3, fill=[FILL], domain=lines)) == pytest.approx(expected, rel=1e-6)


def test_fills_lie_in_the_order_in_which_they_are_begun():
    light = {"unit_weight": 5e3, "saturated_unit_weight": 14e3, "height": 3}
    late = light | {"height": [[DAY, 0], [2 * DAY, 3]]}
    expected = settlement(layer(2, fill=[FILL, light]))
    assert settlement(layer(2, fill=[late, FILL])) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("height", [[[0, 0], [DAY / 2, 1.5], [DAY, 3]], [[0, 0], [DAY / 2, 3]], 3])
def test_fills_that_are_begun_together_lie_in_the_order_of_the_case(height):
    light = {"unit_weight": 5e3, "saturated_unit_weight": 14e3, "height": 3}
    fills = [FILL | {"height": [[0, 0], [DAY, 2]]}, light | {"height": height}]
    expected = settlement(layer(2, fill=[FILL, light]))
    assert settlement(layer(2, fill=fills)) == pytest.approx(expected, rel=1e-6)


def test_a_fill_that_is_raised_again_over_another_kind_gets_a_warning():
    first = FILL | {"height": [[0, 0], [DAY, 1], [5 * DAY, 1], [6 * DAY, 2]]}
    second = {"unit_weight": 18e3, "height": [[2 * DAY, 0], [3 * DAY, 1]]}
    (warning,) = build_problem(consol.load_case(layer(2, fill=[first, second]))).warnings
    assert "fill.0 is raised again after fill.1" in warning
    assert not build_problem(consol.load_case(layer(2, fill=[first, FILL | second]))).warnings


def test_a_load_in_open_water_gets_a_warning():
    (warning,) = build_problem(consol.load_case(layer(5, load=[{"pressure": 2e4}]))).warnings
    assert "load.0 is taken to stand out of the open water" in warning


def test_a_fill_that_would_float_gets_a_warning():
    case = consol.load_case(layer(5, fill=[{"unit_weight": 4e3, "height": 2}]))
    assert any("would float" in warning for warning in build_problem(case).warnings)


def test_later_fills_lie_on_earlier_ones():
    light = {"unit_weight": 5e3, "saturated_unit_weight": 14e3, "height": 3}
    expected = MV * DEPTH * (2 * (20e3 - WATER) + 3 * 5e3)
    expected /= 1 + MV * DEPTH * (WATER - 9e3)
    assert settlement(layer(2, fill=[FILL, light])) == pytest.approx(expected, rel=1e-6)


def test_a_load_stands_out_of_the_water_and_bare_ground_loses_nothing():
    expected = MV * DEPTH * 4e4 / (1 + MV * DEPTH * WATER)
    assert settlement(layer(1, load=[{"pressure": 4e4}])) == pytest.approx(expected, rel=1e-6)
    assert settlement(layer(0, boundary={"top": {"pore_pressure": -4e4}})) == pytest.approx(
        MV * DEPTH * 4e4, rel=1e-6
    )


@pytest.mark.parametrize("domain", [{}, {"x": [0, 20]}, {"x": [0, 20], "axisymmetric": True}])
def test_a_fill_in_deep_water_acts_as_its_buoyant_weight_all_through_its_history(domain):
    fill = FILL | {"height": [[0, 0.5], [100 * DAY, 2], [300 * DAY, 2], [300 * DAY, 1]]}
    fill |= {"x": [0, 11], "slope": 2} if domain else {}
    tables = {
        "domain": domain | {"z": [-DEPTH, 0], "cells": [8, 12] if domain else [12]},
        "material": [CLAY],
        "time": {"end": 600 * DAY, "steps": 6},
    }
    buoyant = {"fill": [fill | {"unit_weight": 20e3 - WATER, "saturated_unit_weight": None}]}
    found = consol.run(layer(5, fill=[fill], **tables)).history
    expected = consol.run(layer(5, **tables, **buoyant) | {"ground": {"water_table": 5}}).history
    for name in "settlement", "mean_pressure", "degree_of_consolidation":
        np.testing.assert_allclose(found[name], expected[name], atol=2e-5 * abs(expected[name]).max())


@pytest.mark.parametrize(
    ("ground", "fill", "words"),
    [
        ({"water_table": 5}, {}, "without buoyancy"),
        ({"water_table": -1}, {}, "has no effect without ground.submergence"),
        (
            {"water_table": 5, "submergence": True},
            {"unit_weight": 9e3, "saturated_unit_weight": None},
            "whole weight",
        ),
    ],
)
def test_a_fill_that_may_be_weighed_wrongly_gets_a_warning(ground, fill, words):
    assert words in "".join(
        build_problem(consol.load_case(layer(0, fill=[FILL | fill], ground=ground))).warnings
    )


@pytest.mark.parametrize("weight", [17e3, 29e3])
def test_an_impossible_saturated_weight_is_refused(weight):
    with pytest.raises(consol.CaseError, match="saturated_unit_weight"):
        consol.run(layer(0, fill=[FILL | {"saturated_unit_weight": weight}]))
