"""Headers of two rows, a logger's preamble and footers."""

import pytest

import consol
from consol import CaseError
from tests.workbooks import write_workbook

DAY = 86400.0
READINGS = ((0, 0), (13 * DAY, 0.02))
BODY = "2024-03-01,0,0\n2024-03-14,7,20\n"
TABLE = "Date,edge (mm),centre (mm)\n" + BODY


@pytest.fixture
def plate(site):
    def load(path):
        case = site(observation=[{"probe": "centre", "file": path}])
        return case.observation[0].readings, case.warnings

    return load


@pytest.mark.parametrize(
    "text",
    [
        "Date,Settlement (mm),\n,edge,centre\n" + BODY,
        "Site A\nDate,Settlement,\n,edge,centre\n,mm,mm\n" + BODY,
        ",Settlement (mm),\nDate,edge,centre\n" + BODY,
        "Date,edge,centre\n,settlement (mm),settlement (mm)\n" + BODY,
        "edge,,centre,\nDate,Settlement (mm),Date,Settlement (mm)\n"
        "2024-03-02,0,2024-03-01,0\n2024-03-09,7,2024-03-14,20\n",
        TABLE.replace("\n", "\n,,first lift\n", 1),
        ",Record of the edge (m),\n" + TABLE,
        '"TOA5","Site","CR1000","1234","CR1000.Std.32","CPU:a.CR1","123","Daily"\n'
        '"TIMESTAMP","RECORD","centre"\n"TS","RN","mm"\n"","","Smp"\n' + BODY,
        TABLE + "\nTested by: JS\nChecked by:,AB,Date:,2024-05-01\nEnd of record\n",
    ],
)
def test_what_stands_around_the_data(plate, csv_file, text):
    assert plate(csv_file(text)) == (READINGS, ())


def test_a_footer_with_a_number_gets_a_warning_and_a_slip_is_no_footer(plate, csv_file):
    readings, (warning,) = plate(csv_file(TABLE + "Final:,9,25\n"))
    assert readings == READINGS and "line 4 has a number" in warning
    for last in "Total,9,25", "14 Mrach,x,y", "Tested by: JS\n2024-03-20,9,oops":
        with pytest.raises(CaseError, match=r"line [45]"):
            plate(csv_file(TABLE + last))


@pytest.mark.parametrize(
    "rows",
    [
        [["Pressure (kPa)", "Void ratio"], [None, "Start", "End"], [10, 1.6, 1.5], [100, 1.5, 1.2]],
        [
            ["Pressure (kPa)", None, "Void ratio"],
            ["From", "To", "Start", "End"],
            [0, 10, 1.6, 1.5],
            [10, 100, 1.5, 1.2],
        ],
        [
            ["Stage", "Pressure", "Void ratio"],
            [None, None, "Initial", "Final"],
            [None, "kPa"],
            [1, 10, 1.6, 1.5],
            [2, 100, 1.5, 1.2],
            ["Tested by: JS"],
        ],
    ],
)
def test_a_laboratorys_sheet_with_merged_headings(tmp_path, rows):
    (specimen,) = consol.lab(write_workbook(tmp_path / "test.xlsx", {"Test": rows})).specimens
    assert specimen["compression_index"] == pytest.approx(0.3)
