import zipfile
from datetime import date, datetime, time, timedelta

import pytest

from consol import CaseError, load_case
from consol.case.fingerprint import fingerprint
from tests.small_runs import write_case
from tests.workbooks import replace_in_workbook, write_workbook

DAY = 86400.0
HEADER = ["time (days)", "height (m)"]
ROWS = [HEADER, [0, 0], [1.125, 1.234], [2, 2.5]]
HEIGHTS = ((0, 1.125 * DAY, 2 * DAY), (0, 1.234, 2.5))
NOTES = [["Embankment A"], ["Job", 1234], ["Date", date(2024, 5, 2)], ["By", "JB"]]
FORMULAS = [HEADER, [0, 0], [1.125, "=1.234"], [2, "=5/2"]]
CALCULATED = {"1.234</f><v/>": "1.234</f><v>1.234</v>", "5/2</f><v/>": "5/2</f><v>2.5</v>"}


@pytest.fixture
def book(tmp_path):
    return lambda sheets, formats=None: write_workbook(tmp_path / "site.xlsx", sheets, formats)


def heights(case):
    return case.fill[0].height.times, case.fill[0].height.factors


@pytest.mark.parametrize(
    ("rows", "formats"),
    [
        (ROWS, {"B": "0.0"}),
        ([["Fill, north"], [], *([None, *row] for row in ROWS), [None, None, None, "# end"]], None),
        ([["Time\n(days)", "Height"], [None, "m"], [0, 0, None, "a note"], *ROWS[2:]], None),
        ([HEADER, ["0", "0"], [1.125, "1,234"], [2, "2,5"]], None),
        ([["days", "height"], [0, 0], [1.125, 123.4], [2, 250]], {"B": '0.0 "cm"'}),
        ([["time", "height"], [timedelta(0), 0], [timedelta(hours=27), 1.234], [timedelta(2), 2.5]], None),
        (
            [
                ["date", "height"],
                [date(2024, 3, 1), 0],
                [datetime(2024, 3, 2, 3), 1.234],
                [date(2024, 3, 3), 2.5],
            ],
            {"A": "mm/dd/yy"},
        ),
        (
            [
                ["date", "time", "height"],
                *(
                    [date(2024, 3, day), time(hour), h]
                    for day, hour, h in [(1, 0, 0), (2, 3, 1.234), (3, 0, 2.5)]
                ),
            ],
            None,
        ),
    ],
)
def test_cells_are_read_by_their_values(filled, book, rows, formats):
    case = filled(book({"Notes": NOTES, "Empty": [], "Fill": rows}, formats))
    assert (heights(case), case.warnings) == (HEIGHTS, ())


@pytest.mark.parametrize("heading", ["factor", "factor (%)"])
def test_a_cell_shown_in_percent_is_not_divided_twice(site, book, heading):
    path = book({"Load": [["days", heading], [0, 0], [1, 0.07]]}, {"B": "0%"})
    assert site(load=[{"pressure": "1 kPa", "history": path}]).load[0].history.factors == (0, 0.07)


def test_of_two_sheets_that_fit_one_must_be_named(filled, book):
    flawed = [HEADER, [0, 0], [1, "#REF!"], [2, 1]]
    for other in [HEADER, [0, 1]], flawed, [["Tag", "Damm"], *flawed[1:]], [[0, 1], [5, 2]]:
        path = book({"Notes": NOTES, "Old": other, "2024": ROWS})
        with pytest.raises(CaseError, match="the sheets 'Old' and '2024' could each hold"):
            filled(path)
        assert heights(filled({"file": path, "sheet": 2024})) == HEIGHTS
    with pytest.raises(CaseError, match="no sheet 'Olt'; the sheets are 'Notes', 'Old' and '2024'"):
        filled({"file": path, "sheet": "Olt"})
    with pytest.raises(CaseError, match="sheet 'Old': line 3: height: found '#REF!'"):
        filled({"file": book({"Old": flawed}), "sheet": "old"})


def test_a_formula_counts_with_its_stored_value(filled, book):
    path = book({"Fill": FORMULAS})
    replace_in_workbook(path, CALCULATED)
    assert heights(filled(path)) == HEIGHTS


@pytest.mark.parametrize("changes", [{}, {"<v/>": "<v>0</v>"}], ids=["no value", "a library's zero"])
def test_a_formula_without_a_value_is_neither_a_gap_nor_zero(site, book, changes):
    path = book({"Plate": FORMULAS})
    replace_in_workbook(path, changes)
    with pytest.raises(CaseError, match=r"line 3: .*let it calculate"):
        site(observation=[{"probe": "centre", "file": path}])


def test_a_formula_that_gives_no_text_is_a_gap_and_one_beside_the_table_is_harmless(site, book):
    path = book({"Plate": [[*HEADER, "sum"], [0, 0, "=1+1"], [1, '=""'], [2, 2.5]]})
    replace_in_workbook(path, {'<c r="B3">': '<c r="B3" t="str">'})
    case = site(observation=[{"probe": "centre", "file": path, "columns": [1, 2]}])
    assert case.observation[0].readings == ((0, 0), (2 * DAY, 2.5))


def test_the_saved_case_needs_no_workbook(site, book, tmp_path):
    plate = [["date", "centre (mm)"], *([date(2024, 3, 1) + timedelta(n), n / 7] for n in range(60))]
    path = book({"Fill": ROWS, "Plate": plate})
    case = site(
        fill=[{"unit_weight": "18 kN/m3", "height": {"file": path, "sheet": "Fill"}}],
        observation=[{"probe": "centre", "file": path, "sheet": "Plate"}],
    )
    assert case.observation[0].readings[7] == (7 * DAY, 0.001)
    write_case(case, tmp_path / "out")
    path.unlink()
    assert fingerprint(load_case(tmp_path / "out/case.toml")) == fingerprint(case)


def test_what_is_no_sound_workbook_is_refused(filled, book):
    path = book({"Fill": [HEADER, [0, 0], [5, 1]]}, {"A": "yyyy-mm-dd"})
    with pytest.raises(CaseError, match="line 2"):
        filled(path)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(CaseError, match="damaged"):
        filled(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "<table/>")
    with pytest.raises(CaseError, match=r"no \.xlsx workbook"):
        filled(path)
