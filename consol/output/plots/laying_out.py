"""Places a figure's panels. matplotlib measures every tick a dozen times for that, and is spared most."""

import numpy as np
from matplotlib import markers, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Locator, NullLocator


def lay_out(figure: Figure) -> None:
    """Place the panels and turn the layout engine off, since saving would otherwise draw the figure twice."""
    logarithmic = [
        (axis, axis.get_minor_locator())
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        if axis.get_scale() == "log" and axis.get_label_position() in ("bottom", "left")
        if not any(axis.get_minor_formatter().format_ticks(list(axis.get_minorticklocs())))
    ]
    for axis, _ in logarithmic:
        axis.set_minor_locator(NullLocator())
    for axes in figure.axes:
        _lift_title(axes)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    for axis, locator in logarithmic:
        figure.add_artist(_minor_ticks(axis, locator))


def _lift_title(axes: Axes) -> None:
    """Move the title above a power of ten on the vertical axis. The style turns off the search for one."""
    formatter = axes.yaxis.get_major_formatter()
    formatter.set_locs(list(axes.get_yticks()))
    if formatter.get_offset():
        axes.set_title(axes.get_title("left"), pad=18)


def _minor_ticks(axis: Axis, locator: Locator) -> Line2D:
    """Return the minor ticks as the markers of one line. matplotlib would make five artists for each."""
    (low, high), places = sorted(axis.get_view_interval()), np.asarray(locator())
    places = places[(low <= places) & (places <= high)]
    line, edge, axes = Line2D([], [], linestyle="", color="black"), np.zeros(len(places)), axis.axes
    if axis is axes.xaxis:
        line.set(data=(places, edge), marker=markers.TICKDOWN, transform=axes.get_xaxis_transform())
    else:
        line.set(data=(edge, places), marker=markers.TICKLEFT, transform=axes.get_yaxis_transform())
    line.set(markersize=rcParams["xtick.minor.size"], markeredgewidth=rcParams["xtick.minor.width"])
    return line
