import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from consol.output.consolidation_times import time_to_degree


def terzaghi_degree(times):
    roots = np.pi * (np.arange(2000) + 0.5)
    return 1 - np.exp(-np.outer(times, roots**2)) @ (2 / roots**2)


@pytest.mark.parametrize(("degree", "time_factor"), [(0.5, 0.1967), (0.9, 0.8481)])
@pytest.mark.parametrize("start", [0.0, -3.0, 40.0])
def test_terzaghis_time_factors_from_few_rows(degree, time_factor, start):
    elapsed = np.r_[0, np.geomspace(1e-3, 2, 25)]
    found = time_to_degree(start + elapsed, terzaghi_degree(elapsed), degree)
    assert found - start == pytest.approx(time_factor, rel=3e-3)


def test_the_curve_between_rows_is_scipys_monotone_cubic():
    rng = np.random.default_rng(0)
    for count in rng.integers(2, 7, 200):
        roots, degrees = np.r_[0, np.cumsum(rng.uniform(0.1, 3, count - 1))], np.r_[0, rng.random(count - 1)]
        degree = rng.uniform(0, degrees.max())
        found = math.sqrt(time_to_degree(roots**2, degrees, degree))
        assert PchipInterpolator(roots, degrees)(found) == pytest.approx(degree, abs=2e-5)


def test_a_degree_that_is_never_reached_or_undefined_has_no_time():
    times = np.arange(3.0)
    assert math.isnan(time_to_degree(times, np.array([0, 0.3, 0.4]), 0.5))
    assert math.isnan(time_to_degree(times, np.full(3, np.nan), 0.5))


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.sampled_from([0, 1e-6, 1, 30]), st.floats(-1, 2, width=16)), min_size=1, max_size=8)
)
def test_the_time_lies_in_the_step_of_the_first_crossing(rows):
    steps, degrees = np.array(rows).T
    times = np.cumsum(steps)
    found = time_to_degree(times, degrees, 0.5)
    if degrees.max() < 0.5:
        assert math.isnan(found)
    else:
        row = np.argmax(degrees >= 0.5)
        assert times[max(row - 1, 0)] - 1e-12 <= found <= times[row] + 1e-12
