"""Rigid plates. Mandel's problem, which has an exact solution, is among the studies."""

import numpy as np
import pytest

import consol

SOIL = [{"young_modulus": 100, "poisson_ratio": 0.3, "mobility": 0.01}]
TIME = {"end": 1, "steps": 3, "scheme": "implicit-euler"}


@pytest.mark.parametrize("cells", [[40], [20, 24], [6, 7, 8]])
def test_a_plate_on_an_oedometer_is_a_uniform_load(cells):
    domain = {name: [0, 1] for name in ["z", "xz", "xyz"][len(cells) - 1]} | {"cells": cells}
    case = {"domain": domain, "material": SOIL, "time": TIME, "solver": {"tolerance": 1e-9}}
    rigid, flexible = (
        consol.run(case | {"load": [{"pressure": 1, "rigid": r}]}).history for r in (True, False)
    )
    np.testing.assert_allclose(rigid["mean_pressure"], flexible["mean_pressure"], atol=1e-7)
    np.testing.assert_allclose(rigid["settlement"], flexible["settlement"], atol=1e-9)


def test_two_plates_stay_plane_and_carry_their_forces_and_moments():
    result = consol.run({
        "domain": {"x": [0, 4], "z": [0, 2], "cells": [48, 24]},
        "material": SOIL,
        "load": [{"x": x, "pressure": q, "rigid": True} for x, q in (([0.5, 1.5], 1), ([2.5, 3], 3))],
        "probe": [{"name": str(x), "at": [x, 2]} for x in (0.6, 1.0, 1.4, 2.6, 2.75, 2.9)],
        "time": TIME,
        "solver": {"tolerance": 1e-9},
    })  # fmt: skip
    history, grid = result.history, result.grid()
    for left, middle, right in (0.6, 1.0, 1.4), (2.6, 2.75, 2.9):
        ends = history[f"{left}.uz"] + history[f"{right}.uz"]
        np.testing.assert_allclose(history[f"{middle}.uz"], ends / 2, rtol=1e-12)
    assert np.all(history["2.6.uz"] < history["1.4.uz"])
    total = (grid["effective_stress"][:, 2] - grid["pore_pressure"]).reshape(24, 48)
    np.testing.assert_allclose(total.sum(axis=1) * 4 / 48, -2.5, rtol=1e-6)
    # Rollers and plates are smooth, but the ground's shear reaches the top row of cells from below.
    lever = (np.arange(48) + 0.5) * 4 / 48
    assert total[-1] @ lever * 4 / 48 == pytest.approx(-(1 * 1.0 + 1.5 * 2.75), rel=0.01)
    assert result.summary["iterations_max"] <= 15
