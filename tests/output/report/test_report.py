import base64
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import consol
from consol.cli import main
from consol.output.plots import cutaway
from consol.output.plots.snapshot import PlottedFields
from consol.output.plots.space import Space, magnification
from consol.output.store import layout
from consol.output.store.manifest import MANIFEST
from consol.output.units import DisplayUnits
from consol.problem.grid.tensor import Grid

YEAR = 365.25 * 86400
CLAY = {"young_modulus": "2 MPa", "poisson_ratio": 0.3, "conductivity": "1e-9 m/s"}
AWKWARD = r"""_<script>alert("x")</script> & $\frac{$ é"""


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


def plotted(folder):
    """The figures by name, as matplotlib holds them."""
    figures, save = {}, Figure.savefig

    def keep(figure, path, **_):
        figures[path.stem] = figure
        save(figure, path, dpi=40)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", keep)
        # Figures that another process draws would not be kept.
        patch.setattr("consol.output.plots.figures.results_of", lambda jobs, _: [job() for job in jobs])
        assert main(["plot", str(folder)]) == 0
    assert layout.RUN.foreign(folder) is None
    return figures


@pytest.fixture(scope="module")
def column(tmp_path_factory):
    folder = tmp_path_factory.mktemp("column")
    consol.run(consol.load_case("terzaghi", {"title": AWKWARD, "probe.0.name": AWKWARD}), folder)
    return folder, plotted(folder)


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    case = {
        "domain": {"x": [0, 8], "y": [5400000, 5400012], "z": [-5, 0], "cells": [8, 6, 5]},
        "material": [CLAY],
        "load": [
            {
                "x": [5, 6],
                "y": [5400002, 5400004],
                "pressure": "50 kPa",
                "history": [[0, 1], [1e5, 1], [1e5, 0]],
            }
        ],
        "time": {"end": 2e5, "steps": 4},
    }
    return consol.run(case, tmp_path_factory.mktemp("block")).folder


def test_the_report_gives_terzaghis_times_and_the_inputs_with_units(column):
    page = Page(column[0])
    for percent, time_factor in ((50, 0.1967), (90, 0.8481)):
        number, unit = page.after(f"Time to {percent}% consolidation").split()
        seconds = float(number) * {"days": 86400, "years": YEAR}[unit]
        assert seconds == pytest.approx(time_factor * 10 * YEAR, rel=0.01)
    assert page.after("Settlement at the start") == "0 mm"
    assert {"100 kPa", "0 to 10 m", "20 years", "2 MPa"} <= set(page.texts)
    assert f"consol {consol.__version__}" in "".join(page.texts)


def test_the_report_holds_every_figure_and_needs_no_other_file(column):
    images = [link.removeprefix("data:image/png;base64,") for link in Page(column[0]).links]
    assert set(map(base64.b64decode, images)) == {p.read_bytes() for p in column[0].glob("figures/*.png")}


def test_names_stay_text(column):
    page = Page(column[0])
    assert "script" not in page.tags
    assert page.texts.count(AWKWARD) == 4  # The title twice, and the probe among inputs and results.
    assert len(column[1]["pressures"].axes[0].get_legend().get_texts()) == 4


def test_curves_are_in_the_units_of_their_axes_and_meet_the_exact_ones(column):
    axes = column[1]["settlement"].axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (years)", "Settlement (mm)")
    computed, exact = (line.get_xydata() for line in axes.lines[:2])
    assert exact[-1] == pytest.approx([20, 500 * (1 - 8 / np.pi**2 * np.exp(-(np.pi**2) / 2))])
    assert computed[-1] == pytest.approx(exact[-1], rel=2e-3)
    lines = column[1]["isochrones"].axes[0].lines
    half = len(lines) // 2
    for ours, theirs in zip(lines[1:half], lines[half + 1 :], strict=True):
        assert ours.get_xydata() == pytest.approx(theirs.get_xydata(), abs=1.0)
    assert lines[0].get_xdata()[0] == pytest.approx(100)


def test_a_block_is_cut_under_its_load(block):
    figures = plotted(block)
    assert figures["isochrones"].axes[0].get_title("left") == "Isochrones at x = 5.5 m, y = 5400003 m"
    assert "5400002 to 5400004 m" in Page(block).texts
    assert {"sections", "cutaway", "loading", "solver"} <= set(figures)
    assert not {"consolidation", "displacements"} & set(figures)
    assert Page(block).after("Degree of consolidation").startswith("not defined")
    mesh = figures["deformed"].axes[0].collections[0]
    start = consol.open_result(block).grid(0.0)
    under = start["pore_pressure"][start.find_containing_cell([5.5, 5400003, -0.5])]
    assert mesh.get_array()[5, -1] == pytest.approx(under / 1000)
    assert mesh.get_coordinates()[5, -1, 1] < -0.1


@pytest.mark.parametrize("focus", [(0, 0), (3, 1), (1, 2), (2, 2), (4, 3)])
def test_the_faces_of_a_cut_away_close_the_view_and_have_their_cells_values(focus):
    grid = Grid((np.arange(6.0), np.arange(5.0), np.arange(4.0)))
    numbers, sides = np.arange(60.0).reshape(grid.shape), [1 if cell > 1 else -1 for cell in focus]
    snapshot = PlottedFields(0.0, np.zeros((6, 5, 4, 3)), {"pore_pressure": numbers}, None)
    space, shown = Space(grid, DisplayUnits(True), lambda _: (*focus, 0)), [0, 0, 0]
    for normal, vertices, values in cutaway._faces(space, snapshot, sides, 1.0):
        middles, drawn = (vertices[1:, 1:] + vertices[:-1, :-1]) / 2, np.isfinite(values)
        middles[..., normal] -= 0.5 * [*sides, 1][normal]
        assert (numbers[*middles[drawn].astype(int).T] == values[drawn]).all()
        shown[normal] += drawn.sum()
    removed = np.prod([n - 1 - c if c > 1 else c for c, n in zip(focus, (5, 4), strict=True)])
    assert shown == [4 * 3, 5 * 3, 5 * 4 - removed]


def test_a_run_that_failed_at_once_still_gets_a_report(tmp_path):
    changes = {"domain.cells": [40, 20], "solver.max_iterations": 1, "solver.tolerance": 1e-13}
    with pytest.raises(consol.ConvergenceError):
        consol.run(consol.load_case("layered-strip", changes), tmp_path)
    assert "ground" in plotted(tmp_path)
    assert "The run is incomplete" in "".join(Page(tmp_path).texts)
    assert "The run ended early" in "".join(Page(tmp_path).texts)
    assert imread(tmp_path / "figures/ground.png").std() > 0


def test_lost_fields_cost_only_their_figures(column, tmp_path, capsys):
    folder = shutil.copytree(column[0], tmp_path / "copy")
    shutil.rmtree(folder / "fields")
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"warnings": ["strain <b>passed</b> 10%"]}))
    assert set(column[1]) - set(plotted(folder)) == {"isochrones", "profiles", "deformed"}
    assert "missing" in capsys.readouterr().err
    assert "strain <b>passed</b> 10%" in Page(folder).texts


def test_a_case_in_its_own_units_is_given_none(tmp_path):
    case = {
        "domain": {"z": [0, 1], "cells": [1]},
        "material": [{"mv": 1e-5, "cv": 1e-6}],
        "load": [{"pressure": 3000}],
        "time": {"end": 1e6, "steps": 1},
        "probe": [{"name": f"p{n}", "at": [n / 40]} for n in range(40)],
    }
    axes = plotted(consol.run(case, tmp_path).folder)["pressures"].axes[0]
    assert axes.get_ylabel() == "Pore pressure (case units)"
    assert len(axes.lines) == 41
    assert not {"kPa", "Pa", "mm", "days"} & set(" ".join(Page(tmp_path).texts).split())


def test_isochrones_show_the_oscillations_of_the_unstabilised_grid(tmp_path):
    changes = {"solver.discretization": "collocated", "solver.stabilization": False, "domain.cells": [20]}
    result = consol.run(consol.load_case("terzaghi", changes | {"time.end": 60, "time.steps": 1}), tmp_path)
    kilopascals = PlottedFields.read(result, 60).section(1, 0).pressure_line(0, 0) / 1000
    assert len(kilopascals) == 21
    assert abs(np.diff(kilopascals)).min() > 50


def test_a_folder_without_a_result_is_refused(tmp_path, capsys):
    assert main(["plot", str(tmp_path)]) == 2
    assert str(tmp_path) in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("movement", "factor"), [(0, 1), (0.001, 100), (0.004, 20), (0.2, 1), (1, 0.1)])
def test_displacements_are_magnified_by_a_round_factor(movement, factor):
    assert magnification([np.array([[0, movement]])], np.array([5.0, 1.0])) == factor


@pytest.mark.parametrize("width", [1, 2])
def test_three_saved_times_get_three_panels(tmp_path, width):
    case = {
        "domain": {"x": [0, width], "z": [0, 1], "cells": [4, 3]},
        "material": [CLAY],
        "load": [{"x": [0, 0.5], "pressure": 1e4}],
        "time": {"end": 1e5, "steps": 2},
    }
    figure = plotted(consol.run(case, tmp_path).folder)["deformed"]
    assert sum(bool(axes.get_title("left")) for axes in figure.axes) == 3


def test_a_folder_of_the_first_release_has_its_manifest_before_processes_are_forked(tmp_path, monkeypatch):
    folder, seen = shutil.copytree(Path(__file__).parents[2] / "released-1.0/run", tmp_path / "run"), []
    monkeypatch.setattr(
        "consol.output.plots.figures.results_of", lambda *_: seen.append((folder / MANIFEST).exists()) or []
    )
    assert main(["plot", str(folder), "-q"]) == 0 and seen == [True]
