import pytest

from consol.case import load_case, shipped_cases
from consol.cli import main

CASE = """
[domain]
x = [0, 20]
z = [0, 10]
cells = [10, 5]

[[material]]
name = "argile"
lame_lambda = "2 MPa"
shear_modulus = "1 MPa"
permeability = 1e-16

[[load]]
x = [0, 4]
pressure = "0.1 MPa"

[[source]]
at = [5, 5]
rate = -1e-6
history = [[0, 0], ["30 days", 1]]

[time]
end = "3 years"
"""


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text(CASE)
    return "site.toml"


def test_prints_what_was_understood_and_writes_nothing(case, tmp_path, capsys):
    assert main(["check", case, "--set", "time.steps=7"]) == 0
    text = capsys.readouterr().out
    # cv = 1e-16 / 1e-3 * 4e6; the unknowns are 50 cells and 55 + 60 faces.
    for fact in ("10 x 5 cells", "argile", "cv 4e-07 m²/s", "165 unknowns", "of memory", "steps 7"):
        assert fact in text
    assert "0: face top, x 0 to 4 m, pressure 100 kPa" in text
    assert "0: at (5, 5) m, rate -1e-06 m²/s, history 0 at 0 s; 1 at 30 days" in text
    assert [path.name for path in tmp_path.iterdir()] == [case]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["load.0.x=[0,40]"], "load.0"),
        (["time.steps"], "KEY=VALUE"),
        (["solver.discretization=collocated", "load.0.rigid=true"], "rigid"),
        (["solver.smoother=uzawa", "solver.smoother_options.nonsense=1"], "nonsense"),
        (["solver.smoother=schur", "solver.discretization=collocated"], "schur"),
    ],
)
def test_refuses_what_a_run_would(case, capsys, settings, cause):
    for command in ("check", "run"):
        assert main([command, case, *(f"--set={setting}" for setting in settings)]) == 2
        assert cause in capsys.readouterr().err


@pytest.mark.parametrize("name", shipped_cases())
def test_every_key_that_a_case_gives_is_shown(name, capsys):
    assert main(["check", name]) == 0
    text = capsys.readouterr().out.lower().replace("'s", "").replace("é", "e")
    for key, entry in load_case(name).entries.items():
        given = {
            k for k in entry.model_fields_set if getattr(entry, k) != type(entry).model_fields[k].default
        }
        for word in given - {"name", "support", "drainage"} if key != "domain" else ():
            assert f"{word.replace('_', ' ')} " in text


def test_soft_soil_shows_its_stresses_at_rest(capsys):
    assert main(["check", "soft-embankment"]) == 0
    text = capsys.readouterr().out
    # 1.5 m of 17 kN/m³ and 3.75 m of 15, less 4.25 m of water; the OCR is midway between 2.2 and 1.7.
    assert "z -5.25 m, soft clay: effective stress 40.06 kPa, preconsolidation 78.11 kPa, OCR 1.95" in text
    assert "z -1 m, crust: effective stress 17 kPa\n" in text
    assert "z -12 m, firm clay: effective stress 82.59 kPa, preconsolidation 142.6 kPa" in text


SEABED = """
[domain]
z = [-11, -2]
cells = [23]

[ground]
water_table = {level}

[[material]]
unit_weight = "15.3 kN/m3"
compression_ratio = 0.2
recompression_ratio = 0.03
pop = "20 kPa"
cv = "1 m2/year"

[time]
end = "1 year"

[[load]]
pressure = "10 kPa"
"""


@pytest.mark.parametrize("level", [-1.5, -0.7, 1.3, 4.1])
def test_the_bed_of_open_water_has_no_effective_stress_and_so_no_ocr(tmp_path, capsys, level):
    (tmp_path / "sea.toml").write_text(SEABED.format(level=level))
    assert main(["check", str(tmp_path / "sea.toml")]) == 0
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "z -2 m," in line)
    assert "effective stress 0 Pa" in line and "OCR" not in line
