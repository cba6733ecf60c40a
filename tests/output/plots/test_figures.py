"""Figures show the numbers that the run reports, at a place and on a scale where they can be read."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import consol
from consol.output.plots.curves import HistoryFigures
from consol.output.plots.earthworks import draw_residual
from consol.output.plots.sections import FieldPictures
from consol.output.plots.site import draw_ground
from consol.output.plots.soft import SoftPictures
from consol.output.plots.space import scale_for, without_spikes
from consol.problem.build import build_problem

CLAY = {"young_modulus": "2 MPa", "poisson_ratio": 0.3, "cv": "5 m2/year"}
PEAT = {"unit_weight": "11 kN/m3", "compression_ratio": 0.34, "recompression_ratio": 0.05, "cv": "2 m2/year"}
SITE = {
    "domain": {"x": [0, 16], "z": [-6, 0], "cells": [8, 6]},
    "material": [CLAY],
    "load": [{"x": [0, 4], "pressure": "40 kPa"}],
    "time": {"end": "30 years", "steps": 3},
}
PRELOAD = {
    "domain": {"z": [-6, 0], "cells": [8]},
    "material": [PEAT | {"pop": "10 kPa"}],
    "fill": [{"unit_weight": "18 kN/m3", "height": [[0, 0], ["1 year", "2 m"]]}],
    "time": {"end": "30 years"},
}
YEAR = 365.25 * 86400


@pytest.fixture
def solved(tmp_path_factory):
    """A function that runs a case into a folder, where all its saved fields are kept."""

    def call(source, changes=None):
        case = consol.load_case(source, changes or {})
        return consol.run(case, tmp_path_factory.mktemp("run"), threads=1), build_problem(case)

    return call


@pytest.fixture
def panels_of(tmp_path, monkeypatch):
    """A function that calls a drawing function, and returns its panels without rendering them."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    monkeypatch.setattr("consol.output.plots.style.lay_out", lambda _: None)

    def call(draw, *arguments):
        draw(tmp_path / "figure.png", *arguments)
        return figures[-1].axes

    return call


def labels(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize(
    "changes", [{}, {"domain.y": [0, 10], "domain.cells": [8, 5, 6], "material.1.y": [6, 8]}]
)
def test_profiles_and_the_final_state_reach_the_settlement_of_a_soft_pocket(solved, panels_of, changes):
    pocket = CLAY | {"young_modulus": "0.3 MPa", "x": [10, 12], "z": [-2, 0]}
    result, problem = solved(SITE | {"material": [CLAY, pocket], "load": [{"pressure": "40 kPa"}]}, changes)
    pictures, millimetres = FieldPictures(result, problem), 1000 * result.history["settlement"][-1]
    profile = panels_of(pictures.profiles)[0]
    assert "x = 11 m" in profile.get_title("left")
    assert profile.lines[-1].get_xdata()[-1] == pytest.approx(millimetres, rel=1e-5)
    mesh = panels_of(pictures.final)[0].collections[0]
    assert [mesh.get_array().max(), mesh.norm.vmax] == pytest.approx([millimetres] * 2, rel=1e-5)


def test_the_profile_of_a_tilted_plate_is_at_its_middle_and_marks_its_edge(solved, panels_of):
    plate = {"x": [6, 12], "pressure": "40 kPa", "rigid": True}
    result, problem = solved(SITE | {"load": [*SITE["load"], plate]}, {"load.0.pressure": "10 kPa"})
    profile = panels_of(FieldPictures(result, problem).profiles)[0]
    assert "x = 9 m" in profile.get_title("left")
    assert profile.lines[-1].get_xdata() == pytest.approx([1000 * result.history["settlement"][-1]], rel=1e-5)


@pytest.mark.parametrize("saves_the_peak", [True, False])
def test_the_residual_figure_reaches_the_residual_settlement_of_a_load_that_goes(
    solved, panels_of, saves_the_peak
):
    history = [["1 year", 0], ["2 years", 1], ["6 years", 1], ["7 years", 0]]
    changes = {"load.0.history": history, "time.handover": "1 year"}
    result, problem = solved(SITE, changes | {"output.times": ["6 years" if saves_the_peak else "9 years"]})
    lower = panels_of(draw_residual, result, problem, YEAR)[1]
    peaks = {line.get_label().split(",")[0]: np.max(line.get_ydata()) for line in lower.lines}
    millimetres = 1000 * result.summary["residual_settlement"]
    assert peaks["30 years"] < 0.2 * millimetres
    assert peaks["6 years" if saves_the_peak else "largest over time"] == pytest.approx(millimetres, rel=1e-5)


@pytest.mark.parametrize("history", [[[0, 1]], [[0, 0], ["1 day", 1]]])
def test_leftover_pressure_does_not_draw_the_isochrones_away_from_the_load(solved, history):
    changes = {"load.0.history": history, "output.times": ["25 years"], "material.0.cv": "50 m2/year"}
    pictures = FieldPictures(*solved(SITE, changes | {"time.steps": 12}))
    assert pictures.space.centres(0)[pictures.space.focus[0]] < 4


def test_a_short_construction_is_enlarged(solved, panels_of):
    result, problem = solved(PRELOAD)
    whole, start = panels_of(HistoryFigures(result, problem).settlement)
    assert whole.get_xlim()[1] > 30 and start.get_xlabel() == "Time (days)"
    assert start.get_xlim() == pytest.approx((0, 1.1 * 365.25))
    assert start.get_ylim()[0] < 0.9 * whole.get_ylim()[0]
    assert len(panels_of(HistoryFigures(*solved(PRELOAD, {"time.end": "3 years"})).settlement)) == 1


@pytest.mark.parametrize(("level", "is_in_sight"), [("1 m", False), ("3 m", True)])
def test_open_water_is_listed_only_if_the_fill_leaves_it_in_sight(panels_of, level, is_in_sight):
    case = consol.load_case(PRELOAD, {"ground.water_table": level})
    (axes,) = panels_of(draw_ground, case, build_problem(case))
    assert ("open water" in labels(axes)) == is_in_sight


def test_a_preconsolidation_that_creep_has_raised_does_not_squash_the_stresses(solved, panels_of):
    creeping = {"material.0.creep_ratio": 0.06, "material.0.recompression_ratio": 0.186}
    left, _ = panels_of(SoftPictures(*solved(PRELOAD, creeping)).stresses)
    assert left.get_xlim()[1] < 2 * left.lines[2].get_xdata().max()
    assert labels(left)[-1].startswith("preconsolidation then, off the axis up to")


@pytest.mark.parametrize("finest", [1e-4, 1e-7])
def test_a_singular_peak_runs_off_the_colour_scale_on_any_grid(finest):
    """Of the integral of 1 / √r over a quarter disc, the share s lies within r = s^(2/3)."""
    edges = np.r_[0, np.geomspace(finest, 1, 400)]
    radii, areas = (edges[1:] + edges[:-1]) / 2, np.diff(edges**2)
    scale = scale_for(radii**-0.5, limit=without_spikes(radii**-0.5, areas))
    assert scale.norm.vmax == pytest.approx(0.01 ** (-1 / 3), rel=0.02)
    assert (scale.below, scale.above) == (None, pytest.approx(radii[0] ** -0.5))
    assert without_spikes(1 - radii, areas) == 1 - radii[0]
