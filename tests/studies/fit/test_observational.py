import numpy as np
import pytest

from consol.problem.history import CONSTANT, History
from consol.studies.fit.observational import asaoka, curve, forecasts, hyperbolic, steady_span

TIMES = np.linspace(10, 100, 46)


@pytest.mark.parametrize(
    ("method", "law"),
    [(asaoka, lambda t: 2 - 1.5 * np.exp(-t / 60)), (hyperbolic, lambda t: 0.5 + 1.5 * t / (40 + t))],
)
def test_each_method_continues_its_own_law(method, law):
    found = method(TIMES, law(TIMES))
    assert found["final"] == pytest.approx(2, rel=1e-3)
    assert curve(method.__name__, found, 300 - found["from"]) == pytest.approx(law(300), rel=1e-3)


def test_readings_that_speed_up_or_are_few_give_no_forecast():
    assert forecasts(TIMES, TIMES**2, (0, 200)).keys() == {"from", "to", "remark"}
    assert forecasts(TIMES, TIMES**0.5, (95, 200)).keys() == {"remark"}


def test_the_stretch_of_constant_load():
    lifts = History(np.array([0.0, 10, 30, 40, 50, 80, 80]), np.array([0.0, 1, 1, 2, 2.03, 2, 1]))
    spans = [steady_span([CONSTANT, lifts], 0, 100, time) for time in (20, 35, 70, 80, 100)]
    assert spans == [(10, 30), (35, 35), (40, 80), (40, 80), (80, 100)]


def test_no_line_ends_short_of_the_last_reading():
    values = 2 - 1.5 * np.exp(-TIMES / 12)
    values[-1] += 0.02
    found = forecasts(TIMES, values, (0, 200))["asaoka"]
    assert found["final_of_line"] < found["final"] == values[-1]
