"""Rigid plates that tilt, against a stiff raft, the closed form for a punch, and their symmetries."""

import numpy as np
import pytest

import consol
from consol.output.tilts import tilts
from scenarios.soft_cases import CLAY
from tests.small_runs import interrupt

SOIL = {"young_modulus": 2e6, "poisson_ratio": 0.3, "cv": 1e-7}
DRAINED = {"end": 1e14, "steps": 1}


def section(loads, places=(-9, -5, -1), **tables):
    return {
        "domain": {"x": [-40, 50], "z": [-12, 0], "cells": [45, 12]},
        "material": [SOIL],
        "load": loads,
        "probe": [{"name": f"p{n}", "at": [x, 0]} for n, x in enumerate(places)],
        "time": DRAINED,
    } | tables


def settlements(case):
    history = consol.run(case).history
    return np.array([-history[f"{probe['name']}.uz"][-1] for probe in case["probe"]])


RAFT = {"x": [-10, 0], "pressure": 4e4, "rigid": True}
NEIGHBOUR = {"x": [2, 20], "pressure": 1e5}


def test_a_plate_tilts_towards_its_neighbour_and_stays_plane():
    left, middle, right = settlements(section([RAFT, NEIGHBOUR]))
    assert right > 1.2 * left
    assert middle == pytest.approx((left + right) / 2, rel=1e-6)


def test_probes_on_the_edges_of_a_plate_read_the_plate():
    places = (-10, -9.5, -5, 0)
    found = settlements(section([RAFT, NEIGHBOUR], places))
    np.testing.assert_allclose(found, np.interp(places, [-10, 0], found[[0, -1]]), rtol=1e-6)


@pytest.mark.parametrize("plan", [{}, {"y": [2, 8]}], ids=["strip", "pad"])
def test_the_settlement_is_that_of_a_tilted_plates_lowest_corner(plan):
    off_centre = {"x": [-2, 0], "pressure": 3e4} | ({"y": [6, 8]} if plan else {})
    domain = {"x": [-20, 10], "z": [-12, 0], "cells": [15, 6]}
    domain |= {"y": [0, 12], "cells": [15, 6, 6]} if plan else {}
    corner = [{"name": "corner", "at": [0, 8, 0] if plan else [0, 0]}]
    history = consol.run(section([RAFT | plan, off_centre], domain=domain, probe=corner)).history
    assert history["settlement"][-1] == pytest.approx(-history["corner.uz"][-1], rel=1e-9)


def test_the_largest_tilt_is_reported_after_the_neighbour_has_gone(tmp_path):
    stockpile = NEIGHBOUR | {"history": [[0, 1], [5e13, 1], [5e13, 0]]}
    case = consol.load_case(section([RAFT, stockpile], (-10, 0), time=DRAINED | {"steps": 4}))
    interrupt(case, tmp_path, 5)
    result = consol.run(case, tmp_path, resume=True)
    slopes = (result.history["p0.uz"] - result.history["p1.uz"]) / 10
    (entry,) = result.summary["tilts"]
    assert abs(slopes[-1]) < 0.1 * abs(slopes).max()
    assert (entry["tilt"], entry["largest"]) == pytest.approx((slopes[-1], slopes[abs(slopes).argmax()]))
    assert result.summary["largest_tilt"] == abs(entry["largest"])
    assert f"At most 1 in {1 / abs(slopes).max():.3g}," in next(tilts(result))


@pytest.mark.parametrize(("eccentricity", "lifts"), [(0.2, False), (0.35, True)])
def test_a_plate_that_would_lift_off_gets_a_warning(eccentricity, lifts):
    """On a half plane, a punch keeps its contact up to an eccentricity of a quarter of its width."""
    plate, edge = {"x": [-4, 4], "pressure": 1e4, "rigid": True}, {"x": [3.8, 4]}
    force = 8e4 * eccentricity * 8 / (3.9 - eccentricity * 8)
    domain = {"x": [-40, 40], "z": [-40, 0], "cells": [20, 10], "refine": [{"x": [-4, 4], "size": 0.2}]}
    domain["refine"].append({"z": [0, 0], "size": 0.1})
    relief = plate | {"pressure": -100, "history": [[0, 0], [1, 1]]}
    result = consol.run(section([plate, relief, edge | {"pressure": force / 0.2}], domain=domain))
    assert any("would lift off" in warning for warning in result.warnings) == lifts


def test_a_guided_plate_stays_level():
    found = settlements(section([RAFT | {"tilts": False}, NEIGHBOUR]))
    np.testing.assert_allclose(found, found[0], rtol=1e-6)


def test_a_plate_and_a_load_obey_the_reciprocal_theorem():
    """A couple does as much work on the tilt that a load causes as the load does on what it causes."""
    plate, places = RAFT | {"pressure": 1e-9}, (-9, -1, 3)
    couple = [{"x": [-10, -8], "pressure": -1e4}, {"x": [-2, 0], "pressure": 1e4}]
    left, right, _ = settlements(section([plate, {"x": [2, 4], "pressure": 1e4}], places))
    assert right - left == pytest.approx(settlements(section([plate, *couple], places))[2], rel=1e-5)


def test_a_couple_tilts_a_strip_as_muskhelishvilis_punch():
    """On a half plane, a smooth punch of half width b turns by 4 (1 - nu²) M / (pi E b²)."""
    loads = [
        {"x": [-1, 1], "pressure": 1e-9, "rigid": True},
        {"x": [-1, 0], "pressure": -1e4},
        {"x": [0, 1], "pressure": 1e4},
    ]
    domain = {"x": [-40, 40], "z": [-40, 0], "tolerance": 0.01}
    left, right = settlements(section(loads, (-0.5, 0.5), domain=domain))
    assert right - left == pytest.approx(4 * (1 - 0.3**2) * 1e4 / (np.pi * 2e6), rel=0.015)


@pytest.mark.parametrize("soil", [SOIL, CLAY | {"pop": 2e5}], ids=["linear", "soft"])
def test_a_plate_on_a_face_of_symmetry_is_half_of_the_whole(soil):
    tables = {"material": [soil], "time": {"end": 1e8, "steps": 2}}
    plate, beside = RAFT | {"x": [0, 6]}, NEIGHBOUR | {"x": [8, 14]}
    half = section([plate, beside], (1, 5), domain={"x": [0, 24], "z": [-12, 0], "cells": [12, 12]}, **tables)
    whole = section(
        [plate | {"x": [-6, 6]}, beside, beside | {"x": [-14, -8]}],
        (1, 5),
        domain={"x": [-24, 24], "z": [-12, 0], "cells": [24, 12]},
        **tables,
    )
    np.testing.assert_allclose(settlements(half), settlements(whole), rtol=1e-4)


def test_a_pad_tilts_both_ways_and_alike_along_either_axis():
    corners = [[5, 5], [11, 5], [5, 11], [11, 11]]
    case = section(
        [RAFT | {"x": [4, 12], "y": [4, 12]}, {"x": [8, 12], "y": [8, 12], "pressure": 1e5}],
        domain={"x": [0, 16], "y": [0, 16], "z": [-8, 0], "cells": [8, 8, 4]},
        probe=[{"name": f"p{n}", "at": [*corner, 0]} for n, corner in enumerate(corners)],
    )
    far, along_x, along_y, near = settlements(case)
    assert near > 2 * far
    assert along_x == pytest.approx(along_y, rel=1e-5)
    assert along_x == pytest.approx((near + far) / 2, rel=1e-5)


def test_only_a_rigid_load_can_be_guided():
    with pytest.raises(consol.CaseError, match="add rigid = true"):
        consol.load_case(section([NEIGHBOUR | {"tilts": False}]))
