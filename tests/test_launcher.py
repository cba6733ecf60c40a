import sys

import pytest

from consol import CaseError
from consol.cli import main
from consol.communicator import ALONE
from consol.mpi import world


@pytest.fixture
def without_mpi(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    return world.__wrapped__


@pytest.mark.parametrize("others", [{}, {"SLURM_STEP_NUM_TASKS": "1"}])
def test_a_lone_task_needs_no_mpi(without_mpi, monkeypatch, others):
    for name, value in {"PMIX_RANK": "0", **others}.items():
        monkeypatch.setenv(name, value)
    assert without_mpi() is ALONE


@pytest.mark.parametrize("variables", [{"PMIX_RANK": "1"}, {"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "2"}])
def test_one_of_several_ranks_does(without_mpi, monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(CaseError, match="mpi4py"):
        without_mpi()


def test_a_task_of_slurm_does_its_own_work_and_reports_its_own_failure(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SLURM_PROCID", "2")
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    assert main(["new", "terzaghi", str(tmp_path)]) == 0
    assert (tmp_path / "terzaghi.toml").exists()
    assert main(["plot", str(tmp_path / "absent")]) == 2
    assert "no such folder" in capsys.readouterr().err
