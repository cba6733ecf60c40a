"""Every shipped case runs as it stands, and shows what its comments promise."""

from functools import cache

import numpy as np
import pytest
from scipy.special import exp1

import consol
from consol.case import shipped_cases

DAY = 86400.0
YEAR = 365.25 * DAY
# One grid in place of three. The tutorial's test lets consol choose them for such a site.
CHEAPER = {
    "soft-embankment": {
        "domain.tolerance": None,
        "domain.cells": [16, 20],
        "domain.refine.0": {"x": [0, 22], "size": 1},
    }
}


@cache
def result_of(name):
    return consol.run(consol.load_case(name, CHEAPER.get(name)))


def value(name, column, time):
    history = result_of(name).history
    return np.interp(time, history["time"], history[column])


@pytest.mark.parametrize("name", sorted(shipped_cases()))
def test_a_case_runs_to_its_end_and_keeps_its_water(name):
    result = result_of(name)
    assert result.summary["complete"]
    assert result.history["time"][-1] == result.case.time.end
    assert result.summary["mass_balance_error"] < 1e-4
    assert [warning for warning in result.warnings if "mean pressure is fixed" not in warning] == []


def test_terzaghi_reaches_ninety_percent_at_the_time_factor_of_the_textbooks():
    assert value("terzaghi", "settlement", 8.48 * YEAR) == pytest.approx(0.9 * 0.5, rel=3e-3)


def test_the_sponge_follows_its_series():
    history = result_of("sponge").history
    assert max(history["error.p"].max(), history["error.u"].max()) < 0.007  # Measured: 0.0056.


# From NGSolve 6.2, with Taylor-Hood elements of order 4 on graded meshes. The footing has the case's ten
# steps, and the strip is extrapolated to a zero step. The largest measured difference is 0.32%.
@pytest.mark.parametrize(
    ("name", "times", "column", "expected"),
    [
        ("footing", [0.5, 5], "centre.uz", [-9.101e-5, -9.407e-5]),
        ("footing", [0.5, 5], "below.p", [0.02806, 0.01915]),
        ("layered-strip", [1e6, 1e7, 1e8], "centre.uz", [-0.08252, -0.12059, -0.14883]),
        ("layered-strip", [1e6, 1e7, 1e8], "clay.p", [68530, 27146, 897.4]),
    ],
)
def test_a_case_agrees_with_finite_elements(name, times, column, expected):
    np.testing.assert_allclose(value(name, column, times), expected, atol=0.004 * np.abs(expected).max())


# Likewise, axisymmetric, and extrapolated to a zero step. The largest measured difference is 0.21%.
@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ("centre.uz", [-0.16413, -0.18743, -0.22419]),
        ("rim.ux", [0.04682, 0.04076, 0.03513]),
        ("clay.p", [49440, 27490, 2005]),
        ("rim.p", [30460, 19394, 1828]),
    ],
)
def test_the_tank_agrees_with_finite_elements(column, expected):
    found = value("tank", column, [1e6, 1e7, 1e8])
    np.testing.assert_allclose(found, expected, atol=0.003 * np.abs(expected).max())


def test_the_pumping_test_falls_a_little_short_of_theis():
    mobility, times = 2e-4 / 9810, np.array([3600, 2 * DAY])
    cv = mobility * 80e6 * 0.7 / (1.3 * 0.4)
    theis = -500 / DAY / (4 * np.pi * mobility * 10) * exp1(10**2 / (4 * cv * times))
    early, late = value("pumping-test", "near.p", times) / theis
    assert 0.99 < early < 1
    assert 0.96 < late < early
    assert value("pumping-test", "clay.p", DAY) > 0


def test_random_ground_tilts_the_load_and_consolidates():
    end = {column: values[-1] for column, values in result_of("weibull").history.items()}
    assert abs(end["left.uz"] - end["right.uz"]) > 0.01 * end["settlement"]
    assert 0.95 < end["degree_of_consolidation"] < 1.001


def test_the_embankment_settles_about_as_a_hand_calculation_gives():
    # Each layer's mv times its thickness, under the full 80 kPa of the fill.
    one_dimensional = 80e3 * (1.5 * 0.093e-6 + 8.5 * 0.7e-6 + 4 * 0.2e-6 + 4 * 0.012e-6)
    assert value("embankment", "settlement", 3 * YEAR) == pytest.approx(one_dimensional, rel=0.07)


def test_the_embankments_pressure_rises_with_each_lift_and_falls_at_rest():
    first, rested, second, last = value("embankment", "soft clay.p", np.array([30, 180, 210, 1000]) * DAY)
    assert 20e3 < first < 40e3
    # Hansbo's radial decay over the rest: ch = 3 m²/year, de = 1.575 m, and F = 3.53 with the smear.
    assert rested / first == pytest.approx(np.exp(-8 * 3 * 150 / 365.25 / (1.575**2 * 3.53)), rel=0.05)
    assert 20e3 < second - rested < 40e3
    assert abs(last) < 1e3


def test_the_oedometer_ends_each_day_on_its_lines_of_compression():
    """Creep puts the virgin line at one day, which a day under each load reaches."""
    stresses = np.array([25, 50, 100, 200, 400])
    strains = 0.03 * np.log10(stresses / 10) + 0.27 * np.log10(np.maximum(stresses / 60, 1))
    strains = np.append(strains, strains[-1] - 0.03 * np.log10(4))
    found = value("oedometer", "settlement", (np.arange(1, 7) - 1e-6) * DAY) / 0.02
    np.testing.assert_allclose(found, strains, atol=5e-4)


def test_the_surcharge_leaves_little_creep_under_the_road():
    loaded, unloaded, opened, last = -value(
        "soft-embankment", "plate.uz", np.array([450, 470, 540, 1e4]) * DAY
    )
    assert 0.9 * loaded < unloaded < 0.98 * loaded
    # Without it, the soft clay alone would creep by its thickness times 0.01 for each tenfold time.
    assert 0 < last - opened < 0.15 * 7.5 * 0.01 * np.log10(1e4 / 540)
    assert result_of("soft-embankment").summary["residual_settlement"] > 2 * (last - opened)
