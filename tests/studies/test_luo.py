"""Small versions of the tables of Luo et al., and of the transformed system's."""

import pytest

from consol.discretization.vertex.layouts import StaggeredVertex
from consol.studies.reproduce import reproduce
from consol.studies.reproduce.luo_setup import Homogeneous, held_box


@pytest.mark.parametrize("name", ["luo-4", "luo-7", "luo-8", "luo-a1", "luo-a2", "transformed"])
def test_the_published_figures_are_met(name):
    assert [row for row in reproduce(name, small=True).rows if row.missed] == []


@pytest.mark.parametrize("name", ["luo-2", "luo-3"])
def test_they_are_met_on_the_staggered_grid_where_water_flows(name):
    rows = [
        row
        for row in reproduce(name, small=True).rows
        if not row.setup.startswith(("kappa 0,", "kappa 1e-10"))
    ]
    assert rows
    assert [row for row in rows if row.missed] == []


def test_without_flow_one_error_is_all_that_is_slow():
    """The reason that the notes of Table 2 give: without the even pressure, the paper's 0.57 is met."""
    system = Homogeneous(held_box(StaggeredVertex, [1 / 64] * 2, [64] * 2), 0)
    assert system.slowest_error((1, 0))[0] > 0.65
    assert system.slowest_error((1, 0), depth=2)[0] < 0.57
    assert 0.45 < system.second_factor((1, 0)) < 0.57
