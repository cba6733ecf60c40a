import numpy as np
import pytest

import consol

CLAY = {"young_modulus": "2 MPa", "poisson_ratio": 0.35, "conductivity": 1e-9}
CONCRETE = {"young_modulus": "30 GPa", "poisson_ratio": 0.2, "conductivity": 0}
PILE, RAFT = {"x": [9.7, 10.3], "z": [6, 20]}, {"x": [4, 16], "z": [19.4, 20]}
STRUCTURES = {
    "wall": ([64, 64], [PILE]),
    "raft": ([64, 64], [RAFT]),
    "piled raft": ([64, 64], [RAFT, *({"x": [x, x + 0.6], "z": [8, 20]} for x in (4, 7.8, 11.6, 15.4))]),
    "pile in 3D": ([12, 12, 12], [PILE | {"y": [9.7, 10.3]}]),
    "raft in 3D": ([12, 12, 12], [RAFT | {"y": [4, 16]}]),
}


@pytest.mark.parametrize("name", STRUCTURES)
def test_concrete_in_soft_clay_takes_at_most_twenty_iterations(name):
    cells, members = STRUCTURES[name]
    plan = "xy"[: len(cells) - 1]
    case = {
        "domain": {axis: [0, 20] for axis in plan + "z"} | {"cells": cells},
        "material": [CLAY, *(CONCRETE | member for member in members)],
        "load": [{"traction": [*(3e4 for _ in plan), -1e5]} | {axis: [9.7, 10.3] for axis in plan}],
        "probe": [{"name": "head", "at": [*(10 for _ in plan), 20]}],
        "time": {"end": "3 years", "steps": 1, "scheme": "implicit-euler"},
        "solver": {"tolerance": 1e-8, "max_iterations": 20},
    }
    found, direct = (
        consol.run(consol.load_case(case, {"solver.method": method})) for method in ("multigrid", "direct")
    )
    for column in "head.ux", "head.uz", "mean_pressure", "degree_of_consolidation":
        np.testing.assert_allclose(found.history[column], direct.history[column], rtol=1e-5, atol=1e-7)
