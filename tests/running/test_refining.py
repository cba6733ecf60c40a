import json
import os
import signal

import numpy as np
import pytest

import consol
from consol.cli import main
from consol.output.accuracy import last_value
from consol.output.units import Unit
from consol.problem.build import build_problem
from consol.running import refining
from consol.simulation.driver import Simulation
from tests.hard_grids import PUMPED, RIGHT
from tests.small_runs import COLUMN, STRIP

CHOSEN = COLUMN | {"domain": {"z": [0, 1]}, "time": {"end": 0.5}, "output": {"times": [0.05]}}
STEPPED = CHOSEN | {"domain": {"z": [0, 1], "tolerance": 1e-3}, "time": {"end": 0.5, "steps": 10}}
RANDOM = {"material.0.young_modulus.correlation_length": [0.4, 0.1], "domain.cells": None}


def terzaghi(time):
    """The settlement of the column, and the pressure at its base."""
    roots = np.pi * (np.arange(200)[:, None] + 0.5)
    decay = np.exp(-(roots**2) * time)
    return 0.01 * (1 - np.sum(2 / roots**2 * decay, axis=0)), 10 * np.sum(
        2 * np.sin(roots) / roots * decay, 0
    )


def assert_same(first, second):
    assert first.summary["refinement"] == second.summary["refinement"]
    for table in ("history", "extrapolated"):
        np.testing.assert_equal(getattr(first, table), getattr(second, table))


@pytest.mark.parametrize("name", RIGHT)
def test_a_chosen_grid_gives_the_right_settlement(name):
    case, right = RIGHT[name]
    result = consol.run(consol.load_case(case, {"domain.cells": None}))
    assert result.history["settlement"][-1] == pytest.approx(right, rel=0.005)
    assert result.summary["estimated_error"] <= 0.005
    assert not result.warnings


@pytest.mark.parametrize("tolerance", [5e-3, 1e-4])
def test_the_estimate_covers_the_error_of_grid_and_steps(tolerance):
    result = consol.run(consol.load_case(CHOSEN, {"domain.tolerance": tolerance}))
    found = result.extrapolated
    assert found["time"].tolist() == [0.05, 0.5]
    rows, shares = np.isin(result.history["time"], found["time"]), []
    for name, exact, size in zip(
        ("settlement", "base.p"), terzaghi(found["time"]), (0.00764, 10), strict=True
    ):
        error = abs(result.history[name][rows] - exact)
        assert np.all(error <= found[f"{name}.error"])
        assert abs(found[name] - exact).max() < error.max() / 2
        shares.append(error.max() / size)
    assert max(shares) <= result.summary["estimated_error"] <= min(tolerance, 3 * max(shares))


def test_three_grids_give_the_footings_pressure():
    result = consol.run(consol.load_case("footing", {"domain.cells": [8, 8, 8], "domain.tolerance": 0.1}))
    assert result.summary["refinement"]["grids"] == [[8] * 3, [12] * 3, [16] * 3]
    # From NGSolve 6.2, by Taylor-Hood elements of order 4, with the same ten steps.
    assert result.extrapolated["below.p"][-1] == pytest.approx(0.01915, rel=6e-4)


def test_given_grids_that_agree_are_not_believed_while_they_miss_a_front():
    changes = {"domain.tolerance": 0.9, "time.steps": 4, "material.0.conductivity": 1e-12}
    assert consol.run(consol.load_case(PUMPED, changes)).summary["cells"][0] >= 320


def test_the_folder_holds_the_finest_run_and_keeps_the_result_before(tmp_path, capsys):
    folder = tmp_path / "out"
    before = consol.run(COLUMN, folder)
    result = consol.run(STEPPED, folder)
    assert_same(result, consol.run(STEPPED))
    assert_same(result, consol.run(folder / "case.toml"))
    assert result.grid().n_cells == result.summary["cells"][0] == result.summary["refinement"]["grids"][-1][0]
    assert consol.open_result(tmp_path / "out.previous").summary == before.summary
    assert list(result.extrapolated)[:3] == ["time", "settlement", "settlement.error"]
    assert len(result.extrapolated) == 2 * len(result.history) - 1
    assert " ± " in consol.plot(result).report.read_text("utf-8")


def test_the_commands_show_the_first_grid_and_the_error(tmp_path, capsys):
    arguments = ["terzaghi", "--set", "domain.cells="]
    assert main(["check", *arguments]) == main(["run", *arguments, "-o", str(tmp_path)]) == 0
    out, first = capsys.readouterr().out, consol.open_result(tmp_path).summary["refinement"]["grids"][0]
    assert f"{first[0]} cells" in out
    assert "497.1 mm ± 0.1" in out


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.41234, 0.0011, "412 mm ± 2"), (0.0306, 8e-5, "30.60 mm ± 0.08"), (0.4123, 0.023, "412 mm ± 30")],
)
def test_a_value_has_the_digits_of_its_error(value, error, text):
    result = consol.Result({"u": [value]}, {}, [], {}, None, None, {}, {"u.error": [error]})
    assert last_value(result, "u", Unit("mm", 1e-3)) == text


@pytest.mark.parametrize(("grid", "step"), [(0, 3), (1, 9), (2, 0), (2, 5)])
def test_an_interrupted_refinement_resumes_on_its_grid(tmp_path, grid, step):
    grids, sent, folder = [], [], tmp_path / "out"

    def interrupt(report):
        grids.extend({report.cells} - set(grids))
        if (len(grids) - 1, report.steps) == (grid, step) and not sent:
            sent.append(True)
            os.kill(os.getpid(), signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            consol.run(STEPPED, folder, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert not consol.open_result(folder).summary["complete"]
    reports = []
    assert_same(consol.run(STEPPED, folder, resume=True, progress=reports.append), consol.run(STEPPED))
    assert reports[0].cells >= grids[grid - (step == 0)]
    assert not (tmp_path / "out.previous").exists()


def test_a_resume_may_ask_for_more(tmp_path):
    folder = tmp_path / "out"
    first = consol.run(STEPPED, folder)
    assert_same(consol.run(STEPPED, folder, resume=True), first)
    for changes in ({"domain.tolerance": 1e-4}, {"time.end": 1.0, "time.steps": 20}):
        case = consol.load_case(STEPPED, changes)
        result = consol.run(case, folder, resume=True)
        assert result.summary["estimated_error"] < case.domain.tolerance
        assert result.extrapolated["time"][-1] == case.time.end
    for changes in ({"material.0.cv": 2}, {"domain.tolerance": None, "domain.cells": [24]}):
        with pytest.raises(consol.CaseError, match="cannot resume"):
            consol.run(consol.load_case(case, changes), folder, resume=True)


def test_a_checkpoint_is_never_read_onto_another_grid(tmp_path):
    consol.run(STEPPED, tmp_path)
    (tmp_path / "refinement.json").unlink()
    with pytest.raises(consol.CaseError, match="another grid"):
        consol.run(STEPPED, tmp_path, resume=True)


def test_a_stored_refinement_of_the_first_format_resumes(tmp_path):
    case = consol.load_case(STEPPED)
    trial = {"fineness": 1, "cells": [12], "solves": 17, "displacement": 0.01, "pressure": 10}
    stored = {
        "format": 1,
        "case": {
            "fingerprint": refining.case_memory(case)["fingerprint"],
            "end": 0.5,
            "steps": 10,
            "step_size": 0.05,
        },
        "fineness": 1.5,
        "obstacle": "",
        "earlier": [trial | {"values": {"time": [0.05, 0.5], "settlement": [0.002, 0.007]}}],
    }
    (tmp_path / "refinement.json").write_text(json.dumps(stored))
    level = refining.first_level(case, consol.team.ALONE, tmp_path)
    assert (level.fineness, level.earlier[0].values["settlement"]) == (1.5, [0.002, 0.007])
    (tmp_path / "refinement.json").write_text(json.dumps(stored)[:50])
    with pytest.raises(consol.CaseError, match="damaged"):
        consol.run(case, tmp_path, resume=True)


def unmet(result, reason):
    assert result.summary["complete"]
    assert not result.summary["refinement"]["met"]
    assert result.grid().n_cells == result.summary["cells"][0]
    (warning,) = result.warnings
    assert "is not met" in warning
    assert reason in warning
    return len(result.summary["refinement"]["grids"])


def test_the_limit_of_work_keeps_the_best_result(tmp_path):
    result = consol.run(
        consol.load_case(STEPPED, {"domain.tolerance": 1e-7, "domain.work_limit": 1}), tmp_path
    )
    assert unmet(result, "domain.work_limit") == 3
    assert f"{100 * result.summary['estimated_error']:.2g}%" in result.warnings[0]


@pytest.mark.parametrize(("memory", "grids"), [(1e3, 1), (4e5, 2)])
def test_so_does_the_limit_of_memory(tmp_path, monkeypatch, memory, grids):
    monkeypatch.setattr(refining, "memory_limit", lambda: memory)
    result = consol.run(consol.load_case(STEPPED, {"domain.cells": [360]}), tmp_path)
    assert unmet(result, "memory") == grids
    assert (result.summary["estimated_error"] is None) == (grids == 1)


def test_and_a_finer_grid_that_fails(tmp_path, monkeypatch):
    case, states = consol.load_case(STEPPED, {"domain.tolerance": 1e-6}), Simulation.states
    most = 2 * build_problem(case).grid.size

    def failing(self):
        if self._problem.grid.size > most:
            raise consol.ConvergenceError("no luck")
        return states(self)

    monkeypatch.setattr(Simulation, "states", failing)
    assert unmet(consol.run(case, tmp_path), "no luck") == 3


def test_a_frozen_case_repeats_the_finest_run():
    result = consol.run(CHOSEN)
    again = consol.run(consol.frozen(CHOSEN, result))
    assert again.history["settlement"] == pytest.approx(result.history["settlement"], rel=1e-9)
    assert "estimated_error" not in again.summary


def test_a_random_field_is_the_same_ground_on_each_grid():
    case = consol.load_case(STRIP, RANDOM)
    coarse, fine = (build_problem(case, 1, f).ground.properties().shear_modulus for f in (2, 6))
    assert np.corrcoef(coarse.ravel(), fine[1::3, 1::3].ravel())[0, 1] > 0.999


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"domain.cells": None}, "without a correlation_length"),
        (RANDOM | {"domain.cells": [18, 8], "domain.tolerance": 0.01}, r"at least \[5, 10\] cells"),
        ({"domain.tolerance": 1}, "domain.tolerance: found 1"),
        ({"domain.tolerance": "-1 %"}, "domain.tolerance"),
    ],
)
def test_what_cannot_be_refined_is_refused(tmp_path, changes, cause):
    with pytest.raises(consol.CaseError, match=cause):
        consol.run(consol.load_case(STRIP, changes), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_field_from_a_file_is_refused(tmp_path):
    np.save(tmp_path / "cv.npy", np.ones(12))
    with pytest.raises(consol.CaseError, match="fits one grid"):
        consol.run(consol.load_case(CHOSEN, {"material.0.cv": {"file": str(tmp_path / "cv.npy")}}))


def test_compare_and_ensembles_refine(tmp_path, capsys):
    settings = ["--set", "domain.cells=", "--set", "time.steps=4"]
    assert (
        main(
            ["compare", "terzaghi", *settings, "--vary", "domain.tolerance=0.01,0.0001", "-o", str(tmp_path)]
        )
        == 0
    )
    from consol.studies.ensemble.realisation import realise

    field = {"distribution": "lognormal", "mean": 1e-3, "cov": 0.3, "correlation_length": 0.2}
    case = consol.load_case(STEPPED, {"material.0.mv": field, "exact": None, "seed": 5})
    assert realise(case, 5).history["settlement"][-1] == consol.run(case).history["settlement"][-1]
