"""The whole stresses of soft soil, and its strain, at the last saved time."""

from pathlib import Path

import numpy as np

from consol.output.plots.snapshot import PlottedFields
from consol.output.plots.space import Space, colour_bar, paint, scale_for, without_spikes
from consol.output.plots.style import COLOURS, canvas, panels
from consol.output.plots.surface import Surface
from consol.output.result import Result
from consol.output.units import DisplayUnits
from consol.problem.problem import Problem

_MOST_OVERCONSOLIDATION = 4
"""The axis of stresses ends at this multiple of the greatest effective stress, at the latest."""


class SoftPictures:
    """Each public method draws one figure, through the place where the top has moved most."""

    def __init__(self, result: Result, problem: Problem) -> None:
        self._ground, self._units = problem.ground, DisplayUnits(result.case.is_si)
        last = PlottedFields.read(result, result.times[-1])
        top = Surface(result.case, problem)
        focus = top.off_plate_edges(top.most_moved(last))
        self._space = space = Space(problem.grid, self._units, lambda _: focus)
        self._normal = 1 - space.across
        self._cells = last.section(self._normal, space.focus[self._normal]).cells
        self._moment = self._units.moment(last.time)

    def stresses(self, path: Path) -> None:
        space, column = self._space, self._space.focus[self._space.across]
        plan = (np.array([space.focus[axis]]) for axis in space.axes[:-1])
        rest = self._ground.soil((*plan, np.arange(len(space.centres(2)))))
        soft = np.where(np.ravel(rest.compression) > 0, 1.0, np.nan)
        curves = (
            ("at rest", np.ravel(rest.stress), COLOURS[-1], "-"),
            ("preconsolidation at rest", soft * np.ravel(rest.preconsolidation), COLOURS[1], "-"),
            (f"at {self._moment}", self._cells["vertical_effective_stress"][column], COLOURS[0], "-"),
            (
                "preconsolidation then",
                soft * self._cells["preconsolidation_pressure"][column],
                COLOURS[4],
                "--",
            ),
        )
        # Creep or a crust can take the preconsolidation so far that it would squash the stresses.
        limit = _MOST_OVERCONSOLIDATION * np.nanmax([curves[0][1], curves[2][1]])
        reach = max(values[values <= limit].max(initial=0.0) for _, values, _, _ in curves)
        unit = self._units.pressure(reach)
        with panels(path, 1, 2) as (left, right):
            for label, values, colour, style in curves:
                if np.any(values > limit):
                    label += f", off the axis up to {self._units.text(np.nanmax(values), 'Pa', 3)}"
                left.plot(values / unit.size, space.centres(2), style, color=colour, label=label)
            left.set(title=f"Vertical effective stress{space.where([0, 1])}", ylabel=space.label(2))
            left.set(xlabel=unit.label("Compression"), xlim=(0, 1.05 * reach / unit.size or None))
            left.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
            right.stairs(
                100 * self._cells["vertical_strain"][column],
                space.edges(2),
                orientation="horizontal",
                baseline=None,
                lw=1.6,
            )
            right.set(title=f"Vertical strain at {self._moment}", xlabel="Compression (%)")
            right.axvline(0, color="0.6", linewidth=0.8)
            for axes in (left, right):
                axes.set_ylim(*space.edges(2)[[0, -1]])

    def maps(self, path: Path) -> None:
        space, plane = self._space, (self._space.across, 2)
        stress = self._cells["vertical_effective_stress"]
        yielding = np.where(
            self._cells["preconsolidation_pressure"] > 0, self._cells["preconsolidation_pressure"], np.nan
        )
        unit = self._units.pressure(np.array([stress, yielding]))
        maps = {
            unit.label("Vertical effective stress"): stress / unit.size,
            unit.label("Preconsolidation pressure"): yielding / unit.size,
            "Vertical strain (%)": 100 * self._cells["vertical_strain"],
        }
        rows, columns, size = space.arrangement(plane, len(maps))
        with canvas(path, size) as figure:
            for axes, (title, values) in zip(figure.subplots(rows, columns).flat, maps.items(), strict=True):
                scale = scale_for(
                    np.nan_to_num(values), limit=without_spikes(values, space.cell_sizes(plane))
                )
                paint(axes, space, plane, values, scale)
                colour_bar(figure, scale, [axes])
                axes.set(title=title)
                axes.label_outer()
            figure.suptitle(
                f"At {self._moment}{space.where([self._normal], ', ')}; compression is positive", fontsize=11
            )
