import pytest

from consol.case import load_case
from consol.errors import CaseError
from consol.problem.build import build_problem
from consol.problem.grid import size
from scenarios.soft_cases import site


def test_unknowns_are_the_faces_and_the_cells():
    assert size.count_unknowns((5,)) == 6 + 5
    assert size.count_unknowns((2, 3, 4)) == 3 * 3 * 4 + 2 * 4 * 4 + 2 * 3 * 5 + 24


def test_ranks_share_the_memory_and_assembly_and_factors_add_to_it():
    def need(ranks=1, **solver):
        return size.estimate_size((64, 64, 64), load_case("footing", {"solver": solver}), ranks).bytes

    assert need(ranks=4) == pytest.approx(need() / 4, rel=0.15)
    assert 5 * need() < need(smoother="vanka") < need(method="direct") / 5


@pytest.mark.parametrize("cells", [[128] * 2, [48] * 3])
def test_soft_ground_needs_about_what_it_was_measured_to_take(cells):
    need = size.estimate_size(tuple(cells), load_case(site(len(cells), cells, 20)))
    assert need.bytes / need.unknowns == pytest.approx(820, rel=0.15)


def test_a_grid_too_large_for_one_process_may_fit_on_several(monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**9)
    case = load_case("footing", {"domain.cells": [128] * 3})
    with pytest.raises(CaseError, match=r"8.44e\+06 unknowns.*there are 1 GB"):
        build_problem(case)
    assert build_problem(case, ranks=4).grid.shape == (128,) * 3


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"job/memory.max": "4096", "job/step/memory.max": "max"}),
        ("3:cpu:/other\n4:memory:/job", {"memory/job/memory.limit_in_bytes": "4096"}),
    ],
)
def test_the_limits_of_control_groups_are_found(tmp_path, membership, files):
    texts = {"proc/self/cgroup": membership} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    assert size.group_limits(tmp_path) == []
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert size.group_limits(tmp_path) == [4096]
