"""The fields of a run along lines and on sections."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from consol.arrays import Array
from consol.output.plots.plates import settled, top_plates
from consol.output.plots.snapshot import PlottedFields, busiest_time, focus_of, midway, telling_times
from consol.output.plots.space import Space, colour_bar, magnification, magnified, paint, scale_for
from consol.output.plots.style import EXACT, canvas, legend_beside, panels
from consol.output.plots.surface import Surface
from consol.output.result import Result
from consol.output.units import DisplayUnits, Unit
from consol.problem.problem import Problem


class FieldPictures:
    """Each public method draws one figure. Lines and sections pass through the focus."""

    def __init__(self, result: Result, problem: Problem) -> None:
        self.result, self.problem, self.units = result, problem, DisplayUnits(result.case.is_si)
        self.busiest = PlottedFields.read(result, busiest_time(result))
        self.space = Space(problem.grid, self.units, lambda lines: focus_of(self.busiest, lines))
        self.across, self.normal = self.space.across, 1 - self.space.across
        self.moments = telling_times(result, 4)
        self.isochrone_times = telling_times(result, 7)
        self.top, self.sections, self.tops = Surface(result.case, problem), {}, {}
        for time in sorted({*self.moments, *self.isochrone_times, self.busiest.time}):
            snapshot = PlottedFields.read(result, time)
            self.sections[time] = snapshot.section(self.normal, self.space.focus[self.normal])
            self.tops[time] = self.top.settlement(snapshot)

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
        """Displacement and effective stress down the column through the focus."""
        space, column = self.space, self.space.focus[self.across]
        sections = [self.sections[time] for time in self.isochrone_times]
        moves = np.array([-midway(s.displacement, 0, column)[:, 2] for s in sections])
        stresses = np.array([-s.cells["effective_stress"][column, :, 2] for s in sections])
        length, stress = self.units.length(moves), self.units.pressure(stresses)
        with panels(path, 1, 2) as (left, right):
            self._draw_family(left, 2, list(moves / length.size), space.edges(2))
            self._draw_family(right, 2, list(stresses / stress.size), space.centres(2))
            left.set(title=f"Downward movement{space.where([0, 1])}", xlabel=length.label("Movement"))
            right.set(title="Gain in vertical effective stress", xlabel=stress.label("Compression"))
            left.set(ylabel=space.label(2))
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
        scale = scale_for(pressures / unit.size)
        factor = magnification([s.displacement[..., plane] for s in sections], space.extents(plane))
        rows, columns, size = space.arrangement(plane, len(sections))
        with canvas(path, size) as figure:
            grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
            for axes, section in zip(grid.flat, sections, strict=True):
                shift = factor * section.displacement[..., plane]
                mesh = paint(axes, space, plane, section.pressure / unit.size, scale, shift)
                axes.set(title=self.units.moment(section.time))
                axes.label_outer()
            colour_bar(figure, mesh, list(grid.flat), unit.label("Excess pore pressure"))
            title = f"Pressure on the deformed ground{space.where([self.normal])}; {magnified(factor)}"
            figure.suptitle(title, fontsize=11)

    def final(self, path: Path) -> None:
        """Displacement and effective stress at the last saved time."""
        section, name = self.sections[self.moments[-1]], "xy"[self.across]
        corners, stress = section.displacement, section.cells["effective_stress"]
        moves = (corners[1:, 1:] + corners[1:, :-1] + corners[:-1, 1:] + corners[:-1, :-1]) / 4
        length, pressure = self.units.length(moves), self.units.pressure(stress)
        shear = stress[..., 5 - self.across]
        maps = (
            (length.label("Downward movement"), -moves[..., 2], moves, length),
            (length.label(f"Movement along {name}"), moves[..., self.across], moves, length),
            (pressure.label("Vertical effective compression"), -stress[..., 2], stress, pressure),
            (pressure.label(f"Shear stress {name}z"), shear, stress, pressure),
        )
        plane = (self.across, 2)
        rows, columns, size = self.space.arrangement(plane, len(maps))
        with canvas(path, size) as figure:
            for axes, (title, values, kin, unit) in zip(
                figure.subplots(rows, columns).flat, maps, strict=True
            ):
                scale = scale_for(values / unit.size, floor=1e-3 * np.abs(kin).max() / unit.size)
                colour_bar(figure, paint(axes, self.space, plane, values / unit.size, scale), [axes])
                axes.set(title=title)
                axes.label_outer()
            figure.suptitle(
                f"At {self.units.moment(section.time)}{self.space.where([self.normal], ', ')}", fontsize=11
            )

    def cross_sections(self, path: Path) -> None:
        """Draw the pressure in 3D, on the three planes through the focus."""
        space, unit = self.space, self.units.pressure(self.busiest.pressure)
        scale = scale_for(self.busiest.pressure / unit.size)
        flat = max(space.shape((0, 2)), space.shape((1, 2))) > 2
        with canvas(path, (8.0, 9.0) if flat else (11.4, 4.2)) as figure:
            row = list(figure.subplots(3, 1) if flat else figure.subplots(1, 3))
            for axes, normal in zip(row, (1, 0, 2), strict=True):
                first, second = (axis for axis in range(3) if axis != normal)
                values = np.take(self.busiest.pressure, space.focus[normal], normal) / unit.size
                mesh = paint(axes, space, (first, second), values, scale)
                axes.set(title=space.where([normal], ""))
            colour_bar(figure, mesh, row, unit.label("Excess pore pressure"))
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
                scale = ("viridis", scale_for(values)[1])
                if positive.size and positive.max() > 30 * positive.min():
                    scale = ("viridis", LogNorm(positive.min(), positive.max()))
                colour_bar(figure, paint(axes, self.space, plane, values, scale), [axes], title)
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
