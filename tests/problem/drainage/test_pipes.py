"""Drains as pipes: against a column whose drains are unknowns, and by what must hold on any site."""

import numpy as np
import pytest
import scipy.linalg

import consol
from consol.problem.build import build_problem
from consol.problem.ground.drains import hansbo_factor
from scenarios.random_sites import difference, run
from tests.problem.drainage.drained_sites import YEAR, drained_site, split, with_capacity

DAY, WATER = 86400, 9810
CLAY = {"mv": 1e-6, "conductivity": 1e-9}
PEAT = {"mv": 2e-6, "conductivity": 1e-7}
SAND = {"mv": 2e-8, "conductivity": 1e-4}
WICKS = {"diameter": 0.06, "influence_diameter": 1.575}
LOAD, DEPTH, CELLS = 4e4, 10, 400


def column(materials, drains, end=2 * DAY, **tables):
    return {
        "domain": {"z": [-DEPTH, 0]},
        "material": [CLAY, *materials],
        "drain": [WICKS | drain for drain in drains],
        "load": [{"pressure": LOAD}],
        "probe": [{"name": "deep", "at": [-3]}],
        "time": {"end": end},
    } | tables


def resolved(case):
    """Return the settlement and the probe's pressure at the end, with the pressure in the drains as unknowns.

    All drains are one pipe that reaches the drained top. The steps in time are exact, by eigenvectors.
    """
    h = DEPTH / CELLS
    z = (np.arange(CELLS) + 0.5) * h - DEPTH
    mv, k, capacity = np.zeros((3, CELLS))
    for table in case["material"]:
        inside = (z > table.get("z", [-DEPTH])[0]) & (z < table.get("z", [0])[-1])
        mv[inside], k[inside] = table["mv"], table["conductivity"] / WATER
    for table in case["drain"]:
        ends, given = table.get("z", [-DEPTH, 0]), table["discharge_capacity"]
        values = [given["bottom"], given["top"]] if isinstance(given, dict) else [given, given]
        capacity += np.interp(z, ends, values, left=0, right=0)

    def flow(mobility):
        inner = 2 / (1 / mobility[1:] + 1 / mobility[:-1]) / h**2
        diagonal = np.r_[inner, 2 * mobility[-1] / h**2] + np.r_[0, inner]
        return np.diag(diagonal) - np.diag(inner, 1) - np.diag(inner, -1)

    dw, de = WICKS["diameter"], WICKS["influence_diameter"]
    exchange = np.diag(8 * k / (de**2 * hansbo_factor(de / dw)) * (capacity > 0))
    pipe = flow(np.maximum(capacity, 1e-30) / (WATER * np.pi / 4 * (de**2 - dw**2))) + exchange
    rates, modes = scipy.linalg.eigh(
        flow(k) + exchange - exchange @ np.linalg.solve(pipe, exchange), np.diag(mv)
    )
    p = modes @ (np.exp(-rates * case["time"]["end"]) * (modes.T @ (mv * LOAD)))
    return np.sum(mv * (LOAD - p)) * h, np.interp(-3, z, p)


def capacity(cubic_metres_a_year, **more):
    return {"discharge_capacity": cubic_metres_a_year / YEAR, **more}


@pytest.mark.parametrize(
    "case",
    [
        column([PEAT | {"z": [-3.5, -2.5]}], [capacity(1000)]),
        column([PEAT | {"z": [-n - 1, -n]} for n in range(1, 5)], [capacity(1000)]),
        column([PEAT | {"z": [-3.5, -2.5]}], [capacity(100, z=[-3, 0])]),
        column([PEAT | {"z": [-8, 0]}], [capacity(3, z=[-2, 0]), capacity(3000, z=[-10, -2])], 30 * DAY),
        column([PEAT | {"z": [-8, -1]}], [{"discharge_capacity": {"top": 1e-5, "bottom": 1e-7}}], 10 * DAY),
        column([SAND | {"z": [-6, -5]}, SAND | {"z": [-0.5, 0]}], [capacity(5, z=[-5.5, 0])], 100 * DAY),
    ],
    ids=["peat", "peat in four parts", "foot in peat", "kinked", "falling capacity", "foot in sand"],
)
def test_a_column_on_its_chosen_grid_agrees_with_one_whose_drains_are_unknowns(case):
    history = consol.run(case).history
    settlement, pressure = resolved(case)
    assert history["settlement"][-1] == pytest.approx(settlement, rel=5e-3)
    assert history["deep.p"][-1] == pytest.approx(pressure, abs=5e-3 * LOAD)


def test_all_the_water_of_a_kinked_drain_passes_its_weak_top():
    """The soil and the drain are after Deng, Xie and Lu (2013); the figures are from a pipe on 400 cells."""
    drain = {"diameter": 0.07, "influence_diameter": 1.05, "smear_diameter": 0.35, "smear_ratio": 1.8}
    parts = [
        {"z": [-4, 0], "discharge_capacity": 3.84845e-7},
        {"z": [-20, -4], "discharge_capacity": 3.84845e-4},
    ]
    case = {
        "domain": {"z": [-20, 0]},
        "fluid": {"unit_weight": 1e4},
        "material": [{"mv": 2e-7, "conductivity": 2e-14}],
        "drain": [drain | part | {"horizontal_ratio": 1e6} for part in parts],
        "load": [{"pressure": 1e5}],
        "probe": [{"name": "base", "at": [-20]}],
        "time": {"end": 110250},
    }
    history = consol.run(case).history
    assert history["degree_of_consolidation"][-1] == pytest.approx(0.307, abs=5e-4)
    assert history["base.p"][-1] == pytest.approx(75.7e3, abs=50)


def test_buried_heads_in_peat_discharge_however_the_peat_is_divided():
    """The figures are those that release 1.0 gives for the peat as one layer."""
    history = consol.run(column([PEAT | {"z": [-n - 1, -n]} for n in range(4)], [{"z": [-10, -0.5]}])).history
    assert history["settlement"][-1] == pytest.approx(0.249, abs=5e-4)
    assert history["deep.p"][-1] == pytest.approx(13.0e3, abs=50)


def test_drains_discharge_into_a_blanket_alike_whether_they_touch_it_or_run_through():
    tables = {"boundary": {"top": {"pore_pressure": -6e4}}, "domain": {"z": [-DEPTH, 0], "cells": [100]}}
    cases = (
        column([SAND | {"z": [-0.5, 0]}], [{"z": [-10, head]}], 60 * DAY, **tables)
        for head in (-0.5, -0.49, -0.25, 0)
    )
    settlements = [consol.run(case).history["settlement"][-1] for case in cases]
    np.testing.assert_allclose(settlements, settlements[-1], rtol=3e-4)


def test_drains_between_longer_ones_keep_their_own_capacity():
    """Clogged drains add nothing, and must not borrow the capacity of those beside them."""
    long, clogged = {"z": [-10, 0]}, capacity(1e-9, z=[-6, 0])
    grid = {"domain": {"z": [-DEPTH, 0], "cells": [50]}, "time": {"end": 60 * DAY, "steps": 5}}
    alone, both = (consol.run(column([], drains, **grid)).history for drains in ([long], [long, clogged]))
    np.testing.assert_allclose(both["settlement"], alone["settlement"], rtol=1e-6, atol=1e-12)


def test_short_drains_without_an_outlet_discharge_where_the_longer_ones_do():
    tables = {"boundary": {"top": {"pore_pressure": -6e4}}, "domain": {"z": [-DEPTH, 0], "cells": [50]}}
    result = consol.run(column([], [{"z": [-10, 0]}, {"z": [-5, -1]}], 10 * YEAR, **tables))
    assert result.history["deep.p"][-1] == pytest.approx(-6e4, rel=1e-4)
    assert not any("drain" in warning for warning in result.warnings)


def test_a_kink_holds_back_the_drains_below_it_also_if_the_two_parts_overlap():
    def kinked(head):
        drains = [capacity(100, z=[-10, head]), capacity(0.1, z=[-3.3, 0])]
        return consol.run(column([], drains, 60 * DAY))

    assert kinked(-3.299).history["settlement"][-1] == pytest.approx(
        kinked(-3.3).history["settlement"][-1], rel=2e-3
    )
    assert any("without meeting those" in warning for warning in kinked(-3.301).warnings)


def test_drains_that_discharge_freely_under_a_slow_blanket_get_a_warning():
    blanket = {"name": "silt", "mv": 2e-8, "conductivity": 3e-8, "z": [-1, 0]}
    assert "end at 'silt'" in consol.run(column([blanket], [{"z": [-10, -1]}])).warnings[0]
    assert not consol.run(column([], [{"z": [-10, -1]}])).warnings


def under_a_blanket(layers, **tables):
    case = column([{"mv": 2e-8} | layer for layer in layers], [{"z": [-10, -2]}], 60 * DAY, **tables)
    return consol.run(case)


@pytest.mark.parametrize("bottom", [1e-8, 6e-8, 1e-7, 1e-6])
def test_a_graded_blanket_gives_one_answer_on_all_fine_grids(bottom):
    blanket = [{"z": [-2, 0], "conductivity": {"top": 1e-5, "bottom": bottom}}]
    grids = ({"z": [-DEPTH, 0], "cells": [cells]} for cells in (100, 1000, 4000))
    settlements = [under_a_blanket(blanket, domain=grid).history["settlement"][-1] for grid in grids]
    free = consol.run(column([SAND | {"z": [-2, 0]}], [{"z": [-10, 0]}], 60 * DAY)).history["settlement"][-1]
    np.testing.assert_allclose(settlements, free, rtol=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_a_more_permeable_part_of_a_blanket_never_slows_drainage(seed):
    random = np.random.default_rng(seed)
    blanket = {"z": [-2, 0], "conductivity": 10 ** random.uniform(-7.2, -6)}
    low = -2 + seed % 2 * 10 ** random.uniform(-2.5, 0)
    high = min(low + 10 ** random.uniform(-2, 1), 0)
    better = {"z": [low, high], "conductivity": 10 ** random.uniform(-6, -3)}
    before, after = (under_a_blanket(own).history["settlement"][-1] for own in ([blanket], [blanket, better]))
    assert after > 0.999 * before


def test_the_top_of_a_clay_that_is_given_by_its_cv_is_no_bed():
    clay = {"unit_weight": 15e3, "compression_ratio": 0.25, "recompression_ratio": 0.03, "ocr": 1.5}
    cases = (
        column([], [{"z": [-10, head]}], 90 * DAY, material=[clay | {"cv": 1 / YEAR}])
        for head in (0, -0.05, -0.5)
    )
    longest, middle, shortest = (consol.run(case).history["settlement"][-1] for case in cases)
    assert 0.998 * shortest < middle < 1.002 * longest


@pytest.mark.parametrize("mv", [1e-6, 3e-6, 6e-6])
@pytest.mark.parametrize("head", [-0.5, -0.25])
def test_a_vacuum_reaches_the_drains_through_thin_peat_however_soft(mv, head):
    """The peat drains in days, so that drains which end in it do nearly as well as those to the top.

    Its cv is 20, 7 and 3 times the clay's.
    """
    clay = CLAY | {"mv": 1e-7}
    peat = {"z": [-0.5, 0], "mv": mv, "conductivity": 2e-7}
    tables = {"load": [], "boundary": {"top": {"pore_pressure": -6e4}}}
    short, long = (
        consol.run(column([clay, peat], [{"z": [-DEPTH, own]}], 2 * YEAR, **tables)).history["settlement"][-1]
        for own in (head, 0)
    )
    assert short == pytest.approx(long, rel=0.01)


def test_a_poor_outlet_gets_a_warning_and_a_good_one_none():
    assert "hold much of it back" in under_a_blanket([{"z": [-2, 0], "conductivity": 5e-8}]).warnings[0]
    assert not under_a_blanket([{"z": [-2, 0], "conductivity": 1e-5}]).warnings


DRAINED_BASE = {"boundary": {"bottom": {"drainage": "drained"}}, "domain": {"z": [-DEPTH, 0], "cells": [50]}}
BASE_SAND = SAND | {"z": [-DEPTH, -9]}


@pytest.mark.parametrize(("beds", "foot"), [([], -DEPTH), ([BASE_SAND], -9)], ids=["face", "touched bed"])
def test_drains_with_a_pore_pressure_of_zero_still_open_into_a_drained_base(beds, foot):
    plain, held = (
        consol.run(column(beds, [capacity(0.5, **own) | {"z": [foot, 0]}], 60 * DAY, **DRAINED_BASE))
        for own in ({}, {"pore_pressure": 0})
    )
    assert held.history["settlement"][-1] == pytest.approx(plain.history["settlement"][-1], rel=1e-9)
    assert not held.warnings


def warnings_of(case):
    return "".join(build_problem(consol.load_case(case)).warnings)


@pytest.mark.parametrize(
    ("beds", "foot", "tables", "words"),
    [
        ([], -DEPTH, DRAINED_BASE, "sealed at z = -10,"),
        ([], -DEPTH, {"aquifer": [{"z": [-6, -5]}]}, "sealed at z = -5,"),
        ([BASE_SAND], -9, DRAINED_BASE, "sealed at z = -9,"),
        ([BASE_SAND], -9.5, DRAINED_BASE, "leaks into"),
    ],
)
def test_a_vacuum_that_reaches_an_outlet_gets_a_warning_until_it_ends_short(beds, foot, tables, words):
    vacuum = {"pore_pressure": -6e4}
    assert words in warnings_of(column(beds, [vacuum | {"z": [foot, 0]}], **tables))
    assert not warnings_of(column(beds, [vacuum | {"z": [-4, 0]}], **tables))


def test_a_vacuum_under_an_aquifer_at_its_head_gets_no_warning():
    assert not warnings_of(column([], [{"pore_pressure": -6e4}], aquifer=[{"z": [-1, 0]}]))


PUMPED = {"pore_pressure": -6e4, "history": [[0, 0], [DAY, 1]]}


@pytest.mark.parametrize(
    "lower",
    [
        PUMPED | {"history": [[0, 0], [DAY / 3, 1 / 3], [DAY, 1], [9 * DAY, 1]]},
        {"pore_pressure": -1e3, "history": [[0, 0], [DAY, 60]]},
    ],
)
def test_parts_of_a_vacuum_drain_are_joined_however_their_history_is_written(lower):
    parts = [capacity(0.5, **PUMPED) | {"z": [-5, 0]}, capacity(0.5, **lower) | {"z": [-DEPTH, -5]}]
    tables = {"domain": DRAINED_BASE["domain"], "time": {"end": 60 * DAY, "steps": 5}}
    whole, split = (consol.run(column([], own, **tables)) for own in ([capacity(0.5, **PUMPED)], parts))
    assert split.history["settlement"][-1] == pytest.approx(whole.history["settlement"][-1], rel=1e-9)


@pytest.mark.parametrize(
    ("upper", "lower", "words"),
    [
        (PUMPED, PUMPED | {"pore_pressure": -5.7e4}, "not joined to those that stand on them"),
        (PUMPED, PUMPED | {"history": {"period": DAY}}, "not joined to those that stand on them"),
        ({"start": DAY}, {}, "start before those that stand on them"),
    ],
)
def test_parts_of_a_drain_that_stay_apart_get_a_warning(upper, lower, words):
    assert words in warnings_of(column([], [upper | {"z": [-5, 0]}, lower | {"z": [-DEPTH, -5]}]))


def test_drains_in_artesian_ground_get_a_warning_with_the_pressure_that_they_miss():
    """The head rises from 0 to 2 m over the lower half, which is 0.5 m on average over the drains."""
    artesian = CLAY | {"z": [-DEPTH, -5], "head": {"top": 0, "bottom": 2}}
    assert "should include -4.9" in warnings_of(column([artesian], [{}]))
    assert not warnings_of(column([artesian], [{"z": [-5, 0]}]))
    assert not warnings_of(column([artesian], [{"pore_pressure": -4900}]))


SITES = [*((1, seed) for seed in range(20)), *((2, seed) for seed in range(6)), (3, 0)]


@pytest.mark.parametrize(("dimension", "seed"), SITES)
def test_splitting_materials_and_drains_changes_nothing(dimension, seed):
    site = drained_site(seed, dimension)
    assert difference(run(split(site, seed)).history, run(site).history) < 1e-5


@pytest.mark.parametrize(("dimension", "seed"), [*((1, seed) for seed in range(8)), (2, 0)])
def test_splitting_changes_nothing_in_soft_soil_either(dimension, seed):
    site = drained_site(seed, dimension)
    soft = {"mv": None, "compression_ratio": 0.25, "recompression_ratio": 0.03, "creep_ratio": 0.008}
    site["material"] = [own | {"unit_weight": 16e3} for own in site["material"]]
    site["material"][0] |= soft | {"pop": 2e4, "permeability_ratio": 0.3}
    assert difference(run(split(site, seed)).history, run(site).history) < 1e-5


@pytest.mark.parametrize(("dimension", "seed"), SITES[:-1])
def test_a_very_large_capacity_gives_ideal_drains(dimension, seed):
    site = drained_site(seed, dimension)
    assert difference(*(run(with_capacity(site, value)).history for value in (1e9, None))) < 1e-5


@pytest.mark.parametrize(("dimension", "seed"), SITES[:-1])
def test_more_capacity_never_slows_drainage(dimension, seed):
    """With all outlets at zero, the settlement after one implicit step is an energy, and so is monotone."""
    site = drained_site(seed, dimension)
    site |= {"boundary": {}, "patch": [], "load": [{"pressure": 5e4}], "time": site["time"] | {"steps": 1}}
    site["drain"] = [drain | {"pore_pressure": None, "start": None} for drain in site["drain"]]
    degrees = [
        run(with_capacity(site, value)).history["degree_of_consolidation"][-1]
        for value in (1e-9, 1e-7, 1e-5, None)
    ]
    assert np.diff(degrees).min() > -1e-6


@pytest.mark.parametrize(("dimension", "seed"), [(1, 1), (1, 2), (1, 3), (2, 26), (2, 66), (2, 89), (2, 114)])
def test_the_default_solver_agrees_with_the_direct_one(dimension, seed):
    """In the sections, ideal drains tie beds of gravel to each other."""
    site = with_capacity(drained_site(seed, 2, 2), None) if dimension == 2 else drained_site(seed, 1)
    found = run(site)
    assert difference(found.history, run(site, method="direct", tolerance=1e-9).history) < 1e-5
    assert found.solver["iterations"].max() < 40
