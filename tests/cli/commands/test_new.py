import pytest

from consol.case import shipped_cases
from consol.cli import main


def test_lists_the_shipped_cases(capsys):
    assert main(["new"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(shipped_cases())


@pytest.mark.parametrize("name", shipped_cases())
def test_a_copy_is_valid_on_its_own(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert main(["new", name]) == 0
    directive, _, copy = (tmp_path / f"{name}.toml").read_bytes().partition(b"\n")
    assert (directive, copy) == (b"#:schema ./consol.schema.json", shipped_cases()[name].read_bytes())
    assert main(["check", f"{name}.toml"]) == 0


def test_never_overwrites(tmp_path, capsys):
    (tmp_path / "terzaghi.toml").write_text("mine")
    for target in (tmp_path, tmp_path / "terzaghi.toml"):
        assert main(["new", "terzaghi", str(target)]) == 2
        assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "terzaghi.toml").read_text() == "mine"


def test_the_schema_beside_the_copy_is_renewed_but_a_foreign_file_is_kept(tmp_path, capsys):
    schema = tmp_path / "consol.schema.json"
    assert main(["schema"]) == 0
    printed = capsys.readouterr().out
    schema.write_text(printed.replace("young_modulus", "an_older_key"))
    assert main(["new", "terzaghi", str(tmp_path)]) == 0
    assert schema.read_text() == printed

    schema.write_text('{"title": "mine"}')
    assert main(["new", "mandel", str(tmp_path)]) == 0
    assert schema.read_text() == '{"title": "mine"}' and "left as it is" in capsys.readouterr().err
    assert (tmp_path / "mandel.toml").read_bytes() == shipped_cases()["mandel"].read_bytes()


def test_suggests_the_nearest_name(capsys):
    assert main(["new", "terzagi"]) == 2
    assert "Did you mean" in capsys.readouterr().err


def test_under_a_launcher_only_the_leader_copies_and_checks(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PMI_RANK", "1")
    assert main(["new", "terzaghi", str(tmp_path / "mine.toml")]) == main(["check", "terzaghi"]) == 0
    assert capsys.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())
