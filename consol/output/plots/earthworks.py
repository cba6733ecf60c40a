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

EARTH, _EDGE = "#c9a66b", "#6b4f1d"
_PLACES = 600
_TALLEST = 0.6
"""The share of the ground's depth up to which fills are drawn to scale."""
_MOST_STAGES = 8
_ALIKE = 1e-3
"""An earlier time is drawn only if its residual settlement exceeds the last by this share."""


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


def draw_fills(
    axes: Axes, space: Space, fills: Sequence[SurfaceLoad], times: Array
) -> tuple[dict[str, Artist], Array]:
    """Draw the highest that the fills reach over some times, with a line for each stage.

    Return the legend, and the height drawn at places across the section, in the panel's unit.
    """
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
        return {}, np.zeros(_PLACES)
    shrink = min(1.0, _TALLEST * np.ptp(space.lines[2]) / highest)
    ground, tops = space.edges(2)[-1], np.where(tops > 0, tops * shrink / space.unit.size, np.nan)
    middles = (places[1:] + places[:-1]) / 2
    axes.plot(middles, ground + tops.T, "-", color=_EDGE, linewidth=0.7)
    label = f"fill, up to {space.units.text(highest, 'm', 3)}"
    if shrink < 1:
        label += ", not to scale"
    outline = np.fmax.reduce(tops)
    body = axes.fill_between(middles, ground, ground + outline, color=EARTH, linewidth=0)
    return {label: body}, np.nan_to_num(outline)


def draw_residual(path: Path, result: Result, problem: Problem, handover: float) -> None:
    """Draw the settlement since the handover along the top, through the place where it is largest.

    The run's residual settlement is the largest at any step. A load that is taken off again leaves less at
    the end, so the figure also shows the saved time with the most. The run's value is a line of its own,
    since its step need not have been saved.
    """
    units, surface = DisplayUnits(result.case.is_si), Surface(result.case, problem)
    times = result.times[np.argmin(abs(result.times - handover)) :]
    plans = np.array([surface.settlement(PlottedFields.read(result, time)) for time in times])
    peaks = (plans - plans[0]).max(axis=(1, 2))
    last = len(times) - 1
    worst = last if peaks[last] >= (1 - _ALIKE) * peaks.max() else int(peaks.argmax())
    across = Space(problem.grid, units, lambda _: (0, 0, 0)).across
    space, places, tops = surface.through_peak(plans, plans[worst] - plans[0], across)
    # The summary of a run that is still going may lag behind its fields.
    residual = max(result.summary.get("residual_settlement") or 0.0, peaks.max())
    whole, left = units.length(tops), units.length(np.append(tops - tops[0], residual))
    with panels(path, 2, sharex=True) as (upper, lower):
        upper.plot(places, tops[0] / whole.size, label=f"handover, {units.moment(times[0])}")
        for row, colour in ({worst: COLOURS[2], last: COLOURS[1]}).items():
            if row:
                label = units.moment(times[row])
                upper.plot(places, tops[row] / whole.size, color=colour, label=label)
                lower.plot(places, (tops[row] - tops[0]) / left.size, color=colour, label=label)
        label = f"largest over time, {left.text(residual)}"
        lower.axhline(residual / left.size, color="black", linestyle=":", linewidth=1, label=label)
        upper.set(title=f"Settlement of the top{space.where([1 - across])}", ylabel=whole.label("Settlement"))
        lower.set(title="Residual settlement", ylabel=left.label("Since the handover"))
        lower.set(xlabel=space.label(space.across), xlim=space.edges(across)[[0, -1]])
        for axes in (upper, lower):
            axes.axhline(0, color="0.6", linewidth=0.8)
            axes.invert_yaxis()
            legend_beside(axes)
