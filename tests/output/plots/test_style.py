import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.cbook import is_math_text
from matplotlib.text import Text

from consol.output.plots.style import legend_beside, panels, plain
from consol.output.plots.timeline import Timeline
from consol.output.units import DisplayUnits


@settings(derandomize=True, deadline=None, database=None)
@given(st.text("$\\_^{}a \n\x00", max_size=90))
def test_text_is_never_mathtext(text):
    assert not is_math_text(plain(text))
    assert "\n" not in plain(text)


@pytest.mark.filterwarnings("error")
def test_awkward_labels_are_drawn_whatever_the_users_settings(tmp_path):
    with matplotlib.rc_context({"text.usetex": True}), panels(tmp_path / "a.png") as (axes,):
        for name in ("_first", r"$\frac{$", "粘土"):
            axes.plot([0, 1], label=plain(name))
        legend_beside(axes)
    assert len(axes.get_legend().get_texts()) == 3
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_short_cuts_of_the_layout_keep_the_minor_ticks_and_the_title_clear(tmp_path):
    with panels(tmp_path / "a.png", 2, sharex=True) as (upper, lower):
        upper.plot([1, 50], [0, 3e7])
        upper.set(title="A title", xscale="log", xlim=(1, 50))
    ticks = [line.get_xdata().tolist() for line in upper.figure.artists]
    assert ticks == [[*range(2, 10), 20, 30, 40, 50]] * 2
    assert not len(lower.get_xticks(minor=True))
    (title,) = upper.findobj(lambda artist: isinstance(artist, Text) and artist.get_text() == "A title")
    assert 0 < title.get_window_extent().y0 - upper.yaxis.get_offset_text().get_window_extent().y1 < 15


def test_figures_need_no_pyplot():
    code = "import sys, consol.output.report; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_time_is_logarithmic_only_where_a_linear_axis_would_hide_the_process():
    times = np.r_[0, np.geomspace(1e-4, 1, 60)]
    assert Timeline.of(times, [1 - np.exp(-1000 * times)], DisplayUnits(True)).first == pytest.approx(1e-4)
    assert Timeline.of(times, [times**2], DisplayUnits(True)).first is None
    assert Timeline.of(np.linspace(0, 1, 11), [np.r_[0, np.ones(10)]], DisplayUnits(True)).first is None


def test_units():
    assert DisplayUnits(True).time(3 * 86400.0).text(129600) == "1.5 days"
    assert DisplayUnits(True).length(np.array([np.nan, -0.02])).text(-0.02) == "-20 mm"
    assert DisplayUnits(True).pressure(1e5).label("p") == "p (kPa)"
    assert DisplayUnits(False).pressure(1e5).text(1e5) == "100000"
