"""The exact solutions against the differential equations and the published series."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import erf, exp1

from consol.problem.exact.barry_mercer import BarryMercer
from consol.problem.exact.column import ExactColumn
from consol.problem.exact.mandel import Mandel
from consol.problem.exact.manufactured import Manufactured
from consol.problem.exact.response import Excitation
from consol.problem.exact.soil import UniformGround
from consol.problem.exact.sponge import Sponge
from consol.problem.history import CONSTANT, History

STEP = Excitation(1.0, CONSTANT)
NOTHING = Excitation(0.0, CONSTANT)
STAGES = History(np.array([0, 0.02, 0.05, 0.05, 0.4]), np.array([0.3, 1, 1, 0.5, 2]))
STAGED = Excitation(1.5, STAGES)
VACUUM = Excitation(-0.7, History(np.array([0.01, 0.06]), np.array([0.0, 1])))
Z = np.linspace(0, 1, 21)


def soil(*mobility, viscosity=0.0):
    return UniformGround(1.3, 0.6, mobility, 0.8, 0.15, viscosity)


SOLUTIONS = {
    "column": ExactColumn(soil(0.7), (-0.2, 1.0), (STAGED,), {1: VACUUM}),
    "column, base drained": ExactColumn(soil(0.1, 0.7), (0.0, 1.0), (STAGED, STEP), {0: VACUUM}),
    "secondary": ExactColumn(soil(0.7, viscosity=0.2), (0.0, 1.0), (STAGED,), {0: VACUUM, 1: STEP}),
    "sponge": Sponge(soil(0.7, 0.3, 0.5), ((-1, 1), (0, 0.9), (0, 2)), ((0.1, -0.2), (0, 0.1), (0.3, 0.1))),
    "mandel": Mandel(soil(0.7, 0.2), 0, 1.0, 1.0, -0.5, (STAGED,)),
    "barry-mercer": BarryMercer(soil(0.7, 0.7), ((-0.1, 1), (0, 1.5)), (((0.7, 0.9), STAGED),), 0.01),
    **{f"manufactured {d}D": Manufactured(soil(*[0.7, 0.3, 0.5][:d], viscosity=0.2)) for d in (1, 2, 3)},
}


def derivative(function, variable, h=4e-4):
    """Of a function of (x, ..., t), by central differences."""

    def derived(where):
        shift = h * (np.arange(len(where)) == variable % len(where))
        return (function(where + shift) - function(where - shift)) / (2 * h)

    return derived


def scalar(method, *component):
    return lambda where: method(*component, tuple(where[:-1, None]), where[-1]).item()


def fields(solution):
    """The pressure, the water content and the total stress, as functions of (x, ..., t)."""
    ground, axes = solution.soil, range(len(solution.soil.mobility))
    p, u = scalar(solution.pressure), [scalar(solution.displacement, axis) for axis in axes]

    def swelling(where):
        return sum(derivative(u[axis], axis)(where) for axis in axes)

    def stress(i, j):
        def value(where):
            shear = ground.shear_modulus * (derivative(u[i], j)(where) + derivative(u[j], i)(where))
            if i != j:
                return shear
            viscous = ground.secondary_viscosity * derivative(swelling, -1)(where)
            return shear + ground.lame_lambda * swelling(where) + viscous - ground.biot_coefficient * p(where)

        return value

    return p, lambda where: ground.biot_coefficient * swelling(where) + ground.storage * p(where), stress


@pytest.mark.parametrize("time", [0.035, 0.2])
@pytest.mark.parametrize("name", SOLUTIONS)
def test_solves_biots_equations(name, time):
    solution = SOLUTIONS[name]
    axes = range(len(solution.soil.mobility))
    where = np.r_[[0.31, 0.62, 0.43][: len(axes)], time]
    p, content, stress = fields(solution)
    for i in axes:
        force = -sum(derivative(stress(i, j), j)(where) for j in axes)
        scale = abs(derivative(p, i)(where)) + abs(p(where))
        assert force == pytest.approx(scalar(solution.body_force, i)(where), abs=1e-3 * scale)
    inflow = sum(solution.soil.mobility[i] * derivative(derivative(p, i), i)(where) for i in axes)
    assert derivative(content, -1)(where) == pytest.approx(inflow + scalar(solution.source)(where), rel=1e-3)


def test_column_meets_its_boundary_conditions():
    for name in ("column", "secondary"):
        column = SOLUTIONS[name]
        p, _, stress = fields(column)
        assert stress(0, 0)(np.array([0.99, 0.2])) == pytest.approx(-1.5 * STAGES(0.2), rel=1e-4)
        assert scalar(column.displacement, 0)(np.array([column.heights[0], 0.2])) == pytest.approx(0)
        for end, value in column.drained.items():
            expected = value.amplitude * value.history(0.03)
            assert p(np.array([column.heights[end], 0.03])) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("viscosity", [0.0, 0.05])
@pytest.mark.parametrize("time", [1e-4, 0.01, 0.3, 5.0])
def test_column_equals_its_fourier_series(viscosity, time):
    column = ExactColumn(
        UniformGround(0.5, 0.25, (1.0,), secondary_viscosity=viscosity), (0, 1), (STEP,), {1: NOTHING}
    )
    m = np.pi * (np.arange(20_000) + 0.5)
    decay = np.exp(-time * m**2 / (1 + viscosity * m**2))
    pressure = np.sin(np.outer(1 - Z, m)) @ (2 / m * decay / (1 + viscosity * m**2))
    assert column.pressure((Z,), time) == pytest.approx(pressure, abs=1e-10)
    settlement = np.sum(2 / m**2 * (1 - decay)) + (1 - decay[-1]) * 2 / (np.pi**2 * len(m))
    assert column.displacement(0, (Z,), time)[-1] == pytest.approx(-settlement, abs=1e-10)


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.floats(-16, -3), st.floats(-6, 6))
def test_early_pressure_is_an_error_function_in_any_units(log_time, log_length):
    time, length = 10**log_time, 10**log_length
    column = ExactColumn(UniformGround(0.5, 0.25, (1.0,)), (-length, 0), (STEP,), {1: NOTHING})
    pressure = column.pressure((-4 * Z * np.sqrt(time) * length,), time * length**2)
    assert pressure == pytest.approx(erf(2 * Z), abs=1e-11)


def test_column_starts_undrained_and_jumps_just_after_a_jump():
    column = ExactColumn(soil(0.7), (0, 1), (Excitation(2.0, STAGES, start=0.01),), {1: NOTHING})
    share = 0.8 / (0.8**2 + 0.15 * 2.5)
    assert column.pressure((Z[:-1],), 0.01) == pytest.approx(2 * 0.65 * share, abs=1e-11)
    jump = column.pressure((Z[:-1],), np.nextafter(0.05, 1)) - column.pressure((Z[:-1],), 0.05)
    assert jump == pytest.approx(-share, abs=1e-10)


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.lists(st.floats(-9, 1), min_size=2, max_size=8, unique=True), st.floats(-9, 3))
def test_response_of_a_spring_and_dashpot_to_any_history(log_gaps, log_time):
    times, time = np.cumsum(10.0 ** np.array(log_gaps)), 10**log_time
    history = History(times, np.cos(np.arange(len(times))))
    value = 0.0
    for start, end in itertools.pairwise(np.r_[0, times[times < time], time]):
        first, last, gap = history(start), history(end), end - start
        value += (value - first) * np.expm1(-gap) + (last - first) * (1 + np.expm1(-gap) / gap)
    assert Excitation(1.0, history).response(lambda s: 1 / (1 + s), time) == pytest.approx(value, abs=1e-10)


def test_a_value_does_not_depend_on_what_was_asked_before():
    def column():
        return ExactColumn(
            soil(0.7), (0, 1), (Excitation(1.5, STAGES),), {0: NOTHING, 1: Excitation(-0.7, STAGES)}
        )

    used, rng = column(), np.random.default_rng(1)
    for time in rng.uniform(0, 0.5, 20):
        points = (Z ** rng.integers(1, 3),)
        assert np.array_equal(used.pressure(points, time), column().pressure(points, time))
        assert np.array_equal(used.displacement(0, points, time), column().displacement(0, points, time))


def test_sponge_equals_the_papers_series():
    half, movement, time = 2.0, -0.1, 0.05
    sponge = Sponge(UniformGround(3.0, 1.0, (0.4,) * 3), ((-half, half),) * 3, ((-movement, movement),) * 3)
    x, k = half * (2 * Z - 1), np.arange(1, 200)
    terms = (-1.0) ** k * 2 * movement / (half * k * np.pi) * np.exp(-((k * np.pi / half) ** 2) * 2.0 * time)
    phase = np.outer(x, k) * np.pi / half
    u, p = movement * x / half + half * np.sin(phase) @ terms, 5.0 * np.cos(phase) @ (terms * k * np.pi)
    assert sponge.displacement(1, (x, x, x), time)[3, :, 5] == pytest.approx(u, abs=1e-12)
    assert sponge.pressure((x, x, x), time) == pytest.approx(p[:, None, None] + p[:, None] + p, abs=1e-10)


@pytest.mark.parametrize("time", [0.002, 0.1, 2.0])
def test_mandel_equals_the_series_with_compressible_constituents(time):
    ground = soil(0.7, 0.7)
    lam, mu, alpha, storage = 1.3, 0.6, 0.8, 0.15
    undrained = lam + alpha**2 / storage
    nu, nu_u = lam / (2 * (lam + mu)), undrained / (2 * (undrained + mu))
    skempton = alpha / storage / (undrained + 2 * mu / 3)
    ratio = (1 - nu) / (nu_u - nu)
    roots = np.array(
        [
            brentq(lambda a: np.sin(a) - ratio * a * np.cos(a), n * np.pi + 0.1, (n + 0.5) * np.pi)
            for n in range(80)
        ]
    )
    terms = np.sin(roots) / (roots - np.sin(roots) * np.cos(roots))
    terms *= np.exp(-(roots**2) * ground.consolidation_coefficient(0) * time)
    p = 2 * skempton * (1 + nu_u) / 3 * (np.cos(np.outer(Z, roots)) - np.cos(roots)) @ terms
    plate = -(1 - nu) / (2 * mu) + (1 - nu_u) / mu * terms @ np.cos(roots)
    bulge = (nu / 2 - nu_u * terms @ np.cos(roots)) / mu * Z
    bulge += np.sin(np.outer(Z, roots)) @ (terms / np.tan(roots)) / mu
    mandel = Mandel(ground, 0, 0.0, 1.0, 0.0, (STEP,))
    assert mandel.pressure((Z, Z), time)[:, 4] == pytest.approx(p, abs=1e-9)
    assert mandel.displacement(1, (Z, Z), time)[4] == pytest.approx(plate * Z, abs=1e-9)
    assert mandel.displacement(0, (Z, Z), time)[:, 4] == pytest.approx(bulge, abs=1e-9)


def test_barry_mercer_equals_the_double_series_for_a_sine():
    times = np.linspace(0, 1, 1001)
    rate = Excitation(1.0, History(times, np.sin(3 * times)))
    well = BarryMercer(UniformGround(0.5, 0.25, (1.0, 1.0)), ((0, 1), (0, 1)), (((0.25, 0.25), rate),), 0.01)
    k, time = np.pi * np.arange(1, 1201), 0.6
    rates = k[:, None] ** 2 + k**2
    modes = (rates * np.sin(3 * time) - 3 * np.cos(3 * time) + 3 * np.exp(-rates * time)) / (rates**2 + 9)
    modes *= 4 * np.outer(np.sin(k / 4), np.sin(k / 4))
    x = np.array([0, 0.1, 0.4, 0.8, 1])
    sines, slopes = np.sin(np.outer(x, k)), k * np.cos(np.outer(x, k))
    assert well.pressure((x, x), time) == pytest.approx(sines @ modes @ sines.T, abs=1e-6)
    assert well.displacement(0, (x, x), time) == pytest.approx(-slopes @ (modes / rates) @ sines.T, abs=1e-7)
    assert well.displacement(1, (x, x), time) == pytest.approx(-sines @ (modes / rates) @ slopes.T, abs=1e-7)


def test_barry_mercer_starts_as_theis_and_is_finite_in_the_well():
    well = BarryMercer(UniformGround(0.5, 0.25, (1.0, 1.0)), ((0, 1), (0, 1)), (((0.5, 0.5), STEP),), 1e-4)
    distance, line = np.array([0, 1e-3, 3e-3]), np.array([0.5])
    theis = exp1(np.maximum(distance, 1e-4) ** 2 / 4e-6) / (4 * np.pi)
    assert well.pressure((0.5 + distance, line), 1e-6)[:, 0] == pytest.approx(theis, rel=1e-6)
    assert not well.pressure((Z, Z), 0.0).any()


def test_manufactured_is_the_papers():
    solution, time = Manufactured(UniformGround(2.0, 3.0, (1.0, 1.0), secondary_viscosity=5.0)), 0.3
    shape = np.outer(np.sin(np.pi * Z), np.sin(np.pi * Z))
    p = -2 * 8 * np.pi * shape * np.sin(np.pi * time) - 2 * np.pi**2 * 5 * shape * np.cos(np.pi * time)
    assert solution.pressure((Z, Z), time) == pytest.approx(p)
