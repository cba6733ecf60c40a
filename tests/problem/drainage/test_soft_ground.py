"""Drains and aquifers where the conductivity falls, each against another way to draw the same site."""

import numpy as np
import pytest

import consol
from scenarios.soft_cases import CLAY, DAY, SAND, run, site

DRAIN = {"diameter": 0.06, "influence_diameter": 1.5, "start": 50 * DAY}
VACUUM = {"pore_pressure": -3e4, "history": [[0, 0], [200 * DAY, 1]]}


def assert_same(one, other, names, tolerance):
    found, expected = run(one), run(other)
    assert found.summary["mass_balance_error"] < 1e-4
    for name in names:
        values = expected.history[name]
        np.testing.assert_allclose(
            found.history[name], values, atol=tolerance * abs(values).max(), err_msg=name
        )


@pytest.mark.parametrize("low", [-8, -6])
def test_an_aquifer_drains_clay_as_a_face_does(low):
    shared = {"material": [CLAY], "ground": {"surcharge": 2e4, "large_strain": True}}
    face = {"domain": {"z": [-6, 0], "cells": [6]}, "boundary": {"bottom": VACUUM | {"drainage": "drained"}}}
    assert_same(
        site(1, aquifer=[VACUUM | {"z": [low, -6]}], **shared), site(1, **shared, **face), ["clay.p"], 1e-3
    )


@pytest.mark.parametrize("dimension", [1, 2])
def test_late_drains_under_a_blanket_carry_its_vacuum(dimension):
    tables = {"material": [CLAY, SAND | {"z": [-1, 0], "conductivity": 1e-3}], "boundary": {"top": VACUUM}}
    drain = DRAIN | {"z": [-7, -1], "discharge_capacity": "5 m3/year"}
    under, own = (site(dimension, (24, 8), drain=[d], **tables) for d in (drain, drain | VACUUM))
    assert_same(under, own, ["clay.p", "settlement"], 1e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_drains_through_a_seam_divide_nothing_by_zero_in_the_ghost_cells():
    clay = {
        "unit_weight": 16e3,
        "compression_ratio": 0.2,
        "recompression_ratio": 0.02,
        "pop": 2e4,
        "cv": 1e-7,
    }
    sand = {"unit_weight": 19e3, "young_modulus": 3e7, "poisson_ratio": 0.3, "conductivity": 1e-4}
    case = {
        "domain": {"x": [0, 8], "z": [-4, 0], "cells": [4, 8]},
        "material": [clay, sand | {"z": [-2.5, -2]}],
        "drain": [{"x": [0, 4], "diameter": 0.06, "influence_diameter": 1.5, "discharge_capacity": 6e-6}],
        "load": [{"x": [0, 4], "pressure": 1e4}],
        "time": {"end": 1e7, "steps": 1},
    }
    assert consol.run(case, threads=1).history["settlement"][-1] > 0
