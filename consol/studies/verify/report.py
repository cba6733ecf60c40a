"""The table and the figures of a verification."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from consol.output.plots.style import COLOURS, EXACT, canvas
from consol.output.plots.timeline import Timeline
from consol.output.store.folder import FolderKind
from consol.output.units import DisplayUnits
from consol.studies.folder import StudyFolder
from consol.studies.verify.examples import Example
from consol.studies.verify.orders import RefinementSeries

_PICTURES = tuple(f"verification-{name}.png" for name in ("space", "time", "cases"))
LAYOUT = FolderKind("verify.csv", _PICTURES, signature=b"solution,refined,")


def write_report(
    folder: StudyFolder, series: Sequence[RefinementSeries], examples: Sequence[Example]
) -> None:
    rows = (
        (one.solution, one.refined, one.variant, count, p, u)
        for one in series
        for count, (p, u) in zip(one.counts, one.errors, strict=True)
    )
    folder.write_table(LAYOUT.mark, ["solution", "refined", "variant", "count", "error.p", "error.u"], rows)
    for refined, label in (("space", "Cells along an axis"), ("time", "Steps")):
        chosen = [one for one in series if one.refined == refined]
        _draw_orders(folder.path / f"verification-{refined}.png", chosen, label)
    with _panels(folder.path / "verification-cases.png", len(examples)) as panels:
        for axes, example in zip(panels, examples, strict=True):
            _draw_example(axes, example)


def _draw_orders(path: Path, series: Sequence[RefinementSeries], label: str) -> None:
    solutions = list(dict.fromkeys(one.solution for one in series))
    colours = dict(zip(dict.fromkeys(one.variant for one in series), COLOURS, strict=False))
    with _panels(path, len(solutions)) as panels:
        for axes, solution in zip(panels, solutions, strict=True):
            own = [one for one in series if one.solution == solution]
            counts = np.array(own[0].counts)
            for one in own:
                for errors, style in zip(np.transpose(one.errors), ("o-", "s--"), strict=True):
                    axes.loglog(counts, errors, style, color=colours[one.variant])
            for order in {one.expected for one in own}:
                lowest = min(min(one.errors[0]) for one in own if one.expected == order)
                axes.loglog(
                    counts, 0.6 * lowest * (counts[0] / counts) ** order, ":", color="black", linewidth=1
                )
            axes.set(title=solution, xlabel=label, ylabel="Relative error")
            axes.set_xticks(counts, labels=list(map(str, counts)))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.yaxis.set_minor_locator(NullLocator())
        keys = [Line2D([], [], color=colour, label=name) for name, colour in colours.items()]
        keys.append(Line2D([], [], color="grey", marker="o", label="pressure"))
        keys.append(Line2D([], [], color="grey", marker="s", linestyle="--", label="displacement"))
        keys.append(Line2D([], [], color="black", linestyle=":", linewidth=1, label="expected slope"))
        panels[0].figure.legend(
            handles=keys, loc="outside upper center", ncols=min(len(keys), 2 * len(panels))
        )


def _draw_example(axes: Axes, example: Example) -> None:
    units = DisplayUnits(example.case.is_si)
    names = [name for name in example.exact if name.endswith(".p")]
    timeline = Timeline.of(example.times, [example.exact[name] for name in names], units)
    unit = units.pressure(np.array([example.exact[name] for name in names]))
    places, every = timeline.place(example.times), max(1, len(example.times) // 30)
    for name in names:
        axes.plot(
            places, example.computed[name] / unit.size, "o", markevery=every, label=name.removesuffix(".p")
        )
    for name in names:
        axes.plot(
            places, example.exact[name] / unit.size, label="exact" if name == names[0] else None, **EXACT
        )
    timeline.label(axes)
    axes.set(title=example.solution, ylabel=unit.label("Pressure"))
    axes.legend()


@contextmanager
def _panels(path: Path, count: int) -> Iterator[list[Axes]]:
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    with canvas(path, (0.6 + 2.9 * columns, 0.5 + 2.5 * rows)) as figure:
        yield [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
