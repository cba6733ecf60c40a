from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consol.case import load_case, shipped_case, shipped_cases
from consol.case.reading import limits
from consol.case.reading.syntax import parse_toml
from consol.errors import CaseError

TEXT = """title = "Löss près de la côte"
[domain]
z = [-10, 0]
cells = [8]
[[material]]
mv = "0.5 m²/MN"
cv = "2 m2/yr"
[time]
end = "3 years"
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "mes données" / "essai 1.toml"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings(saved, encoding, ending):
    case = load_case(saved(TEXT.replace("\n", ending), encoding))
    assert (case.title, case.material[0].mv, case.name) == ("Löss près de la côte", 5e-7, "essai 1")
    assert len(case.warnings) == (1 if encoding == "cp1252" else 0)
    assert all("Windows-1252" in warning for warning in case.warnings)


def test_a_no_break_space_in_a_name_is_a_space(strip):
    assert load_case(strip, {"probe.0.name": " mid\u00a0clay"}).probe[0].name == "mid clay"


def test_a_stray_byte_spoils_nothing_else(saved):
    path = saved(TEXT)
    path.write_bytes(path.read_bytes().replace(b'te"', b'te" # \xe9'))
    assert load_case(path).title == "Löss près de la côte"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[time]\nend", "[Time]\nEND"),
        ("[[material]]", "[material]"),
        ("[8]", "8"),
        ("= [-", "=\u00a0[\u2212"),
    ],
)
def test_harmless_slips_give_the_same_case(saved, old, new):
    assert load_case(saved(TEXT.replace(old, new))) == load_case(saved(TEXT))


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("start = “1 day”", "curly quotes"),
        ('start = "1 day”', "curly quotes"),
        ("start = 1 day # soon", 'needs quotes: "1 day"'),
        ("start = 1,5 days", 'needs quotes: "1,5 days"'),
        ("start = 100kPa", 'needs quotes: "100kPa"'),
        ("start = 1e-5 m/s", 'needs quotes: "1e-5 m/s"'),
        ("start = [0, 30 days]", 'needs quotes: "30 days"'),
        ("start = 0,5", "decimal point and no commas"),
        ("start = .5", "digit on each side"),
        ("start = 2*3", "nothing is calculated"),
        ("scheme = bdf2", 'text needs quotes: "bdf2"'),
        ("scheme = True", "lower case"),
        ('scheme = "bdf2', "closing quote is missing"),
        ("start: 5", "equals sign"),
        ("start =", "value is missing"),
        ('history = "C:\\Users\\a.csv"', "backslash"),
        ("end = 5", "key is given twice"),
        ("[time]", "table is given twice"),
        ("// later", "comment starts with #"),
    ],
)
def test_toml_faults_get_their_line_and_cure(saved, line, cure):
    with pytest.raises(CaseError, match=rf"essai 1\.toml: line 10: .*{cure}"):
        load_case(saved(f"{TEXT}{line}\n# the end\n"))


def test_a_decimal_comma_in_a_list_gets_a_warning(saved):
    warning, _ = load_case(saved(TEXT + "[output]\ntimes = [1, 2,5, 7]\n")).warnings
    assert "line 11: every comma in a list" in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = " + "[" * 5000, "nested more than"),
        ("a = " + "[" * 30 + "]" * 30, "nested more than"),
        ("a." * 100_000 + "a = 1", "nested more than"),
        ("a = " + "9" * 5000, "thousands of digits"),
        ("#" * (limits.CASE_BYTES + 1), "limit of 16 MiB"),
        ("# nothing\n", "holds no keys"),
        (TEXT + "End = 1", "given twice"),
    ],
    ids=range(7),
)
def test_limits(saved, text, cause):
    with pytest.raises(CaseError, match=cause):
        load_case(saved(text))


@pytest.mark.parametrize("written", ['"étapes/new.csv"', "'étapes\\new.csv'", '"étapes\\new.csv"'])
def test_files_are_found_beside_the_case(saved, written):
    path = saved(f"{TEXT}[[load]]\npressure = 1e5\nhistory = {written}\n")
    (path.parent / "étapes").mkdir()
    (path.parent / "étapes" / "new.csv").write_text("time (d),factor\n0,0\n1,1\n")
    assert load_case(path).load[0].history.times == (0, 86400)


def test_what_is_not_a_case_file(saved, tmp_path):
    for source, cause in [
        ("terzagi", "Did you mean 'terzaghi'"),
        (tmp_path, "is a folder"),
        (saved(TEXT).with_suffix(""), r"Did you mean .*essai 1\.toml"),
        ("a\0b", "no such file"),
        ("x" * 5000, "no such file"),
        (None, "a case is a file"),
    ]:
        with pytest.raises(CaseError, match=cause):
            load_case(source)


@pytest.mark.parametrize("name", shipped_cases())
def test_shipped_cases_load_by_name_without_warnings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()
    case = load_case(name)
    assert (case.name, case.warnings, case) == (name, (), load_case(shipped_case(name)))


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(st.integers(0, len(TEXT)), st.text("\"'\\\n#[]{}=,. 1e“x\u2028\x7f", max_size=8))
def test_any_slip_gives_a_table_or_a_case_error(place, slip):
    with suppress(CaseError):
        assert parse_toml(TEXT[:place] + slip + TEXT[place:], [])
