"""Fourier analysis against closed forms, published factors and an assembled two-grid cycle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consol.cli import main
from consol.studies.lfa import dgs, laplace, uzawa
from consol.studies.lfa.survey import LUO

MODULUS = 12500 + 2 * 8333


@pytest.mark.parametrize(
    ("name", "spacing", "smoothing"),
    [
        ("jacobi", (1, 1), 3 / 5),
        ("jacobi", (1, 1, 1), 5 / 7),
        ("lexicographic", (1,), 5**-0.5),
        ("lexicographic", (1, 1), 1 / 2),
        ("lexicographic", (1, 1, 1), (4 + 5**0.5) / 11),
        ("symmetric", (1, 1), 1 / 4),
        ("red-black", (1, 1), 1 / 4),
        ("red-black", (1, 1, 1), 4 / 9),
        ("red-black", (1, 3), (9 / 10) ** 2),
    ],
)
def test_laplace_smoothing_factors_equal_their_closed_forms(name, spacing, smoothing):
    assert laplace(name, spacing).smoothing == pytest.approx(smoothing, abs=1e-6)


@pytest.mark.parametrize("sweeps", [(1, 0), (1, 1), (2, 2)])
def test_red_black_two_grid_factor_equals_that_of_the_assembled_cycle(sweeps):
    def poisson(cells):
        line = cells**2 * (2 * np.eye(cells - 1) - np.eye(cells - 1, k=1) - np.eye(cells - 1, k=-1))
        return np.kron(line, np.eye(cells - 1)) + np.kron(np.eye(cells - 1), line)

    cells = 24
    fine, points = poisson(cells), np.arange(1, cells)
    line = np.maximum(1 - np.abs(points[:, None] - points[1::2]) / 2, 0)
    prolongation, identity = np.kron(line, line), np.eye(len(fine))
    sweep = identity
    for colour in (0, 1):
        mask = (np.add.outer(points, points) % 2 == colour).ravel()
        sweep = (identity - mask[:, None] * fine / fine[0, 0]) @ sweep
    correction = identity - prolongation @ np.linalg.solve(poisson(cells // 2), prolongation.T @ fine / 4)
    measured = np.abs(np.linalg.eigvals(correction @ np.linalg.matrix_power(sweep, sum(sweeps)))).max()
    assert laplace("red-black", sweeps=sweeps).two_grid == pytest.approx(measured, abs=0.005)


def test_distributive_gauss_seidel_smooths_like_gauss_seidel_for_laplace():
    assert dgs().smoothing == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    "setup", [setup for setup in LUO if (setup.table, setup.kappa, setup.prolongation) != ("2", 0, "linear")]
)
def test_uzawa_is_within_a_hundredth_of_luo(setup):
    assert setup.analyse().two_grid == pytest.approx(setup.two_grid, abs=0.01)  # Measured: 0.008.


@settings(derandomize=True, deadline=None, database=None, max_examples=4)
@given(st.floats(-12, 0), st.floats(1, 4))
def test_omega_equals_luos_formula_for_non_square_cells(log_kappa, ratio):
    kappa, wide, narrow = 10**log_kappa, ratio / 128, 1 / 128
    expected = 1 / (1 / MODULUS + 3 * kappa / wide**2 + 2 * kappa / narrow**2)
    assert uzawa(spacing=(wide, narrow), kappa=kappa).omega == pytest.approx(expected, rel=1e-5)


def test_factors_do_not_depend_on_units():
    plain = uzawa("collocated", (1, 1), 0.1, (1, 1), 2, 1)
    scaled = uzawa("collocated", (1e-4, 1e-4), 1e-18, (1, 1), 2e9, 1e9)
    assert (scaled.smoothing, scaled.two_grid) == pytest.approx((plain.smoothing, plain.two_grid), abs=1e-6)


def test_a_wildly_diverging_smoother_has_an_infinite_factor():
    assert uzawa(omega=1e10, sweeps=(50, 50)).two_grid == np.inf


def test_command_prints_one_analysis(capsys):
    assert main(["lfa", "--discretization", "collocated", "--spacing", "1/128,1/64", "--kappa", "1e-6"]) == 0
    # Omega is from Table A2 of Luo et al., and the smoothing factor from their equation A8.
    omega, smoothing, _ = capsys.readouterr().out.split()[-3:]
    assert (float(omega), float(smoothing)) == pytest.approx((22.17, 9 / 11), abs=0.01)


@pytest.mark.parametrize(
    "arguments",
    [
        "--smoother vanka",
        "--kappa -1",
        "--kappa nan",
        "--mu 0",
        "--sweeps 0,0",
        "--sweeps one",
        "--spacing 1/0",
        "--spacing 1,1 --dimension 3",
        "--dimension 4",
        "--discretization staggered",
        "--kappa 1 --smoother jacobi",
    ],
)
def test_command_names_the_bad_option(arguments, capsys):
    assert main(["lfa", *arguments.split()]) == 2
    assert arguments.split()[0].strip("-") in capsys.readouterr().err
