import json
import math

import pytest

import consol
from consol import CaseError
from consol.cli import main
from consol.studies.seek.question import result_dimensions

DAY = 86400.0
CASE = """
[domain]
z = [0, 10]
cells = [8]
[[material]]
mv = "1 m2/MN"
cv = "2 m2/year"
[boundary.top]
drainage = "sealed"
[[drain]]
diameter = "50 mm"
influence_diameter = "2 m"
[[fill]]
unit_weight = "20 kN/m3"
height = [[0, "2 m"], ["1 day", "2 m"]]
[time]
end = "6 months"
"""


@pytest.fixture
def case(tmp_path):
    (tmp_path / "site.toml").write_text(CASE)
    return str(tmp_path / "site.toml")


def degree(diameter, years=0.5):
    """Barron's equal strain."""
    n = diameter / 0.05
    return 1 - math.exp(-8 * 2 * years / diameter**2 / (n**2 / (n**2 - 1) * math.log(n) - 0.75 + 0.25 / n**2))


def test_the_drains_for_ninety_percent_in_six_months(case, tmp_path, capsys):
    words = ["--vary", "drain.0.influence_diameter=0.5 m:3 m", "--target", "degree_of_consolidation=90%"]
    assert main(["seek", case, *words, "-o", str(tmp_path / "out")]) == 0
    found = json.loads((tmp_path / "out/seek.json").read_text())
    assert (degree(found["value"]), found["reached"]) == pytest.approx((0.9, 0.9), abs=2e-3)
    assert consol.load_case(tmp_path / "out/case.toml").drain[0].influence_diameter == found["value"]
    assert f"{found['value']:.4g} m" in capsys.readouterr().out


def test_a_factor_on_a_fill_or_its_height(case):
    case, target = consol.load_case(case, {"time.handover": "3 months"}), {"residual_settlement": "100 mm"}
    height = 0.1 / (1e-6 * 20e3 * 10 * (degree(2) - degree(2, 0.25)))
    assert consol.seek(case, "fill.0.height=0.5:4", target).value == pytest.approx(height / 2, rel=5e-3)
    assert consol.seek(case, {"fill.0.height": (0, "8 m")}, target).value == pytest.approx(height, rel=5e-3)


def test_a_target_out_of_reach(case, tmp_path, capsys):
    words = ["--vary", "fill.0.height=1:2", "--target", "settlement=5 m", "-o", str(tmp_path / "out"), "-q"]
    assert main(["seek", case, *words]) == 1
    found = json.loads((tmp_path / "out/seek.json").read_text())
    ends = [found["trials"][n]["reached"] for n in (0, -1)]
    assert (found["value"], ends) == (None, pytest.approx([0.4 * degree(2), 0.8 * degree(2)], rel=5e-3))
    message = capsys.readouterr().err
    assert "cannot be reached" in message and all(f"{1000 * end:.4g} mm" in message for end in ends)


@pytest.mark.parametrize(
    ("vary", "target", "message"),
    [
        ("material.0.cv", "settlement=1", "expected one KEY=LOW:HIGH"),
        ("material.0.cv=1", "settlement=1", "expected KEY=LOW:HIGH"),
        ("drain.0.diameter=20:80 mm", "settlement=1", "each end its unit"),
        ("drain.0.diameter=1 cm:3 m", "settlement=1", "wider than its cell"),
        ("title=1:2", "settlement=1", "no number"),
        ("fill.0.height=1:2", "settlement=1 kPa", "expected a length"),
        ("fill.0.height=1:2", "setlement=0.1", "Did you mean 'settlement'"),
        ("fill.0.height=1:2", "residual_settlement=0.1", "needs .time. handover"),
    ],
)
def test_bad_input_leaves_no_folder(case, tmp_path, monkeypatch, vary, target, message):
    monkeypatch.setattr("consol.running.run.run", lambda *_, **__: pytest.fail("it ran first"))
    with pytest.raises(CaseError, match=message):
        consol.seek(case, vary, target, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "changes"), [("terzaghi", {"time.steps": 2}), ("plate", {"domain.tolerance": 0.1})]
)
def test_the_names_of_the_results_are_known_before_a_run(name, changes):
    case = consol.load_case(name, changes)
    result = consol.run(case)
    numbers = [name for name, value in result.summary.items() if type(value) in (int, float)]
    assert set(result_dimensions(case)) == {
        *result.history,
        *numbers,
        *(f"{p.name}.settlement" for p in case.probe),
    }


def test_files_that_are_dropped_into_the_folder_meanwhile_lose_nothing(case, tmp_path, monkeypatch):
    monkeypatch.setattr("consol.studies.seek.report.draw_seek", lambda *_: ())
    out, dropped = tmp_path / "out", ("out/notes.txt", "out/case.toml", "out.previous/notes.txt")
    first = consol.seek(case, "fill.0.height=0.5:4", "settlement=100 mm", out)
    (out / "case.toml").unlink()
    (out / ".consol-files").write_text((out / ".consol-files").read_text().replace("case.toml", ""))
    lines = []

    def drop(line):
        lines.append(line)
        for name in dropped if len(lines) == 2 else ():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text("mine")

    second = consol.seek(case, "fill.0.height=0.5:4", "settlement=150 mm", out, progress=drop)
    for folder, found in (out, second), (tmp_path / "out-2.previous", first):
        assert json.loads((folder / "seek.json").read_text())["value"] == found.value
    kept = "out/notes.txt", "out/case-yours.toml", "out.previous/notes.txt"
    assert {(tmp_path / name).read_text() for name in kept} == {"mine"}
    with pytest.raises(CaseError, match=r"holds case-yours\.toml"):
        consol.seek(case, "fill.0.height=0.5:4", "settlement=150 mm", out)
