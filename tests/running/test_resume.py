import errno
import os
import shutil
import signal
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest

import consol
from consol.output.store.bulk import BulkFile
from consol.output.store.checkpoint import write_draft
from consol.simulation.driver import Simulation
from scenarios.soft_cases import site
from tests.small_runs import COLUMN, STRIP, assert_close, assert_identical, contents, interrupt


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return consol.run(STRIP, tmp_path_factory.mktemp("unbroken")).folder


@pytest.fixture
def stopped(tmp_path):
    interrupt(STRIP, tmp_path / "out", steps=3)
    return tmp_path / "out"


def resume(folder, changes=None, case=STRIP):
    """Returns the result, and the first report."""
    reports = []
    return consol.run(consol.load_case(case, changes), folder, resume=True, progress=reports.append), reports[
        0
    ]


def damage(path):
    with h5py.File(path, "r+") as file:
        state = next(iter(file["states"].values()))
        state[...] = -state[...]


@pytest.mark.parametrize("steps", range(2, 9))
def test_a_signal_writes_a_checkpoint_of_that_very_step(tmp_path, unbroken, steps):
    interrupt(STRIP, tmp_path, steps, [signal.SIGINT, signal.SIGTERM][steps % 2])
    partial = consol.open_result(tmp_path)
    assert (partial.summary["complete"], partial.summary["failure"]) == (False, "interrupted")
    assert resume(tmp_path)[1].time == partial.history["time"][-1]
    assert_identical(tmp_path, unbroken)


def test_states_too_large_to_copy_are_written_at_once(tmp_path, unbroken, monkeypatch):
    monkeypatch.setattr("consol.output.store.writer.MOST_COPIED_BYTES", 0)
    interrupt(STRIP, tmp_path, 3)
    assert resume(tmp_path)[1].steps == 3
    assert_identical(tmp_path, unbroken)


def test_a_slow_disk_gets_the_states_as_they_were(tmp_path, unbroken, monkeypatch):
    """The first checkpoint after the jump is written only once three more steps are done."""
    moved_on = threading.Event()

    def late(folder, values, *arguments):
        assert values["record"]["steps"] != 4 or moved_on.wait(60)
        write_draft(folder, values, *arguments)

    def release(report):
        if report.steps == 7:
            moved_on.set()
            raise InterruptedError

    case = consol.load_case(STRIP, {"output.times": [0.5]})
    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr("consol.output.store.writer.write_draft", late)
        consol.run(case, tmp_path, progress=release)
    result, report = resume(tmp_path, case=case)
    assert report.steps == 4
    assert_close(result, consol.open_result(unbroken), 0)
    assert np.array_equal(
        result.grid(0.5)["darcy_flux"], consol.open_result(unbroken).grid(0.5)["darcy_flux"]
    )


def test_the_clock_asks_for_checkpoints_between_output_times(tmp_path, monkeypatch):
    class Stop(Exception):
        pass

    def stop(report):
        if report.steps == 3:
            raise Stop

    monkeypatch.setattr("consol.running.recording.CHECKPOINT_SECONDS", 0)
    with pytest.raises(Stop):
        consol.run(STRIP, tmp_path, progress=stop)
    assert resume(tmp_path)[1].steps == 3


def test_a_finished_run_stays_as_it_is(tmp_path):
    consol.run(STRIP, tmp_path)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    result, report = resume(tmp_path, {"solver.cycle": "V"})
    assert "nothing to resume" in report.notices[0]
    assert result.summary["complete"]
    assert result.case.solver.cycle == "F"
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


def test_without_a_checkpoint_it_starts_from_the_beginning(tmp_path, unbroken):
    assert "starting from the beginning" in resume(tmp_path / "out")[1].warnings[0]
    assert_identical(tmp_path / "out", unbroken)


@pytest.mark.parametrize("resumed", [True, False])
def test_a_false_start_does_not_push_out_the_earlier_result(tmp_path, unbroken, resumed):
    shutil.copytree(unbroken, tmp_path / "out")
    with pytest.raises(consol.ConvergenceError):
        consol.run(
            consol.load_case(STRIP, {"solver.max_iterations": 1, "domain.cells": [64, 32]}), tmp_path / "out"
        )
    assert not consol.open_result(tmp_path / "out").summary["complete"]
    consol.run(STRIP, tmp_path / "out", resume=resumed)
    assert contents(tmp_path / "out.previous") == contents(unbroken)


def test_a_result_whose_checkpoints_were_deleted_is_kept(tmp_path, unbroken):
    shutil.copytree(unbroken, tmp_path / "out", ignore=shutil.ignore_patterns("*.h5"))
    before = contents(tmp_path / "out")
    resume(tmp_path / "out")
    assert contents(tmp_path / "out.previous") == before


@pytest.mark.parametrize("name", ["history.csv", "solver.csv", "residuals.csv", "fields.pvd", "case.toml"])
def test_a_finished_run_gets_a_lost_file_back(tmp_path, unbroken, name):
    shutil.copytree(unbroken, tmp_path / "out")
    (tmp_path / "out" / name).unlink()
    resume(tmp_path / "out")
    assert_identical(tmp_path / "out", unbroken)


def test_extensions_follow_one_another_from_either_file(tmp_path):
    consol.run(COLUMN, tmp_path)
    own = tmp_path / "case.toml"
    for end, case in ((1.0, COLUMN), (1.5, own), (2.0, COLUMN), (2.5, own)):
        result, _ = resume(tmp_path, {"time.end": end}, case)
        assert np.diff(result.history["time"]) == pytest.approx(np.full(round(end / 0.05), 0.05))
        assert not result.warnings


def test_an_extension_to_between_two_steps_says_so(tmp_path):
    consol.run(COLUMN, tmp_path)
    result, report = resume(tmp_path, {"time.end": 0.62}, COLUMN)
    assert result.history["time"][-3:] == pytest.approx([0.55, 0.6, 0.62])
    assert "13 equal steps" in report.warnings[0]
    result, _ = resume(tmp_path, {"time.end": 0.7}, tmp_path / "case.toml")
    assert result.history["time"][-3:] == pytest.approx([0.62, 0.65, 0.7])


@pytest.mark.parametrize("steps", [10, 20])
def test_an_extension_keeps_the_step_size(tmp_path, steps):
    consol.run(COLUMN, tmp_path)
    result, _ = resume(tmp_path, {"time.end": 1.0, "time.steps": steps}, COLUMN)
    assert result.summary["steps"] == 20
    assert consol.open_result(tmp_path).case.time.steps == 20
    assert_close(result, consol.run(tmp_path / "case.toml"), 1e-5)
    assert resume(tmp_path, {"time.end": 1.0, "time.steps": steps}, COLUMN)[0].summary["steps"] == 20


def test_an_extension_with_chosen_steps_follows_the_series(tmp_path):
    case = consol.load_case(COLUMN, {"time.steps": None, "domain.cells": [100]})
    first = consol.run(case, tmp_path).history["time"]
    result, _ = resume(tmp_path, {"time.end": 1.0}, case)
    assert np.array_equal(result.history["time"][: len(first)], first)
    assert result.history["time"][-1] == result.times[-1] == 1
    assert result.history["base.p"][-1] == pytest.approx(40 / np.pi * np.exp(-(np.pi**2) / 4), abs=0.03)


@pytest.mark.parametrize(
    "changes",
    [
        {"solver.method": "direct"},
        {"solver.smoother": "vanka"},
        {"solver.tolerance": 1e-9, "solver.cycle": "V"},
    ],
)
def test_solver_and_output_may_change(stopped, unbroken, changes):
    result, _ = resume(stopped, {**changes, "output.times": [0.625]})
    assert result.times.tolist() == [0, 0.25, 0.625, 1]
    assert_close(result, consol.open_result(unbroken), 1e-4)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("material.1.young_modulus", 3001),
        ("load.0.history", [[0, 1]]),
        ("domain.cells", [18, 10]),
        ("seed", 1),
        ("probe.1", {"name": "more", "at": [1, 1]}),
        ("time.end", 0.875),
        ("time.steps", 16),
        ("time.steps", None),
        ("time.scheme", "implicit-euler"),
        ("solver.discretization", "collocated"),
    ],
)
def test_other_changes_are_refused_by_key(stopped, key, value):
    before = contents(stopped)
    with pytest.raises(consol.CaseError, match=rf"cannot resume.*{key}") as refusal:
        resume(stopped, {key: value})
    assert refusal.value.key.startswith(key)
    assert contents(stopped) == before


def test_other_random_numbers_are_refused(stopped, monkeypatch):
    monkeypatch.setattr(
        "consol.problem.ground.variation.Weibull.from_normal", lambda self, normal: self.mean + normal
    )
    with pytest.raises(consol.CaseError, match="another field of shear_modulus"):
        resume(stopped)


def test_the_saved_case_resumes_its_run(stopped, unbroken):
    resume(stopped, case=stopped / "case.toml")
    assert_identical(stopped, unbroken)


@pytest.mark.parametrize(
    "harm", [damage, lambda path: path.write_bytes(b""), lambda path: os.truncate(path, 5000)]
)
def test_a_damaged_checkpoint_falls_back_to_the_one_before(stopped, unbroken, harm):
    harm(stopped / "checkpoint.h5")
    _, report = resume(stopped)
    assert report.steps == 2
    assert "checkpoint.h5 is damaged" in report.warnings[0]
    assert_identical(stopped, unbroken)


def test_two_damaged_checkpoints_are_refused(stopped):
    for path in stopped.glob("*.h5"):
        damage(path)
    before = contents(stopped)
    with pytest.raises(consol.CaseError, match="No whole checkpoint"):
        resume(stopped)
    assert contents(stopped) == before


@pytest.mark.parametrize("name", ["0002.vtr.tmp", "0004.vtr.tmp", "checkpoint.h5.tmp"])
def test_a_full_disk_leaves_a_usable_checkpoint(stopped, unbroken, monkeypatch, name):
    write = BulkFile._write

    def fill(file, content):
        if Path(file.name).name == name and file.tell() > 2000:
            raise OSError(errno.ENOSPC, "full")
        write(file, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=name.removesuffix(".tmp")):
        patch.setattr(BulkFile, "_write", fill)
        resume(stopped)
    partial = consol.open_result(stopped)
    assert "disk is full" in partial.summary["failure"]
    assert partial.grid().n_cells == 18 * 8
    assert not list(stopped.rglob("*.tmp"))
    assert resume(stopped)[1].steps >= 3
    assert_identical(stopped, unbroken)


def test_a_case_that_names_no_scheme_resumes_format_1_with_its_scheme(tmp_path):
    named, unnamed = (shutil.copytree(Path(__file__).with_name("checkpoint-1"), tmp_path / n) for n in "ab")
    expected = consol.run(named / "case.toml", named, resume=True)
    case = consol.load_case(unnamed / "case.toml", {"time.scheme": None})
    found = consol.run(case, unnamed, resume=True)
    assert (case.time.scheme, consol.open_result(unnamed).case.time.scheme) == ("auto", "bdf2")
    assert np.array_equal(found.history["base.p"], expected.history["base.p"])


def test_the_checkpoint_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("checkpoint-1"), tmp_path / "out")
    result, report = resume(folder, case=folder / "case.toml")
    assert report.steps == 12
    assert "were missing" in result.warnings[0]
    # Terzaghi's series for the pressure at the sealed base; cv, the height and the load are 1.
    waves, late = np.pi * (np.arange(50) + 0.5), result.history["time"] > 0.02
    decay = np.exp(-np.outer(result.history["time"][late], waves**2))
    assert late.sum() > 10
    assert result.history["base.p"][late] == pytest.approx(decay @ (2 * np.sin(waves) / waves), abs=4e-3)
    assert result.history["time"][-1] == 1


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_checkpoint_resumes_with_its_soil(tmp_path, version):
    folder = shutil.copytree(Path(__file__).with_name(f"checkpoint-{version}"), tmp_path / "out")
    result, report = resume(folder, case=folder / "case.toml")
    assert report.steps == 30
    # Davis and Raymond: the logarithm of the effective stress follows Terzaghi's series.
    waves, late = np.pi * (np.arange(50) + 0.5), result.history["time"] > max(report.time, 0.02)
    left = np.exp(-np.outer(result.history["time"][late], waves**2)) @ (2 * np.sin(waves) / waves)
    assert late.sum() > 5
    assert result.history["base.p"][late] == pytest.approx(2e5 * (1 - 4.0**-left), abs=4e-3 * 1.5e5)


def test_a_finished_run_of_release_1_0_warns_of_corrected_equations_too(tmp_path, monkeypatch):
    case = consol.load_case(Path(__file__).with_name("checkpoint-2-plate") / "case.toml")
    memory = Simulation.memory

    def without_a_version(simulation):
        values, arrays = memory(simulation)
        return {key: value for key, value in values.items() if key != "equations"}, arrays

    monkeypatch.setattr(Simulation, "memory", without_a_version)
    consol.run(case, tmp_path)
    assert "the tilt of rigid plates" in resume(tmp_path, case=case)[1].warnings[-1]


def test_a_plate_that_release_1_0_held_level_tilts_after_a_resume_with_a_warning(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("checkpoint-2-plate"), tmp_path / "out")
    result, report = resume(folder, case=folder / "case.toml")
    assert report.steps == 8
    assert "the tilt of rigid plates" in result.warnings[-1]
    anew = consol.run(folder / "case.toml")
    for name in "left.uz", "right.uz":
        assert result.history[name][-1] == pytest.approx(anew.history[name][-1], rel=1e-4)


@pytest.mark.parametrize(
    ("dimension", "scheme", "steps"), [(1, "auto", None), (1, "staggered", 6), (2, "bdf2", 6)]
)
def test_soft_soil_resumes_bit_for_bit(tmp_path, dimension, scheme, steps):
    case = consol.load_case(site(dimension, (24, 16), steps), {"time.scheme": scheme, "time.tolerance": 0.02})
    consol.run(case, tmp_path / "whole")
    interrupt(case, tmp_path / "out", 3)
    assert resume(tmp_path / "out", case=case)[1].steps == 3
    assert_identical(tmp_path / "out", tmp_path / "whole")
