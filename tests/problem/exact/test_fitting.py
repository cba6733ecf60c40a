"""Which cases an exact solution takes, and what it says of the others."""

import numpy as np
import pytest

from consol import CaseError, load_case
from consol.problem.build import build_problem
from consol.problem.ground.soil import LAW_TRAITS, Law

WIDE = {"domain.x": [0, 2], "domain.cells": [4, 20], "probe": None}
DRAIN = {"diameter": 0.1, "influence_diameter": 1.5}
STIFF = {"z": [0, 5], "mv": 1e-8, "cv": 1e-7}


@pytest.mark.parametrize(
    ("name", "overrides", "cause"),
    [
        ("terzaghi", {"material.1": STIFF}, "materials differ in stiffness"),
        ("terzaghi", {"material.0.cv": {"distribution": "weibull", "shape": 3, "mean": 1e-7}}, "a field"),
        ("terzaghi", {"material.0.cv": 0}, "mobility is 0"),
        ("terzaghi", {"material.0.secondary_viscosity": 1e9}, 'the solution "secondary" allows it'),
        ("terzaghi", {"drain": DRAIN}, "without drains"),
        ("terzaghi", {"source": {"at": [3], "rate": 1e-9}}, "without sources"),
        ("terzaghi", {"boundary.bottom.displacement": [0.1]}, "boundary.bottom.displacement"),
        ("terzaghi", {"load": None}, "has neither"),
        ("terzaghi", WIDE | {"material.0.poisson_ratio": 0.3, "load.0.x": [0, 1]}, "covers a part"),
        ("mandel", {"exact.solution": "terzaghi"}, 'boundary.right.support = "roller", but it is "free"'),
        ("mandel", {"load.0.rigid": False}, "lacks rigid = true"),
        ("mandel", {"boundary.bottom.support": "fixed"}, "boundary.bottom.support"),
        ("mandel", {"boundary.right.drainage": "sealed"}, 'boundary.right.drainage = "drained"'),
        ("mandel", {"boundary.right.pore_pressure": 5.0}, "pore_pressure = 0"),
        ("mandel", {"patch": {"face": "top", "x": [0, 0.5], "drainage": "drained"}}, "divides it"),
        ("secondary", {"exact.solution": "mandel"}, "only z"),
        ("sponge", {"time.start": 0}, "time.start above 0"),
        ("sponge", {"boundary.top.history": [[0, 0], [1, 1]]}, "boundary.top has a history"),
        ("sponge", {"boundary.top.drainage": "drained"}, "boundary.top.drainage"),
        ("barry-mercer", {"material.0.mobility": [1e-6, 2e-6]}, "same flow"),
        ("barry-mercer", {"source.0.at": None, "source.0.x": [0, 0.5]}, "source.0 has ranges"),
        ("barry-mercer", {"load": {"pressure": 1}}, "without loads"),
        ("manufactured", {"boundary.top.support": "free"}, "boundary.top.support"),
    ],
)
def test_refuses_a_case_that_does_not_fit(name, overrides, cause):
    with pytest.raises(CaseError, match=r"exact\.solution") as refusal:
        build_problem(load_case(name, overrides))
    assert cause in str(refusal.value)


def test_davis_and_raymond_refuse_a_law_that_does_not_follow_the_isotaches(monkeypatch):
    clay = {"compression_ratio": 0.2, "recompression_ratio": 0.02, "permeability_ratio": 0.2, "ocr": 1}
    case = {
        "domain": {"z": [0, 1], "cells": [4]},
        "ground": {"surcharge": 5e4},
        "material": clay | {"unit_weight": 9810, "conductivity": 1e-9},
        "load": {"pressure": 1e5},
        "time": {"end": 1e6},
        "exact": {"solution": "davis-raymond"},
    }
    assert build_problem(load_case(case)).exact
    monkeypatch.setitem(
        LAW_TRAITS, Law.OEDOMETER, LAW_TRAITS[Law.OEDOMETER]._replace(follows_isotaches=False)
    )
    with pytest.raises(CaseError, match="follows the isotaches, which the oedometer law does not"):
        build_problem(load_case(case))


def exact(name, overrides):
    return build_problem(load_case(name, overrides)).exact


def test_a_column_drained_at_both_ends_is_two_columns_back_to_back():
    z, time = np.linspace(0, 10, 11), 3e7
    double = WIDE | {
        "domain.z": [-10, 10],
        "material.0.poisson_ratio": 0.3,
        "boundary.bottom.drainage": "drained",
    }
    pressure = exact("terzaghi", double).pressure((np.array([0.5]), -z), time)
    assert pressure[0] == pytest.approx(exact("terzaghi", {}).pressure((z,), time), abs=1e-6)


def test_mandel_may_drain_to_the_left_and_along_y():
    x, z, time = np.linspace(0, 1, 11), np.array([0.1]), 1e4
    side = {"support": "free", "drainage": "drained"}
    turned = {"domain.y": [0, 1], "domain.cells": [2, 8, 2], "probe": None}
    solution = exact("mandel", turned | {"boundary.right": None, "boundary.front": side})
    usual = exact("mandel", {})
    assert solution.pressure((z, 1 - x, z), time).ravel() == pytest.approx(
        usual.pressure((x, z), time).ravel()
    )
    bulge = usual.displacement(0, (x, z), time).ravel()
    assert solution.displacement(1, (z, 1 - x, z), time).ravel() == pytest.approx(-bulge)
