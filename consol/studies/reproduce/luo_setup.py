"""The model problem of Luo, Rodrigo, Gaspar and Oosterlee (2017), and how they measure on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import load_case
from consol.discretization.sparse_level import SparseLevel
from consol.discretization.vertex.coarsening import halving
from consol.discretization.vertex.coupled import Coupled
from consol.discretization.vertex.layouts import BlockLayout
from consol.multigrid.assembled import assembled_cycle
from consol.multigrid.cycle import Cycle
from consol.multigrid.gcr import iterate
from consol.multigrid.smoothers import SmootherChoice
from consol.multigrid.smoothers.unknowns import control_volumes
from consol.problem.build import build_problem
from consol.problem.grid.tensor import AXIS_NAMES, FACE_NAMES
from consol.studies import lfa
from consol.studies.model_problems.problem import LevelOperator
from consol.studies.reproduce.measuring import mean_factor

NO_FLOW = 1e-30
"""Stands for kappa = 0: a step of exactly zero would release the boundary's pressure."""


def held_box(
    layout: type[BlockLayout],
    spacing: Sequence[float],
    cells: Sequence[int],
    shape: float | None = None,
    divergence_free: bool = False,
) -> Coupled:
    """Held and drained all round, with a mobility of one, so that the step is the paper's kappa."""
    names = AXIS_NAMES[len(cells)]
    values = {"lame_lambda": lfa.LAME_LAMBDA, "shear_modulus": lfa.SHEAR_MODULUS, "mobility": 1.0}
    fields = {
        key: {"distribution": "weibull", "shape": shape, "scale": value} for key, value in values.items()
    }
    extents = {name: [0, h * n] for name, h, n in zip(names, spacing, cells, strict=True)}
    condition = {"support": "tangent-fixed" if divergence_free else "fixed", "drainage": "drained"}
    case = {
        "domain": {**extents, "cells": list(cells)},
        "material": [fields if shape else values],
        "boundary": {face: condition for name in names for face in FACE_NAMES[name]},
        "source": [{"rate": 1.0}],
        "time": {"end": 1.0},
    }
    return Coupled(build_problem(load_case(case)), layout, halving, divergence_free)


@dataclass(frozen=True, eq=False)
class Homogeneous:
    """The system with a right side of zero, and F-cycles on it from a random start."""

    box: Coupled
    kappa: float

    @cached_property
    def levels(self) -> Sequence[SparseLevel]:
        self.box.set_step(self.kappa or NO_FLOW)
        return self.box.sparse_levels()

    @cached_property
    def _volumes(self) -> Array:
        return control_volumes(self.levels[0])

    def cycle(
        self,
        sweeps: Sequence[int],
        smoother: SmootherChoice = "uzawa",
        options: Mapping[str, Any] | None = None,
    ) -> Cycle:
        return assembled_cycle(self.levels, smoother, options, "F", sweeps)

    def _largest(self, x: Array) -> float:
        return float(np.abs(self.levels[0].matrix @ x / self._volumes).max())

    def _start(self) -> Array:
        return np.random.default_rng(0).random(len(self._volumes))

    def norms(self, cycle: Cycle, *, most: int, absolute: float = 0, relative: float = 0) -> list[float]:
        """Return the largest pointwise residual at the start and after each cycle."""
        x = self._start()
        norms = [self._largest(x)]
        while max(absolute, relative * norms[0]) < norms[-1] < 1e10 * norms[0] and len(norms) <= most:
            cycle.improve(x, np.zeros_like(x), "F")
            norms.append(self._largest(x))
        return norms

    def recombined(self, cycle: Cycle, *, most: int, absolute: float) -> tuple[float, int]:
        """Solve with a run's GCR, and return the fall of the largest residual and the number of cycles."""
        x, operator, cycles = self._start(), LevelOperator(self.levels[0]), 0
        first = norm = self._largest(x)
        while norm > absolute and cycles < most:
            cycles += len(iterate(operator, cycle, x, np.zeros_like(x), absolute / norm, most - cycles)) - 1
            norm = self._largest(x)
        return norm / first, cycles

    def slowest_error(self, sweeps: Sequence[int]) -> tuple[float, Array]:
        """Return the mean factor of the last ten cycles in 80 sweeps, and the error that is left."""
        level, cycle = self.levels[0], self.cycle(sweeps)
        # In SI a plain random start would be all displacement or all pressure.
        x, norms = level.weights * np.random.default_rng(0).standard_normal(len(level.weights)), []
        for _ in range(80 // sum(sweeps)):
            cycle.improve(x, np.zeros_like(x), "F")
            norms.append(float(np.linalg.norm(level.weights * (level.matrix @ x))))
        return mean_factor(norms[-11:]), x
