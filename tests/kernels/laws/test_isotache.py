"""The isotaches at a point, beside quadrature and the lines of an oedometer test."""

import numba
import numpy as np
import pytest
from scipy.special import logsumexp

from consol.kernels.elementary import exp, log
from consol.kernels.lanes import WIDTH, load, store
from consol.kernels.laws.isotache import Isotaches, log_stress_after

ELASTIC, PLASTIC, YIELD = 0.01, 0.09, 6.0


@numba.njit
def _apply(rows, time):
    law = Isotaches(
        load(rows, (0, 0), rows),
        load(rows, (1, 0), rows),
        load(rows, (2, 0), rows),
        load(rows, (3, 0), rows),
        load(rows, (4, 0), rows),
    )
    log_stress, hardening, strain = (
        load(rows, (5, 0), rows),
        load(rows, (6, 0), rows),
        load(rows, (7, 0), rows),
    )
    found = (
        *log_stress_after(law, log_stress, hardening, strain, time, log_stress),
        exp(log_stress),
        log(strain),
    )
    for n in range(5):
        store(rows, (n, 0), found[n])


def apply(m, log_stress, hardening, strain, time):
    rows = np.array(
        [np.broadcast_to(v, WIDTH) for v in (ELASTIC, PLASTIC, m, 1, YIELD, log_stress, hardening, strain)],
        float,
    )
    _apply(rows, float(time))
    return rows[:5]


def test_exp_and_log_are_good_to_round_off():
    for scale in 1e-3, 1, 40:
        x = scale * np.random.default_rng(0).uniform(-1, 1, WIDTH)
        found = apply(0, x, 0, np.exp(x), 0)
        np.testing.assert_allclose(found[3], np.exp(x), rtol=1e-14)
        np.testing.assert_allclose(found[4], x, rtol=1e-14, atol=1e-15)


def test_without_creep_it_follows_the_two_lines():
    log_stress = np.linspace(4, 8, WIDTH)
    beyond = np.maximum(log_stress - YIELD - 0.5, 0)
    found, hardening, slope = apply(0, 5, 0.5, ELASTIC * (log_stress - 5) + PLASTIC * beyond, 1)[:3]
    np.testing.assert_allclose(found, log_stress)
    np.testing.assert_allclose(hardening, 0.5 + beyond)
    np.testing.assert_allclose(slope, ELASTIC + PLASTIC * (beyond > 0))


@pytest.mark.parametrize("m", [5, 30, 3000])
@pytest.mark.parametrize("time", [1e-4, 1, 1e5])
def test_creep_is_the_integral_of_the_isotaches(m, time):
    rng = np.random.default_rng(m)
    start, hardening = YIELD + rng.uniform(-0.3, 0.3, WIDTH), rng.uniform(0, 0.2, WIDTH)
    end = start + rng.uniform(-0.5, 0.5, WIDTH) * (np.arange(WIDTH) > 2)
    nodes, weights = np.polynomial.legendre.leggauss(400)
    path = start + (end - start) * (nodes[:, None] + 1) / 2 - YIELD
    expected = np.logaddexp(m * hardening, logsumexp(m * path, b=time * weights[:, None] / 2, axis=0)) / m
    strain = ELASTIC * (end - start) + PLASTIC * (expected - hardening)
    log_stress, found, slope = apply(m, start, hardening, strain, time)[:3]
    np.testing.assert_allclose(log_stress, end, atol=1e-6)
    np.testing.assert_allclose(found, expected, atol=1e-6)
    above, below = (apply(m, start, hardening, strain + nudge, time)[0] for nudge in (1e-8, -1e-8))
    np.testing.assert_allclose(2e-8 / (above - below), slope, rtol=1e-3)
