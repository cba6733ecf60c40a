import numpy as np
import pytest

import consol
from consol.simulation.schemes import SCHEMES
from scenarios.time_error import time_errors
from tests.random_cases import random_case


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_default_differentiates_a_series_in_the_root_of_time_up_to_its_order(order):
    scheme, origin, rng = SCHEMES["auto"], 5.0, np.random.default_rng(order)
    time, *earlier = origin + np.cumsum(rng.uniform(0.5, 2, order + 2))[::-1]
    formula = scheme.formula(scheme.ages(time, earlier, origin))
    for power in np.arange(order + 2) / 2:
        past = formula.past @ (np.array(earlier[:order]) - origin) ** power
        slope = ((time - origin) ** power - past) / formula.step
        exact = power * (time - origin) ** (power - 1)
        assert (slope == pytest.approx(exact, abs=1e-12)) == (power <= order / 2)


def test_equal_steps_are_those_of_bdf2_by_default():
    found, expected = (
        consol.run(consol.load_case("terzaghi", {"time.steps": 12, "time.scheme": name})).history["base.p"]
        for name in (None, "bdf2")
    )
    assert np.array_equal(found, expected)


@pytest.mark.parametrize(("dimension", "seed"), [(1, 0), (1, 1), (1, 2), (1, 3), (2, 4), (2, 5)])
def test_the_default_steps_are_good_to_a_thousandth_on_random_ground(dimension, seed):
    _, (pressure, displacement, _) = time_errors(random_case(seed, dimension, cells=(6, 10)), {})
    assert max(pressure, displacement) < 1e-3
