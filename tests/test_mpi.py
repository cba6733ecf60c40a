"""Real ranks against the serial run."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import consol
from scenarios.hard_grounds import ground
from scenarios.soft_cases import site
from tests.random_cases import assert_same_history, random_case, random_rings

MPIEXEC = Path(sys.executable).with_name("mpiexec")
pytestmark = pytest.mark.skipif(not MPIEXEC.exists(), reason="needs the mpich package")


def everything():
    field = {"distribution": "weibull", "shape": 3, "correlation_length": 0.5}
    return {
        "domain": {"x": [0, 9], "z": [0, 4], "cells": [61, 23], "refine": [{"x": [2, 4], "size": 0.08}]},
        "material": [
            {
                "young_modulus": field | {"mean": 100},
                "poisson_ratio": 0.3,
                "mobility": field | {"mean": 1e-3},
            },
            {"z": [3, 4], "young_modulus": 2000, "poisson_ratio": 0.2, "mobility": 1e-2},
        ],
        "boundary": {"top": {"pore_pressure": -0.2}},
        "load": [{"x": [2, 6], "pressure": 1, "rigid": True}],
        "drain": [{"x": [1, 7], "z": [1, 4], "diameter": 0.1, "influence_diameter": 2}],
        "probe": [{"name": f"at{x}", "at": [x, 2.5]} for x in (0, 2.3, 3.1, 4.5, 9)],
        "time": {"end": 3, "tolerance": 0.02},
        "solver": {"tolerance": 1e-9},
    }


def drainage():
    clay = {"young_modulus": 100, "poisson_ratio": 0.3, "mobility": 1e-3}
    return everything() | {
        "material": [clay, clay | {"z": [3, 4], "mobility": 10}],
        "load": [{"x": [2, 6], "pressure": 1}],
        "drain": [
            {
                "x": [1, 7],
                "z": [1, 3],
                "diameter": 0.1,
                "influence_diameter": 2,
                "start": 1,
                "discharge_capacity": 1e3,
            }
        ],
        "aquifer": [{"x": [3, 9], "z": [0.5, 1], "pore_pressure": 0.1}, {"x": [4.5, 4.5], "z": [1.5, 2.5]}],
        "time": {"end": 3, "steps": 3},
    }


def lenses():
    """Each lies across the ends of slabs."""
    gravel = {"young_modulus": 1e8, "poisson_ratio": 0.3, "conductivity": 1e-2}
    return {
        "domain": {"x": [0, 30], "z": [-10, 0], "cells": [60, 20]},
        "material": [
            {"young_modulus": 3e6, "poisson_ratio": 0.3, "conductivity": [3e-11, 1e-11]},
            gravel | {"x": [2, 25], "z": [-8, -7]},
            gravel | {"x": [9.5, 20], "z": [-3, -2], "conductivity": 1e-5},
        ],
        "load": [{"x": [0, 8], "pressure": 6e4}],
        "probe": [{"name": "lens", "at": [24, -7.5]}],
        "time": {"end": "50 years", "steps": 2, "scheme": "implicit-euler"},
        "solver": {"tolerance": 1e-8},
    }


CASES = {
    "lenses": lenses(),
    "rings": random_rings(2, cells=(30, 40)),
    "drainage": drainage(),
    "random": random_case(3, 3, cells=(11, 19)),
    "deep": ground("lens", (203, 90)) | {"solver": {"tolerance": 1e-12}},
    "beds": ground("beds 48", (37, 48)) | {"solver": {"tolerance": 1e-11}},
    "everything": everything(),
    "soft": site(2, (24, 16), 2, solver={"tolerance": 1e-9}),
    "tiny": ground("plain", (9, 7)),
    "thin slabs": ground("plain", (8, 50, 50))
    | {
        "domain": {"x": [0, 0.16], "y": [0, 1], "z": [0, 1], "cells": [8, 50, 50]},
        "load": [{"pressure": 1e-3, "x": [0, 0.04], "y": [0, 0.3]}],
    },
}


def launch(ranks, *arguments, **environment):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, "-m", "consol", "run", "--quiet", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, env=os.environ | environment)


@pytest.mark.parametrize(
    ("name", "ranks"),
    [
        ("random", 2),
        ("random", 4),
        ("deep", 3),
        ("lenses", 3),
        ("beds", 2),
        ("everything", 2),
        ("drainage", 2),
        ("soft", 2),
        ("rings", 2),
        ("tiny", 3),
        ("thin slabs", 4),
    ],
)
def test_ranks_give_the_serial_result(name, ranks, tmp_path):
    (path := tmp_path / "case.toml").write_text(tomli_w.dumps(CASES[name]))
    serial = consol.run(path)
    done = launch(ranks, path, "-o", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    parallel = consol.open_result(tmp_path / "out")
    assert parallel.summary["ranks"] == ranks
    assert_same_history(parallel.history, serial.history, 1e-6)
    assert np.all(parallel.solver["iterations"] <= serial.solver["iterations"] + 2)
    for field in "displacement", "pore_pressure", "effective_stress", "darcy_flux":
        expected = serial.grid()[field]
        np.testing.assert_allclose(parallel.grid()[field], expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("setting", ["smoother=vanka", "discretization=collocated", "method=direct"])
def test_other_methods_are_refused_by_name(setting, tmp_path):
    done = launch(
        2, "footing", "--set", "domain.cells=[8,8,8]", "--set", f"solver.{setting}", "-o", tmp_path / "out"
    )
    assert done.returncode == 2
    assert done.stderr.count(setting.split("=")[1]) == 1
    assert not (tmp_path / "out").exists()


def test_another_launcher_is_refused(tmp_path):
    command = [sys.executable, "-m", "consol", "run", "terzaghi", "-o", tmp_path / "out"]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"OMPI_COMM_WORLD_SIZE": "2"}
    )
    assert done.returncode == 2
    assert "launcher" in done.stderr
    assert not (tmp_path / "out").exists()
