import pytest

from consol import CaseError
from consol.case.reading.ags import AgsFile
from consol.case.reading.units import LENGTH, STRESS

AGS3 = """
"**PROJ"
"*PROJ_ID","*PROJ_NAME"
"a row that is short"

"**HOLE"
"*HOLE_ID","*HOLE_REM",
"*?HOLE_CNGE","*HOLE_GL"
"<UNITS>","","m",
"ft"
"BH1","Pit dug to ","",""
"<CONT>","1.2 m, with a 2" pipe","120","1"
"<CONT>","","","0.0"
"BH2","two
lines","","20"
"**?BKFL"
"*?HOLE_ID","*?BKFL_TOP"
"BH1","0.5"
"""


@pytest.mark.parametrize("separator", [",", ";"])
def test_the_continued_lines_of_ags3_are_joined(separator):
    file = AgsFile(AGS3.replace('",', f'"{separator}'))
    assert (file.version, file.group_names) == (3, ["PROJ", "LOCA", "BKFL"])
    first, second = file.rows("LOCA")
    assert first.cells == {
        "LOCA_ID": "BH1",
        "LOCA_REM": 'Pit dug to 1.2 m, with a 2" pipe',
        "LOCA_CNGE": "120",
        "LOCA_GL": "10.0",
    }
    assert first.number("LOCA_GL", LENGTH, "m") == pytest.approx(3.048)
    assert (second.line, second.text("LOCA_REM")) == (14, "two lines")
    assert file.rows("BKFL")[0].number("BKFL_TOP", LENGTH, "m") == 0.5
    with pytest.raises(CaseError, match="line 4: this row of PROJ has 1 entries for 2"):
        file.rows("PROJ")


def entry(text, data_type, beside):
    rows = f'"HEADING","A","B"\n"TYPE","{data_type}","X"\n"DATA","{text}","{beside}"\n'
    return AgsFile(f'"GROUP","TEST"\n{rows}').rows("TEST")[0].number("A", STRESS, "Pa")


@pytest.mark.parametrize(
    ("text", "data_type", "beside", "value"),
    [
        ("1,600", "0DP", "", 1600),
        ("1,600", "0DP", "0,5", 1600),
        ("1.600", "0DP", "0,5", 1600),
        ("1,600", "2DP", "", 1600),
        ("1,600", "3DP", "0.5", 1.6),
        ("1,600", "X", "0.5", 1600),
        ("1,600", "X", "0,5", 1.6),
        ("1.600", "X", "", 1.6),
        ("12,5", "0DP", "0.5", 12.5),
        ("1,600.5", "1DP", "", 1600.5),
    ],
)
def test_the_type_and_the_other_numbers_tell_thousands_from_decimals(text, data_type, beside, value):
    assert entry(text, data_type, beside) == value


def test_a_comma_that_nothing_explains_is_not_guessed():
    with pytest.raises(CaseError, match=r"line 4: A: .*ambiguous"):
        entry("1,600", "X", "")
