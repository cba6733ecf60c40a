"""The observed orders, and the command that reports them."""

import csv
from dataclasses import replace

import pytest

from consol.cli import main
from consol.studies.verify import orders
from consol.studies.verify.examples import run_example
from consol.studies.verify.orders import SCHEME_ORDERS, in_space, in_time
from consol.studies.verify.setups import SETUPS


@pytest.mark.parametrize("grid", ["uniform", "graded"])
@pytest.mark.parametrize("solution", SETUPS)
def test_second_order_in_space(solution, grid):
    # The clay's fourfold stress makes a steep front, which 16 cells do not resolve.
    cells = {"sponge": (8, 16), "davis-raymond": (64, 128)}.get(solution, (16, 32))
    assert in_space(replace(SETUPS[solution], cells=cells), grid, {}).orders == pytest.approx((2, 2), abs=0.2)


@pytest.mark.parametrize(("scheme", "order"), SCHEME_ORDERS.items())
@pytest.mark.parametrize("solution", ["terzaghi", "secondary", "manufactured"])
def test_orders_in_time(solution, scheme, order):
    assert in_time(SETUPS[solution], scheme, {}).orders == pytest.approx((order, order), abs=0.1)


@pytest.mark.parametrize("solution", ["barry-mercer", "secondary", "manufactured"])
def test_shipped_case_follows_its_solution(solution):
    assert run_example(solution, {}).passed


def test_command_saves_errors_and_figures(tmp_path, capsys):
    assert main(["verify", "terzaghi", "-o", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().out.count(" ok") == 6
    with (tmp_path / "out/verify.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 15
    assert len(list(tmp_path.glob("out/*.png"))) == 3


def test_command_fails_where_an_order_falls_short(monkeypatch, capsys):
    monkeypatch.setattr(orders, "SCHEME_ORDERS", {"implicit-euler": 2})
    assert main(["verify", "secondary"]) == 1
    assert "secondary in time (implicit-euler)" in capsys.readouterr().err


def test_command_refuses_bad_input(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    for arguments, cause in (
        (["cryer"], "cryer"),
        (["mandel", "--set", "solver.discretization=collocated"], "rigid"),
        (["--set", "time.steps=3"], "time.steps"),
        (["-o", str(tmp_path)], "notes.txt"),
    ):
        assert main(["verify", *arguments]) == 2
        assert cause in capsys.readouterr().err
