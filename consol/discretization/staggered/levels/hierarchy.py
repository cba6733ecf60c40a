"""The levels of multigrid for a problem: their layouts, coefficients and transfers.

Each coarse level is discretized anew from averaged materials, and is not a Galerkin product. The matrix-free
and the assembled cycles both use these levels.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from consol.communicator import Communicator
from consol.discretization.staggered.levels.banded import is_cheap
from consol.discretization.staggered.levels.coarsening import boundary_edges, coarser_grids, slab_for, strata
from consol.discretization.staggered.levels.coefficients import LevelCoefficients
from consol.discretization.staggered.levels.inclusions import StiffInclusions, inclusion_cells
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.materials import Coarsening, FineMaterials, Materials
from consol.discretization.staggered.levels.sinks import Sinks
from consol.discretization.staggered.levels.transfers import Factors, transfer_factors
from consol.kernels.lanes import WIDTH
from consol.kernels.staggered import stencil
from consol.problem.history import Instant
from consol.problem.problem import Problem


class Hierarchy:
    """All levels of a problem, finest first.

    With `short`, the hierarchy ends on the first coarse grid that is cheap to factorise, and a column has
    only one level.
    """

    def __init__(self, problem: Problem, comm: Communicator, short: bool = False) -> None:
        self.problem, grid, ground = problem, problem.grid, problem.ground
        edges, drainage = boundary_edges(problem), problem.drainage
        self._walls = [
            lines[np.union1d(ground.sharp_lines(a), drainage.edges(a))] for a, lines in enumerate(grid.lines)
        ]
        kept = [np.union1d(*pair) for pair in zip(self._walls, edges, strict=True)]
        kept[-1] = np.union1d(kept[-1], strata(problem))
        changes = [
            np.union1d(lines[np.r_[ground.changes(a), drainage.changes(a)]], edges[a])
            for a, lines in enumerate(grid.lines)
        ]
        if not ground.is_linear:
            changes = list(grid.lines)
        grids = [grid, *coarser_grids(grid, kept)]
        if short:
            cheap = (n for n, g in enumerate(grids) if grid.dimension == 1 or (n and is_cheap(g)))
            del grids[next(cheap, len(grids)) + 1 :]
        if comm.size > 1 and len(grids) == 1:
            # The coarsest level is whole on every process, and the finest never is.
            grids.append(grid)
        slab, split = slab_for(comm, grids)
        # Processes exchange whole planes, and their processors may differ.
        multiple = int(comm.max(WIDTH))
        self.layouts = [LevelLayout(g, changes, comm, slab, multiple) for g in grids[:split]]
        self.layouts += [LevelLayout(g, changes, multiple=multiple) for g in grids[split:]]
        self.materials = FineMaterials(ground, self.layouts[0])
        self.units = self.materials.units
        self.levels = [LevelCoefficients(problem, layout, self.units) for layout in self.layouts]
        self.viscous = bool(comm.max(self.materials.viscosity.max()))
        self.step = 0.0
        self.revision = 0
        """A count that grows whenever the materials change, so that others know to renew their copies."""
        self._coarsenings = [Coarsening(*pair) for pair in pairwise(self.layouts)]
        self.sinks = Sinks(self.levels[0])
        self.sinks.set_stage(0)
        self._set_materials(self.materials.elastic)
        finest, remainder = self.levels[0], self.materials.remainder
        finest.column(stencil.REMAINDER)[...] = remainder * finest.layout.real_samples()
        finest.stencil = finest.stencil._replace(has_remainder=bool(remainder.any()))
        if not self.viscous:
            self.materials.forget()

    def _set_materials(self, materials: Materials) -> None:
        finest = self.levels[0]
        self._given = materials if len(self.problem.drainage.starts) else None
        materials = self.sinks.added_to(materials)
        finest.set_materials(materials)
        if self.viscous:
            finest.column(stencil.ELASTIC_SHARE)[...] *= self.materials.carried_lambda * materials.compliance
        self._coarsen(materials)

    def renew_coarse_levels(self) -> None:
        """Renew the coarser levels and the stiff inclusions, after soft soil has changed the finest."""
        if len(self.levels) == 1:
            self.revision += 1
            return
        self._coarsen(self.sinks.added_to(self.levels[0].materials()))
        for level in self.levels:
            level.set_step(self.step)
        self.__dict__.pop("inclusions", None)

    def _coarsen(self, materials: Materials) -> None:
        materials = self.materials.with_floors(materials)
        for level, coarsen in zip(self.levels[1:], self._coarsenings, strict=True):
            materials = coarsen(materials)
            level.set_materials(materials)
        self.revision += 1

    def set_instant(self, instant: Instant) -> bool:
        """Take the drains that exist at the instant, and return whether they changed.

        After a change, `set_step` must be called again.
        """
        stage = self.problem.drainage.stage(instant)
        if stage == self.sinks.stage or self._given is None:
            return False
        self.sinks.set_stage(stage)
        self._set_materials(self._given)
        return True

    def set_step(self, step: float) -> None:
        """Set the step of all levels, in `units.time`."""
        self.step = step
        if self.viscous:
            self._set_materials(self.materials.for_step(step))
        for level in self.levels:
            level.set_step(step)

    @cached_property
    def transfers(self) -> list[tuple[Factors, Factors]]:
        """For each level but the coarsest, the prolongation to it and the restriction from it."""
        return [
            transfer_factors(*pair, self.problem.boundary, self._walls) for pair in pairwise(self.layouts)
        ]

    @cached_property
    def inclusions(self) -> list[StiffInclusions | None]:
        """For each level but the coarsest, the factorised block of its stiff inclusions, or None."""
        cells = (inclusion_cells(self.problem.ground, layout.grid) for layout in self.layouts[:-1])
        return [
            StiffInclusions(level, c) if c.size else None
            for level, c in zip(self.levels, cells, strict=False)
        ]
