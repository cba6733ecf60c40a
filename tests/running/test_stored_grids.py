"""A stored run keeps the grid that was chosen for it, whatever today's rules would choose."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import consol
from consol.problem import build


def resumed(name, tmp_path):
    folder, reports = shutil.copytree(Path(__file__).with_name(name), tmp_path / "out"), []
    result = consol.run(folder / "case.toml", folder, resume=True, progress=reports.append)
    assert reports[0].steps > 0
    return result


def assert_frozen_on_its_own_grid(result):
    lines = consol.frozen(result.case, result).domain.lines("z")
    assert lines == pytest.approx(np.array(result.grid().z), abs=1e-12)


def test_a_run_of_format_1_ends_as_it_would_have_in_its_release(tmp_path):
    # The grids and the settlement are those of the same run, unbroken, in commit 3d7bef0.
    result = resumed("refinement-1", tmp_path)
    assert result.summary["refinement"]["grids"] == [[20], [30], [40], [60]]
    assert result.history["settlement"][-1] == pytest.approx(0.14005262, rel=1e-6)
    assert any("grids that an earlier release chose" in warning for warning in result.warnings)
    assert_frozen_on_its_own_grid(result)


def test_a_run_of_format_2_keeps_its_grids_when_the_rules_change(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "constraints_of", lambda case, problem: [])
    # The grids and the settlement are consol's own, as of commit b3ee059, which stored the folder.
    result = resumed("refinement-2", tmp_path)
    assert result.summary["refinement"]["grids"] == [[30], [45], [60]]
    assert result.history["settlement"][-1] == pytest.approx(0.14012555, rel=1e-6)
    assert_frozen_on_its_own_grid(result)


def test_a_later_format_is_refused(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("refinement-2"), tmp_path / "out")
    stored = json.loads((folder / "refinement.json").read_text())
    (folder / "refinement.json").write_text(json.dumps(stored | {"format": 3}))
    with pytest.raises(consol.CaseError, match="needs a newer consol"):
        consol.run(folder / "case.toml", folder, resume=True)
