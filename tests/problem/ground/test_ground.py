import math
import tracemalloc
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

from consol.case import load_case
from consol.problem.build import build_problem
from consol.problem.grid.size import memory_limit
from consol.problem.ground.drains import hansbo_factor

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
SOIL = {"young_modulus": 1.0, "poisson_ratio": 0.25, "mobility": 1.0}
WEIBULL = {"distribution": "weibull", "shape": 1, "mean": 1.0}
DRAIN = {"diameter": 0.06, "influence_diameter": 1.0}
SINK = 3.8563963
"""Of that drain at a mobility of one, as in geotecha's test of Tang and Onitsuka (2000)."""


def ground_of(cells, *materials, **tables):
    """Cells of size one."""
    axes = {1: "z", 2: "xz", 3: "xyz"}[len(cells)]
    domain = {axis: [0, n] for axis, n in zip(axes, cells, strict=True)} | {"cells": list(cells)}
    case = {"domain": domain, "material": list(materials), "time": {"end": 1}, **tables}
    return build_problem(load_case(case)).ground


@pytest.mark.parametrize(
    "stiffness",
    [
        {"young_modulus": 5, "poisson_ratio": 0.25},
        {"lame_lambda": 2, "shear_modulus": 2},
        {"mv": 1 / 6, "poisson_ratio": 0.25},
    ],
)
@pytest.mark.parametrize(
    "flow", [{"mobility": [3, 6]}, {"permeability": [6, 12]}, {"conductivity": [30, 60]}, {"cv": [18, 36]}]
)
def test_every_form_gives_the_same_material(stiffness, flow):
    material = stiffness | flow | {"biot_coefficient": 0.5, "storage": 0.125}
    ground = ground_of([1, 1], material, fluid={"viscosity": 2, "unit_weight": 10})
    values, (told,) = ground.properties(), ground.descriptions
    np.testing.assert_allclose(
        np.ravel([values.shear_modulus, values.lame_lambda, *values.mobility]), [2, 2, 3, 6]
    )
    np.testing.assert_allclose([told.young_modulus, told.poisson_ratio, *told.cv], [5, 0.25, 18, 36])


def test_mv_alone_means_no_lambda():
    values = ground_of([1], {"mv": 0.25, "cv": 8}).properties()
    assert (values.lame_lambda[0], values.shear_modulus[0], values.mobility[0][0]) == (0, 2, 2)


def test_cv_holds_cell_by_cell_under_a_random_modulus():
    values = ground_of([5, 5], {"young_modulus": WEIBULL, "poisson_ratio": 0.3, "cv": [2, 3]}).properties()
    assert np.ptp(values.mobility[0]) > 0
    np.testing.assert_allclose(values.mobility[1] * values.constrained_modulus, 3)


@st.composite
def ranges(draw, cells):
    ends = [sorted(draw(st.sets(st.integers(0, n), min_size=2, max_size=2))) for n in cells]
    return {axis: pair for axis, pair in zip("xyz", ends, strict=True) if draw(st.booleans())}


@seeded
@given(st.data())
def test_later_materials_cover_earlier_ones_and_nothing_changes_between_the_changes(data):
    cells = [5, 4, 6]
    boxes = [{}, *data.draw(st.lists(ranges(cells), max_size=4))]
    flows = [data.draw(st.sampled_from([1.0, 2.0, [1.0, 2.0, 3.0], WEIBULL])) for _ in boxes]
    materials = [
        SOIL | box | {"mobility": k, "storage": n % 2}
        for n, (box, k) in enumerate(zip(boxes, flows, strict=True))
    ]
    ground = ground_of(cells, *materials, drain=[DRAIN | data.draw(ranges(cells))])
    expected = np.zeros(cells, int)
    for number, box in enumerate(boxes):
        expected[tuple(slice(*box.get(axis, [None])) for axis in "xyz")] = number
    values = ground.properties()
    np.testing.assert_array_equal(values.material, expected)
    np.testing.assert_array_equal(values.storage, expected % 2)
    for number, k in enumerate(flows):
        if k is not WEIBULL:
            assert np.all(values.mobility[2][expected == number] == np.max(k))

    def arrays(properties):
        return [a for entry in astuple(properties) for a in (entry if isinstance(entry, tuple) else [entry])]

    starts = tuple(np.r_[0, ground.changes(axis)] for axis in range(3))
    runs = [np.searchsorted(first, np.arange(n), "right") - 1 for first, n in zip(starts, cells, strict=True)]
    for once, whole in zip(arrays(ground.properties(starts)), arrays(values), strict=True):
        np.testing.assert_array_equal(once[np.ix_(*runs)], whole)
    given = [n if k is WEIBULL else (k, n % 2) for n, k in enumerate(flows)]
    unlike = np.array([given.index(values) for values in given])[expected]
    for axis in range(3):
        parted = np.moveaxis(np.diff(unlike, axis=axis), axis, 0).any(axis=(1, 2))
        assert list(ground.interfaces(axis)) == list(np.flatnonzero(parted) + 1)


def test_layers_and_drains_take_no_whole_field():
    memory_limit()  # A large grid asks for it, and its first call imports a module that must not count.
    tracemalloc.start()
    ground = ground_of(
        [128] * 3, SOIL, SOIL | {"z": [0, 9], "young_modulus": 99}, drain=[DRAIN | {"x": [0, 50]}]
    )
    ground.properties()
    assert list(ground.sharp_lines(2)) == [9]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 128**3


@pytest.mark.parametrize(
    ("lens", "is_sharp"),
    [
        ({"young_modulus": 10}, False),
        ({"young_modulus": 11}, True),
        ({"young_modulus": 0.09}, True),
        ({"mobility": 1000}, False),
        ({"mobility": 1001}, True),
        ({"mobility": 0}, True),
        ({"mobility": [1e4, 1]}, True),
        ({"young_modulus": WEIBULL, "mobility": WEIBULL}, False),
        ({"young_modulus": WEIBULL | {"mean": 20}}, True),
    ],
)
def test_sharp_lines_are_where_the_means_jump(lens, is_sharp):
    ground = ground_of([9, 9], SOIL, SOIL | lens | {"x": [0, 2], "z": [3, 7]})
    assert [list(ground.sharp_lines(axis)) for axis in (0, 1)] == ([[2], [3, 7]] if is_sharp else [[], []])


def test_in_a_file_beds_and_lenses_are_sharp_and_scatter_is_not(tmp_path):
    # Large enough to be read in several slabs, the first of which ends at the lens.
    stiffness = np.random.default_rng(0).weibull(1, (80, 64, 128))
    stiffness[:, :, 20:23] *= 1e3
    stiffness[32:56, :24, 60:110] *= 1e4
    np.save(tmp_path / "e.npy", stiffness)
    ground = ground_of(stiffness.shape, SOIL | {"young_modulus": {"file": str(tmp_path / "e.npy")}})
    assert [list(ground.sharp_lines(axis)) for axis in range(3)] == [[32, 56], [24], [20, 23, 60, 110]]


@pytest.mark.parametrize(
    ("n", "s", "ratio"), [(20, 1, 1), (20, 3, 4), (5, 5, 2), (3, 1.5, 0.5), (1.001, 1, 1)]
)
def test_hansbos_factor_is_the_mean_pressure_of_radial_flow(n, s, ratio):
    # In equal strain, the water that crosses the radius r is that of the ring outside it.
    radius = np.geomspace(1, n, 400_001)
    gradient = (1 - (radius / n) ** 2) / radius * np.where(radius < s, ratio, 1)
    pressure = cumulative_trapezoid(gradient, radius, initial=0)
    mean = np.trapezoid(pressure * 2 * radius, radius) / (n**2 - 1)
    assert hansbo_factor(n, s, ratio) == pytest.approx(mean, rel=2e-5)


@pytest.mark.parametrize(
    ("cells", "mobility", "drain", "horizontal"),
    [
        ([2], 1.0, DRAIN, 1),
        ([2], 2.0, DRAIN | {"horizontal_ratio": 3}, 6),
        ([2, 2], [5, 1], DRAIN, 5),
        ([2, 2, 2], [2, 8, 1], DRAIN, 4),
        ([2], 1.0, {"diameter": 0.06, "spacing": math.sqrt(math.pi) / 2, "pattern": "square"}, 1),
    ],
)
def test_drains_take_the_horizontal_mobility(cells, mobility, drain, horizontal):
    values = ground_of(cells, SOIL | {"mobility": mobility}, drain=[drain]).properties()
    np.testing.assert_allclose(values.drain_conductance, SINK * horizontal, rtol=1e-7)


def test_a_drain_that_ends_inside_a_cell_counts_by_its_share():
    drains = [DRAIN | {"z": [1.25, 4]}, DRAIN | {"z": [0.5, 1.25]}]
    ground = ground_of([4], SOIL, drain=drains[:1], domain={"z_lines": [0, 1, 2, 3, 4]})
    np.testing.assert_allclose(ground.properties().drain_conductance / SINK, [0, 0.75, 1, 1], rtol=1e-7)
    assert list(ground.changes(0)) == [1, 2]
    both = ground_of([4], SOIL, drain=drains, domain={"z_lines": [0, 1, 2, 3, 4]})
    np.testing.assert_allclose(both.properties().drain_conductance / SINK, [0.5, 1, 1, 1], rtol=1e-7)
