"""The figures of the top's settlement, against the settlement of the history."""

import numpy as np
import pytest

import consol
from consol.output.plots.site import soil_colours
from consol.output.plots.snapshot import PlottedFields
from consol.output.plots.surface import Surface
from consol.output.tilts import tilts
from consol.problem.build import build_problem

CLAY = {"young_modulus": 2e6, "poisson_ratio": 0.3, "cv": 1e-7}
POCKET = CLAY | {"young_modulus": 3e5, "x": [10, 12], "z": [-2, 0]}
SITE = {
    "domain": {"x_lines": [0, 3, 5, 7, 9, 10, 12, 13, 15, 20, 24, 30], "z_lines": [-10, -6, -4, -2, -1, 0]},
    "material": [CLAY, POCKET],
    "load": [{"pressure": 4e4}],
    "time": {"end": 1e9, "steps": 1},
}


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [
        ({}, 1e-5),
        ({"domain.axisymmetric": True}, 1e-5),
        ({"boundary.left.support": "fixed"}, 1e-5),
        ({"boundary.left.support": "fixed", "boundary.right.support": "fixed"}, 0.02),
        ({"domain.y_lines": [0, 2, 3, 5, 9], "material.1.y": [3, 5]}, 1e-5),
        ({"solver.discretization": "staggered-vertex"}, 1e-5),
    ],
)
def test_the_section_peaks_at_the_settlement(changes, tolerance):
    result = consol.run(case := consol.load_case(SITE, changes), threads=1)
    surface = Surface(case, build_problem(case))
    top = surface.settlement(PlottedFields.read(result, result.times[-1]))
    _, places, (line,) = surface.through_peak(top[None], top, 0)
    assert line.max() == pytest.approx(result.history["settlement"][-1], rel=tolerance)
    assert 10 <= places[line.argmax()] <= 12


def test_no_two_materials_share_a_colour():
    colours = soil_colours(40)
    distances = np.linalg.norm(colours[:, None] - colours[8:], axis=2)
    assert np.sort(distances, axis=0)[1].min() > 0.1 and len(np.unique(soil_colours(600), axis=0)) == 600


@pytest.mark.parametrize("changes", [{}, {"domain.y_lines": [0, 2, 3, 5, 9], "load.0.y": [2, 9]}])
def test_the_tilt_of_a_plate_is_that_between_probes_on_its_edges(changes):
    across = [5.5] if changes else []
    probes = [{"name": name, "at": [x, *across, 0]} for name, x in (("left", 7), ("right", 13))]
    site = SITE | {"load": [{"x": [7, 13], "pressure": 4e4, "rigid": True}], "probe": probes}
    result = consol.run(consol.load_case(site, changes), threads=1)
    left, right = (-result.history[f"{name}.uz"][-1] for name in ("left", "right"))
    (line,) = tilts(result)
    assert line.startswith(f"1 in {6 / (right - left):.3g} along x; it has settled {left:.4g} at x = 7 and")


def test_soils_are_muted_and_none_looks_like_water():
    colours = soil_colours(40)
    red, green, blue = colours[8:].T
    assert np.ptp(colours, axis=1).max() < 0.31
    assert (np.minimum(green, blue) - red).max() <= 0
