import pytest

from consol import CaseError
from consol.output.store import folder as folders
from consol.output.store.atomic import write_text
from consol.output.store.folder import FolderKind, claim

LAYOUT = FolderKind("mark.json", ("table.csv", "figures/a.png"), signature=b"ours")


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()
    }


def result(label):
    return {"mark.json": f"ours {label}", "table.csv.tmp": label, "figures/a.png": label, ".DS_Store": ""}


def start(path):
    with claim(path, LAYOUT) as folder:
        folder.start_afresh()


def test_an_earlier_result_takes_the_place_of_the_one_before(tmp_path):
    fill(tmp_path / "out.previous", result("first") | {"table.csv": "first"})
    fill(tmp_path / "out", result("second"))
    start(tmp_path / "out")
    assert contents(tmp_path / "out") == {}
    assert contents(tmp_path / "out.previous") == result("second")


def test_an_empty_folder_pushes_nothing_out(tmp_path):
    fill(tmp_path / "out.previous", result("first"))
    start(tmp_path / "out")
    assert contents(tmp_path / "out.previous") == result("first")


@pytest.mark.parametrize("place", ["out", "out.previous"])
@pytest.mark.parametrize("foreign", ["notes.txt", "figures/notes.txt", "old/table.csv", "mark.json"])
def test_a_foreign_file_is_refused_and_nothing_changes(tmp_path, place, foreign):
    for name in ("out", "out.previous"):
        fill(tmp_path / name, result(name))
    fill(tmp_path / place, {foreign: "mine"})
    before = contents(tmp_path)
    with pytest.raises(CaseError, match=f"{place} holds"):
        start(tmp_path / "out")
    assert contents(tmp_path) == before


def test_a_known_name_without_the_mark_is_foreign(tmp_path):
    fill(tmp_path, {"table.csv": "mine"})
    with pytest.raises(CaseError, match=r"holds table\.csv"):
        start(tmp_path)


@pytest.mark.parametrize("name", ["file", "file/out"])
def test_a_file_is_not_a_folder(tmp_path, name):
    fill(tmp_path, {"file": "mine"})
    with pytest.raises(CaseError, match="file is a file"):
        start(tmp_path / name)


def test_a_new_kind_of_result_needs_only_its_mark(tmp_path):
    for label in "first", "second", "third":
        with claim(tmp_path / "out", FolderKind("fit.json")) as folder:
            folder.start_afresh()
            write_text(tmp_path / "out" / f"{label}.csv", label)
    assert [path.name for path in (tmp_path / "out.previous").glob("*.csv")] == ["second.csv"]
    with pytest.raises(CaseError, match=r"holds third\.csv"):
        start(tmp_path / "out")


@pytest.mark.parametrize("as_on_windows", [False, True])
def test_the_folder_stays_locked_after_the_move_and_is_free_afterwards(tmp_path, monkeypatch, as_on_windows):
    monkeypatch.setattr(folders, "_LOCKS_BY_NAME", as_on_windows)
    fill(tmp_path / "out", result("first"))
    with claim(tmp_path / "out", LAYOUT) as folder:
        folder.start_afresh()
        with pytest.raises(CaseError, match="in use"):
            start(tmp_path / "out")
    start(tmp_path / "out")


def test_a_link_keeps_pointing_at_the_new_result(tmp_path):
    fill(tmp_path / "scratch", result("first"))
    (tmp_path / "out").symlink_to(tmp_path / "scratch")
    start(tmp_path / "out")
    assert (tmp_path / "out").is_symlink()
    assert list((tmp_path / "out").iterdir()) == []
    assert contents(tmp_path / "scratch.previous") == result("first")


def test_the_working_folder_stays_in_place(tmp_path, monkeypatch):
    fill(tmp_path / "out", result("first"))
    monkeypatch.chdir(tmp_path / "out")
    start(type(tmp_path)("."))
    assert tmp_path.cwd() == tmp_path / "out"
    assert contents(tmp_path / "out") == {}
    assert contents(tmp_path / "out.previous") == result("first")
