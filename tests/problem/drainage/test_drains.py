"""The pressure in drains, in whole runs against closed forms and a column with the drains as unknowns."""

import math

import numpy as np
import pytest
import scipy.linalg

import consol
from consol.problem.build import build_problem

CLAY = {"name": "clay", "mv": 1e-3, "poisson_ratio": 0.3, "mobility": 1e-3}
SAND = {"name": "sand", "mv": 1e-5, "poisson_ratio": 0.3, "mobility": 1e2}
DRAIN = {"diameter": 0.06, "influence_diameter": 1.0}
RATE = 3.8563963
"""Of that drain where ch is one, as in geotecha's test of Tang and Onitsuka (2000)."""
BLANKET = SAND | {"z": [9, 10]}
SEALED = {"top": {"drainage": "sealed"}}
COLUMNS = [[40], [12, 20], [2, 2, 20]]


def site(cells, heights=(5,), **tables):
    """Ten high and four wide, with probes p0, p1, ... down the middle."""
    domain = dict.fromkeys("xy"[: len(cells) - 1], (0, 4)) | {"z": [0, 10], "cells": cells}
    probes = [{"name": f"p{n}", "at": [2] * (len(cells) - 1) + [z]} for n, z in enumerate(heights)]
    return consol.load_case(
        {"domain": domain, "material": [CLAY], "probe": probes, "time": {"end": 4}} | tables
    )


def history_of(cells, heights=(5,), **tables):
    result = consol.run(site(cells, heights, **tables))
    assert result.summary["mass_balance_error"] < 1e-5
    return result.history


@pytest.mark.parametrize(
    ("cells", "spans"),
    [
        *((cells, [[0, 9]]) for cells in COLUMNS),
        ([40], [[0, 9.5]]),
        ([40], [[0, 10]]),
        ([40], [[0, 3], [6, 9], [3, 6]]),
    ],
)
def test_a_vacuum_reaches_the_drains_through_a_blanket(cells, spans):
    history = history_of(
        cells,
        material=[CLAY, BLANKET],
        drain=[DRAIN | {"z": z} for z in spans],
        boundary={"top": {"pore_pressure": -8}},
    )
    np.testing.assert_allclose(history["p0.p"], -8 * (1 - np.exp(-RATE * history["time"])), atol=4e-3)
    assert history["settlement"][-1] == pytest.approx(8 * 9.01e-3, rel=5e-5)


@pytest.mark.parametrize("cells", COLUMNS[1:])
def test_a_blanket_under_a_membrane_brings_the_vacuum_from_its_side(cells):
    side = {"face": "right", "z": [9, 10], "drainage": "drained", "pore_pressure": -8}
    history = history_of(cells, material=[CLAY, BLANKET], drain=[DRAIN], boundary=SEALED, patch=[side])
    np.testing.assert_allclose(history["p0.p"], -8 * (1 - np.exp(-RATE * history["time"])), atol=0.012)


@pytest.mark.parametrize("cells", COLUMNS)
def test_a_pumped_blanket_takes_the_water_of_the_drains_and_no_more(cells):
    history = history_of(
        cells,
        material=[CLAY, BLANKET],
        drain=[DRAIN | {"z": [0, 9]}],
        boundary=SEALED,
        source=[{"z": [9.5, 10], "rate": -0.0901 * 4 ** (len(cells) - 1), "history": [[1, 1], [1, 0]]}],
    )
    assert history["settlement"][-1] == pytest.approx(0.0901, rel=1e-4)
    assert history["p0.p"][-1] == pytest.approx(-10, rel=1e-3)


def test_a_sealed_blanket_lets_no_water_out():
    tables = {"material": [CLAY, BLANKET], "drain": [DRAIN], "boundary": SEALED, "load": [{"pressure": 10}]}
    assert history_of([12, 20], **tables)["p0.p"][-1] == pytest.approx(10, rel=1e-4)
    assert "no outlet of its own" in "".join(build_problem(site([20], **tables)).warnings)


@pytest.mark.parametrize(
    ("cells", "foot"), [*zip(COLUMNS, ["face", "bed", "aquifer"], strict=True), ([40], "bed")]
)
def test_drains_open_at_both_ends_have_a_linear_pressure(cells, foot):
    """A bed holds their foot at its pressure only if it conducts far more than they do."""
    low = 0 if foot == "face" else 2
    tables = {
        "material": [CLAY | {"mobility": [1e-3] * (len(cells) - 1) + [1e-6]}, SAND | {"z": [0, 2]}][
            : 1 + low
        ],
        "boundary": {"top": {"pore_pressure": -8}, "bottom": {"drainage": "drained", "pore_pressure": 4}},
        "drain": [DRAIN | {"z": [low, 10], "horizontal_ratio": 1e3 if len(cells) == 1 else 1}],
    }
    if foot == "bed":
        tables["material"][1] |= {"mobility": 1e6}
        tables |= {"drain": [tables["drain"][0] | {"discharge_capacity": 1e2}], "fluid": {"unit_weight": 1}}
    if foot == "aquifer":
        tables["boundary"].pop("bottom")
        tables["aquifer"] = [{"z": [0, 2], "pore_pressure": 4}]
    history = history_of(cells, (3, 8), **tables)
    for number, z in enumerate((3, 8)):
        final = np.interp(z, [low, 10], [4, -8])
        np.testing.assert_allclose(
            history[f"p{number}.p"], final * (1 - np.exp(-RATE * history["time"])), atol=8e-3
        )


def test_drains_that_end_on_a_closed_bed_drain_it_through_their_bare_end():
    """The bed stores next to nothing, so its pressure divides that of the clay above like two resistors."""
    history = history_of(
        [40],
        (1, 2.125),
        material=[CLAY, SAND | {"z": [0, 2], "mv": 1e-9}],
        drain=[DRAIN | {"z": [2, 10]}],
        load=[{"pressure": 10}],
    )
    from_clay, to_drains = CLAY["mobility"] / 0.125, RATE * SAND["mobility"] * DRAIN["diameter"]
    expected = history["p1.p"] * from_clay / (from_clay + to_drains)
    late = history["time"] > 0.01
    np.testing.assert_allclose(history["p0.p"][late], expected[late], rtol=1e-2, atol=1e-6)


def test_beds_that_drains_tie_together_agree_with_the_direct_solver():
    tables = {
        "material": [CLAY, BLANKET, SAND | {"x": [0, 3], "z": [4, 5]}],
        "drain": [DRAIN | {"x": [0, 2], "z": [1, 9]}],
        "boundary": SEALED,
        "source": [{"at": [3.5, 9.5], "rate": -0.1}],
        "time": {"end": 1, "steps": 2},
    }
    found, expected = (
        history_of([24, 30], (4.5, 9.5), solver={"method": m}, **tables) for m in ("multigrid", "direct")
    )
    np.testing.assert_allclose(found["p0.p"], expected["p0.p"], rtol=1e-4)
    np.testing.assert_allclose(found["p0.p"], found["p1.p"], rtol=2e-3)


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        ({"centre": [0, 2], "radius": 1.7}, math.pi * 1.7**2 / 2),
        ({"polygon": [[1, 1], [3.5, 0.5], [1, 3]]}, 2.5),
    ],
)
def test_drains_in_a_circle_or_polygon_serve_its_area(shape, area):
    tight = CLAY | {"mobility": [1e-3, 1e-3, 0]}
    time = {"end": 1e-5, "steps": 1}
    history = history_of(
        [5, 6, 2], material=[tight], drain=[DRAIN | shape | {"pore_pressure": -1}], time=time
    )
    assert history["mean_pressure"][-1] == pytest.approx(-RATE * 1e-5 * area / 16, rel=1e-4)


def test_peat_under_a_blanket_is_drained_and_not_taken_for_a_bed():
    peat = {"z": [5, 9], "mv": 0.05, "mobility": 0.1}
    drain = DRAIN | {"z": [0, 9]}
    history = history_of([40], (6,), material=[CLAY, peat, BLANKET], drain=[drain], load=[{"pressure": 1}])
    np.testing.assert_allclose(history["p0.p"], np.exp(-2 * RATE * history["time"]), atol=0.01)


@pytest.mark.parametrize(("cells", "steps"), [([40], 200), ([12, 20], None)])
def test_drains_begin_at_their_start_with_their_own_vacuum(cells, steps):
    late = DRAIN | {"start": 0.51, "pore_pressure": -8, "history": [[1, 0], [1, 1]]}
    history = history_of(cells, (2,), drain=[late], load=[{"pressure": 10}], time={"end": 2, "steps": steps})
    since = [np.maximum(history["time"] - start, 0) for start in (0.51, 1)]
    assert 0.51 in history["time"]
    expected = 10 * np.exp(-RATE * since[0]) - 8 * (1 - np.exp(-RATE * since[1]))
    np.testing.assert_allclose(history["p0.p"], expected, atol=8e-3)


@pytest.mark.parametrize(
    ("bottom", "length", "solver"),
    [
        ("sealed", 10, {}),
        ("drained", 5, {}),
        ("drained", 5, {"method": "direct"}),
        ("sealed", 10, {"discretization": "staggered-vertex"}),
        ("drained", 5, {"discretization": "collocated", "method": "direct"}),
    ],
)
def test_well_resistance_follows_the_series_for_flow_along_the_drains(bottom, length, solver):
    """Each sine along the drains decays at the rate of the soil and the drains in series."""
    band = {"width": 0.028, "thickness": 0.01 * math.pi - 0.028, "influence_diameter": 1}
    history = history_of(
        [2, 40],
        (2, 7),
        material=[CLAY | {"mobility": [1e-3, 1e-9]}],
        fluid={"unit_weight": 10},
        drain=[band | {"discharge_capacity": 1}],
        load=[{"pressure": 1}],
        boundary={"top": {"pore_pressure": -1}, "bottom": {"drainage": bottom}}
        | ({"bottom": {"drainage": bottom, "pore_pressure": -1}} if bottom == "drained" else {}),
        solver=solver,
    )
    waves = (np.arange(400) + 0.5) * math.pi / length
    soil, drains = 8 / (math.log(50) - 0.75), 1 / (10 * math.pi / 4) * waves**2 / CLAY["mv"]
    decays = np.exp(-np.outer(history["time"], 1 / (1 / soil + 1 / drains)))
    for number, depth in enumerate((8, 3)):
        expected = decays @ (4 / (waves * length) * np.sin(waves * depth)) - 1
        np.testing.assert_allclose(history[f"p{number}.p"], expected, atol=4e-3)


def resolved_column(mv, mobility, drains, along, top, times):
    """Unit load on 200 cells; the drains' pressure is a second unknown, and both are held on top."""
    n, h = 200, 0.05

    def flow(k):
        inner = 2 / (1 / k[1:] + 1 / k[:-1]) / h**2
        matrix = np.diag(np.r_[inner, 2 * k[-1] / h**2] + np.r_[0, inner])
        return matrix - np.diag(inner, 1) - np.diag(inner, -1)

    exchange = np.diag(RATE * mobility * drains)
    pipes = flow(np.where(drains, along, 1e-12)) + exchange
    matrix = flow(mobility) + exchange - exchange @ np.linalg.solve(pipes, exchange)
    rates, modes = scipy.linalg.eigh(matrix, np.diag(mv))
    return top + (modes * (modes.T @ (mv * (1 - top) * np.ones(n)))) @ np.exp(-np.outer(rates, times))


@pytest.mark.parametrize("cells", [[200], [6, 40]])
def test_drains_with_a_capacity_carry_the_water_of_a_buried_bed(cells):
    bed = SAND | {"z": [1, 3], "mv": 1e-2}
    history = history_of(
        cells,
        (2.025, 6.025),
        material=[CLAY, bed, BLANKET],
        fluid={"unit_weight": 1},
        drain=[DRAIN | {"z": [2, 9.5], "discharge_capacity": 0.5 * math.pi / 4}],
        load=[{"pressure": 1}],
        boundary={"top": {"pore_pressure": -1}},
    )
    z = np.arange(0.025, 10, 0.05)
    mv = np.select([z > 9, abs(z - 2) < 1], [1e-5, 1e-2], 1e-3)
    expected = resolved_column(
        mv, np.where(mv == 1e-3, 1e-3, 1e2), (z > 2) & (z < 9.5), 0.5, -1, history["time"]
    )
    np.testing.assert_allclose(history["p0.p"], expected[40], atol=0.02)
    np.testing.assert_allclose(history["p1.p"], expected[120], atol=0.01)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"drain": [DRAIN | {"z": [1, 8]}], "boundary": {"top": {"pore_pressure": -8}}},
            "open into no drained",
        ),
        ({"drain": [DRAIN | {"start": 4}]}, "its start is not before time.end"),
        ({"drain": [DRAIN | {"history": [[0, 0], [1, 1]]}]}, "no pore_pressure to scale"),
        (
            {"drain": [DRAIN], "material": [CLAY, SAND | {"z": [0, 2]}], "source": [{"at": [1], "rate": -1}]},
            "depends on their discharge_capacity",
        ),
        (
            {"drain": [DRAIN | {"pore_pressure": -8, "discharge_capacity": 1}], "material": [CLAY, BLANKET]},
            "leaks into 'sand'",
        ),
    ],
)
def test_doubtful_drains_are_named(tables, words):
    assert words in "".join(build_problem(site([20], **tables)).warnings)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"drain": [DRAIN | {"width": 0.1, "thickness": 0.004}]}, "give diameter, or width and thickness"),
        ({"drain": [{"width": 0.1, "influence_diameter": 1}]}, "found width; give diameter"),
        ({"drain": [DRAIN | {"discharge_capacity": 0}]}, "must be above 0"),
        ({"drain": [DRAIN | {"discharge_capacity": {"top": 1, "bottom": 0}}]}, "bottom: .* must be above 0"),
        ({"drain": [DRAIN | {"discharge_capacity": "1 m/s"}]}, "a volume per time"),
        (
            {"drain": [DRAIN | {"start": 1}], "solver": {"discretization": "collocated"}},
            "drains with a start",
        ),
        (
            {
                "drain": [DRAIN | {"z": [0, 9]}],
                "material": [CLAY, BLANKET],
                "solver": {"discretization": "staggered-vertex"},
            },
            "open into a permeable bed",
        ),
        (
            {
                "drain": [DRAIN | {"start": 1}],
                "boundary": {"top": {"drainage": "sealed", "support": "fixed"}},
            },
            "while its drains have no outlet",
        ),
    ],
)
def test_bad_drains_are_refused(tables, words):
    with pytest.raises(consol.CaseError, match=words):
        consol.run(site([20], **tables))
