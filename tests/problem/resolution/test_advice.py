import tomllib

import pytest

import consol
from consol.case import shipped_cases
from consol.cli import main
from consol.problem.build import build_problem
from consol.problem.resolution.advice import coarse_grid_warnings
from tests.hard_grids import BLOCK, CLAY, CONCRETE, INTERBED, PLATE, PUMPED, RAFT, RIGHT, SAND

PAD = {"x": [0, 1], "y": [0, 1], "pressure": 1e5}
WALL = CONCRETE | {"name": "wall", "x": [4, 4.5], "z": [-8, 0]}
POCKET = CLAY | {"name": "peat", "young_modulus": 1e5, "x": [4, 4.5], "z": [-4, 0]}
PILE = CONCRETE | {"name": "pile", "x": [3, 3.5], "y": [3, 3.5], "z": [-8, 0]}
BEDS = [CLAY | {"name": f"bed {n}", "z": [-4 * n - 3, -4 * n - 2], "conductivity": 1e-11} for n in range(24)]
WELL = {"source": [{"at": [15, -7], "rate": -1e-9}], "probe": [{"name": "near", "at": [15.3, -7]}]}
SOFT = {"unit_weight": 16e3, "compression_ratio": 0.2, "recompression_ratio": 0.02, "cv": 1e-7, "ocr": 1}
COARSE = {
    "'clay'": INTERBED,
    "'clay') are too coarse": PUMPED,
    "'clay') are": INTERBED | {"time": {"end": "100 years"}},
    "'bed 7'": INTERBED | {"material": [SAND, *BEDS], "time": {"end": "200 days"}},
    "'lower'": INTERBED
    | {
        "domain": {"z": [-20, 0], "cells": [20]},
        "material": [
            CLAY | {"name": "lower", "conductivity": 1e-11},
            CLAY | {"z": [-0.1, 0], "conductivity": 5e-11},
        ],
        "probe": [],
    },
    "'upper'": INTERBED
    | {
        "domain": {"z": [-20, 0], "cells": [40]},
        "material": [
            CLAY | {"young_modulus": 1e6},
            CLAY | {"name": "upper", "z": [-5, 0], "conductivity": 2e-10},
        ],
        "boundary": {},
        "time": {"end": "10 days"},
        "probe": [],
    },
    "'raft'": RAFT,
    "plate of load.0": PLATE,
    "'wall'": PLATE | {"material": [CLAY, WALL], "load": [{"x": [0, 4], "pressure": 1e4}]},
    "'peat'": PLATE | {"material": [CLAY, POCKET], "load": [{"pressure": 1e4}]},
    "'pile'": PLATE | {"domain": BLOCK, "material": [CLAY, PILE], "load": [PAD]},
    "plate of load": PLATE | {"domain": BLOCK, "load": [PAD | {"rigid": True}]},
    "'slab'": RAFT
    | {
        "domain": BLOCK,
        "material": [CLAY, CONCRETE | {"name": "slab", "x": [0, 6], "y": [0, 6], "z": [-1, 0]}],
        "load": [PAD],
    },
    "patch.0": PLATE
    | {"load": [], "patch": [{"face": "top", "x": [0, 1], "support": "roller", "displacement": [0, -0.01]}]},
    "under load.0": PLATE | {"load": [{"x": [0, 0.5], "pressure": 1e5}]},
    "source.0": PLATE | {"load": []} | WELL,
    "the top of material.0": INTERBED
    | {"domain": {"z": [-8, 0], "cells": [4]}, "material": [SOFT], "probe": []},
    "it drains": PLATE
    | {
        "boundary": {"top": {"drainage": "sealed"}, "right": {"drainage": "drained"}},
        "load": [{"pressure": 1e4}],
        "time": {"end": "1 day"},
    },
}


def warnings(case, changes=None):
    case = consol.load_case(case, changes)
    return list(coarse_grid_warnings(case, build_problem(case)))


def pasted(case, found):
    text = "".join(f"\n{warning[warning.index('[[domain.refine]]') :]}" for warning in found)
    return consol.load_case(case, {"domain.refine": tomllib.loads(text)["domain"]["refine"]})


@pytest.mark.parametrize("name", COARSE)
def test_a_coarse_grid_is_warned_of_until_the_advice_is_pasted(name):
    found = warnings(COARSE[name])
    assert any(name in warning for warning in found)
    mended = pasted(COARSE[name], found)
    assert not warnings(mended)
    assert not build_problem(mended).warnings


@pytest.mark.parametrize("name", RIGHT)
def test_the_advice_mends_the_answer(name):
    case, right = RIGHT[name]
    coarse = consol.run(case)
    assert coarse.history["settlement"][-1] != pytest.approx(right, rel=0.05)
    mended = consol.run(pasted(case, [text for text in coarse.warnings if "refine" in text]))
    assert mended.history["settlement"][-1] == pytest.approx(right, rel=0.01)
    assert not mended.warnings


@pytest.mark.parametrize("name", sorted(shipped_cases()))
def test_shipped_cases_stay_quiet(name):
    assert not warnings(name)


def test_what_needs_no_cells_draws_no_warning():
    blanket = SAND | {"z": [-0.5, 0], "young_modulus": 5e8}
    assert not warnings(PLATE, {"material.1": blanket, "load": [{"pressure": 1e4}]})
    assert not warnings(PLATE, {"material.1": CONCRETE | {"z": [-15, -14.5]}, "load.0.x": [0, 5]})
    peat = SOFT | {"ocr": None, "pop": 5e3}
    assert not warnings(
        INTERBED,
        {
            "domain": {"z": [-8, 0], "cells": [8]},
            "material": [peat],
            "probe": [],
            "time.end": 1e10,
            "boundary": None,
        },
    )
    # Nothing drives water through the top.
    assert "z = [-0" not in "".join(warnings(PUMPED))


def test_soft_soil_under_a_crust_is_refined_at_its_own_top_however_the_ranges_are_written():
    crust = SAND | {"z": [-0.1, 0], "unit_weight": 18e3}
    site = INTERBED | {"domain": {"z": [-8, 0], "cells": [4]}, "probe": []}
    covered, apart = (
        [text for text in warnings(site | {"material": [clay, crust]}) if "softness" in text]
        for clay in (SOFT, SOFT | {"z": [-8, -0.1]})
    )
    assert covered == apart
    assert "z = [-0.1, -0.1]" in covered[0]


def test_given_lines_get_advice_that_fits_them():
    (warning,) = warnings(INTERBED, {"domain": {"z_lines": list(range(-100, 1))}})
    assert "Put these sizes into domain.z_lines" in warning


def test_check_warns(capsys):
    assert main(["check", "terzaghi", "--set", "domain.cells=[1]"]) == 0
    assert "[[domain.refine]]" in capsys.readouterr().err


def test_large_strain_under_a_refined_plate_is_still_warned_of():
    (warning,) = consol.run(
        consol.load_case(pasted(PLATE, warnings(PLATE)), {"load.0.pressure": 1e6})
    ).warnings
    assert "strain" in warning
