import numpy as np
import pytest

from consol.case import load_case
from consol.discretization.staggered.soft.system import SoftStaggered
from consol.kernels.laws.registry import LAWS
from consol.kernels.laws.storage import NORMAL
from consol.problem.build import build_problem
from consol.problem.ground.soil import Law
from consol.problem.history import Instant
from scenarios.soft_cases import DAY, site


@pytest.fixture(scope="module", params=[1, 2, 3])
def strained(request):
    """Ground that has been strained at random, some of it far past yield, and two random movements."""
    changes = {"material.0.permeability_ratio": None, "ground.large_strain": False}
    changes["boundary.top.support"] = "tangent-fixed" if request.param == 3 else "free"
    system = SoftStaggered(build_problem(load_case(site(request.param, (4, 3, 4)), changes)))
    rng, d = np.random.default_rng(1), request.param
    system.set_step(DAY)
    moves = rng.normal(size=(3, *system.layout.shape)) * (system.weights > 0)
    moves[:, :, d] = 0
    state = 3e-3 * moves[0]
    system.soil.begin(system.soil.rest, 0 * state, 30 * DAY)
    system.prepare(30 * DAY, state)
    return system, state, moves[1:]


def imbalance(system, state):
    out = system.layout.vector()
    system.strain_to(state)
    system.nonlinear_residual(state, system.right_side(0 * state, Instant(0)), out)
    return out


def test_the_tangent_is_the_derivative_of_the_forces(strained):
    system, state, (move, _) = strained
    above, below = state + 1e-8 * move, state - 1e-8 * move
    quotient = (imbalance(system, below) - imbalance(system, above)) / 2e-8
    imbalance(system, state)
    product = system.layout.vector()
    system.tangent((above - below) / 2e-8, product)
    faces = np.s_[:, : system.layout.dimension]
    assert np.abs(quotient[faces]).max() > 0
    np.testing.assert_allclose(product[faces], quotient[faces], atol=1e-6 * np.abs(quotient[faces]).max())


def test_the_direct_solver_gets_the_whole_tangent_and_it_is_symmetric(strained):
    system, state, (_, move) = strained
    imbalance(system, state)
    level, product = system.finest_level(), system.layout.vector()
    system.tangent(move, product)
    expected = product.ravel()[level.entries]
    np.testing.assert_allclose(
        level.matrix @ move.ravel()[level.entries], expected, atol=1e-12 * np.abs(expected).max()
    )
    assert abs(level.matrix - level.matrix.T).max() < 1e-12 * abs(level.matrix).max()


def test_a_step_of_no_length_leaves_the_stress_as_it_is(strained):
    system, state, _ = strained
    system.strain_to(state)
    first = system.soil.arrays
    system.soil.begin(first.new, state, 0.0)
    system.strain_to(state)
    before, after = (internal[:, NORMAL:] for internal in (first.new, system.soil.arrays.new))
    np.testing.assert_allclose(after, before, atol=1e-12 * np.abs(before).max())


def test_a_law_without_a_module_says_where_to_enter_it(monkeypatch):
    monkeypatch.delitem(LAWS, Law.OEDOMETER)
    with pytest.raises(NotImplementedError, match="the oedometer law has no module; enter it in LAWS"):
        SoftStaggered(build_problem(load_case(site(2, (4, 3, 4)))))
