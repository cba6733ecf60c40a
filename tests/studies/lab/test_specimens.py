"""The rows of a table go to their own specimens. The right values are those of `oedometer.py`."""

import math

import numpy as np
import pytest

import consol
from consol import CaseError
from tests.studies.lab.oedometer import CLAY, LOADS, end_strains, table
from tests.workbooks import write_workbook

KPA, HEADER = np.array(LOADS) / 1e3, "Stress (kPa),Strain (-)"
SOFT, STIFF = (
    end_strains(),
    end_strains(CLAY | {"compression_index": 0.3, "preconsolidation_pressure": 150e3}),
)


def two_specimens(headings, first, second):
    return table(f"{headings},{HEADER}", [first] * 9 + [second] * 9, [*KPA, *KPA], [*SOFT, *STIFF])


def pressures(found):
    return [row["preconsolidation_pressure"] for row in found]


@pytest.mark.parametrize(
    ("headings", "first", "second", "name"),
    [
        ("Project name,Sample", "Harbour,A", "Harbour,B", "B"),
        ("Borehole,Sample type,Sample ref", "BH1,UT,S1", "BH1,UT,S2", "BH1 (S2)"),
        ("Sample,Specimen", "U4,A", "U4,B", "U4 B"),
        ("Sample,Specimen", "U4,A", "U5,A", "U5 A"),
        ("Sample,Sample diameter (mm)", "A,75", "B,75", "B"),
        ("Project,Sample", "Harbour,A", "Dike,A", "A (2)"),
    ],
)
def test_all_naming_columns_tell_specimens_apart(evaluated, headings, first, second, name):
    found = evaluated(two_specimens(headings, first, second))
    assert pressures(found) == pytest.approx([70e3, 150e3])
    assert found[1]["name"] == name


def test_a_repeated_header_starts_a_specimen_only_if_the_loading_starts_again(evaluated):
    found = evaluated(table(HEADER, KPA, SOFT) + "\n" + table(HEADER, KPA, STIFF))
    assert pressures(found) == pytest.approx([70e3, 150e3])
    assert "line 13: the loading starts again" in found[1]["remark"]
    for page in 3, 7:
        found = evaluated(table(HEADER, KPA[:page], SOFT[:page]) + table(HEADER, KPA[page:], SOFT[page:]))
        assert pressures(found) == pytest.approx([70e3])


def test_a_column_that_numbers_the_rows_names_no_specimen(evaluated):
    found = evaluated(table(f"Sample,ID,{HEADER}", ["A"] * 9, range(9), KPA, SOFT))
    assert pressures(found) == pytest.approx([70e3])


@pytest.mark.parametrize("heading", ["Sample type", "Sample", "Sample description"])
def test_only_the_remoulded_specimen_loses_its_pressure(evaluated, heading):
    found = evaluated(two_specimens(f"Specimen,{heading}", "A,Undisturbed", "B,Remoulded"))
    assert pressures(found) == pytest.approx([70e3, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("title", "pressure"),
    [
        ("Sample condition,Remoulded", math.nan),
        ("Sample type: disturbed", math.nan),
        ("Oedometer test on remoulded clay", math.nan),
        ("Sample condition,Undisturbed", 70e3),
        ("Remoulded,No", 70e3),
    ],
)
def test_a_title_gives_the_condition(evaluated, title, pressure):
    found = evaluated(f"Borehole,BH3\n{title}\n\n" + table(HEADER, KPA, SOFT))
    assert pressures(found) == pytest.approx([pressure], nan_ok=True)


def test_titles_give_the_height_and_the_void_ratio(evaluated):
    titles = "Final height (mm),18\nInitial height (mm),25\nInitial void ratio: 1.5\n"
    (found,) = evaluated(titles + table("Stress (kPa),Settlement (mm)", KPA, 25 * SOFT))
    assert found["compression_index"] == pytest.approx(0.5)


def test_the_second_table_is_matched_by_all_names(evaluated, tmp_path):
    (about := tmp_path / "about.csv").write_text(
        "Borehole,Sample,e0,Condition\nB2,S1,1,remoulded\nB1,S1,1.5,\n"
    )
    found = evaluated(two_specimens("Borehole,Sample", "B1,S1", "B2,S1"), specimens=about)
    assert [row["void_ratio"] for row in found] == [1.5, 1]
    assert pressures(found) == pytest.approx([70e3, math.nan], nan_ok=True)
    found = evaluated(two_specimens("Borehole,Sample", "B1,S1", "B3,S1"), specimens=about)
    assert "not in the table of specimens" in found[1]["remark"]
    with pytest.raises(CaseError, match="could be on lines 2 and 3"):
        evaluated(two_specimens("Sample", "S1", "S2"), specimens=about)
    with pytest.raises(CaseError, match="none of its specimens"):
        evaluated(two_specimens("Sample", "S7", "S8"), specimens=about)


def test_the_specimens_may_be_on_another_sheet_of_the_workbook(tmp_path):
    rows = [["A", *row] for row in np.transpose([KPA, 20 * SOFT]).tolist()]
    sheets = {
        "Rings": [["Specimen", "Borehole", "e0", "Height (mm)"], ["A", "BH7", 1.5, 20]],
        "Readings": [["Specimen", "Stress (kPa)", "Settlement (mm)"], *rows],
    }
    path = write_workbook(tmp_path / "lab.xlsx", sheets)
    with pytest.raises(CaseError, match="--specimens-sheet 'Rings'"):
        consol.lab(path)
    assert "'Rings' is not read" in consol.lab(path, height="20 mm").warnings[0]
    (found,) = consol.lab(path, specimens_sheet="Rings").specimens
    assert found["compression_index"] == pytest.approx(0.5)
