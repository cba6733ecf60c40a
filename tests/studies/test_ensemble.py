import csv
import json
import math
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import tomli_w

import consol
from consol.cli import main
from consol.output.formats.number_csv import read_table
from consol.studies.ensemble.figures import running_mean
from consol.studies.ensemble.realisation import realise
from consol.studies.ensemble.schedule import common_times

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
CELLS, HEIGHT, LOAD, SHAPE, SCALE, POISSON = 16, 4.0, 2e4, 5.0, 3e6, 0.25
COLUMN = {
    "seed": 11,
    "domain": {"z": [0, HEIGHT], "cells": [CELLS]},
    "material": [
        {
            "young_modulus": {"distribution": "weibull", "shape": SHAPE, "scale": SCALE},
            "poisson_ratio": POISSON,
            "conductivity": 1e-8,
        }
    ],
    "load": [{"pressure": LOAD}],
    "time": {"end": 1e8, "tolerance": 1e-2},
    "probe": [{"name": "=base, deep", "at": [0]}],
}
RUNS = 40
posix = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")


@pytest.fixture(scope="module")
def case_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("case") / "column.toml"
    path.write_text(tomli_w.dumps(COLUMN))
    return path


@pytest.fixture(scope="module")
def whole(case_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert main(command(case_file, folder, RUNS, "--jobs", "2")) == 0
    return folder


def command(case, folder, runs, *options):
    return ["ensemble", str(case), "--runs", str(runs), "-o", str(folder), *options]


def tables(folder):
    return [(folder / name).read_bytes() for name in ("ensemble.csv", "runs.csv")]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rows(folder):
    with (folder / "runs.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_weibull_column_settles_by_the_analytic_mean(whole):
    # E[X^-n] = scale^-n Gamma(1 - n/shape), and the cells are independent springs in series.
    first, second = (SCALE**-n * math.gamma(1 - n / SHAPE) for n in (1, 2))
    factor = LOAD * HEIGHT * (1 + POISSON) * (1 - 2 * POISSON) / (1 - POISSON)
    mean, deviation = factor * first, factor * math.sqrt((second - first**2) / CELLS)
    table = read_table(whole / "ensemble.csv")
    error = table["settlement.std"][-1] / math.sqrt(RUNS)
    assert abs(table["settlement.mean"][-1] - mean) < 3 * error
    assert table["settlement.std"][-1] == pytest.approx(deviation, rel=0.4)
    # The test can tell this from the settlement of ground with the mean modulus.
    assert abs(table["settlement.mean"][-1] - factor / (SCALE * math.gamma(1 + 1 / SHAPE))) > 3 * error


def test_the_statistics_are_those_of_single_runs_with_the_listed_seeds(whole):
    table, listed = read_table(whole / "ensemble.csv"), rows(whole)
    assert [int(row["seed"]) for row in listed] == list(range(11, 11 + RUNS))
    cases = [consol.load_case(COLUMN, {"seed": row["seed"]}) for row in listed]
    histories = [consol.run(case, threads=1).history for case in cases]
    assert [float(row["settlement"]) for row in listed] == [h["settlement"][-1] for h in histories]
    names = list(histories[0])[1:]
    assert list(table) == ["time", *(f"{n}.{s}" for n in names for s in ("mean", "std", "p05", "p50", "p95"))]
    for name in names:
        values = np.array([h[name][[0, -1]] for h in histories])
        expected = [values.mean(0), values.std(0, ddof=1), *np.quantile(values, [0.05, 0.5, 0.95], axis=0)]
        for suffix, column in zip(("mean", "std", "p05", "p50", "p95"), expected, strict=True):
            assert table[f"{name}.{suffix}"][[0, -1]] == pytest.approx(column, rel=1e-12)
    assert len(list(whole.glob("figures/*.png"))) == 4
    assert "'=base, deep.p" in listed[0]


@pytest.mark.skipif(MPIEXEC is None, reason="needs mpiexec")
def test_ranks_give_the_same_files(case_file, whole, tmp_path):
    launch = [MPIEXEC, "-n", "3", sys.executable, "-m", "consol", *command(case_file, tmp_path, RUNS)]
    ended = subprocess.run(launch, capture_output=True, text=True, timeout=300, check=True)
    assert tables(tmp_path) == tables(whole)
    assert ended.stdout.count("mean settlement") == 1


@posix
def test_a_stop_a_kill_and_added_runs_give_the_same_files(case_file, whole, tmp_path):
    journal = tmp_path / "realisations.jsonl"

    def stop_after(lines, number):
        launch = [sys.executable, "-m", "consol", *command(case_file, tmp_path, 10**5, "-j", "1", "--resume")]
        with subprocess.Popen(launch, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
            while not journal.exists() or journal.read_bytes().count(b"\n") <= lines:
                assert process.poll() is None
                time.sleep(0.005)
            workers = psutil.Process(process.pid).children()
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
            # The pipe stays open as long as any worker lives.
            said = process.communicate(timeout=120)[1]
        assert workers
        assert "Traceback" not in said
        return process.returncode, said

    status, said = stop_after(4, signal.SIGINT)
    assert (status, "--resume" in said) == (130, True)
    assert not json.loads((tmp_path / "summary.json").read_text())["complete"]
    assert stop_after(len(rows(tmp_path)) + 2, signal.SIGKILL)[0] == -signal.SIGKILL
    # As if the kill had come in the middle of the fifth realisation's line.
    journal.write_bytes(b"\n".join(journal.read_bytes().split(b"\n")[:6])[:-50])
    reports = []
    consol.run_ensemble(case_file, RUNS, tmp_path, jobs=1, resume=True, progress=reports.append)
    assert reports[0].done == 4
    assert tables(tmp_path) == tables(whole)


@posix
def test_a_dead_worker_is_a_failed_realisation_which_resume_mends(case_file, whole, tmp_path):
    killed = []

    def kill_once(progress):
        if progress.done == 1 and not killed:
            killed.extend(multiprocessing.active_children())
            killed[0].kill()

    outcome = consol.run_ensemble(case_file, 5, tmp_path, jobs=1, progress=kill_once)
    assert list(outcome.failures.values()) == ["its process was killed by signal 9"]
    assert sorted(row["status"] for row in rows(tmp_path)) == ["failed", *["ok"] * 4]
    assert outcome.statistics["settlement.mean"][-1] == pytest.approx(np.nanmean(outcome.runs["settlement"]))
    assert json.loads((tmp_path / "summary.json").read_text())["failed"] == 1
    consol.run_ensemble(case_file, 5, tmp_path, resume=True)
    assert rows(tmp_path) == rows(whole)[:5]


IN_OPEN_WATER = {
    "ground": {"water_table": HEIGHT + 3, "submergence": True},
    "fill": {"unit_weight": 19e3, "height": 2},
}


@pytest.mark.parametrize(("changes", "kept"), [({}, 2), (IN_OPEN_WATER, 0)])
def test_realisations_of_release_1_0_are_run_again_if_their_equations_were_corrected(tmp_path, changes, kept):
    folder, case = tmp_path / "out", consol.load_case(COLUMN, changes)
    consol.run_ensemble(case, 2, folder, jobs=1)
    head, *lines = (folder / "realisations.jsonl").read_text().splitlines(keepends=True)
    head = json.dumps({key: value for key, value in json.loads(head).items() if key != "equations"})
    (folder / "realisations.jsonl").write_text(journal := "".join([head, "\n", *lines]))
    first, second = [], []
    consol.run_ensemble(case, 3, folder, jobs=1, resume=True, progress=first.append)
    consol.run_ensemble(case, 3, folder, jobs=1, resume=True, progress=second.append)
    assert (first[0].done, second[0].done, second[0].warnings) == (kept, 3, ())
    if kept:
        assert not first[0].warnings and not (tmp_path / "out.previous").exists()
    else:
        assert "buoyancy have been corrected" in first[0].warnings[0]
        assert (tmp_path / "out.previous" / "realisations.jsonl").read_text() == journal
    with pytest.raises(consol.CaseError, match="cannot resume") as refusal:
        consol.run_ensemble(consol.load_case(case, {"time.end": 2e8}), 3, folder, jobs=1, resume=True)
    assert refusal.value.key == "time.end"


def test_realisations_that_do_not_converge_are_reported(tmp_path, capsys):
    options = ["-j", "1", "--set", "solver.max_iterations=1"]
    assert main(command("weibull", tmp_path, 2, *options)) == 1
    assert "2 of 2 realisations failed" in capsys.readouterr().err
    assert all(row["status"] == "failed" and row["message"] for row in rows(tmp_path))


@pytest.mark.parametrize(
    ("runs", "options", "words"),
    [
        (3, ["--set", "material.0.young_modulus=1e6"], "nothing in this case is random"),
        (3, ["--set", "solver.smoother_options.nonsense=1"], "nonsense"),
        (3, ["--set", f"seed={2**63 - 2}"], "seed"),
        (0, [], "--runs"),
        (3, ["--resume"], "not the number to add"),
        (RUNS, ["--resume", "--set", "time.end=2e8"], "time.end"),
    ],
)
def test_bad_input_leaves_the_folder_as_it_was(case_file, whole, runs, options, words, capsys):
    before = contents(whole)
    assert main(command(case_file, whole, runs, *options)) == 2
    assert words in capsys.readouterr().err
    assert contents(whole) == before


def test_an_earlier_ensemble_is_kept_and_foreign_files_are_refused(whole, tmp_path):
    folder = shutil.copytree(whole, tmp_path / "again")
    single = consol.run_ensemble(folder / "case.toml", 1, folder)
    assert np.isnan(single.statistics["settlement.std"]).all()
    assert main(["plot", str(folder)]) == 0
    assert tables(tmp_path / "again.previous") == tables(whole)
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(consol.CaseError, match=r"notes\.txt"):
        consol.run_ensemble(COLUMN, 1, folder)


@pytest.mark.parametrize("steps", [3, 70])
def test_equal_steps_are_sampled_as_they_are_and_after_a_jump(steps):
    changes = {"time.steps": steps, "time.end": 7.0 * steps, "load.0.history": [[0, 1], [7, 1], [7, 3]]}
    case = consol.load_case(COLUMN, changes)
    times = common_times(case)
    assert (times[1], times[-1]) == (7, 7 * steps)
    assert times / 7 == pytest.approx(np.round(times / 7))
    assert realise(case, 0).history["=base, deep.p"][:2] == pytest.approx([LOAD, 3 * LOAD])


@pytest.mark.parametrize("history", [[[0, 1]], [[0, 0], [1e5, 1], [3e5, 1], [3e5, 2]]])
def test_rows_between_chosen_steps_are_as_good_as_the_steps(history):
    case = consol.load_case(COLUMN, {"time.end": 1e6, "time.tolerance": 1e-3, "load.0.history": history})
    times = common_times(case)
    landed = consol.run(
        consol.load_case(case, {"output.times": times.tolist(), "time.tolerance": 1e-6})
    ).history
    rows = np.searchsorted(landed["time"], times, side="right") - 1
    for name, values in realise(case, case.seed).history.items():
        assert values == pytest.approx(landed[name][rows], abs=3e-3 * abs(landed[name]).max()), name


def test_the_running_mean_and_its_standard_error():
    values = 1e9 + np.random.default_rng(0).random(9)
    means, errors = running_mean(values)
    assert means == pytest.approx([values[:n].mean() for n in range(1, 10)], rel=1e-14)
    assert errors[1:] == pytest.approx([values[:n].std(ddof=1) / n**0.5 for n in range(2, 10)], rel=1e-5)
