"""`Ground` knows where materials lie only through the protocol, so a geometry without boxes must work."""

from dataclasses import replace

import numpy as np
import pytest

from consol.case import load_case
from consol.problem.build import build_problem
from consol.problem.ground import geometry
from consol.problem.resolution.transects import transects

WIDTH, DEPTH = 8, 6
CLAY = {
    "unit_weight": 15e3,
    "compression_ratio": {"top": 0.4, "bottom": 0.1},
    "recompression_ratio": 0.03,
    "ocr": 1.5,
    "conductivity": 1e-9,
}
SAND = {"unit_weight": 2e4, "young_modulus": 2e7, "poisson_ratio": 0.3, "conductivity": [1e-5, 1e-6]}


def sand_level(x):
    return -4.9 + x / 2


class Dipping:
    """Sand (1) lies under clay (0), and its top rises along x."""

    def materials_at(self, points):
        x, z = np.ix_(*points)
        return (z < sand_level(x)).astype(np.int32)

    def crossings(self, axis, points):
        return sand_level(points[0]) if axis else 2 * (points[1] + 4.9)

    def extent(self, number):
        return (0, WIDTH), (-DEPTH, sand_level(WIDTH)) if number else (sand_level(0), 0)


def problem_of(*materials):
    domain = {"x": [0, WIDTH], "z": [-DEPTH, 0], "cells": [WIDTH, DEPTH]}
    return build_problem(load_case({"domain": domain, "material": list(materials), "time": {"end": 1}}))


@pytest.fixture(scope="module")
def dipping():
    problem = problem_of(CLAY, SAND | {"z": [-DEPTH, -5]})
    return replace(problem, ground=replace(problem.ground, geometry=Dipping()))


@pytest.fixture(scope="module")
def stairs():
    """The same cells, with a box of sand for each vertical."""
    steps = ({"x": [x, x + 1], "z": [-DEPTH, round(sand_level(x + 0.5))]} for x in range(WIDTH))
    return problem_of(CLAY, *(SAND | step for step in steps))


@pytest.mark.parametrize("cells", [None, (np.array([1, 6]), np.array([0, 2, 3]))])
def test_a_dipping_layer_gives_the_cells_of_a_staircase_of_boxes(dipping, stairs, cells):
    found, expected = dipping.ground.properties(cells), stairs.ground.properties(cells)
    np.testing.assert_array_equal(found.material, expected.material > 0)
    np.testing.assert_array_equal(found.constrained_modulus, expected.constrained_modulus)
    np.testing.assert_array_equal(found.mobility, expected.mobility)
    np.testing.assert_array_equal(dipping.ground.soil(cells), stairs.ground.soil(cells))


def test_a_dipping_layer_has_the_interfaces_and_the_transects_of_the_staircase(dipping, stairs):
    for axis in 0, 1:
        np.testing.assert_array_equal(dipping.ground.interfaces(axis), stairs.ground.interfaces(axis))
        np.testing.assert_array_equal(dipping.ground.sharp_lines(axis), stairs.ground.sharp_lines(axis))
    levels = {line.strata[0].high for line in transects(dipping) if line.axis == 1}
    assert levels == {round(sand_level(x + 0.5)) for x in range(WIDTH)}
    assert not dipping.ground.is_layered
    assert problem_of(CLAY, SAND | {"z": [-DEPTH, -5]}).ground.is_layered


def test_a_line_that_misses_a_box_does_not_cross_it():
    lens = geometry.BoxGeometry((((0, 10), (-6, 0)), ((2, 5), (-3, -2))))
    assert lens.crossings(1, [np.array([1.0, 8.0]), np.zeros(1)]).tolist() == [-6, 0]
    assert lens.crossings(0, [np.zeros(1), np.array([-2.5])]).tolist() == [0, 2, 5, 10]
