"""Build the grid of a case, from its counts of cells or its lines, or from mesh-size constraints."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from consol.case import Case, Domain, FileField, RandomField, Region
from consol.errors import CaseError
from consol.problem.grid.regions import clipped_box, span
from consol.problem.grid.size import check_fits
from consol.problem.grid.spacing import RefinedRange, SizeFunction, Spacing, distinct, round_off
from consol.problem.grid.tensor import Grid
from consol.problem.resolution.constraint import SizeConstraint

_FIRST_GROWTH = 1.45
"""The ratio of neighbouring cells in the first grid. The third has twice the cells and half the growth."""
_FIRST_SCALE = {1: 0.6, 2: 0.85, 3: 1.3}
"""By the dimension, the first grid's cell size over that of the constraints. In a column, cells are cheap."""
_LEAST_CELLS, _LEAST_SHARE = 7, 1e-6
"""The fewest cells along a chosen axis, and the least share of its length that a cell may have."""


ChosenAxes = Mapping[str, Spacing]
"""The spacing of the first grid along each axis for which the case gives neither a count nor lines."""


def choose_axes(case: Case, constraints: Sequence[SizeConstraint]) -> ChosenAxes:
    """Return spacings that meet the constraints, for the axes that the case leaves open."""
    domain, chosen = case.domain, {}
    for number, refinements in enumerate(_refinements(domain, [])):
        if not domain.shape[number]:
            own = [
                RefinedRange(constraint.low, constraint.high, constraint.size)
                for constraint in constraints
                if constraint.axis == number
            ]
            chosen[domain.axes[number]] = _chosen(case, domain.axes[number], refinements, own)
    return chosen


def build_grid(case: Case, ranks: int, warnings: list[str], chosen: ChosenAxes, fineness: float = 1) -> Grid:
    """Return the grid that has `fineness` times the cells of the first one along each axis.

    Refuses a grid that cannot fit in memory before it allocates a line.
    """
    domain = case.domain
    if all(domain.shape):
        check_fits(domain.shape, case, ranks, "domain.cells")
    spacings = [
        (_spacing(case, axis, count, refinements) if count else chosen[axis]).finer(fineness)
        for axis, count, refinements in zip(
            domain.axes, domain.shape, _refinements(domain, warnings), strict=True
        )
    ]
    shape = tuple(spacing.count for spacing in spacings)
    check_fits(shape, case, ranks, "domain.refine" if domain.refine else "domain")
    grid = Grid(tuple(spacing.lines() for spacing in spacings), case.domain.axisymmetric)
    if domain.tolerance is not None:
        _check_same_ground(case, grid)
    for axis, widths, extent in zip(domain.axes, grid.widths, grid.box, strict=True):
        if widths.min() <= round_off(extent):
            raise CaseError.at(
                "domain",
                f"found a cell of {widths.min():.3g} along {axis}, which is lost to round-off in "
                f"{axis} = {span(*extent)}; use larger cells, or move the origin into the ground",
            )
    return grid


def minimal_grid(case: Case) -> Grid:
    """Return about the coarsest grid that shows every region. The mesh-size constraints are found on it."""
    domain, lines = case.domain, []
    for axis in domain.axes:
        edges = distinct(domain.extent(axis), _all_edges(case, axis))
        lines.append(np.array(domain.lines(axis) or Spacing(edges, np.full(len(edges) - 1, 2)).lines()))
    grid = Grid(tuple(lines), case.domain.axisymmetric)
    check_fits(grid.shape, case, 1, "domain")
    _check_same_ground(case, None)
    return grid


def can_refine_by_half(case: Case) -> bool:
    """Tell whether a grid with half as many cells again has lines on the same edges."""
    domain = case.domain
    for axis, count, refinements in zip(domain.axes, domain.shape, _refinements(domain, []), strict=True):
        if count:
            spacing, extent = _spacing(case, axis, count, refinements), domain.extent(axis)
            edges = np.union1d(spacing.edges, distinct(extent, _all_edges(case, axis)))
            if (np.searchsorted(spacing.lines(), edges - round_off(extent)) % 2).any():
                return False
    return True


def _chosen(
    case: Case, axis: str, asked: Sequence[RefinedRange], required: Sequence[RefinedRange]
) -> Spacing:
    """Return the first spacing of an open axis, for the user's refinements and the constraints' ranges.

    Lines also go through wells, probes and the water table, which then lie alike in every finer grid.
    """
    domain, extent = case.domain, case.domain.extent(axis)
    number, length, scale = domain.axes.index(axis), extent[1] - extent[0], _FIRST_SCALE[len(domain.axes)]
    scaled = [RefinedRange(r.low, r.high, max(scale * r.size, _LEAST_SHARE * length)) for r in required]
    # The margin is for the rounding of the counts, which may make a cell larger.
    wanted = [*scaled, *(RefinedRange(r.low, r.high, r.size / 1.3) for r in asked)]
    sizes = SizeFunction.graded(extent, scale * length / _LEAST_CELLS, wanted, _FIRST_GROWTH**scale)
    wells = [place for s in case.source for place in s.range(axis) or (s.at or ())[number : number + 1]]
    water_table = [case.ground.water_table] if axis == "z" and case.ground.water_table is not None else []
    # Buoyancy makes the stress jump at the water table, where otherwise only its slope changes.
    edges = distinct(
        extent, [*_all_edges(case, axis), *wells, *(water_table if case.ground.submergence else [])]
    )
    marks = [*(probe.at[number] for probe in case.probe), *water_table]
    return Spacing.paired(edges, [mark for mark in marks if extent[0] < mark < extent[1]], sizes)


def _spacing(case: Case, axis: str, count: int, refinements: Sequence[RefinedRange]) -> Spacing:
    """Return the spacing of an axis for which the case gives a count of cells or the lines.

    Lines go on the edges of materials, patches and loads, and of drains and sources if there are enough.
    """
    if lines := case.domain.lines(axis):
        return Spacing(np.array(lines), np.ones(count))
    extent = case.domain.extent(axis)
    ranged = [load for load in case.load if not load.has_shape]
    edges = distinct(
        extent, _edges([*case.material, *case.patch, *ranged, *case.aquifer], axis) + _flats(case, axis)
    )
    finer = [r for r in refinements if r.size * count < extent[1] - extent[0] - round_off(extent)]
    if count < len(edges) - 1 and not finer:
        inner = ", ".join(f"{edge:.10g}" for edge in edges[1:-1][:8]) + (", ..." if len(edges) > 10 else "")
        raise CaseError.at(
            "domain.cells",
            f"found {count} along {axis}, too few for a grid line on each edge of the "
            f"materials, patches and loads ({axis} = {inner}); give at least {len(edges) - 1}",
        )
    for regions in (case.load, case.fill, case.drain, case.source):
        more = distinct(extent, [*edges, *_edges(regions, axis)])
        if finer or count >= len(more) - 1:
            edges = more
    return Spacing.graded(edges, count, finer) if finer else Spacing.even(edges, count)


def _all_edges(case: Case, axis: str) -> list[float]:
    tables = (case.material, case.patch, case.load, case.fill, case.drain, case.aquifer, case.source)
    return _edges([region for regions in tables for region in regions], axis) + _flats(case, axis)


def _edges(regions: Sequence[Region], axis: str) -> list[float]:
    """Return the ends of the regions' ranges along an axis. A well's has no extent, and needs no line."""
    ranges = [region.range(axis) for region in regions]
    return [edge for ends in ranges if ends and ends[0] < ends[1] for edge in ends]


def _flats(case: Case, axis: str) -> list[float]:
    """Return the places of the aquifers that have no thickness along an axis."""
    return [ends[0] for aquifer in case.aquifer if (ends := aquifer.range(axis)) and ends[0] == ends[1]]


def _refinements(domain: Domain, warnings: list[str]) -> list[list[RefinedRange]]:
    """Return the ranges of `domain.refine` for each axis.

    An entry refines the axes for which it gives a range or a size, or else all.
    """
    by_axis: list[list[RefinedRange]] = [[] for _ in domain.axes]
    for number, entry in enumerate(domain.refine):
        key = f"domain.refine.{number}"
        box = clipped_box(domain, entry, key, warnings)
        sizes = entry.size if isinstance(entry.size, tuple) else (entry.size,) * len(box)
        everywhere = isinstance(entry.size, tuple) or not any(map(entry.range, domain.axes))
        for axis, extent, size, found in zip(domain.axes, box, sizes, by_axis, strict=True):
            if not (everywhere or entry.range(axis)):
                continue
            if domain.lines(axis):
                warnings.append(f"{key}: {axis} is not refined, as domain.{axis}_lines gives its lines")
            elif size <= 10 * round_off(domain.extent(axis)):
                raise CaseError.at(
                    f"{key}.size",
                    f"found {size:g}, which is lost to round-off in "
                    f"{axis} = {span(*domain.extent(axis))}; give a larger size",
                )
            else:
                found.append(RefinedRange(*extent, size))
    return by_axis


def _check_same_ground(case: Case, grid: Grid | None) -> None:
    """Refuse fields that each grid would sample as another ground, since refining then tells no error."""
    for key, field in _fields(case):
        cure = "give domain.cells, and no domain.tolerance"
        if isinstance(field, FileField):
            raise CaseError.at(key, f"a field from a file fits one grid, which cannot be refined; {cure}")
        if field.correlation_length is None:
            raise CaseError.at(
                key,
                f"without a correlation_length, each finer grid would be another ground; give one, or {cure}",
            )
        if grid is not None:
            least = np.ceil(np.diff(grid.box).ravel() / field.correlation_length * (1 - 1e-9)).astype(int)
            if (least > grid.shape).any():
                raise CaseError.at(
                    key,
                    f"on cells longer than its correlation_length, a finer grid would be another "
                    f"ground; give at least {least.tolist()} cells, or leave the grid to be chosen",
                )


def _fields(case: Case) -> Iterator[tuple[str, FileField | RandomField]]:
    for number, material in enumerate(case.material):
        for name, value in material:
            if isinstance(value, FileField | RandomField):
                yield f"material.{number}.{name}", value
