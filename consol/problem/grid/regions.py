"""Turn the ranges and points of a case into boxes and points inside the ground."""

from collections.abc import Sequence

from consol.case import Domain, Region
from consol.errors import CaseError
from consol.problem.grid.spacing import round_off
from consol.problem.grid.tensor import Box, Grid


def clipped_box(domain: Domain, region: Region, key: str, warnings: list[str]) -> Box:
    """Return the part of a region that lies in the ground, and warn if some is cut off."""
    for axis in domain.axes:
        extent = domain.extent(axis)
        low, high = region.range(axis) or extent
        if _reaches_out(extent, low, high):
            if min(high, extent[1]) - max(low, extent[0]) <= round_off(extent):
                raise CaseError(
                    _outside(f"{key}.{axis}", span(low, high), "lies", axis, extent), key=f"{key}.{axis}"
                )
            warnings.append(
                _outside(f"{key}.{axis}", span(low, high), "reaches", axis, extent) + "; the rest is ignored"
            )
    return region_box(domain, region)


def inner_box(domain: Domain, region: Region, key: str) -> Box:
    """Return the box of a load or a source. It must lie in the ground whole, or some of it would be lost."""
    for axis in domain.axes:
        extent = domain.extent(axis)
        low, high = region.range(axis) or extent
        if _reaches_out(extent, low, high):
            raise CaseError(
                _outside(f"{key}.{axis}", span(low, high), "reaches", axis, extent)
                + "; give a range within that",
                key=f"{key}.{axis}",
            )
    return region_box(domain, region)


def inner_point(domain: Domain, point: Sequence[float], key: str) -> tuple[float, ...]:
    extents = [domain.extent(axis) for axis in domain.axes]
    for axis, extent, value in zip(domain.axes, extents, point, strict=True):
        if _reaches_out(extent, value, value):
            found = f"{axis} = {value:.10g}"
            raise CaseError(
                _outside(key, found, "lies", axis, extent) + "; give a point within that", key=key
            )
    return tuple(min(max(value, low), high) for value, (low, high) in zip(point, extents, strict=True))


def snapped_point(grid: Grid, point: Sequence[float]) -> tuple[float, ...]:
    """Return the point, moved onto the grid lines that it misses only by round-off."""
    snapped = []
    for axis, (value, extent) in enumerate(zip(point, grid.box, strict=True)):
        line = nearest_line(grid, axis, value)
        snapped.append(line if abs(line - value) <= 2 * round_off(extent) else value)
    return tuple(snapped)


def snapped_box(grid: Grid, box: Box) -> Box:
    lows, highs = (snapped_point(grid, corner) for corner in zip(*box, strict=True))
    return tuple(zip(lows, highs, strict=True))


def box_on_lines(grid: Grid, box: Box, key: str, warnings: list[str]) -> Box:
    """Return the nearest box of whole cells, and warn if it had to move.

    That happens only where the case gives the grid lines outright.
    """
    moved = []
    for axis, (name, edges) in enumerate(zip(grid.names, snapped_box(grid, box), strict=True)):
        low, high = (nearest_line(grid, axis, edge) for edge in edges)
        if low == high:
            cure = f"put its edges into domain.{name}_lines" if edges[0] < edges[1] else "widen it"
            raise CaseError.at(
                f"{key}.{name}", f"found {span(*box[axis])}, which holds no cell of the grid; {cure}"
            )
        if (low, high) != edges:
            warnings.append(
                f"{key}.{name}: {span(*edges)} does not end on domain.{name}_lines, "
                f"and is moved to the nearest of them, {span(low, high)}"
            )
        moved.append((low, high))
    return tuple(moved)


def nearest_line(grid: Grid, axis: int, value: float) -> float:
    return float(grid.lines[axis][grid.centres[axis].searchsorted(value)])


def span(low: float, high: float) -> str:
    return f"[{low:.10g}, {high:.10g}]"


def _reaches_out(extent: tuple[float, float], low: float, high: float) -> bool:
    return max(extent[0] - low, high - extent[1]) > round_off(extent)


def region_box(domain: Domain, region: Region) -> Box:
    """Return the part of a region in the ground, without checks. A table may give a point `at` instead."""
    if point := getattr(region, "at", None):
        return tuple((value, value) for value in point)
    box = []
    for axis in domain.axes:
        extent = domain.extent(axis)
        low, high = (float(min(max(end, extent[0]), extent[1])) for end in region.range(axis) or extent)
        box.append((low, high))
    return tuple(box)


def _outside(key: str, found: str, verb: str, axis: str, extent: tuple[float, float]) -> str:
    return f"{key}: found {found}, which {verb} outside the ground, {axis} = {span(*extent)}"
