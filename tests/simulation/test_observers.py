"""A new observer needs nothing but its entry in the registry."""

import numpy as np

import consol
from consol.simulation.observers.interface import Observer
from consol.simulation.observers.registry import OBSERVERS
from tests.small_runs import COLUMN, interrupt

UNLOADED = consol.load_case(
    COLUMN, {"load.0.history": [[0, 1], [0.2, 1], [0.2, 0]], "time.end": 0.5, "time.steps": 10}
)


class PeakSettlement(Observer):
    peak = 0.0
    remembers = ("peak",)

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


def test_a_checkpoint_from_before_an_observer_existed_resumes_with_its_own_columns(tmp_path, monkeypatch):
    interrupt(UNLOADED, tmp_path, 7)
    expected = consol.run(UNLOADED).history
    monkeypatch.setitem(OBSERVERS, "peak", PeakSettlement)
    np.testing.assert_equal(consol.run(UNLOADED, tmp_path, resume=True).history, expected)
