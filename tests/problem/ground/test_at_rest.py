import math

import numpy as np
import pytest

from consol import CaseError, load_case
from consol.problem.build import build_problem
from consol.problem.ground.soil import LAW_TRAITS, Law, LawTraits
from tests.small_runs import write_case

CLAY = {
    "unit_weight": "15 kN/m3",
    "void_ratio": 2,
    "compression_index": 0.9,
    "recompression_index": 0.09,
    "ocr": {"top": 2, "bottom": 1},
    "cv": "2 m2/yr",
}
CRUST = {"z": [-2, 0], "unit_weight": "18 kN/m3", "mv": "0.1 m2/MN", "poisson_ratio": 0.3, "cv": "9 m2/yr"}
SITE = {
    "domain": {"x": [0, 4], "z": [-10, 0], "cells": [2, 10]},
    "ground": {"water_table": "-1 m", "surcharge": "5 kPa"},
    "fluid": {"unit_weight": "10 kN/m3"},
    "material": [CLAY, CRUST],
    "time": {"end": "1 year"},
}
DEPTH = np.arange(9.5, 0, -1)


def ground(changes=None):
    return build_problem(load_case(SITE, changes)).ground


def test_stress_and_preconsolidation_by_hand():
    soil = ground().soil()
    stress = 5 + 18 * np.minimum(DEPTH, 2) + 15 * np.maximum(DEPTH - 2, 0) - 10 * np.maximum(DEPTH - 1, 0)
    np.testing.assert_allclose(soil.stress[1], 1e3 * stress)
    np.testing.assert_allclose(soil.preconsolidation[0], 1e3 * stress * (2 - DEPTH / 10) * (DEPTH > 2))


def test_cv_gives_the_conductivity_at_the_preconsolidation_pressure():
    site = ground()
    expected = load_case(SITE).material[0].cv * 0.3 / (math.log(10) * site.soil().preconsolidation[0, :8])
    np.testing.assert_allclose(site.properties().mobility[1][0, :8], expected)
    np.testing.assert_allclose(1 / site.soil().permeability_ratio[0], (DEPTH > 2) / 0.3)


def test_water_above_the_ground_adds_no_effective_stress():
    level, flooded = (ground({"ground.water_table": z}).soil().stress for z in (0, 30))
    np.testing.assert_allclose(flooded, level)


def test_a_head_of_its_own_takes_stress_off_that_material_alone():
    change = ground({"material.0.head": 0}).soil().stress - ground().soil().stress
    np.testing.assert_allclose(change[0], -1e4 * (DEPTH > 2))


@pytest.mark.parametrize(
    "cv", [{"top": [4e-7, 1e-7], "bottom": [2e-7, 1e-7]}, [{"top": 4e-7, "bottom": 2e-7}, 1e-7]]
)
def test_linear_numbers_vary_over_their_own_range(cv, tmp_path):
    changes = {
        "cv": cv,
        "biot_coefficient": {"top": 1, "bottom": 0.6},
        "poisson_ratio": {"top": 0, "bottom": 0.4},
    }
    case = load_case(SITE, {f"material.1.{key}": value for key, value in changes.items()})
    write_case(case, tmp_path)
    assert load_case(tmp_path / "case.toml").material[1] == case.material[1]
    cells = build_problem(case).ground.properties()
    np.testing.assert_allclose(cells.biot_coefficient[0, 8:], [0.7, 0.9])
    np.testing.assert_allclose((cells.lame_lambda / cells.constrained_modulus)[0, 8:], [3 / 7, 1 / 9])
    np.testing.assert_allclose(cells.mobility[0][0, 8:], [2.5e-14 * 0.49, 3.5e-14 * 0.81])
    np.testing.assert_allclose(cells.mobility[1][0, 8:], [1e-14 * 0.49, 1e-14 * 0.81])


def test_an_anisotropic_layer_over_a_random_field_keeps_its_two_values():
    field = {"distribution": "lognormal", "mean": 1e-7, "cov": 0.5}
    mobility = ground({"material.0.cv": field, "material.1.cv": [3e-7, 1e-7]}).properties().mobility
    np.testing.assert_allclose(mobility[0][:, 8:] / mobility[1][:, 8:], 3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"material.0.recompression_index": 0.9}, "recompression_index must be below compression_index"),
        ({"material.0.recompression_index": {"top": 0.1, "bottom": 1}}, "must be below"),
        ({"material.0.recompression_index": None}, "needs a recompression_index"),
        ({"material.0.void_ratio": None}, "compression_index without void_ratio"),
        ({"material.0.compression_ratio": 0.3}, "give one of them"),
        ({"material.0.ocr": 0.9}, "ocr.*at least 1"),
        ({"material.0.ocr.bottom": 0.9}, "bottom.*at least 1"),
        ({"material.0.ocr.bottom": None}, "top = ..., bottom"),
        ({"material.0.pop": "5 kPa"}, "ocr and pop"),
        (
            {"material.0.ocr": None, "material.0.preconsolidation_pressure": "50 kPa"},
            "z = -6.5 down.*OCR under 1",
        ),
        ({"material.1.unit_weight": None}, "material.1.*'unit_weight' is missing"),
        ({"material.0.unit_weight": "5 kN/m3"}, "material.0.*would float"),
        ({"material.0.head": "4 m"}, "would float"),
        ({"material.0.mv": 1e-6}, "mv in soft soil"),
        ({"material.1.ocr": 2}, "no compression_index"),
        ({"units": "consistent"}, "needs to know the units"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    with pytest.raises(CaseError, match=cause):
        ground(changes)


@pytest.mark.parametrize("cells", [1, 10])
def test_a_head_that_rises_with_depth_is_taken_at_each_level(cells):
    """The water is level with the ground at the top, where a cell's mean head would make it float."""
    artesian = CLAY | {"head": {"top": 0, "bottom": 2}}
    found = ground({"ground": {}, "material": [artesian], "domain.cells": [2, cells]})
    block = np.array([0]), np.arange(cells)
    depths = -found.grid.lines[-1][1:]
    np.testing.assert_allclose(found.stress_at_rest(block, height=1)[0], 3e3 * depths, atol=1e-9)


BY_CONDUCTIVITY = {"material.0.cv": None, "material.0.conductivity": "1e-9 m/s"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "material.0.cv.*the oedometer law does not take cv"),
        (BY_CONDUCTIVITY | {"material.0.creep_ratio": 0.01}, "creep_ratio.*does not take creep_ratio"),
        (BY_CONDUCTIVITY | {"material.0.creep_time": "2 days"}, "does not take creep_time"),
    ],
)
def test_a_law_refuses_what_it_would_ignore_or_misread(changes, cause, monkeypatch, tmp_path):
    monkeypatch.setitem(LAW_TRAITS, Law.OEDOMETER, LawTraits(None, takes=(), follows_isotaches=False))
    write_case(load_case(SITE, BY_CONDUCTIVITY), tmp_path)
    build_problem(load_case(tmp_path / "case.toml"))
    with pytest.raises(CaseError, match=cause):
        ground(changes)


def test_only_the_isotaches_foresee_creep_under_the_own_weight(monkeypatch):
    case = load_case(SITE, BY_CONDUCTIVITY | {"material.0.creep_ratio": 0.02, "material.0.ocr": 1})
    assert any("creeps under its own weight" in text for text in build_problem(case).warnings)
    monkeypatch.setitem(
        LAW_TRAITS, Law.OEDOMETER, LAW_TRAITS[Law.OEDOMETER]._replace(follows_isotaches=False)
    )
    assert not any("creeps" in text for text in build_problem(case).warnings)
