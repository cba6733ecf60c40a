import numpy as np
import pytest

from consol.arrays import aligned_zeros
from consol.case import load_case
from consol.discretization.staggered.system import Staggered
from consol.kernels.staggered import lines, operator, smoother, stencil
from consol.problem.build import build_problem
from tests.random_cases import random_case


@pytest.mark.parametrize(("dimension", "cells"), [(2, (35, 60)), (3, (15, 20))])
def test_a_stage_solves_the_equations_of_every_second_line(dimension, cells):
    system = Staggered(build_problem(load_case(random_case(1, dimension, cells=cells))))
    system.set_step(0.3)
    layout, level = system.layout, system.finest_level()
    table = system.hierarchy.levels[0].table[:, : stencil.REMAINDER].astype(np.float32)
    s = layout.stencil(table, system.hierarchy.units.length)._replace(step=system.hierarchy.step)
    b, inverse, residual = (layout.vector(np.float32) for _ in range(3))
    b.reshape(-1)[level.entries] = np.random.default_rng(0).normal(size=len(level.entries))
    work = aligned_zeros((1, lines.WORK_ROWS, layout.shape[3]), np.float32)
    smoother.invert_diagonals(s, inverse, 1e12, 1)
    lines.factorise(s, inverse, work)
    for field in range(dimension):
        x = layout.vector(np.float32)
        lines.sweep(s, x, b, inverse, work, 2 * field, 2 * field + 1)
        operator.residual(s, x, b, residual, 1)
        moved = x[:, field] != 0
        assert moved.sum() == pytest.approx(np.sum(level.field == field) / 2, rel=0.15)
        assert np.abs(residual[:, field][moved]).max() < 1e-3
