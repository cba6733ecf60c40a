"""The stated error of soft columns, beside runs on dense grids that owe nothing to the chosen ones."""

import numpy as np
import pytest

import consol
from consol.problem.build import build_problem
from consol.simulation.driver import Simulation

DAY, YEAR = 86400.0, 365.25 * 86400
YOUNG_CLAY = {
    "unit_weight": 15e3,
    "compression_ratio": 0.25,
    "recompression_ratio": 0.025,
    "creep_ratio": 0.012,
    "ocr": 1,
    "conductivity": 1e-9,
}
CREEP_ALONE = {"domain": {"z": [-10, 0]}, "material": [YOUNG_CLAY], "time": {"end": YEAR}}
VACUUM = {
    "domain": {"z": [-8.77, 0]},
    "material": [
        {"unit_weight": 14448, "compression_ratio": 0.1725, "recompression_ratio": 0.02289, "ocr": 1.8}
        | {"conductivity": 3.878e-10, "permeability_ratio": 0.1174},
        {"unit_weight": 10452, "compression_ratio": 0.4261, "recompression_ratio": 0.0308, "pop": 19214}
        | {"conductivity": 6.485e-7, "permeability_ratio": 0.427, "z": [-8.77, -5.13]},
    ],
    "ground": {"large_strain": True, "submergence": True},
    "boundary": {"bottom": {"drainage": "drained"}},
    "fill": [{"unit_weight": 19e3, "height": [[0, 0], [2.5615e6, 0.2097]]}],
    "drain": [
        {"diameter": 0.06, "spacing": 1.593, "pattern": "triangle", "pore_pressure": -39789}
        | {"history": [[2.5615e6, 0], [3.8423e6, 1], [1.71859e7, 1], [1.72723e7, 0]]}
    ],
    "time": {"end": 8.593e7},
    "output": {"times": [1.13e6, 1.19138e7]},
}


def settlements_and_stated_errors(case):
    result = consol.run(case)
    assert result.summary["refinement"]["met"]
    history, times = result.history, result.extrapolated["time"]
    rows = np.searchsorted(history["time"], times, side="right") - 1
    return times, history["settlement"][rows], result.extrapolated["settlement.error"]


def dense_settlements(case, times):
    """Cells grow geometrically from 0.02 mm at the surface, and the steps are short."""
    depth = -case["domain"]["z"][0]
    lines = np.r_[0, -np.geomspace(2e-5, depth / 10, 150), np.linspace(-depth / 10, -depth, 120)[1:]][::-1]
    dense = consol.load_case(case, {"domain": {"z_lines": lines.tolist()}, "time.tolerance": 1e-5})
    states = Simulation(dense, build_problem(dense)).states()
    found = {state.time: state.row.settlement for state in states}
    return np.array([found[time] for time in times])


def test_the_stated_error_covers_creep_under_no_load():
    # Graded grids of 300 to 1,200 cells and a uniform one of 20,000 agree on this to 0.01%.
    _, settlements, errors = settlements_and_stated_errors(CREEP_ALONE)
    assert abs(settlements[-1] - 5.150e-3) <= errors[-1] <= 0.005 * 5.150e-3


def test_the_stated_error_covers_a_vacuum_under_a_surface_with_an_ocr():
    # From `benchmarks.hard_columns.dense_run`, whose densities 3 and 6 agree to 0.001%. The fill sinks wholly
    # below the water, and from then on its buoyancy grows no more.
    right = np.array([0.0045101, 0.26189, 0.23600])
    _, settlements, errors = settlements_and_stated_errors(VACUUM)
    assert abs(settlements - right).max() <= errors.max() <= 0.005 * right.max()


@pytest.mark.parametrize("seed", range(6))
def test_the_stated_error_covers_a_random_bed_with_no_stress_at_its_top(seed):
    random = np.random.default_rng(seed)
    clay = YOUNG_CLAY | {
        "ocr": random.uniform(1, 1.3 + seed % 2),
        "conductivity": 10 ** random.uniform(-10, -8),
    }
    end = 10 ** random.uniform(1.5, 4) * DAY
    case = {
        "domain": {"z": [-random.uniform(2, 15), 0]},
        "material": [clay],
        "load": [{"pressure": 10 ** random.uniform(3, 5)}] if seed % 2 else [],
        "time": {"end": end},
        "output": {"times": [end * random.uniform(0.01, 0.5)]},
    }
    times, settlements, errors = settlements_and_stated_errors(case)
    assert abs(settlements - dense_settlements(case, times)).max() <= errors.max()
