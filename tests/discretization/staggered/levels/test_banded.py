"""The band's factors against the assembled matrix, on random grids, materials and boundaries."""

import numpy as np
import pytest

from consol.case import load_case
from consol.discretization.staggered.levels.banded import BandedSolver, suits_band
from consol.discretization.staggered.system import Staggered
from consol.problem.build import build_problem
from tests.random_cases import random_case

SIZES = {1: (5, 300), 2: (4, 14), 3: (4, 7)}


@pytest.mark.parametrize(("dimension", "seed"), [(d, s) for d in (1, 2, 3) for s in range(5)])
def test_the_band_solves_the_assembled_system_at_any_step(dimension, seed):
    system = Staggered(build_problem(load_case(random_case(seed, dimension, cells=SIZES[dimension]))))
    finest = system.hierarchy.levels[0]
    assert suits_band(finest)
    band, b, x = BandedSolver(finest), system.layout.vector(), system.layout.vector()
    for step in 1e-9, 0.3, 1e9:
        system.set_step(step)
        band.factorise()
        level = system.finest_level()
        forces = np.random.default_rng(seed).normal(size=len(level.entries)) / level.weights
        b.reshape(-1)[level.entries] = forces
        band.solve(b, x)
        solution = x.reshape(-1)[level.entries]
        terms = level.weights * (abs(level.matrix) @ np.abs(solution))
        assert np.abs(level.weights * (level.matrix @ solution - forces)).max() < 1e-12 * terms.max()
