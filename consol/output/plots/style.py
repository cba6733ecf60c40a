"""The look that all figures share: one canvas, readable units, and user text that stays text."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from consol.arrays import Array

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#555555")
"""Seven hues and a grey, which colour-blind readers can tell apart."""

_STYLE = {
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":", "-."]) * cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 10,
    "grid.color": "#e4e4e4",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "savefig.dpi": 130,
}
_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")


@cache
def _fonts() -> list[str]:
    installed = font_manager.get_font_names()
    return ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)]


@contextmanager
def canvas(path: Path, size: tuple[float, float] = (7.0, 4.2)) -> Iterator[Figure]:
    """An empty figure of a size in inches, which is saved at the end of the block."""
    styles: list[Any] = ["default", {**_STYLE, "font.family": _fonts()}]
    with matplotlib.style.context(styles), warnings.catch_warnings():
        # A letter that no installed font has is drawn as a box, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        FigureCanvasAgg(figure)
        yield figure
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path)


@contextmanager
def panels(path: Path, rows: int = 1, columns: int = 1, *, sharex: bool = False) -> Iterator[list[Axes]]:
    """A figure's panels, row by row. The figure is saved at the end of the block."""
    with canvas(path, (2.6 + 4.4 * columns, 1.8 + 2.4 * rows)) as figure:
        yield list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).flat)


def plain(text: str, longest: int = 60) -> str:
    """A user's text as a label: on one line, not too long, and never read as mathtext."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(line) > longest:
        line = f"{line[: longest // 2]}…{line[-(longest // 2 - 1) :]}"
    # A legend drops labels that start with an underscore.
    guard = "\N{ZERO WIDTH SPACE}" if line.startswith("_") else ""
    return guard + line.replace("$", r"\$")


def legend_beside(axes: Axes, title: str | None = None) -> None:
    """A legend to the right of the panel, where it covers no curve."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), title=title, alignment="left")


@dataclass(frozen=True)
class Unit:
    """Divide SI values by `size` to have them in this unit."""

    symbol: str
    size: float

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.symbol})"

    def text(self, value: float, digits: int = 3) -> str:
        rounded = float(f"{value / self.size:.{digits}g}") + 0.0
        return f"{rounded:g} {self.symbol}"


_DAY = 86400.0
_YEAR = 365.25 * _DAY
# Each unit, with the least magnitude that is shown in it.
_TIMES = (
    (Unit("years", _YEAR), 2 * _YEAR),
    (Unit("days", _DAY), 2 * _DAY),
    (Unit("h", 3600.0), 7200.0),
    (Unit("min", 60.0), 600.0),
    (Unit("s", 1.0), 0.0),
)
_LENGTHS = ((Unit("m", 1.0), 1.0), (Unit("mm", 1e-3), 1e-4), (Unit("µm", 1e-6), 1e-8), (Unit("m", 1.0), 0.0))
_PRESSURES = ((Unit("MPa", 1e6), 2e6), (Unit("kPa", 1e3), 1e3), (Unit("Pa", 1.0), 0.0))


def _unit_for(values: Array | float, choices: Sequence[tuple[Unit, float]]) -> Unit:
    magnitudes = np.abs(np.asarray(values, float))
    largest = magnitudes[np.isfinite(magnitudes)].max(initial=0.0)
    return next(unit for unit, least in choices if largest >= least)


def time_unit(seconds: Array | float) -> Unit:
    return _unit_for(seconds, _TIMES)


def length_unit(metres: Array | float) -> Unit:
    return _unit_for(metres, _LENGTHS)


def pressure_unit(pascals: Array | float) -> Unit:
    return _unit_for(pascals, _PRESSURES)


def time_text(seconds: float) -> str:
    return time_unit(seconds).text(seconds)
