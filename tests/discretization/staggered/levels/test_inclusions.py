import numpy as np
import pytest

import consol
from consol.communicator import ALONE
from consol.discretization.staggered.levels.hierarchy import Hierarchy
from consol.discretization.staggered.levels.inclusions import inclusion_cells
from consol.kernels.staggered import operator, stencil
from consol.problem.build import build_problem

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


@pytest.mark.parametrize(
    ("name", "modulus"), [*((name, "30 GPa") for name in STRUCTURES), ("piled raft", "200 MPa")]
)
def test_inclusions_in_soft_clay_take_at_most_twenty_iterations(name, modulus):
    cells, inclusions = STRUCTURES[name]
    plan = "xy"[: len(cells) - 1]
    case = {
        "domain": {axis: [0, 20] for axis in plan + "z"} | {"cells": cells},
        "material": [CLAY, *(CONCRETE | inclusion | {"young_modulus": modulus} for inclusion in inclusions)],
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


def test_bedrock_and_blocks_too_thick_to_factorise_are_left_out():
    def count(*materials):
        domain = {axis: [0, 40] for axis in "xyz"} | {"cells": [40, 40, 40]}
        problem = build_problem(
            consol.load_case({"domain": domain, "material": materials, "time": {"end": 1}})
        )
        return inclusion_cells(problem.ground, problem.grid).shape[1]

    assert count(CONCRETE, CLAY | {"z": [1, 40]}) == 0
    assert count(CONCRETE, CLAY | {"z": [0, 38]}) == 2 * 40**2
    assert count(CLAY, *(CONCRETE | {"z": [z, z + 1]} for z in range(10, 40))) < 10 * 40**2


def test_the_block_follows_a_change_of_stiffness():
    """An exact solve leaves no residual in its own equations, also after soft soil has stiffened."""
    domain = {"x": [0, 20], "z": [0, 20], "cells": [32, 32]}
    case = {"domain": domain, "material": [CLAY, CONCRETE | RAFT], "time": {"end": 1}}
    problem = build_problem(consol.load_case(case))
    hierarchy = Hierarchy(problem, ALONE)
    finest, layout = hierarchy.levels[0], hierarchy.layouts[0]
    assert hierarchy.inclusions[0]
    finest.column(stencil.TWO_MU)[...] *= 2
    hierarchy.renew_coarse_levels()

    x, forces, residual = layout.vector(), layout.vector(), layout.vector()
    raft = tuple(inclusion_cells(problem.ground, layout.grid) + 1)
    layout.view(forces, 1)[raft] = 1
    hierarchy.inclusions[0].correct(x, forces)
    operator.residual(finest.stencil, x, forces, residual, 1)
    assert np.abs(layout.view(residual, 1)[raft]).max() < 1e-8
