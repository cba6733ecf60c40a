"""The contract of each file that a run writes."""

import csv
import gc
import json
import re
import sys
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import numba
import numpy as np
import pytest
import pyvista
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import consol
from consol.problem.build import build_problem
from consol.simulation.driver import Simulation
from tests.small_runs import COLUMN, STRIP, assert_close, assert_identical, contents


@pytest.fixture(scope="module")
def strip(tmp_path_factory):
    return consol.run(STRIP, tmp_path_factory.mktemp("strip") / "terrain à bâtir")


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def states(source):
    case = consol.load_case(source)
    return Simulation(case, build_problem(case)).states()


def test_history_holds_every_state_to_the_last_bit(strip):
    table = rows(strip.folder / "history.csv")
    assert list(table[0]) == [
        *("time", "settlement", "mean_pressure", "degree_of_consolidation"),
        *("middle.p", "middle.ux", "middle.uz"),
    ]
    assert [float(row["time"]) for row in table] == [0, 0.125, 0.25, 0.375, 0.5, 0.5, 0.625, 0.75, 0.875, 1]
    for row, state in zip(table, states(STRIP), strict=True):
        assert float(row["settlement"]) == state.row.settlement
        assert float(row["middle.p"]) == state.row.probes["middle.p"]


def test_fields_are_the_states_although_the_run_goes_on_as_they_are_written(strip):
    # At the jump, the later state takes the place of the earlier one.
    expected = {state.time: state.fields().pore_pressure.copy() for state in states(STRIP) if state.saved}
    listed = list(ElementTree.parse(strip.folder / "fields.pvd").iter("DataSet"))
    assert [float(entry.get("timestep")) for entry in listed] == [0, 0.25, 0.5, 0.75, 1]
    assert len(list((strip.folder / "fields").iterdir())) == 5
    for entry, pressure in zip(listed, expected.values(), strict=True):
        grid = pyvista.read(strip.folder / entry.get("file"))
        assert np.array_equal(grid["pore_pressure"], pressure.T.ravel())


def test_material_values_lie_where_the_case_puts_them(strip):
    grid = strip.grid()
    assert grid.bounds == (0, 2, 0, 0, 0, 1)
    lower = grid.cell_centers().points[:, 2] < 0.5
    assert np.array_equal(grid["material"], lower)
    assert np.allclose(grid["poisson_ratio"], np.where(lower, 0.2, 0.3))
    assert np.allclose(grid["young_modulus"][lower], 3e3)
    assert np.allclose(grid["shear_modulus"][lower], 3e3 / 2.4)
    assert grid["young_modulus"][~lower].std() > 100
    assert np.array_equal(grid["mobility"], np.where(lower[:, None], [4e-4, 4e-4, 2e-4], 1e-3))
    assert np.array_equal(grid["storage"], lower * 1e-5)
    assert "secondary_viscosity" not in grid.cell_data


def test_summary_solver_and_residuals_agree(strip):
    summary = json.loads((strip.folder / "summary.json").read_text())
    solves, residuals = rows(strip.folder / "solver.csv"), rows(strip.folder / "residuals.csv")
    assert list(solves[0]) == ["time", "step_size", "iterations", "residual", "factor", "seconds"]
    iterations = [int(row["iterations"]) for row in solves]
    assert summary["complete"] is True
    assert (summary["steps"], summary["ranks"]) == (8, 1)
    assert summary["unknowns"] == 18 * 8 + 19 * 8 + 18 * 9
    assert (summary["iterations_max"], summary["iterations_total"]) == (max(iterations), sum(iterations))
    assert 0 < sum(float(row["seconds"]) for row in solves) <= summary["solve_seconds"]
    assert summary["mass_balance_error"] < 1e-4
    assert summary["versions"]["consol"] == consol.__version__
    assert {int(row["solve"]): (row["iteration"], row["residual"]) for row in residuals} == {
        number: (row["iterations"], row["residual"]) for number, row in enumerate(solves)
    }


def test_the_docs_name_every_file_key_and_array(strip):
    named = set(re.findall(r"`([^`]+)`", (Path(__file__).parents[2] / "docs/results.md").read_text("utf-8")))
    files = {path.name + "/" * path.is_dir() for path in strip.folder.iterdir()}
    grid = strip.grid()
    assert {*files, *strip.summary, *strip.solver, *grid.cell_data, *grid.point_data} - named == set()


def test_errors_are_relative_to_the_largest_norm_of_the_run(tmp_path):
    errors, norms = np.array([state.row.errors["u"] for state in states(COLUMN)]).T
    assert norms.argmax() > 1
    consol.run(COLUMN, tmp_path)
    assert [float(row["error.u"]) for row in rows(tmp_path / "history.csv")] == list(errors / norms.max())


def test_a_degree_without_meaning_is_empty_and_a_name_is_no_formula(tmp_path):
    changes = {"exact": None, "boundary.top.drainage": "sealed", "probe.0.name": '=cmd("a,b")'}
    result = consol.run(consol.load_case(COLUMN, changes), tmp_path)
    row = rows(tmp_path / "history.csv")[-1]
    assert row["degree_of_consolidation"] == ""
    assert float(row['\'=cmd("a,b").p']) == result.history['=cmd("a,b").p'][-1] == pytest.approx(10, rel=1e-4)


def test_without_output_nothing_is_written_and_the_result_is_the_same(strip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = consol.run(STRIP)
    assert list(tmp_path.iterdir()) == []
    assert result.folder is None
    assert result.summary | {"solve_seconds": 0} == strip.summary | {"solve_seconds": 0}
    assert_close(result, strip, 0)
    assert all(map(np.array_equal, result.residuals, strip.residuals, strict=True))
    with pytest.raises(consol.CaseError, match="only at 1"):
        result.grid(0.5)


def test_the_saved_case_runs_again_into_its_own_folder(tmp_path):
    np.save(tmp_path / "mv.npy", np.linspace(1e-3, 2e-3, 24))
    changes = {"exact": None, "material.0.mv": {"file": str(tmp_path / "mv.npy")}}
    consol.run(consol.load_case(COLUMN, changes), tmp_path / "out")
    (tmp_path / "mv.npy").unlink()
    for source in ("out", "out.previous"):
        consol.run(tmp_path / source / "case.toml", tmp_path / "out")
        assert_identical(tmp_path / "out", tmp_path / "out.previous")


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"probe.0.at": [2]}, {}),
        ({"solver.smoother": "uzawa", "solver.smoother_options": {"nonsense": 1}}, {}),
        ({"solver.discretization": "collocated", "load.0.rigid": True}, {}),
        ({}, {"threads": 0}),
    ],
)
def test_bad_input_leaves_the_folder_untouched(tmp_path, changes, options):
    consol.run(COLUMN, tmp_path / "out")
    before = contents(tmp_path)
    for folder in ("out", "new"):
        with pytest.raises(consol.CaseError):
            consol.run(consol.load_case(COLUMN, changes), tmp_path / folder, **options)
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


def test_a_folder_with_the_users_own_case_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text("mine")
    with pytest.raises(consol.CaseError, match=r"holds case\.toml"):
        consol.run(COLUMN, tmp_path)
    assert contents(tmp_path) == {"case.toml": b"mine"}


@pytest.mark.parametrize("resume", [False, True])
def test_a_folder_in_use_is_readable_but_refused(tmp_path, resume):
    seen = []

    def look(report):
        with pytest.raises(consol.CaseError, match="in use"):
            consol.run(COLUMN, tmp_path, resume=resume)
        if report.steps:
            result = consol.open_result(tmp_path)
            seen.append((result.history["time"][-1] == report.time, result.summary["complete"]))

    consol.run(COLUMN, tmp_path, progress=look)
    assert seen == [(True, False)] * 10


def test_blas_has_one_thread_during_a_run_and_all_counts_come_back():
    def counts():
        return {
            pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
        }, numba.get_num_threads()

    during = []
    with threadpool_limits(2, user_api="blas"):
        before = counts()
        consol.run(COLUMN, threads=1, progress=lambda _: during.append(counts()))
        assert counts() == before
    assert during == [({1}, 1)] * 12


def test_more_threads_than_there_are_gives_a_warning():
    result = consol.run(COLUMN, threads=100_000)
    assert result.summary["threads"] == numba.config.NUMBA_NUM_THREADS
    assert "100000 threads" in result.warnings[0]


def test_memory_does_not_grow_with_the_steps(tmp_path):
    # The least of several steps, since fields may still be on their way to the disk.
    used, early, late = {}, range(10, 15), range(110, 115)

    def measure(report):
        if report.steps in (*early, *late):
            # Python's bounded cache of attribute names fills slowly, by up to 250 kB.
            (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
            gc.collect()
            used[report.steps] = tracemalloc.get_traced_memory()[0]

    times = list(np.arange(1, 12) / 12 - 1 / 24)
    case = consol.load_case(STRIP, {"domain.cells": [32, 32], "time.steps": 120, "output.times": times})
    consol.run(consol.load_case(case, {"time.steps": 3}), tmp_path / "warm")
    # Spares each collection the walk through all that earlier tests have left, which is not traced anyway.
    gc.freeze()
    tracemalloc.start()
    try:
        consol.run(case, tmp_path / "out", progress=measure)
    finally:
        tracemalloc.stop()
        gc.unfreeze()
    # One state is 32 kB, and the fields of one time more than 100 kB.
    assert min(map(used.get, late)) - min(map(used.get, early)) < 100 * 600
