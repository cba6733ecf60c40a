"""Constraints at the ends of soft strata, where the properties of the soil change fastest.

Cells that are larger than the shortest length there do not show their error: it falls more slowly than
the first power of their size, changes its sign, or stays as it is from grid to grid. So the first grid
resolves each such length, unless the cell at that end holds too little of the settlement to matter.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from consol.case import Case
from consol.problem.problem import Problem
from consol.problem.resolution.constraint import SizeConstraint, material_name
from consol.problem.resolution.fronts import (
    WARNING_SHARE,
    Front,
    FrontAges,
    cell_missing,
    fronts_of,
    is_exposed,
)
from consol.problem.resolution.profiles import SoftProfile
from consol.problem.resolution.transects import Stratum, Transect

_NEGLIGIBLE = {1: 2e-4, 2: 1e-2, 3: 1e-2}
"""By the dimension, the share of the settlement that may lie in a cell which does not resolve its front.

In a column cells cost little, and the other errors are so small that this one would stand out.
"""
_MISSED = 1 / 4
"""The part of that share which the cell at the end of a stratum may miss by having a single strain."""
_STRAIN_WARNING_SHARE = 0.03
"""A given grid is warned of if such a cell misses this share of the final settlement."""
_UNDRAINED = 0.03
"""The least share of the final settlement that comes at once in 2D and 3D, where the ground can distort."""
_LEAST_SHARE = 1e-6
"""No cell need be smaller than this share of its stratum."""
_SEALED = 2
"""A face has sealed itself if the logarithm of its conductivity has fallen by this much."""


def soft_constraints(case: Case, problem: Problem, transects: Sequence[Transect]) -> Iterator[SizeConstraint]:
    """Yield the constraints that soft soil adds to those of linear ground."""
    if not problem.ground.is_soft:
        return
    ages, dimension = FrontAges.of(case, problem), problem.grid.dimension
    profiles = [(transect, SoftProfile.of(case, problem, transect)) for transect in transects]
    verticals = [(transect, profile) for transect, profile in profiles if transect.axis == dimension - 1]
    settlement = max(profile.settlement(transect, ages.most) for transect, profile in verticals)
    final = max(profile.final_settlement for _, profile in verticals)
    if dimension > 1:
        settlement = max(settlement, _UNDRAINED * final)
    for transect, profile in profiles:
        fronts = list(fronts_of(transect, squeezed=True))
        for front in fronts:
            if front.stratum.material.soil and is_exposed(front, fronts, ages.most):
                yield _front_constraint(problem, front, profile, ages, settlement)
    for transect, profile in verticals:
        for stratum, end in product(transect.strata, (0, 1)):
            if stratum.material.soil:
                yield from _strain_constraints(problem, stratum, end, profile, settlement, final)
        if dimension == 1:
            yield from _sheltered_constraints(problem, transect, profile, ages, settlement)


def _resolving_size(behind: SoftProfile, age: float) -> float:
    """Return the size of a cell that resolves the front which starts at a profile's first slice.

    Where the conductivity falls, the soil at the face seals itself, and most of the pressure is lost in a
    skin. That adds the two lengths over which the conductivity changes there: with the pressure that drives
    the outflow through the skin, and with the stress at rest.
    """
    lengths, fall = [0.6 * behind.depth(age)], behind.permeability_fall
    if sealed_volume := fall[0] * behind.outflow(age):
        lengths.append(0.5 * behind.last_cv[0] * age * behind.strain[0] / sealed_volume)
        lengths += behind.widths.cumsum()[abs(fall - fall[0]) > 0.2][:1].tolist()
    return float(min(lengths))


def _negligible_size(problem: Problem, behind: SoftProfile, settlement: float) -> float:
    """Return the size of a cell at a profile's first slice that holds too little settlement to matter."""
    return float(_NEGLIGIBLE[problem.grid.dimension] * settlement / behind.strain[0])


def _size_for_probes(problem: Problem, transect: Transect, stratum: Stratum, end: int, depth: float) -> float:
    """Return the size that the probes call for which a front of that depth reaches; infinite if none."""
    place = stratum.high if end else stratum.low
    held = stratum.at_aquifer[end] or (
        place in problem.grid.box[transect.axis] and transect.ends[end].drained
    )
    distances = (abs(point[transect.axis] - place) for point in problem.probes.values())
    return min((d / 5 for d in distances if d < 5 * depth and (d or not held)), default=math.inf)


def _front_constraint(
    problem: Problem, front: Front, profile: SoftProfile, ages: FrontAges, settlement: float
) -> SizeConstraint:
    """Return the constraint at a front through which water leaves from the start."""
    axis, place, stratum = front.transect.axis, front.place, front.stratum
    behind = profile.behind(place, front.end)
    depth, resolving = behind.depth(ages.most), _resolving_size(behind, ages.least)
    for_probes = _size_for_probes(problem, front.transect, stratum, front.end, depth)
    enough = min(_negligible_size(problem, behind, settlement), for_probes)
    size = max(resolving, enough, _LEAST_SHARE * stratum.thickness)
    # A given grid is warned of if it misses the water of a layer this thick, as in linear ground.
    missed = float(WARNING_SHARE * settlement / behind.strain[0])
    limit = cell_missing(missed, depth) if missed < depth < 1.5 * front.path else math.inf
    consolidates = profile.settlement(front.transect, ages.least) < 0.9 * profile.final_settlement
    if consolidates and behind.permeability_fall[0] > _SEALED:
        # The error of a skin that is not resolved is of first order.
        limit = min(limit, max(2 * missed, 10 * resolving))
    warning = f"the cells in {material_name(problem, stratum.number)} are too coarse for the way it drains"
    return SizeConstraint(axis, place, place, size, max(limit, size), warning)


def _sheltered_constraints(
    problem: Problem, transect: Transect, profile: SoftProfile, ages: FrontAges, settlement: float
) -> Iterator[SizeConstraint]:
    """Yield the constraints at the ends of a column's strata, even where no outlet is near.

    Water may come to leave there late in the run. And creep raises the pressure by more in one place than in
    another, which starts a front at every end, a sealed one too; only probes see that. In 2D and 3D these
    errors are small beside the others, and the constraints of linear ground are enough.
    """
    for stratum, end in product(transect.strata, (0, 1)):
        if not stratum.material.soil:
            continue
        place = stratum.high if end else stratum.low
        behind = profile.behind(place, end)
        for_probes = _size_for_probes(problem, transect, stratum, end, behind.depth(ages.most))
        size = max(_resolving_size(behind, ages.least), for_probes)
        if place not in problem.grid.box[0]:
            size = min(
                size, max(_resolving_size(behind, ages.most), _negligible_size(problem, behind, settlement))
            )
        if size < math.inf:
            yield SizeConstraint(0, place, place, max(size, _LEAST_SHARE * stratum.thickness))


def _strain_constraints(
    problem: Problem, stratum: Stratum, end: int, profile: SoftProfile, settlement: float, final: float
) -> Iterator[SizeConstraint]:
    """Yield the constraint where strain peaks at the end of a stratum, which a cell's centre misses.

    Soft soil strains as the logarithm of its stress at rest, which may be nothing at the top. With an OCR,
    the margin to yielding and to creep vanishes there too, and at the bottom if the OCR falls to 1.
    """
    place, side = ((stratum.low, "bottom"), (stratum.high, "top"))[end]
    behind = profile.behind(place, end)
    heights = behind.widths.cumsum()
    at_centres = np.interp(heights / 2, abs(behind.centres - place), behind.strain)
    missed = abs(np.cumsum(behind.widths * behind.strain) - heights * at_centres)

    def height_missing(amount: float) -> float:
        over = np.flatnonzero((heights < 0.51 * stratum.thickness) & (missed > amount))
        if not over.size:
            return math.inf
        pair = [max(over[0] - 1, 0), over[0]]
        return max(float(np.interp(amount, missed[pair], heights[pair])), _LEAST_SHARE * stratum.thickness)

    size = height_missing(_MISSED * _NEGLIGIBLE[problem.grid.dimension] * settlement)
    if size < math.inf:
        name = material_name(problem, stratum.number)
        warning = f"the cells at the {side} of {name} are too coarse for its softness"
        yield SizeConstraint(
            problem.grid.dimension - 1,
            place,
            place,
            size,
            height_missing(_STRAIN_WARNING_SHARE * final),
            warning,
        )
