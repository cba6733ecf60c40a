"""A new observer needs nothing but its entry in the registry."""

import numpy as np
import pytest

import consol
from consol.case.reading.units import LENGTH
from consol.simulation.observers.interface import Observer
from consol.simulation.observers.registry import OBSERVERS
from tests.small_runs import COLUMN, interrupt

UNLOADED = consol.load_case(
    COLUMN, {"load.0.history": [[0, 1], [0.2, 1], [0.2, 0]], "time.end": 0.5, "time.steps": 10}
)


class PeakSettlement(Observer):
    peak = 0.0
    remembers = ("peak",)

    @classmethod
    def columns(cls, case):
        return {"peak": LENGTH}

    def observe(self, sample):
        self.peak = max(self.peak, sample.row.settlement)
        sample.columns["peak"] = self.peak

    def summary(self):
        return {"peak": self.peak}


def test_an_observer_adds_a_column_and_a_figure_that_survive_a_resume(tmp_path, monkeypatch):
    monkeypatch.setitem(OBSERVERS, "peak", PeakSettlement)
    interrupt(UNLOADED, tmp_path, 7)
    result = consol.run(UNLOADED, tmp_path, resume=True)
    settlement = result.history["settlement"]
    assert settlement[-1] < 0.9 * settlement.max()
    np.testing.assert_array_equal(result.history["peak"], np.maximum.accumulate(settlement))
    assert result.summary["peak"] == settlement.max()


def test_a_column_that_is_younger_than_the_checkpoint_is_empty_before_it(tmp_path, monkeypatch):
    interrupt(UNLOADED, tmp_path, 7)
    expected = consol.run(UNLOADED).history
    monkeypatch.setitem(OBSERVERS, "peak", PeakSettlement)
    history = consol.run(UNLOADED, tmp_path, resume=True).history
    peak = history.pop("peak")
    np.testing.assert_equal(history, expected)
    later = np.isfinite(peak)
    assert not later[0] and later[-1]
    np.testing.assert_array_equal(peak[later], np.maximum.accumulate(history["settlement"][later]))


def test_a_column_whose_observer_is_gone_is_empty_after_the_checkpoint(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(OBSERVERS, "peak", PeakSettlement)
        interrupt(UNLOADED, tmp_path, 7)
    peak = consol.run(UNLOADED, tmp_path, resume=True).history["peak"]
    assert np.isfinite(peak[0]) and np.isnan(peak[-1])


def test_a_column_may_begin_late(monkeypatch):
    class Late(PeakSettlement):
        def observe(self, sample):
            if sample.point.time > 0.3:
                super().observe(sample)

    monkeypatch.setitem(OBSERVERS, "peak", Late)
    history = consol.run(UNLOADED).history
    np.testing.assert_array_equal(np.isfinite(history["peak"]), history["time"] > 0.3)


@pytest.mark.parametrize(
    ("declared", "words"),
    [({}, "which its `columns` lacks"), ({"peak": LENGTH, "settlement": LENGTH}, "the history has already")],
)
def test_a_column_that_is_undeclared_or_taken_is_an_error(declared, words, monkeypatch):
    monkeypatch.setattr(PeakSettlement, "columns", lambda case: declared)
    monkeypatch.setitem(OBSERVERS, "peak", PeakSettlement)
    with pytest.raises(ValueError, match=words):
        consol.run(UNLOADED)


def test_seek_aims_at_a_new_column_in_its_unit(monkeypatch):
    monkeypatch.setitem(OBSERVERS, "peak", PeakSettlement)
    pressure, peak = UNLOADED.load[0].pressure, consol.run(UNLOADED).summary["peak"]
    found = consol.seek(UNLOADED, {"load.0.pressure": (pressure / 4, pressure)}, {"peak": f"{500 * peak} mm"})
    assert found.value == pytest.approx(pressure / 2, rel=1e-3)
