"""The examples in the docstrings of the protocols give what they show."""

import doctest

import pytest

from consol.problem import problem, shapes
from consol.problem.ground import geometry, variation


@pytest.mark.parametrize("module", [geometry, problem, shapes, variation])
def test_the_example_runs(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed
