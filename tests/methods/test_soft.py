"""Runs of soft ground, beside other codes, hand sums and invariants."""

import re

import numpy as np
import pytest

import consol
from consol.problem.build import build_problem
from scenarios.soft_cases import CLAY, DAY, SAND, YEAR, at_times, random_site, run, site
from tests.random_cases import assert_same_history

OPEN_BASE = {"bottom": {"drainage": "drained"}}


def void_ratios(depth, cells, surcharge, solids, void_ratio_at):
    """At the top and in the cells of a column under water, whose weight follows from its void ratio."""
    stress, found = surcharge, []
    for _ in range(cells):
        half = 0.0
        for _ in range(5):
            half = (solids - 1) * 9810 / (1 + void_ratio_at(stress + half)) * depth / cells / 2
        found.append((stress + half, void_ratio_at(stress + half)))
        stress += 2 * half
    return found


def layers(depth, cells, surcharge, solids, void_ratio_at, conductivity_at, **keys):
    edges = np.linspace(0, -depth, cells + 1)
    return [
        {
            "z": [low, high],
            "unit_weight": 9810 * (solids + e) / (1 + e),
            "void_ratio": e,
            "conductivity": conductivity_at(e),
            **keys,
        }
        for high, low, (_, e) in zip(
            edges, edges[1:], void_ratios(depth, cells, surcharge, solids, void_ratio_at), strict=False
        )
    ]


# Fox and Pu (2015), as transcribed in annapekinasova/frozen-ground-fem: the settlement in m after
# 0.1, 1, 2, 5, 20 and 60 years, and p over the load after 2 and 5 years at 0.1, 0.3 and 0.5 of the height.
@pytest.mark.parametrize(
    ("solids", "limit", "settlements", "pressures"),
    [
        (
            1,
            4e4,
            [0.304, 0.961, 1.358, 2.113, 2.806, 2.815],
            [[0.487, 0.267], [0.892, 0.596], [0.966, 0.693]],
        ),
        (
            2.78,
            200527.73,
            [0.144, 0.454, 0.634, 0.959, 1.348, 1.366],
            [[0.259, 0.146], [0.557, 0.356], [0.644, 0.431]],
        ),
    ],
)
def test_fox_and_pus_columns(solids, limit, settlements, pressures, tmp_path):
    times = YEAR * np.array([0.1, 1, 2, 5, 20, 60])
    keys = {"compression_index": 1, "recompression_index": 0.1, "permeability_index": 1.3}
    case = {
        "domain": {"z": [-10, 0], "cells": [100]},
        "ground": {"surcharge": 4e4, "large_strain": True},
        "material": layers(
            *(10, 100, 4e4, solids),
            lambda stress: 2.7 - np.log10(limit / 4e4) + 0.1 * np.log10(limit / stress),
            lambda e: 2e-8 * 10 ** ((e - 4.3) / 1.3),
            preconsolidation_pressure=limit,
            **keys,
        ),
        "boundary": OPEN_BASE,
        "load": {"pressure": 4e5},
        "time": {"end": times[-1]},
        "output": {"times": times},
    }
    result = consol.run(case, tmp_path)
    found = at_times(result.history, "settlement", times)
    # Measured: 0.05% of the last settlement, and 0.07% of the load. The tables have three decimals.
    np.testing.assert_allclose(found, settlements, atol=1e-3 * settlements[-1])
    for time, expected in zip(times[2:4], np.transpose(pressures), strict=True):
        grid = result.grid(time)
        heights = 1 - grid["vertical_strain"][::-1]
        depths = (np.cumsum(heights) - heights / 2) / heights.sum()
        found = np.interp([0.1, 0.3, 0.5], depths, grid["pore_pressure"][::-1] / 4e5)
        np.testing.assert_allclose(found, expected, atol=1.2e-3)


def test_the_oedometer_of_d_settlement():
    """Its stored result bm3-3f, from Deltares/GEOLib: the settlement in mm 0.1 and 1 day into each step."""
    early = [0.565, 0.0194, 0.584, 1.5152, 1.5878, 1.7234, 2.8129, 4.1235]
    late = [0.5822, 0.0194, 0.5981, 1.7151, 1.5878, 1.7753, 3.0128, 4.3234]
    loads, days = [5, 0, 5, 10, 5, 10, 20, 40], np.arange(8) * DAY
    soil = {
        "compression_ratio": 0.22,
        "recompression_ratio": 0.022,
        "creep_ratio": 0.01,
        "creep_time": 4 * DAY,
    }
    case = {
        "domain": {"z": [-0.02, 0], "cells": [8]},
        "ground": {"surcharge": 200},
        "fluid": {"unit_weight": 1e4},
        "material": {**soil, "unit_weight": 18e3, "pop": 5e3, "cv": 1e-4},
        "load": {
            "pressure": 1e3,
            "history": [[t + s, q] for t, q in zip(days, loads, strict=True) for s in (0, DAY)],
        },
        "time": {"end": 8 * DAY},
        "output": {"times": days + 0.1 * DAY},
    }
    history = run(case).history
    found = 1e3 * at_times(history, "settlement", [days + 0.1 * DAY, days + DAY])
    np.testing.assert_allclose(found, [early, late], atol=1e-3 * late[-1])  # Measured: 0.07%.
    assert history["degree_of_consolidation"][-1] == pytest.approx(1, abs=1e-4)


def test_the_ramp_of_ipyconsol():
    """Computed with ucla-geotech-tools 3.1.0, which is good to about 2%."""
    times = DAY * np.array([30, 365, 2000, 7300, 36500])
    keys = {
        "compression_index": 0.8,
        "recompression_index": 0.08,
        "creep_index": 0.032,
        "permeability_index": 1,
    }
    case = {
        "domain": {"z": [-8, 0], "cells": [80]},
        "ground": {"surcharge": 3e4, "large_strain": True},
        "material": layers(
            *(8, 80, 3e4, 2.7),
            lambda stress: 1.8 - 0.8 * np.log10(1.5 * stress / 1e5) + 0.08 * np.log10(1.5),
            lambda e: 1e-9 * 10 ** (e - 2),
            ocr=1.5,
            **keys,
        ),
        "boundary": OPEN_BASE,
        "load": {"pressure": 6e4, "history": [[0, 0], [times[0], 1]]},
        "time": {"end": times[-1]},
        "output": {"times": times},
        "probe": {"name": "middle", "at": [-4]},
    }
    history = run(case).history
    settlements, pressures = [0.03499, 0.20565, 0.48147, 0.68671, 0.79276], [60.01, 49.23, 24.91, 3.64, 0.34]
    # Measured: 0.54% of the last settlement, and 0.9% of the load.
    np.testing.assert_allclose(
        at_times(history, "settlement", times), settlements, atol=0.008 * settlements[-1]
    )
    np.testing.assert_allclose(at_times(history, "middle.p", times) / 1e3, pressures, atol=0.012 * 60)


def test_an_embankment_beside_an_assembled_model_of_the_same_law():
    """The figures are from a separate program for this law, with sparse matrices, LU and the same cells.

    It shares no code with consol, and is not in the repository. The measured difference is 0.23%.
    """
    times = DAY * np.array([30, 300, 3000, 30000])
    clay = {
        "compression_ratio": 0.35,
        "recompression_ratio": 0.03,
        "creep_ratio": 0.012,
        "permeability_ratio": 0.3,
    }
    crust = {
        "compression_ratio": 0.15,
        "recompression_ratio": 0.015,
        "creep_ratio": 0.003,
        "permeability_ratio": 0.25,
    }
    case = {
        "domain": {
            "x_lines": np.r_[np.linspace(0, 20, 41)[:-1], np.geomspace(20, 60, 17)],
            "z_lines": np.linspace(-15, 0, 31),
        },
        "ground": {"water_table": -1, "large_strain": True},
        "material": [
            {"unit_weight": 2e4, "conductivity": 1 / DAY, "mv": 1 / 8e7, "poisson_ratio": 0.3},
            {
                **clay,
                "z": [-12, 0],
                "unit_weight": 14.5e3,
                "conductivity": [2e-4 / DAY, 1e-4 / DAY],
                "ocr": 1.4,
            },
            {**crust, "z": [-1.5, 0], "unit_weight": 17e3, "conductivity": 1e-3 / DAY, "pop": 6e4},
        ],
        "boundary": OPEN_BASE,
        "fill": {"x": [0, 14], "slope": 2, "unit_weight": 2e4, "height": [[0, 0], [times[0], 3]]},
        "time": {"end": times[-1]},
        "output": {"times": times},
        "probe": {"name": "centre", "at": [0, 0]},
    }
    result = run(case)
    np.testing.assert_allclose(
        -at_times(result.history, "centre.uz", times), [0.109, 0.346, 1.010, 1.558], rtol=4e-3
    )
    assert any("does not check stability" in warning for warning in result.warnings)


def test_ground_that_does_not_vary_along_y_is_plane_and_a_wide_load_is_a_column():
    column, wide = run(site(1)).history, run(site(2), {"load.0.x": None}).history
    assert_same_history({name: wide[name] for name in column}, column, 1e-5)
    plane, long = run(site(2)).history, run(site(3, (6, 3, 8)), {"load.0.y": None}).history
    assert_same_history({name: long[name] for name in plane}, plane, 1e-5)


def test_a_strip_that_passes_through_tension_and_back_keeps_no_strain():
    """The pressure at the base lifts the clay and then goes. The path is elastic, so that it ends at rest."""
    clay = {"unit_weight": 15e3, "compression_ratio": 0.27, "recompression_ratio": 0.027, "ocr": 1.5}
    raised = [[0, 0], [30 * DAY, 1], [600 * DAY, 1], [630 * DAY, 0]]
    case = {
        "domain": {"x": [0, 40], "z": [-6, 0], "cells": [4, 24]},
        "ground": {"surcharge": 1e4},
        "material": [clay | {"conductivity": 2e-9}],
        "boundary": {"bottom": {"drainage": "drained", "pore_pressure": 5e4, "history": raised}},
        "time": {"end": 2000 * DAY, "steps": 50},
    }
    settlement = consol.run(case).history["settlement"]
    assert settlement.min() < -0.1 and abs(settlement[-1]) < 1e-4


def test_a_pad_is_symmetric():
    grid = run(site(3, steps=3)).grid()
    for name in "pore_pressure", "preconsolidation_pressure", "vertical_strain":
        values = grid[name].reshape(8, 6, 6)
        np.testing.assert_allclose(values, values.swapaxes(1, 2), atol=1e-5 * np.abs(values).max())


DRAINS = {"z": [-5, 0], "diameter": 0.06, "spacing": 1.5, "pattern": "square"}
RANDOM = {"distribution": "lognormal", "mean": 0.3, "cov": 0.3}


@pytest.mark.parametrize(
    "changes",
    [
        {"material.0.creep_ratio": None, "time.scheme": "staggered"},
        {"load.0.rigid": True, "time.scheme": "implicit-euler"},
        {"drain": [{**DRAINS, "x": [0, 6], "start": 50 * DAY}], "boundary.top.pore_pressure": -3e4},
        {"source": [{"at": [8, -7], "rate": -1e-7}], "material.0.compression_ratio": RANDOM},
        {
            "material.1.secondary_viscosity": 1e14,
            "material.1.poisson_ratio": 0,
            "material.0.poisson_ratio": 0,
        },
        {"material.2": {**SAND, "x": [2, 9], "z": [-3, -2], "young_modulus": 1e8, "conductivity": 1e-2}},
        {"aquifer": [{"z": [-4, -4], "pore_pressure": -1e4}], "solver.smoother": "uzawa"},
    ],
)
def test_multigrid_gives_the_direct_solvers_result_and_keeps_the_water(changes):
    case = consol.load_case(site(2, (16, 16), 3), changes)
    found, expected = run(case), run(case, {"solver.method": "direct"})
    assert_same_history(found.history, expected.history, 1e-4)
    assert found.summary["mass_balance_error"] < 1e-5


def drained_column(**changes):
    clay = {**CLAY, "unit_weight": 9810, "creep_ratio": 0, "pop": 1e4}
    case = {
        "domain": {"z": [-4, 0], "cells": [16]},
        "ground": {"surcharge": 2e4},
        "material": clay,
        "load": {"pressure": 6e4},
        "time": {"end": 1e4 * YEAR},
    }
    return run(case, changes)


def by_hand(load):
    return 4 * (0.03 * np.log10(3 / 2) + 0.3 * np.log10((2e4 + load) / 3e4))


def test_the_fields_of_a_column_that_was_loaded_and_then_unloaded_in_one_step():
    history = [[0, 1], [5e3 * YEAR, 1], [5e3 * YEAR, -0.3]]
    result = drained_column(**{"load.0.history": history, "time.steps": 20, "time.scheme": "implicit-euler"})
    settlement, grid = by_hand(6e4) - 4 * 0.03 * np.log10(80 / 2), result.grid()
    assert result.history["settlement"][-1] == pytest.approx(settlement, rel=1e-5)
    assert result.history["degree_of_consolidation"][-1] == pytest.approx(1, rel=1e-5)
    np.testing.assert_allclose(grid["vertical_strain"], settlement / 4, rtol=1e-5)
    np.testing.assert_allclose(grid["preconsolidation_pressure"], 8e4, rtol=1e-5)
    np.testing.assert_allclose(grid["vertical_effective_stress"], 2e3, rtol=1e-4)
    np.testing.assert_allclose(grid["effective_stress"][:, :3] / 1.8e4, [[3 / 7, 3 / 7, 1]] * 16, rtol=1e-4)


def test_submergence_takes_the_weight_of_the_displaced_water_off_the_load():
    settlement = drained_column(**{"ground.submergence": True}).history["settlement"][-1]
    assert settlement == pytest.approx(by_hand(6e4 - 9810 * settlement), rel=2e-4)


def test_unloaded_young_clay_settles_as_its_warning_says():
    changes = {"material.0.pop": 0, "material.0.creep_ratio": 0.01, "material.0.conductivity": 1e-4}
    result = drained_column(**changes, **{"load": None, "time.end": 999 * DAY})
    assert result.history["settlement"][-1] == pytest.approx(4 * 0.01 * 3, rel=3e-4)
    assert "would settle up to 120 mm" in result.warnings[0]
    advised = float(result.warnings[0].partition("at an ocr of ")[2].split()[0])
    changes |= {"material.0.pop": None, "material.0.ocr": advised, "load": None, "time.end": 999 * DAY}
    # Soil as old as the run is long doubles its age in it.
    assert drained_column(**changes).history["settlement"][-1] == pytest.approx(0.04 * np.log10(2), rel=0.035)


def test_a_creep_that_no_ocr_holds_back_is_blamed_on_the_creep():
    peat = {
        "compression_ratio": 0.34,
        "recompression_ratio": 0.186,
        "creep_ratio": 0.06,
        "ocr": 4,
        "cv": 1e-7,
    }
    case = {
        "domain": {"z": [-60, 0]},
        "material": [peat | {"unit_weight": 11e3}],
        "time": {"end": "30 years"},
    }
    (warning,) = [text for text in build_problem(consol.load_case(case)).warnings if "creeps" in text]
    # 60 m times 0.06 log10(1 + 10958 days / 35.1 days), where the age is 4 ** (0.154 / 0.06) days.
    assert "up to 8.98 m" in warning and "creep is 39%" in warning and "normally" not in warning


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {
                "ground.surcharge": 0,
                "material.0.pop": 0,
                "material.0.unit_weight": 12e3,
                "material.0.void_ratio": 1,
            },
            "close its pores, near z = -0.125; .* pop",
        ),
        ({}, "large_strain = true"),
        ({"load": None, "boundary.bottom": {"drainage": "drained", "pore_pressure": 4e4}}, "tension"),
    ],
)
def test_doubtful_results_are_loud(changes, words):
    assert re.search(words, " ".join(drained_column(**changes).warnings))


@pytest.mark.parametrize("key", ["solver.discretization=collocated", "solver.acceleration=none"])
def test_methods_that_cannot_are_refused_by_name(key):
    name, value = key.split("=")
    with pytest.raises(consol.CaseError, match=f"{name}: '{value}' cannot take soft"):
        run(site(2), {name: value})


# These have a conductivity that falls a hundredfold in one step, or unload a surface through zero stress.
@pytest.mark.parametrize("seed", [14, 20, 60, 106, 128, 5, 21, 201, 254])
def test_random_sites_run_and_keep_their_water(seed):
    result = run(random_site(seed))
    assert result.summary["mass_balance_error"] < 1e-6
    assert np.isfinite(result.history["degree_of_consolidation"]).all()


def test_a_step_that_cannot_be_solved_ends_the_run_and_keeps_what_was_written(tmp_path):
    changes = {"load.0.history": [[0, 0], [DAY, 0], [2 * DAY, 1]], "material.0.creep_ratio": 0}
    case = consol.load_case(site(2), {**changes, "solver.max_iterations": 1, "solver.tolerance": 1e-12})
    with pytest.raises(consol.ConvergenceError, match="even on small parts"):
        consol.run(case, tmp_path)
    assert consol.open_result(tmp_path).history["time"].tolist() == [0, DAY]


def test_random_soft_ground_scatters_about_the_even_ground():
    case = consol.load_case(site(1), {"material.0.compression_ratio": {**RANDOM, "cov": 0.1}})
    ends = [run(case, {"seed": seed}).history["settlement"][-1] for seed in range(4)]
    assert len(set(ends)) == 4
    assert np.mean(ends) == pytest.approx(run(site(1)).history["settlement"][-1], rel=0.05)
