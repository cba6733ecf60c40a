"""Small versions of the smoothers' published tables, and the command that prints them."""

import math
import re

import pytest

from consol.cli import main
from consol.studies.reproduce import TABLES, reproduce, select
from consol.studies.reproduce.table import PublishedRow, PublishedTable


def measured(name, start=""):
    return [row.measured for row in reproduce(name, small=True).rows if row.setup.startswith(start)]


@pytest.mark.parametrize("name", ["grad-div-1", "grad-div-2", "braess-sarazin-4", "dgs", "collocated-stokes"])
def test_no_figure_is_above_the_published_one(name):
    assert not [row for row in reproduce(name, small=True).rows if row.missed]


def test_only_distributive_smoothing_survives_small_steps():
    rows = {row.setup: row for row in reproduce("grad-div-3", small=True).rows}
    for step in ("0.1", "0.01", "0.001"):
        point, line = (rows[f"{name}, F(1,1), step {step}"] for name in ("distributive", "distributive-line"))
        assert not point.missed
        assert line.measured < point.measured
        assert not rows[f"distributive, F(1,1), div u = 0, no strip, step {step}"].missed
    assert rows["distributive, F(1,1), no strip, step 0.001"].missed
    # Zebra lines that end across a displacement's own axis would give 0.12.
    assert rows["distributive-line, F(1,1), sealed rollers, no flow, random start"].measured < 0.05
    for name in ("triad", "triad-line", "vanka", "vanka-line"):
        large, small = (rows[f"{name}, F(1,1), step {step}"].measured for step in ("0.1", "0.001"))
        assert large < 0.9 < small < 1


def test_the_sponge_does_not_mind_poissons_ratio_once_the_biharmonic_equation_is_split():
    rows = reproduce("grad-div-4", small=True).rows
    assert not [row for row in rows if row.missed and re.search("^staggered,|split, lexico", row.setup)]
    whole, split = (row.measured for row in rows if re.search(r"-line.*nu = 0\.499", row.setup))
    assert split < whole / 2


def test_the_footing_does_not_mind_the_grid():
    coarse, fine = measured("grad-div-figure-9", "staggered,")
    assert fine == pytest.approx(coarse, abs=0.05)


def test_the_ranking_of_braess_and_sarazin():
    rows = reproduce("braess-sarazin-1", small=True).rows
    assert not [row for row in rows if row.missed]
    for elements in ("triangles", "staggered"):
        simple, _, identity, adaptive, *ssor, _ = (r.measured for r in rows if r.setup.startswith(elements))
        assert simple > identity > adaptive > max(ssor)


def test_planes_take_the_published_cycles_and_lines_many_more():
    rows = reproduce("oosterlee-2", small=True).rows
    assert not [row for row in rows if row.missed]
    assert rows[-2].measured > 5 * rows[0].measured


def test_planes_let_the_weakly_coupled_axis_run_fastest():
    # The other order takes 10 on this level.
    assert measured("oosterlee-1", "10:1:0.1, tolerance 1e-08,")[0] < 7


def test_a_loose_inner_tolerance_saves_iterations():
    tight, loose = (measured("oosterlee-1", f"10:1:1, tolerance {t},") for t in ("1e-08", "0.1"))
    assert sum(loose) < sum(tight) / 3


def test_the_smoother_has_the_factor_of_gauss_seidel():
    assert measured("dgs") == pytest.approx([0.5, 0.5], abs=0.01)


@pytest.mark.parametrize(
    ("figure", "missed"), [(0.14, False), (0.16, True), (math.nan, True), ("diverges", True)]
)
def test_a_miss_is_marked(figure, missed):
    assert (PublishedRow("any", 0.1, figure).cells()[-1] == "above") == missed


def test_a_prediction_can_be_too_low():
    assert [PublishedRow("any", 0.5, 0.0, predicted=flag).miss for flag in (False, True)] == ["", "below"]


def test_tables_are_chosen_by_name_or_its_start():
    assert select([]) == list(TABLES)
    assert select(["oosterlee", "oosterlee-1", "dgs"]) == [*(f"oosterlee-{n}" for n in "1234"), "dgs"]


def test_the_command(capsys):
    assert main(["reproduce", "dgs", "--small", "--markdown"]) == 0
    assert "| local Fourier analysis | 0.5 | 0.500 |" in capsys.readouterr().out
    assert main(["reproduce", "oosterle-1"]) == 2
    assert "did you mean 'oosterlee-1'" in capsys.readouterr().err


def test_folding_sets_like_rows_side_by_side():
    rows = (
        PublishedRow("a, 8², F", 0.1, 0.2),
        PublishedRow("a, 16², F", None, 0.1),
        PublishedRow("b, 16²", 3, 3),
        PublishedRow("odd", 1, 1),
    )
    folded, others = PublishedTable("", "", rows, across=r"\d+²").grids(fold=True)
    assert folded == [
        ("ours (published)", "8²", "16²"),
        ("a, F", "0.200* (0.1)", "0.100"),
        ("b", "", "3 (3)"),
    ]
    assert others[1:] == [("odd", "1", "1", "")]
