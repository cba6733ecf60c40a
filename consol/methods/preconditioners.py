"""The preconditioners of the outer iteration: a matrix-free cycle, an assembled cycle, or LU."""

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
    """The source of a discretization's preconditioner, which turns a residual into a correction.

    A solver sets the discretization's step and then calls `for_step`. It calls that again whenever the
    operator has changed: with the step, with the drains, or with the tangent of soft soil.

    Attributes
    ----------
    single_precision : bool
        Whether the preconditioner works in float32. A solver that stalls calls `use_double_precision`.
    """

    single_precision = False

    @property
    def is_exact(self) -> bool:
        """Whether the preconditioner solves the system up to round-off, so that GCR has nothing to add."""
        return False

    def use_double_precision(self) -> None:
        """Make preconditioners that work in float64 from now on."""
        self.single_precision = False

    @abstractmethod
    def for_step(self) -> Preconditioner:
        """Return the preconditioner for the step that the discretization has been set to.

        Returns
        -------
        callable
            `precondition(residual, correction)` overwrites `correction` with an approximate solution for the
            residual. Both arrays have the layout of a state and the discretization's units.
        """


def _on_states(level: SparseLevel, solve: Preconditioner) -> Preconditioner:
    """Wrap a solver for a level's free unknowns, so that it takes vectors in the layout of a state."""
    solution = np.zeros(len(level.entries))

    def apply(residual: Array, correction: Array) -> None:
        solve(residual.reshape(-1)[level.entries].astype(float), solution)
        correction.fill(0)
        correction.reshape(-1)[level.entries] = solution

    return apply


class Direct(Correction):
    """Sparse LU of the whole system, for `solver.method = "direct"`."""

    def __init__(self, system: CoupledDiscretization) -> None:
        self._system = system

    def for_step(self) -> Preconditioner:
        level = self._system.finest_level()
        return _on_states(level, DirectSolver(level).solve)


class Assembled(Correction):
    """A multigrid cycle on sparse matrices, with the smoother that the settings name."""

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
    """Return the depths of the levels that are too little coarser to be worth a second visit.

    On a graded grid, it takes several levels to shrink the grid as much as one standard coarsening does.
    """
    depths, size = set(), layouts[0].grid.size
    for depth, layout in enumerate(layouts):
        if layout.grid.size > _SHRINKING * size:
            depths.add(depth)
        else:
            size = layout.grid.size
    return depths


class MatrixFree(Correction):
    """The default preconditioner: a multigrid cycle on the staggered grid's kernels.

    By `vector` and `solve`, this object also serves as its cycle's `Coarsest` level.
    """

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
    """Adds the plates' movements to a preconditioner that holds them fixed; see `multigrid.border`."""

    def __init__(self, system: Staggered, held: Correction) -> None:
        self._system, self._held = system, held

    def for_step(self) -> Preconditioner:
        system = self._system
        return Border(system, self._held.for_step(), system.plates.movements(), system.free_constant())
