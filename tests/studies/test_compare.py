"""`consol compare`, as a user drives it."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import consol
from consol.cli import main
from consol.studies.compare import figures
from consol.studies.compare.trial import run_trials
from consol.studies.compare.variants import parse_variations, variants

PLAIN = ["--set", "exact="]


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def compare(folder, *arguments, status=0):
    assert main(["compare", *arguments, "-o", str(folder)]) == status
    return rows(folder / "compare.csv")


@settings(derandomize=True, deadline=None, database=None, max_examples=50)
@given(st.lists(st.recursive(st.integers() | st.text("a,[]{}\"'\\= "), st.lists, max_leaves=4), min_size=1))
def test_commas_inside_a_value_do_not_split_it(values):
    texts = [json.dumps(value) for value in values]
    assert parse_variations([f"key={','.join(texts)}"]) == {"key": texts}


def test_each_combination_is_a_row_with_the_figures_of_a_plain_run(tmp_path):
    varied = ["--vary", "domain.cells=[16,16],[32,32]", "--vary", "time.scheme=bdf2,implicit-euler"]
    table = compare(tmp_path, "manufactured", *varied, "--set", "time.steps=4")
    assert [(row["domain.cells"], row["time.scheme"]) for row in table] == [
        (cells, scheme) for cells in ("[16,16]", "[32,32]") for scheme in ("bdf2", "implicit-euler")
    ]
    plain = consol.run(consol.load_case("manufactured", {"domain.cells": [32, 32], "time.steps": 4}))
    assert int(table[2]["iterations"]) == plain.summary["iterations_total"]
    assert float(table[2]["error.p"]) == pytest.approx(plain.history["error.p"].max())
    reduction = np.prod([residuals[-1] / residuals[0] for residuals in plain.residuals if len(residuals) > 1])
    assert float(table[2]["factor"]) == pytest.approx(reduction ** (1 / plain.summary["iterations_total"]))
    names = {"iterations", "factor", "seconds", "error", "settlement", "residuals", "probes"}
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == names
    assert {row["aids"] for row in table} == {"all"}


def test_refused_and_diverged_runs_are_rows_and_the_rest_go_on(tmp_path):
    small = ["--set", "domain.cells=[32,32]", "--set", "time.steps=2", "--set", "exact="]
    table = compare(tmp_path, "barry-mercer", *small, "--vary", "solver.max_iterations=1,-3,50,60")
    assert [row["status"] for row in table] == ["diverged", "refused", "ok", "ok"]
    assert "max_iterations" in table[1]["message"]
    assert table[0]["error"] == ""
    assert (table[3]["against"], float(table[3]["error"])) == ("run 3", 0)


def test_fails_if_no_run_finishes(tmp_path):
    table = compare(tmp_path, "manufactured", "--vary", "solver.max_iterations=1", status=1)
    assert table[0]["status"] == "diverged"


def test_difference_of_a_scaled_load_is_the_scale_also_across_a_jump(tmp_path):
    staged = ["--set", 'load.0.history=[[0,1],["5 years",1],["5 years",2]]', "--set", "time.steps=8"]
    table = compare(tmp_path, "terzaghi", *PLAIN, *staged, "--vary", "load.0.pressure=100 kPa,125 kPa")
    assert [float(table[1][name]) for name in ("error.p", "error.u")] == pytest.approx([0.25, 0.25], rel=1e-4)


def test_difference_from_a_fine_run_is_the_true_error_on_other_grids_and_steps(tmp_path):
    varied = ["--vary", "time.steps=61,10", "--vary", "domain.cells=[150],[50]"]
    true, estimated = (
        compare(tmp_path / name, "secondary", *varied, *more)[-1] for name, more in (("a", []), ("b", PLAIN))
    )
    assert float(estimated["error.u"]) == pytest.approx(float(true["error.u"]), rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--vary", "solver.smother=uzawa,vanka"], "smoother"),
        (["--vary", "solver.cycle=V,F", "--set", "domain.cells=[0]"], "cells"),
        (["--vary", "solver.cycle"], "KEY=A,B,C"),
        (["--vary", "domain.cells=[16,[32]"], "brackets"),
        (["--vary", "seed=1,2", "--vary", "seed=3"], "twice"),
        ([f"--vary={key}={','.join('1' * 40)}" for key in ("seed", "time.steps")], "1,600"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, capsys, arguments, cause):
    assert main(["compare", "terzaghi", *arguments, "-o", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_keeps_the_earlier_comparison_and_refuses_other_files(tmp_path):
    folder, quick = tmp_path / "out", ["terzaghi", "--set", "time.steps=2", "--vary"]
    compare(folder, *quick, "title==1+1")
    compare(folder, *quick, "title=second")
    assert rows(tmp_path / "out.previous/compare.csv")[0]["title"] == "'=1+1"
    (folder / "notes.txt").write_text("mine")
    assert compare(folder, *quick, "title=third", status=2)[0]["title"] == "second"


@pytest.mark.parametrize(
    ("case", "cells", "smoothers", "aids"),
    [
        ("manufactured", "[32,32]", ",schur", "matrix-free"),
        ("manufactured", "[16,16]", ",schur,uzawa", "none"),
        ("plate", "[32]", ",schur", "matrix-free"),
    ],
)
def test_the_default_row_has_no_aid_that_another_lacks(
    tmp_path, monkeypatch, capsys, case, cells, smoothers, aids
):
    monkeypatch.setattr(figures, "draw_comparison", lambda *_: None)
    small = ["--set", f"domain.cells={cells}", "--set", "time.steps=4"]
    default, named, *_ = table = compare(tmp_path, case, *small, "--vary", f"solver.smoother={smoothers}")
    assert (default["iterations"], default["factor"]) == (named["iterations"], named["factor"])
    assert {row["aids"] for row in table} == {aids} and f"aids {aids}: " in capsys.readouterr().out


@pytest.fixture
def drawn(monkeypatch):
    """The panels of each figure, by its name."""
    panels = {}
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: panels.update({path.stem: figure.axes}))
    monkeypatch.setattr("consol.output.plots.style.lay_out", lambda _: None)
    return panels


def test_figures_show_the_probes_and_no_round_off(tmp_path, drawn):
    small = ["--set", "domain.cells=[4,4,4]", "--set", "time.steps=4"]
    compare(tmp_path, "sponge", *small, "--vary", "solver.cycle=V,F")
    low, high = drawn["error"][0].get_ylim()
    assert high < 100 * low
    # The top is moved by 0.001 throughout.
    assert np.ptp(drawn["settlement"][0].get_ylim()) > 0.001
    assert [axes.get_title("left") for axes in drawn["probes"][::2]] == ["centre", "halfway", "corner"]
    assert len({line.get_marker() for line in drawn["probes"][0].lines}) == 2


def test_the_figure_of_errors_names_the_reference(tmp_path, drawn):
    compare(tmp_path, "terzaghi", *PLAIN, "--vary", "time.steps=4,2")
    labels = [text.get_text() for text in drawn["error"][0].figure.legends[0].get_texts()]
    assert labels == ["1: 4, reference", "2: 2"]


IMPORTS_ON_THE_CLOCK = """
import sys
from consol.simulation import driver
from consol.studies.compare.trial import run_trials
from consol.studies.compare.variants import variants

driver.working_clock = lambda: len(sys.modules)
small = {"domain.cells": [24, 24], "time.steps": 3}
varied = {"solver.smoother": ["", "vanka"], "solver.discretization": ["staggered", "collocated"]}
for variations in ({"solver.cycle": ["V"]}, varied):
    print(*(trial.seconds for trial in run_trials(variants("manufactured", small, variations))))
"""


def test_no_row_is_charged_with_an_import():
    """In a new process, the driver's clock counts the loaded modules instead of seconds."""
    done = subprocess.run([sys.executable, "-c", IMPORTS_ON_THE_CLOCK], capture_output=True, check=True)
    assert done.stdout.split() == [b"0"] * 5


@pytest.mark.parametrize(("smoother", "is_idle"), [(None, True), ("schur", False)])
def test_a_cycle_that_makes_no_difference_says_why(smoother, is_idle):
    planned = variants("mandel", {"time.steps": 2, "solver.smoother": smoother}, {"solver.cycle": ["V", "F"]})
    first, second = run_trials(planned)
    assert not first.message
    assert ("no difference from run 1, because multigrid has too few levels" in second.message) == is_idle
