from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from consol.case import load_case
from consol.errors import CaseError
from consol.problem.build import build_problem
from consol.problem.grid.spacing import GROWTH, RefinedRange, Spacing, apportion

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
SOIL = {"young_modulus": 1e6, "poisson_ratio": 0.3, "mobility": 1e-9}
inner_edges = st.lists(st.integers(1, 199), max_size=6, unique=True).map(sorted)
refinements = st.lists(
    st.tuples(st.integers(0, 200), st.integers(0, 60), st.sampled_from([0.05, 0.3, 1.0, 2.5])),
    min_size=1,
    max_size=3,
)


def problem_of(domain, layers=(), **tables):
    materials = [SOIL, *(SOIL | ranges for ranges in layers)]
    return build_problem(load_case({"domain": domain, "material": materials, "time": {"end": 1}, **tables}))


def spacing(inner, count, refined=(), scale=1.0, origin=0.0):
    edges = origin + scale * np.array([0, *inner, 200])
    asked = [
        RefinedRange(origin + scale * a, origin + scale * min(a + b, 200), scale * h) for a, b, h in refined
    ]
    return Spacing.graded(edges, count, asked) if asked else Spacing.even(edges, count)


@seeded
@given(inner_edges, st.integers(1, 300))
def test_lines_fall_on_every_edge_and_keep_the_count(inner, count):
    assume(count > len(inner))
    lines = spacing(inner, count).lines()
    assert len(lines) == count + 1
    assert np.diff(lines).min() > 0
    assert all(np.abs(lines - edge).min() < 1e-12 for edge in [0, *inner, 200])


@seeded
@given(st.lists(st.integers(1, 50), min_size=2, max_size=4), st.integers(4, 22))
def test_no_other_sharing_gives_more_even_cells(lengths, count):
    assume(lengths != lengths[::-1])
    lengths = np.array(lengths, float)
    every = [np.diff([0, *cuts, count]) for cuts in combinations(range(1, count), len(lengths) - 1)]
    best = min(np.sum(lengths**2 / counts) for counts in every)
    assert np.sum(lengths**2 / apportion(lengths, count)) == pytest.approx(best, rel=1e-6)


@seeded
@given(st.lists(st.integers(1, 99), min_size=1, max_size=4, unique=True), st.integers(9, 300))
def test_symmetric_edges_give_a_symmetric_grid(half, count):
    lines = spacing(sorted([*half, *(200 - edge for edge in half)]), count).lines()
    assert len(lines) == count + 1
    np.testing.assert_allclose(lines, 200 - lines[::-1], atol=1e-11)


@seeded
@given(inner_edges, st.integers(7, 70), st.just([]) | refinements, st.sampled_from([1e-6, 0.3048, 1e6]))
def test_units_and_origin_do_not_change_the_grid(inner, count, refined, scale):
    moved = spacing(inner, count, refined, scale, origin=-77 * scale).lines()
    np.testing.assert_allclose(moved / scale + 77, spacing(inner, count, refined).lines(), atol=1e-9)


@seeded
@given(inner_edges, st.integers(1, 70), refinements)
def test_refined_ranges_have_cells_of_at_most_their_size(inner, count, refined):
    plan = spacing(inner, count, refined)
    lines = plan.lines()
    assert len(lines) - 1 == plan.count >= count
    assert set(inner) <= set(lines)
    for low, length, size in refined:
        touching = (lines[1:] >= low) & (lines[:-1] <= low + length)
        assert 0 < np.diff(lines)[touching].min() <= np.diff(lines)[touching].max() <= size * (1 + 1e-6)


@seeded
@given(st.integers(1, 70), refinements)
def test_cells_grow_smoothly_to_the_size_that_the_count_asks(count, refined):
    widths = np.diff(spacing([], count, refined).lines())
    assert np.abs(np.diff(np.log(widths))).max() <= np.log(GROWTH) * 1.001
    assert widths.max() <= 200 / count * 1.001


def test_a_grid_whose_lines_meet_the_edges_is_exactly_uniform():
    layers = [{"z": [0.1, 0.7], "storage": 1}, {"z": [0.1 + 0.2, 1], "storage": 2}]
    problem = problem_of({"z": [0, 1], "cells": [30]}, layers)
    np.testing.assert_array_equal(problem.grid.lines[0], np.linspace(0, 1, 31))
    assert list(problem.ground.interfaces(0)) == [3, 9]


def test_edges_that_differ_by_round_off_share_a_line():
    problem = problem_of({"z": [0, 1], "cells": [2]}, [{"z": [0, 0.3]}, {"z": [0.1 + 0.2, 1 + 1e-15]}])
    assert list(problem.grid.lines[0]) == [0, 0.3, 1]
    assert list(problem.ground.properties().material) == [1, 2]


def test_swapping_x_and_y_swaps_the_lines():
    def lines(a, b):
        refine = [{a: [1, 2], "size": 0.2}]
        domain = {a: [0, 7], b: [-3, 3], "z": [0, 1], "cells": [11, 11, 2], "refine": refine}
        return problem_of(domain, load=[{a: [0.7, 3], b: [-1, 0.4], "pressure": 1}]).grid.lines

    first, second = lines("x", "y"), lines("y", "x")
    np.testing.assert_array_equal(first[0], second[1])
    np.testing.assert_array_equal(first[1], second[0])


def test_patches_and_loads_get_lines_and_drains_and_sources_where_the_count_allows():
    tables = {
        "patch": [{"face": "top", "x": [0, 1.1], "drainage": "sealed"}],
        "load": [{"x": [0, 2.3], "pressure": 1}],
        "drain": [{"x": [0, 4.7], "diameter": 0.05, "influence_diameter": 1}],
        "source": [{"x": [7.9, 10], "rate": 1}, {"at": [6.1, 0.5], "rate": 1}],
    }
    for count, inner in {3: [1.1, 2.3], 4: [1.1, 2.3, 4.7], 5: [1.1, 2.3, 4.7, 7.9]}.items():
        grid = problem_of({"x": [0, 10], "z": [0, 1], "cells": [count, 2]}, **tables).grid
        assert list(grid.lines[0]) == [0, *inner, 10]
    with pytest.raises(CaseError, match=r"domain.cells: found 2 along x.*1.1, 2.3.*at least 3"):
        problem_of({"x": [0, 10], "z": [0, 1], "cells": [2, 2]}, **tables)


def test_a_refinement_leaves_the_axes_that_it_does_not_name():
    domain = {"x": [0, 10], "z": [0, 10], "cells": [10, 10]}
    named = problem_of(domain | {"refine": [{"z": [9, 10], "size": 0.1}]}).grid
    assert named.shape[0] == 10
    assert named.widths[1][-1] == pytest.approx(0.1, rel=0.05)
    assert problem_of(domain | {"refine": [{"size": 0.5}]}).grid.shape == (20, 20)
    assert problem_of(domain | {"refine": [{"size": [0.25, 2]}]}).grid.shape == (40, 10)


def test_an_edge_that_misses_the_given_lines_is_moved_with_a_warning():
    problem = problem_of({"z_lines": [0, 1, 3, 6]}, [{"z": [2.6, 6]}])
    assert list(problem.ground.properties().material) == [0, 0, 1]
    (warning,) = problem.warnings
    assert "material.1.z: [2.6, 6]" in warning
    assert "[3, 6]" in warning
    with pytest.raises(CaseError, match=r"material.1.z: found \[2.6, 3.2\], which holds no cell.*z_lines"):
        problem_of({"z_lines": [0, 1, 3, 6]}, [{"z": [2.6, 3.2]}])


def test_on_given_lines_a_load_stays_and_a_plate_moves_with_its_force():
    loads = [{"x": [0, 0.4], "pressure": 10}, {"x": [1, 2.6], "pressure": 10, "rigid": True}]
    problem = problem_of({"x_lines": [0, 1, 3, 6], "z_lines": [0, 1, 2]}, load=loads)
    flexible, plate = problem.loads
    assert (flexible.box[0], flexible.traction) == ((0, 0.4), (0, -10))
    assert plate.box[0] == (1, 3)
    assert plate.traction[1] * 2 == pytest.approx(-16)
    assert len(problem.warnings) == 1


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        ({"cells": [10**4] * 3}, r"domain.cells: a grid of 10000 x 10000 x 10000 cells.*TB of memory"),
        ({"cells": [4] * 3, "refine": [{"size": 1e-7}]}, r"domain.refine: a grid of .* memory"),
        ({"cells": [4] * 3, "refine": [{"z": [1, 1], "size": 1e-30}]}, r"refine.0.size.*round-off"),
        ({"cells": [4] * 3, "refine": [{"z": [2, 3], "size": 0.1}]}, r"refine.0.z.*outside the ground"),
        ({"cells": [4, 4, 1000], "z": [1e15, 1e15 + 1]}, r"along z, which is lost to round-off"),
    ],
)
def test_impossible_grids_are_refused(domain, message):
    with pytest.raises(CaseError, match=message):
        problem_of({"x": [0, 1], "y": [0, 1], "z": [0, 1]} | domain)
