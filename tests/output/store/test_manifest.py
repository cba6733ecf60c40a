import errno
import os
from pathlib import Path

import pytest

import consol
from consol.cli import main
from consol.output.store import atomic, layout
from consol.output.store.manifest import MANIFEST
from tests.small_runs import COLUMN, assert_identical, contents, interrupt

LOOKALIKES = [
    *("inputs/site-history.csv", "inputs/load-7-history.csv", "inputs/material-mine.npy"),
    *("fields/0004_clipped.vtr", "fields/0001-7.vtr", "fields/2024.vtr", "fields/0900.vtr.tmp"),
    *("export/fields_0001_cut.vtu", "export/fields_2024.vtu", "export/times-mine.csv"),
]
# The history is long enough to be saved as a file.
CASE = COLUMN | {"load": [{"pressure": 10.0, "history": [[n / 20, 1] for n in range(60)]}]}


def plant(folder, name):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("mine")


@pytest.mark.parametrize("version_1", [False, True])
def test_a_rerun_deletes_no_file_that_only_looks_like_ours(tmp_path, version_1):
    out, previous = tmp_path / "out", tmp_path / "out.previous"
    for _ in range(2):
        consol.run(CASE, out)
        assert main(["export", str(out), "-f", "xdmf", "-q"]) == 0
        if version_1:
            (out / MANIFEST).unlink()
    assert (out / "inputs/load-0-history.csv").exists()
    for place in out, previous:
        for name in LOOKALIKES:
            plant(place, name)
            assert layout.RUN.foreign(place) == name
            (place / name).unlink()
    plant(previous, LOOKALIKES[0])
    before = contents(tmp_path)
    with pytest.raises(consol.CaseError, match=LOOKALIKES[0]):
        consol.run(CASE, out)
    assert contents(tmp_path) == before
    (previous / LOOKALIKES[0]).unlink()
    assert consol.run(CASE, out).summary["complete"]


@pytest.mark.parametrize("version_1", [False, True])
def test_a_resume_leaves_other_files_alone_and_does_not_adopt_them(tmp_path, version_1):
    interrupt(CASE, tmp_path, 4)
    if version_1:
        (tmp_path / MANIFEST).unlink()
    for name in LOOKALIKES:
        plant(tmp_path, name)
    assert consol.run(CASE, tmp_path, resume=True).summary["complete"]
    assert all((tmp_path / name).read_text() == "mine" for name in LOOKALIKES)
    assert not set(LOOKALIKES) & set((tmp_path / MANIFEST).read_text().splitlines())


def test_no_file_is_written_over_one_of_the_users(tmp_path, capsys):
    consol.run(COLUMN, tmp_path)
    plant(tmp_path, "export/fields_0000.vtu")
    assert main(["export", str(tmp_path)]) == 2
    assert "fields_0000.vtu is in the way" in capsys.readouterr().err
    assert (tmp_path / "export/fields_0000.vtu").read_text() == "mine"


@pytest.fixture
def spreadsheet(monkeypatch):
    """The names in this set cannot be written or replaced, as on Windows."""
    held, usual_open, usual_replace = set(), Path.open, os.replace

    def deny(path):
        if Path(path).name in held:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))

    def open_unless_held(path, mode="r", *others, **options):
        if mode not in ("r", "rb"):
            deny(path)
        return usual_open(path, mode, *others, **options)

    monkeypatch.setattr(Path, "open", open_unless_held)
    monkeypatch.setattr(os, "replace", lambda old, new: deny(new) or usual_replace(old, new))
    monkeypatch.setattr(atomic, "PATIENCE", 0.1)
    return held


@pytest.mark.parametrize("closed_at", [6, 10, None])
def test_a_table_that_is_open_in_a_spreadsheet_loses_no_row(tmp_path, spreadsheet, closed_at):
    def progress(report):
        if report.steps == 2:
            spreadsheet.update(("history.csv", "residuals.csv"))
        if report.steps == closed_at:
            spreadsheet.clear()

    consol.run(COLUMN, tmp_path / "undisturbed")
    if closed_at:
        consol.run(COLUMN, tmp_path / "out", progress=progress)
    else:
        with pytest.raises(PermissionError, match="spreadsheet"):
            consol.run(COLUMN, tmp_path / "out", progress=progress)
        spreadsheet.clear()
        consol.run(COLUMN, tmp_path / "out", resume=True)
    assert_identical(tmp_path / "out", tmp_path / "undisturbed")
