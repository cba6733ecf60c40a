"""The fields of a run along lines and on sections."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from consol.arrays import Array, at
from consol.output.plots.plates import settled, top_plates
from consol.output.plots.snapshot import (
    CellIndex,
    PlottedFields,
    busiest_time,
    focus_of,
    is_drained,
    lines_in_space,
    telling_times,
)
from consol.output.plots.space import (
    ColourScale,
    Space,
    colour_bar,
    magnification,
    magnified,
    paint,
    scale_for,
    without_spikes,
)
from consol.output.plots.style import EXACT, canvas, legend_beside, panels
from consol.output.plots.surface import Surface
from consol.output.result import Result
from consol.output.units import DisplayUnits, Unit
from consol.problem.problem import Problem


class FieldPictures:
    """The figures of a run's saved fields. Each public method draws one.

    Those of the pressure pass through the focus of `space`, where it is greatest. Those of the movement pass
    through the place where the top has moved most, so that they show the run's settlement.
    """

    def __init__(self, result: Result, problem: Problem) -> None:
        self.result, self.problem, self.units = result, problem, DisplayUnits(result.case.is_si)
        self.busiest = PlottedFields.read(result, busiest_time(result))
        self.top, self.last = Surface(result.case, problem), PlottedFields.read(result, result.times[-1])
        focus = focus_of(self.busiest, lines_in_space(problem.grid))
        if is_drained(result, self.busiest.time):
            focus = self.top.off_plate_edges(self.top.most_moved(self.last))
        self.space, self.peak = self._through(focus), self.top.most_moved(self.last, near=focus)
        self.vertical = self._through(self.top.off_plate_edges(self.peak))
        """Its focus is the top of the profiles."""
        self.settlement = np.interp(self.last.time, result.history["time"], result.history["settlement"])
        """At the last saved time. The edge of a plate that tilts lies lower than the middle of any cell."""
        self.across, self.normal = self.space.across, 1 - self.space.across
        self.moments = telling_times(result, 4)
        self.isochrone_times = telling_times(result, 7)
        self.sections, self.tops, self.moves, self.stresses = {}, {}, {}, {}
        x, y, _ = self.vertical.focus
        for time in sorted({*self.moments, *self.isochrone_times, self.busiest.time}):
            snapshot = PlottedFields.read(result, time)
            movement = self.top.movement(snapshot)
            self.sections[time] = snapshot.section(self.normal, focus[self.normal])
            self.tops[time] = movement[..., -1].copy()
            self.moves[time] = self.top.layer(self.top.layer(movement, 1, y), 0, x)
            self.stresses[time] = -snapshot.cells["effective_stress"][x, y, :, 2]

    def _through(self, focus: CellIndex) -> Space:
        return Space(self.problem.grid, self.units, lambda _: focus)

    def isochrones(self, path: Path) -> None:
        space, axis = self.space, self._isochrone_axis()
        held = (0, space.focus[self.across]) if axis == 2 else (1, space.focus[2])
        profiles = [self.sections[time].pressure_line(*held) for time in self.isochrone_times]
        places = space.centres(axis) if self.busiest.vertex_pressure is None else space.edges(axis)
        unit, order = self.units.pressure(np.array(profiles)), 1 if axis == 2 else -1
        with panels(path) as (axes,):
            self._draw_family(axes, axis, [p / unit.size for p in profiles], places)
            if self.problem.exact is not None:
                points = space.line_through_focus(axis, places * space.unit.size)
                for time in self.isochrone_times:
                    # At a jump, the saved state is the one after it.
                    after = time if time == self.result.case.time.start else np.nextafter(time, np.inf)
                    exact = self.problem.exact.pressure(points, after).ravel() / unit.size
                    axes.plot(*(exact, places)[::order], **EXACT)
                axes.lines[-1].set_label("exact")
            labels = (unit.label("Excess pore pressure"), space.label(axis))[::order]
            others = [other for other in range(3) if other != axis]
            axes.set(title=f"Isochrones{space.where(others)}", xlabel=labels[0], ylabel=labels[1])
            legend_beside(axes)

    def profiles(self, path: Path) -> None:
        """Draw the movement and the effective stress over depth, where the top has moved most."""
        space, times = self.vertical, self.isochrone_times
        moves, stresses = (
            np.array([self.moves[t] for t in times]),
            np.array([self.stresses[t] for t in times]),
        )
        length, stress = self.units.length(moves), self.units.pressure(stresses)
        with panels(path, 1, 2) as (left, right):
            self._draw_family(left, 2, list(moves / length.size), space.edges(2))
            self._draw_family(right, 2, list(stresses / stress.size), space.centres(2))
            left.set(title=f"Downward movement{space.where([0, 1])}", xlabel=length.label("Movement"))
            right.set(title="Gain in vertical effective stress", xlabel=stress.label("Compression"))
            left.set(ylabel=space.label(2))
            if self.settlement > 1.001 * moves[-1, -1] > 0 and space.focus != self.peak:
                label = f"edge of the plate, {self.units.moment(times[-1])}"
                left.legend(
                    left.plot(self.settlement / length.size, space.edges(2)[-1], "kv", clip_on=False),
                    [label],
                    loc="lower right",
                )
            left.locator_params(axis="x", nbins=5)
            legend_beside(right)

    def surface(self, path: Path) -> None:
        """Draw the settlement along the top, through the place that has settled most at the last time."""
        tops = np.array([self.tops[time] for time in self.isochrone_times])
        space, places, moves = self.top.through_peak(tops, tops[-1], self.across)
        unit = self.units.length(moves)
        with panels(path) as (axes,):
            self._draw_family(axes, self.across, list(moves / unit.size), places)
            self._draw_plates(axes, space, tops[-1], unit)
            axes.set(title=f"Settlement of the top{space.where([self.normal])}")
            axes.set(xlabel=space.label(self.across), ylabel=unit.label("Settlement"))
            axes.invert_yaxis()
            legend_beside(axes)

    def _draw_plates(self, axes: Axes, space: Space, top: Array, unit: Unit) -> None:
        """Draw each rigid plate that the section cuts, from edge to edge, where it lies at the last time."""
        label: str | None = "rigid plate"
        for plate in top_plates(self.problem) if self.top.on_cells else ():
            plane, ends = settled(plate, self.problem, top), np.array(plate.box[self.across])
            moves = plane.at(self.across, ends)
            if self.problem.grid.dimension == 3:
                place = self.problem.grid.centres[self.normal][space.focus[self.normal]]
                if not plate.box[self.normal][0] < place < plate.box[self.normal][1]:
                    continue
                moves += plane.at(self.normal, place) - plane.centre
            axes.plot(ends / space.unit.size, moves / unit.size, "k-", linewidth=4, alpha=0.6, label=label)
            label = None

    def deformed(self, path: Path) -> None:
        space, plane = self.space, (self.across, 2)
        sections = [self.sections[time] for time in self.moments]
        pressures = np.array([section.pressure for section in sections])
        unit = self.units.pressure(pressures)
        limit = max(without_spikes(pressure, space.cell_sizes(plane)) for pressure in pressures / unit.size)
        scale = scale_for(pressures / unit.size, limit=limit)
        factor = magnification([s.displacement[..., plane] for s in sections], space.extents(plane))
        rows, columns, size = space.arrangement(plane, len(sections))
        with canvas(path, size) as figure:
            grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
            for axes, section in zip(grid.flat, sections, strict=True):
                shift = factor * section.displacement[..., plane]
                paint(axes, space, plane, section.pressure / unit.size, scale, shift)
                axes.set(title=self.units.moment(section.time))
                axes.label_outer()
            colour_bar(figure, scale, list(grid.flat), unit.label("Excess pore pressure"))
            title = f"Pressure on the deformed ground{space.where([self.normal])}; {magnified(factor)}"
            figure.suptitle(title, fontsize=11)

    def final(self, path: Path) -> None:
        """Draw the movements and the effective stresses at the last saved time."""
        space, plane, name = self._through(self.peak), (self.across, 2), "xy"[self.across]
        section = self.last.section(self.normal, self.peak[self.normal])
        downward = self.top.layer(self.top.movement(self.last), self.normal, self.peak[self.normal])
        moves, stress = section.displacement, section.cells["effective_stress"]
        length, pressure = self.units.length(moves), self.units.pressure(stress)
        moves, stress = moves / length.size, stress / pressure.size
        downward, sideways = downward / length.size, moves[..., self.across]
        stresses = {
            "Vertical effective compression": -stress[..., 2],
            f"Shear stress {name}z": stress[..., 5 - self.across],
        }
        # A component that is only round-off is to look like none.
        least_move, least_stress = 1e-3 * abs(moves).max(), 1e-3 * abs(stress).max()
        reached = np.append(downward, self.settlement / length.size)
        maps = [
            (length.label("Downward movement"), downward, scale_for(reached, least_move)),
            (length.label(f"Movement along {name}"), sideways, scale_for(sideways, least_move)),
        ]
        for title, field in stresses.items():
            scale = scale_for(field, least_stress, without_spikes(field, space.cell_sizes(plane)))
            maps.append((pressure.label(title), field, scale))
        rows, columns, size = space.arrangement(plane, len(maps))
        with canvas(path, size) as figure:
            for axes, (title, field, scale) in zip(figure.subplots(rows, columns).flat, maps, strict=True):
                paint(axes, space, plane, field, scale)
                colour_bar(figure, scale, [axes])
                axes.set(title=title)
                axes.label_outer()
            figure.suptitle(
                f"At {self.units.moment(section.time)}{space.where([self.normal], ', ')}", fontsize=11
            )

    def cross_sections(self, path: Path) -> None:
        """Draw the pressure in 3D, on the three planes through the focus."""
        space, unit = self.space, self.units.pressure(self.busiest.pressure)
        pressure = self.busiest.pressure / unit.size
        scale = scale_for(pressure, limit=without_spikes(pressure, space.cell_sizes(range(3))))
        flat = max(space.shape((0, 2)), space.shape((1, 2))) > 2
        with canvas(path, (8.0, 9.0) if flat else (11.4, 4.2)) as figure:
            row = list(figure.subplots(3, 1) if flat else figure.subplots(1, 3))
            for axes, normal in zip(row, (1, 0, 2), strict=True):
                first, second = (axis for axis in range(3) if axis != normal)
                paint(axes, space, (first, second), pressure[at(normal, space.focus[normal])], scale)
                axes.set(title=space.where([normal], ""))
            colour_bar(figure, scale, row, unit.label("Excess pore pressure"))
            figure.suptitle(f"Pressure at {self.units.moment(self.busiest.time)}", fontsize=11)

    def properties(self, path: Path) -> None:
        """Draw the stiffness and the mobility, for ground in which they vary from cell to cell."""
        cells, plane = self.sections[self.moments[0]].cells, (self.across, 2)
        unit = self.units.pressure(cells["young_modulus"])
        maps = {
            unit.label("Young's modulus"): cells["young_modulus"] / unit.size,
            self.units.fixed("m²/(Pa s)").label("Vertical mobility"): cells["mobility"][..., 2],
        }
        rows, columns, size = self.space.arrangement(plane, len(maps))
        with canvas(path, size) as figure:
            for axes, (title, values) in zip(figure.subplots(rows, columns).flat, maps.items(), strict=True):
                positive = values[values > 0]
                scale = replace(scale_for(values), colours="viridis")
                if positive.size and positive.max() > 30 * positive.min():
                    scale = ColourScale("viridis", LogNorm(positive.min(), positive.max()))
                paint(axes, self.space, plane, values, scale)
                colour_bar(figure, scale, [axes], title)
            figure.suptitle(f"Material values{self.space.where([self.normal])}", fontsize=11)

    def _isochrone_axis(self) -> int:
        """Return the axis of the isochrones: z, unless the pressure varies only sideways, as in Mandel's."""
        pressures = np.array([section.pressure for section in self.sections.values()])
        down = np.ptp(pressures[:, self.space.focus[self.across], :], axis=1).max()
        sideways = np.ptp(pressures[:, :, self.space.focus[2]], axis=1).max()
        return self.across if down < 0.05 * sideways else 2

    def _draw_family(self, axes: Axes, axis: int, profiles: Sequence[Array], places: Array) -> None:
        """Draw one curve for each of the isochrones' times, with z upright."""
        colours = colormaps["viridis"](np.linspace(0, 0.88, len(profiles)))
        for time, profile, colour in zip(self.isochrone_times, profiles, colours, strict=True):
            x, y = (profile, places) if axis == 2 else (places, profile)
            axes.plot(x, y, "o-" if len(places) < 12 else "-", color=colour, label=self.units.moment(time))
        (axes.set_ylim if axis == 2 else axes.set_xlim)(*self.space.edges(axis)[[0, -1]])
