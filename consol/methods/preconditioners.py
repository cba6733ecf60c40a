"""The correction that each outer iteration makes: a cycle of either tier, or LU."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from consol.arrays import Array
from consol.case.schema.solver import Solver
from consol.discretization.interface import CoupledDiscretization
from consol.discretization.sparse_level import SparseLevel
from consol.discretization.staggered.levels.banded import BandedSolver, suits_band
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.matrix_free import MatrixFreeLevel
from consol.discretization.staggered.system import Staggered
from consol.multigrid.border import Border
from consol.multigrid.cycle import Cycle
from consol.multigrid.deflation import deflated
from consol.multigrid.direct import DirectSolver
from consol.multigrid.gcr import Preconditioner

_SHRINKING = 0.3


class Correction(ABC):
    single_precision = False

    @property
    def is_exact(self) -> bool:
        """Whether it solves the system but for round-off, which leaves nothing to recombine."""
        return False

    def use_double_precision(self) -> None:
        self.single_precision = False

    @abstractmethod
    def for_step(self) -> Preconditioner:
        """The preconditioner for the step that the discretization has been set to."""


def _on_states(level: SparseLevel, solve: Preconditioner) -> Preconditioner:
    """Applies a solver for the free unknowns to vectors in the layout of a state."""
    solution = np.zeros(len(level.entries))

    def apply(residual: Array, correction: Array) -> None:
        solve(residual.reshape(-1)[level.entries].astype(float), solution)
        correction.fill(0)
        correction.reshape(-1)[level.entries] = solution

    return apply


class Direct(Correction):
    def __init__(self, system: CoupledDiscretization) -> None:
        self._system = system

    def for_step(self) -> Preconditioner:
        level = self._system.finest_level()
        return _on_states(level, DirectSolver(level).solve)


class Assembled(Correction):
    def __init__(self, system: CoupledDiscretization, settings: Solver) -> None:
        self._system, self._settings = system, settings

    def for_step(self) -> Preconditioner:
        from consol.multigrid.assembled import assembled_cycle

        levels, settings = self._system.sparse_levels(), self._settings
        cycle = assembled_cycle(
            levels, settings.smoother, settings.smoother_options, settings.cycle, settings.sweeps
        )
        return deflated(self._system, self._system.subdomains, _on_states(levels[0], cycle))


def _slowly_shrinking(layouts: Sequence[LevelLayout]) -> set[int]:
    """The levels that do not earn a second visit: on a graded grid, several make one coarsening."""
    depths, size = set(), layouts[0].grid.size
    for depth, layout in enumerate(layouts):
        if layout.grid.size > _SHRINKING * size:
            depths.add(depth)
        else:
            size = layout.grid.size
    return depths


class MatrixFree(Correction):
    """It is its own coarsest level."""

    def __init__(self, system: Staggered, settings: Solver, single_precision: bool = False) -> None:
        self._system, self._settings = system, settings
        coarsest = system.hierarchy.levels[-1]
        self._band = BandedSolver(coarsest) if suits_band(coarsest) else None
        self._build(single_precision)

    @property
    def is_exact(self) -> bool:
        return not self._levels and not self._system.drainage.ties_cells

    def use_double_precision(self) -> None:
        self._build(False)

    def _build(self, single_precision: bool) -> None:
        hierarchy, settings, self.single_precision = self._system.hierarchy, self._settings, single_precision
        self._dtype = np.float32 if single_precision else np.float64
        self._system.use_precision(self._dtype)
        self._levels = [MatrixFreeLevel(hierarchy, n, self._dtype) for n in range(len(hierarchy.levels) - 1)]
        self._cycle = Cycle(
            self._levels, self, settings.cycle, settings.sweeps, _slowly_shrinking(hierarchy.layouts)
        )

    def vector(self) -> Array:
        return self._system.hierarchy.layouts[-1].vector(self._dtype)

    def solve(self, b: Array, x: Array) -> None:
        self._solve_coarsest(b, x)

    def for_step(self) -> Preconditioner:
        for level in self._levels:
            level.refresh()
        if self._band:
            self._band.factorise()
            self._solve_coarsest: Preconditioner = self._band.solve
        else:
            coarsest = self._system.coarsest_level()
            self._solve_coarsest = _on_states(coarsest, DirectSolver(coarsest).solve)
        return deflated(self._system, self._system.subdomains, self._cycle)


class Bordered(Correction):
    """Another correction with the plates held, and then their movements."""

    def __init__(self, system: Staggered, held: Correction) -> None:
        self._system, self._held = system, held

    def for_step(self) -> Preconditioner:
        system = self._system
        return Border(system, self._held.for_step(), system.plates.movements(), system.free_constant())
