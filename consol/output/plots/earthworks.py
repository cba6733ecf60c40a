"""Loads and fills of any shape in section, and the settlement that is left after the handover."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from consol.arrays import Array, outer
from consol.output.plots.snapshot import PlottedFields
from consol.output.plots.space import Space
from consol.output.plots.style import COLOURS, legend_beside, panels
from consol.output.plots.surface import Surface
from consol.output.result import Result
from consol.output.units import DisplayUnits
from consol.problem.grid.tensor import ring_areas
from consol.problem.loads import Spread, SurfaceLoad
from consol.problem.problem import Problem

_EARTH, _EDGE = "#c9a66b", "#6b4f1d"
_PLACES = 600
_TALLEST = 0.6
"""The share of the ground's depth up to which fills are drawn to scale."""
_MOST_STAGES = 8


def section_of(load: SurfaceLoad, space: Space, factor: float = 1.0) -> tuple[Array, Array]:
    """Return places across the main section, in the panel's unit, and the load's factor between them."""
    across = np.linspace(space.lines[space.across][0], space.lines[space.across][-1], _PLACES + 1)
    lines = [across] * len(space.axes)
    if len(lines) == 3:
        near, far = space.lines[1 - space.across][space.focus[1 - space.across] :][:2]
        lines[1 - space.across] = near + (far - near) * np.array([0.499, 0.501])
    areas = ring_areas(across) if space.grid.axisymmetric else outer(map(np.diff, lines[:-1]))
    factors = Spread(load, lines)(factor)[..., 0] / areas
    return across / space.unit.size, np.broadcast_to(factors.ravel(), _PLACES)


def covered(load: SurfaceLoad, space: Space) -> Iterator[Array]:
    """Yield the ranges of the main section on which a load in plan lies."""
    places, factors = section_of(load, space)
    yield from places[np.flatnonzero(np.diff(np.r_[0, factors > 0.5, 0]))].reshape(-1, 2)


def draw_fills(axes: Axes, space: Space, fills: Sequence[SurfaceLoad], times: Array) -> dict[str, Artist]:
    """The highest that the fills reach over some times, with a line for each stage. Returns the legend."""
    heights = np.vstack(
        [np.transpose([f.history.factors_at(times, a) for f in fills]) for a in (False, True)]
    )
    stages = np.unique(heights, axis=0)
    if len(stages) > _MOST_STAGES:
        stages = stages[[stages.sum(axis=1).argmax()]]
    tops = np.zeros((len(stages), _PLACES))
    for top, stage in zip(tops, stages, strict=True):
        for fill, height in zip(fills, stage, strict=True):
            places, profile = section_of(fill, space, height)
            top += profile
    if not (highest := tops.max()):
        return {}
    shrink = min(1.0, _TALLEST * np.ptp(space.lines[2]) / highest)
    ground, tops = space.edges(2)[-1], np.where(tops > 0, tops * shrink / space.unit.size, np.nan)
    middles = (places[1:] + places[:-1]) / 2
    axes.plot(middles, ground + tops.T, "-", color=_EDGE, linewidth=0.7)
    label = f"fill, up to {space.units.text(highest, 'm', 3)}"
    if shrink < 1:
        label += ", not to scale"
    return {
        label: axes.fill_between(middles, ground, ground + np.fmax.reduce(tops), color=_EARTH, linewidth=0)
    }


def draw_residual(path: Path, result: Result, problem: Problem, handover: float) -> None:
    """Along the top, through the place that settles most from the handover to the last saved time."""
    units, surface = DisplayUnits(result.case.is_si), Surface(result.case, problem)
    before, last = (PlottedFields.read(result, time) for time in (handover, result.times[-1]))
    plans = np.array([surface.settlement(before), surface.settlement(last)])
    across = Space(problem.grid, units, lambda _: (0, 0, 0)).across
    space, places, tops = surface.through_peak(plans, plans[1] - plans[0], across)
    whole, left = units.length(np.array(tops)), units.length(tops[1] - tops[0])
    with panels(path, 2, sharex=True) as (upper, lower):
        for top, state, name in zip(tops, (before, last), ("handover, ", ""), strict=True):
            upper.plot(places, top / whole.size, label=name + units.moment(state.time))
        upper.set(title=f"Settlement of the top{space.where([1 - across])}", ylabel=whole.label("Settlement"))
        legend_beside(upper)
        lower.fill_between(places, (tops[1] - tops[0]) / left.size, color=COLOURS[2], alpha=0.5)
        lower.set(title="Residual settlement: the difference", ylabel=left.label("Since the handover"))
        lower.set(xlabel=space.label(space.across), xlim=space.edges(across)[[0, -1]])
        for axes in (upper, lower):
            axes.invert_yaxis()
