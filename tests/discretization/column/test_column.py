"""A column's own solver, beside the general one on the same equations."""

import numpy as np
import pytest

import consol
from consol.discretization.column.system import ColumnSystem
from consol.methods.registry import build_method
from consol.problem.build import build_problem
from scenarios import random_sites, soft_cases
from scenarios.soft_cases import DAY

GENERAL = {"solver.method": "direct", "solver.tolerance": 1e-10}
CLAY = {"young_modulus": 3e6, "poisson_ratio": 0.3, "conductivity": 1e-9}
DRAINS = {"diameter": 0.06, "spacing": 1.5, "pattern": "square", "z": [-4, 0]}
OPEN = {"drainage": "drained"}
RAMP = [[0, 0.3], [100 * DAY, 1], [300 * DAY, 1], [300 * DAY, 0.5]]
FEATURES = {
    "plain": {},
    "moving base": {"boundary.bottom": {"displacement": [0.05], "history": RAMP}},
    "held ends": {
        "boundary.bottom": {"drainage": "drained", "pore_pressure": 2e3},
        "boundary.top": {"pore_pressure": -2e4, "history": RAMP},
    },
    "sealed": {"boundary.top": {"drainage": "sealed"}, "source": {"at": [-3.1], "rate": -1e-9}},
    "source": {"source": {"z": [-7, -2], "rate": 1e-9, "history": RAMP}},
    "late vacuum": {"drain": DRAINS | {"start": 50 * DAY, "pore_pressure": -3e4, "history": RAMP}},
    "well resistance": {"drain": DRAINS | {"discharge_capacity": 1e-7}},
    "drains into a bed": {
        "drain": DRAINS | {"z": [-7, -1]},
        "material.1.conductivity": 1e-4,
        "boundary.bottom": OPEN,
    },
    "two pipes": {"drain": [DRAINS | {"discharge_capacity": 1e-8}, DRAINS | {"z": [-3.2, 0]}]},
    "aquifer": {"aquifer": {"z": [-5, -4], "pore_pressure": -1e4, "history": RAMP}},
    "flat aquifer": {"aquifer": {"z": [-3, -3], "pore_pressure": -1e4}},
    "viscous": {"material.1.secondary_viscosity": 1e14, "material.1.poisson_ratio": 0.01},
    "compressible": {"material.1.storage": 1e-8, "material.1.biot_coefficient": 0.8},
    "impermeable": {"material.1.conductivity": 0},
    "staggered": {"time.scheme": "staggered"},
    "water table in a cell": {"ground.water_table": -1.3},
}


def case_of(soft, changes):
    site = soft_cases.site(1, cells=(16,), steps=12)
    if not soft:
        site |= {"material": [CLAY, site["material"][1]], "ground": {}}
    return consol.load_case(site, changes)


def is_own(case):
    return isinstance(build_method(case, build_problem(case)).system, ColumnSystem)


@pytest.mark.parametrize("soft", [False, True], ids=["linear", "soft"])
@pytest.mark.parametrize("feature", FEATURES)
def test_histories_and_fields_are_those_of_the_general_solver(feature, soft):
    case = case_of(soft, FEATURES[feature])
    general = consol.load_case(case, GENERAL)
    assert is_own(case) and not is_own(general)
    found, expected = consol.run(case), consol.run(general)
    # The general solver cuts a step that halves a stress, which changes the path of creep a little.
    bound = 1e-3 if soft else 1e-8
    for ours, theirs in (found.history, expected.history), (found.grid(), expected.grid()):
        for name in getattr(theirs, "array_names", theirs):
            size = np.nanmax(np.abs(theirs[name]), initial=0)
            np.testing.assert_allclose(ours[name], theirs[name], atol=bound * size, rtol=0, err_msg=name)
    assert found.summary["mass_balance_error"] < 1e-7
    assert found.warnings == expected.warnings


@pytest.mark.parametrize(
    "changes",
    [
        {"boundary.top": {"support": "fixed"}, "load": None, "source": {"at": [-3], "rate": 1e-9}},
        {"solver.smoother": "schur"},
    ],
)
def test_other_columns_are_left_to_the_general_solver(changes):
    assert not is_own(case_of(False, changes))


# Viscous clay beside gravel, at contrasts of up to 1e9.
@pytest.mark.parametrize("seed", [21, 166, 361])
def test_one_iteration_solves_a_linear_column_at_any_contrast(seed):
    site = random_sites.random_site(seed)
    found, expected = random_sites.run(site), random_sites.run(site, method="direct", tolerance=1e-9)
    assert found.solver["iterations"].max() == 1
    assert random_sites.difference(found.history, expected.history) < 1e-6


def test_soil_swells_through_zero_stress_along_its_law_and_says_so():
    held = OPEN | {"pore_pressure": 3e4}
    changes = {"load": None, "boundary": {"top": held, "bottom": held}, "material": soft_cases.CLAY}
    changes |= {"material.0.creep_ratio": 0, "ground": {"surcharge": 5e3}, "time.end": 1e7 * DAY}
    result = consol.run(case_of(True, changes))
    at_rest = 5e3 + (15e3 - 9810) * np.arange(7.75, 0, -0.5)

    def level(stress):
        return np.sign(stress) * (np.log(np.abs(stress) / 100) + 1)

    strain = 0.03 / np.log(10) * (level(at_rest - 3e4) - level(at_rest))
    np.testing.assert_allclose(result.grid()["vertical_strain"], strain, rtol=1e-6)
    assert any("tension" in warning for warning in result.warnings)


STIFF = {"material.0.creep_ratio": 0, "material.0.pop": 5e4, "time.steps": None}
LATE = [[100 * DAY, 0], [130 * DAY, 1], [300 * DAY, 1], [310 * DAY, 0]]


@pytest.mark.parametrize("pop", [0, 5e4])
@pytest.mark.parametrize("steps", [None, 10])
def test_soft_ground_without_a_load_stays_at_rest(pop, steps):
    result = consol.run(case_of(True, STIFF | {"load": None, "material.0.pop": pop, "time.steps": steps}))
    assert not result.history["settlement"].any() and not result.history["mean_pressure"].any()
    assert np.isnan(result.history["degree_of_consolidation"]).all()
    assert result.summary["mass_balance_error"] == 0


@pytest.mark.parametrize("solver", [{}, {"solver.method": "direct"}], ids=["own", "general"])
@pytest.mark.parametrize(
    "changes",
    [
        {"load.0.history": LATE},
        {"load.0.history": LATE, "load.0.pressure": 1e-6},
        {"load.0.history": LATE, "material.0": CLAY},
        {"load.0.history": {"period": 900 * DAY}, "load.0.pressure": 2e3},
        {"load": None, "aquifer": {"z": [-8, -8], "pore_pressure": -8e3, "history": LATE}},
    ],
)
def test_ground_that_would_come_back_to_rest_has_no_degree_of_consolidation(changes, solver):
    result = consol.run(consol.load_case(case_of(True, STIFF), changes | solver))
    assert np.isnan(result.history["degree_of_consolidation"]).all()
    assert result.summary["steps"] < 200


def test_tension_is_told_if_only_the_drained_ground_has_it():
    changes = {"load": None, "boundary.bottom": OPEN | {"pore_pressure": 6e4}, "time.end": DAY}
    changes |= {"material": soft_cases.CLAY, "material.0.z": [-8, 0], "domain.cells": [4]}
    warnings = [text for text in consol.run(case_of(True, changes)).warnings if "tension" in text]
    assert len(warnings) == 1 and "degree_of_consolidation" in warnings[0]


def test_a_front_that_passes_thousands_of_cells_in_a_step_is_found():
    site = soft_cases.random_site(622)
    coarse, fine = (soft_cases.run(site, {"domain.cells": [n]}) for n in (750, 3000))
    assert fine.history["settlement"] == pytest.approx(coarse.history["settlement"], rel=1e-2)
    assert fine.summary["mass_balance_error"] < 1e-6


def test_a_step_that_is_not_solved_is_no_result():
    with pytest.raises(consol.ConvergenceError, match="did not converge"):
        consol.run(case_of(True, {"solver.max_iterations": 1, "solver.tolerance": 1e-12}))


@pytest.mark.parametrize("soft", [False, True], ids=["linear", "soft"])
@pytest.mark.parametrize("first", [{}, GENERAL], ids=["own", "general"])
def test_either_solver_goes_on_from_the_checkpoint_of_the_other(tmp_path, first, soft):
    case = case_of(soft, FEATURES["viscous"])
    consol.run(consol.load_case(case, first | {"time.end": 500 * DAY, "time.steps": 10}), tmp_path)
    found = consol.run(consol.load_case(case, {} if first else GENERAL), tmp_path, resume=True)
    expected = consol.run(case)
    assert found.history["settlement"] == pytest.approx(expected.history["settlement"], rel=1e-3)
    stress = expected.grid()["effective_stress"]
    np.testing.assert_allclose(found.grid()["effective_stress"], stress, atol=1e-3 * np.abs(stress).max())
