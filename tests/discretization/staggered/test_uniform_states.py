"""States that are linear in each material, which the scheme, its probes and its output must give exactly."""

import numpy as np
import pytest

import consol

UNEVEN = [0, 0.3, 1, 1.4, 2, 3.1, 4]


def run(**case):
    return consol.run(
        {"time": {"end": 1e9, "steps": 1, "scheme": "implicit-euler"}, "solver": {"tolerance": 1e-11}} | case
    )


def probes(*points):
    return [{"name": str(number), "at": point} for number, point in enumerate(points)]


def test_simple_shear_of_two_layers():
    heights = [0, 0.1, 1.39, 1.4, 1.45, 4]
    layer = {"lame_lambda": 1, "mobility": 1}
    side = {"support": "tangent-fixed"}
    result = run(
        domain={"x_lines": UNEVEN, "z_lines": UNEVEN},
        material=[layer | {"shear_modulus": 2}, layer | {"shear_modulus": 50, "z": [1.4, 4]}],
        boundary={"left": side, "right": side},
        load=[{"traction": [0.01, 0]}],
        probe=probes(*([x, z] for x, z in zip([0, 1, 2.2, 4, 0.1, 4], heights, strict=True))),
    )
    for number, z in enumerate(heights):
        assert result.history[f"{number}.ux"][-1] == pytest.approx(
            0.01 * (min(z, 1.4) / 2 + max(z - 1.4, 0) / 50), abs=1e-11
        )
    np.testing.assert_allclose(result.grid()["effective_stress"], [[0, 0, 0, 0, 0, 0.01]] * 36, atol=1e-10)


def test_unconfined_compression_undrained_and_drained():
    free = {"support": "free"}
    result = run(
        domain={"x_lines": UNEVEN, "y_lines": UNEVEN[:4], "z_lines": UNEVEN[:5]},
        material=[{"young_modulus": 100, "poisson_ratio": 0.25, "mobility": 1e3}],
        boundary={"right": free, "back": free, "bottom": {"support": "roller"}},
        load=[{"pressure": 1}],
        probe=probes([4, 1.4, 2], [1.2, 0.2, 0.7]),
    )
    history, grid = result.history, result.grid()
    # Undrained, the ground keeps its volume: E = 3 mu, and p is the mean stress.
    assert history["settlement"] == pytest.approx([2 / 120, 2 / 100])
    assert history["1.p"] == pytest.approx([1 / 3, 0], abs=1e-9)
    assert history["0.ux"] == pytest.approx([4 * 0.5 / 120, 4 * 0.25 / 100])
    assert history["degree_of_consolidation"] == pytest.approx([0, 1], abs=1e-8)
    np.testing.assert_allclose(grid["displacement"], grid.points * [0.0025, 0.0025, -0.01], atol=1e-10)
    np.testing.assert_allclose(grid["effective_stress"], [[0, 0, -1, 0, 0, 0]] * grid.n_cells, atol=1e-8)


def test_steady_seepage_through_two_layers():
    heights = np.array([0, 0.05, 1.3, 1.4, 1.5, 3.99, 4])
    layer = {"young_modulus": 1e3, "poisson_ratio": 0.3}
    result = run(
        domain={"x_lines": UNEVEN, "z_lines": UNEVEN},
        material=[layer | {"mobility": 1}, layer | {"mobility": 0.01, "z": [1.4, 4]}],
        boundary={"bottom": {"drainage": "drained", "pore_pressure": 1}},
        probe=probes(*([x, z] for x, z in zip([0, 4, 1, 2, 0, 0.1, 4], heights, strict=True))),
    )
    flux = 1 / (1.4 + 2.6 / 0.01)
    expected = 1 - flux * (np.minimum(heights, 1.4) + np.maximum(heights - 1.4, 0) / 0.01)
    assert [result.history[f"{n}.p"][-1] for n in range(7)] == pytest.approx(expected, abs=1e-8)
    np.testing.assert_allclose(result.grid()["darcy_flux"], [[0, 0, flux]] * 36, atol=1e-9)
