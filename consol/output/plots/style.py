"""The look that all figures share: one canvas, readable units, and user text that stays text."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from consol.output.plots.laying_out import lay_out
from consol.output.store.atomic import naming
from consol.output.store.manifest import enter

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#555555")
"""Seven hues and a grey, which colour-blind readers can tell apart."""
LINES = ("-", "--", ":", "-.")
EXACT: dict[str, Any] = {"color": "black", "linestyle": (0, (3, 3)), "linewidth": 1.0, "zorder": 3}
"""The line of an exact solution."""

_STYLE = {
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.prop_cycle": cycler(linestyle=LINES) * cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titley": 1.0,
    "figure.dpi": 130,
    "font.size": 10,
    "grid.color": "#e4e4e4",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "savefig.dpi": "figure",
}
_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")


@cache
def _fonts() -> list[str]:
    installed = font_manager.get_font_names()
    return ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)]


@contextmanager
def canvas(path: Path, size: tuple[float, float] = (7.0, 4.2)) -> Iterator[Figure]:
    """Yield an empty figure of a size in inches, and save it at the end of the block."""
    styles: list[Any] = ["default", {**_STYLE, "font.family": _fonts()}]
    with matplotlib.style.context(styles), warnings.catch_warnings():
        # A letter that no installed font has is drawn as a box, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="compressed")
        FigureCanvasAgg(figure)
        yield figure
        path.parent.mkdir(parents=True, exist_ok=True)
        lay_out(figure)
        # Panels that keep their proportions leave empty margins, or push a label over the edge.
        to_scale = any(axes.get_aspect() != "auto" for axes in figure.axes)
        frame = figure.get_tightbbox().padded(0.1) if to_scale else None
        with naming(path):
            enter(path)
            figure.savefig(path, bbox_inches=frame, pil_kwargs={"compress_level": 3})


@contextmanager
def panels(path: Path, rows: int = 1, columns: int = 1, *, sharex: bool = False) -> Iterator[list[Axes]]:
    """Yield the panels of a new figure, row by row, and save it at the end of the block."""
    with canvas(path, (2.6 + 4.4 * columns, 1.8 + 2.4 * rows)) as figure:
        yield list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).flat)


def plain(text: str, longest: int = 60) -> str:
    """Return a user's text as a label: on one line, not too long, and never read as mathtext."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(line) > longest:
        line = f"{line[: longest // 2]}…{line[-(longest // 2 - 1) :]}"
    # A legend drops labels that start with an underscore.
    guard = "\N{ZERO WIDTH SPACE}" if line.startswith("_") else ""
    return guard + line.replace("$", r"\$")


def legend_beside(axes: Axes, title: str | None = None) -> None:
    """Put a legend to the right of the panel, where it covers no curve."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), title=title, alignment="left")
