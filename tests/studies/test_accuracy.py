"""Whole runs against the exact solutions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import consol
from consol.problem.build import build_problem
from consol.simulation.driver import Simulation
from consol.studies.verify.examples import run_example
from consol.studies.verify.orders import SCHEME_ORDERS

COLUMN = {
    "domain": {"z": [0, 1], "cells": [400]},
    "material": {"lame_lambda": 600, "shear_modulus": 200, "mobility": 1e-3},
    "load": {"pressure": 1},
    "time": {"end": 2},
    "exact": {"solution": "terzaghi"},
}
"""Time is the time factor Tv."""


def march(overrides):
    case = consol.load_case(COLUMN, overrides)
    problem = build_problem(case)
    return problem, Simulation(case, problem).states()


def largest_error(overrides):
    """Of pressure and settlement over their largest values, from Tv = 0.001 on; and the steps."""
    problem, states = march(overrides)
    errors = []
    for state in states:
        if state.time >= 0.001:
            pressure = problem.exact.pressure(problem.grid.centres, state.time)
            settlement = -problem.exact.displacement(0, (np.ones(1),), state.time).item()
            errors.append(np.abs(state.fields().pore_pressure - pressure).max())
            errors.append(abs(state.row.settlement - settlement) * 1000)
    return max(errors), state.steps


def test_terzaghi_with_default_settings_and_with_a_tenth_of_the_tolerance():
    error, steps = largest_error({})
    assert error < 5e-4  # Measured: 3.2e-4, in 67 steps.
    assert steps <= 70
    # On 400 cells the grid's own error would hide the gain.
    assert largest_error({"time.tolerance": 1e-4, "domain.cells": [1600]})[0] < error / 3


def test_bdf2_chooses_its_steps_too():
    error, steps = largest_error({"time.scheme": "bdf2"})
    assert error < 0.002
    assert steps <= 80


@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(st.floats(-12, 4), st.lists(st.floats(0.01, 1), min_size=1, max_size=30))
def test_implicit_euler_keeps_the_pressure_between_zero_and_the_load(log_step, widths):
    time = {"end": 3 * 10**log_step, "steps": 3, "scheme": "implicit-euler"}
    _, states = march({"domain": {"z_lines": np.r_[0, np.cumsum(widths)]}, "time": time})
    for state in states:
        pressure = state.fields().pore_pressure
        assert -1e-6 <= pressure.min() <= pressure.max() <= 1 + 1e-6


@pytest.mark.parametrize("scheme", SCHEME_ORDERS)
@pytest.mark.parametrize("history", [None, [[0.25, 0], [0.25, 1]]])
def test_a_sudden_load_does_not_ring(scheme, history):
    """Ringing would show beside the drained face, as a pressure that rises again or changes sign."""
    _, states = march({"time": {"end": 0.5, "steps": 40, "scheme": scheme}, "load.0.history": history})
    pressures = np.array([state.fields().pore_pressure.copy() for state in states])
    loaded = pressures[pressures.max(axis=1) > 0.1]
    assert len(loaded) > 20
    assert loaded.min() > -1e-4
    assert np.diff(loaded, axis=0).max() < 1e-3
    assert np.diff(loaded, axis=1).max() < 1e-3


@pytest.mark.parametrize("material", [{}, {"biot_coefficient": 0.8, "storage": 2e-8}])
def test_mandel_from_the_force_alone(material):
    example = run_example("mandel", {f"material.0.{key}": value for key, value in material.items()})
    assert max(example.errors) < 0.001  # Measured: 5.7e-4.
    pressure = example.computed["centre.p"]
    assert pressure.max() > 1.05 * pressure[0]


@pytest.mark.parametrize("scheme", SCHEME_ORDERS)
def test_secondary_consolidation_with_its_viscous_stress(scheme):
    time = {"end": 0.2, "steps": 100, "scheme": scheme}
    problem, states = march(
        {"material.0.secondary_viscosity": 200, "exact.solution": "secondary", "time": time}
    )
    for state in states:
        fields, pressure = state.fields(), problem.exact.pressure(problem.grid.centres, state.time)
        strain = np.diff(problem.exact.displacement(0, problem.grid.lines, state.time)) * 400
        # Measured: 2.9e-4 of the load, and 7.3e-4 in the horizontal stress.
        np.testing.assert_allclose(fields.pore_pressure, pressure, rtol=0, atol=5e-4)
        # The skeleton carries all that the water does not, at first by its viscosity alone.
        np.testing.assert_allclose(fields.effective_stress[:, 2], pressure - 1, rtol=0, atol=5e-4)
        np.testing.assert_allclose(
            fields.effective_stress[:, 0], pressure - 1 - 400 * strain, rtol=0, atol=1e-3
        )


@pytest.mark.parametrize("scheme", ["auto", "bdf2", "staggered"])
def test_stages_a_jump_and_a_vacuum_follow_the_superposed_solution(scheme):
    overrides = {
        "material.0.storage": 2e-4,
        "load.0.history": [[0, 0], [0.1, 1], [0.3, 1], [0.3, 0.4]],
        "boundary.bottom": {"drainage": "drained", "pore_pressure": -0.5, "history": [[0.15, 0], [0.2, 1]]},
        "time": {"end": 0.6, "scheme": scheme},
    }
    history = consol.run(consol.load_case(COLUMN, overrides)).history
    assert np.count_nonzero(history["time"] == 0.3) == 2
    assert history["error.u"].max() < 0.001
    assert history["error.p"].max() < 0.01
