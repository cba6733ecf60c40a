"""Tables whose rows name their instrument, their quantity and their unit."""

import pytest

from consol import CaseError

DAY = 86400.0
READINGS = ((0, 0), (7 * DAY, 0.02), (14 * DAY, 0.05))
MIXED = (
    "Instrument,Days,Parameter,Value,Unit\n"
    "SP1,0,Settlement,0,mm\nSP1,0,Fill height,1,m\n"
    "SP1,7,Settlement,20,mm\nSP1,7,Fill height,2,m\n"
    "SP1,14,Settlement,5,cm\nSP1,14,Fill height,3,m\n"
)


@pytest.fixture
def plate(site, csv_file):
    def load(text, **keys):
        case = site(observation=[{"probe": "centre", "instrument": "SP1", "file": csv_file(text), **keys}])
        return case.observation[0].readings, case.warnings

    return load


@pytest.mark.parametrize("heading", ["Unit", "in what"])
def test_a_column_gives_the_unit_of_each_row(plate, heading):
    text = f"Days,SP1,{heading}\n0,0,mm\n7,20,\n14,5,cm\n"
    assert plate(text) == (READINGS, ())
    with pytest.raises(CaseError, match="line 4: column 3 gives the unit 'cm', but"):
        plate(text, unit="mm")


@pytest.mark.parametrize("unit", ["m", "Clay"])
def test_a_column_of_units_may_belong_to_something_else(plate, unit):
    text = f"Days,SP1 (mm),Fill,Unit\n0,0,1,{unit}\n7,20,2,{unit}\n14,50,3,{unit}\n"
    assert plate(text, columns=[1, 2]) == (READINGS, ())


@pytest.mark.parametrize("heading", ["Parameter", "what"])
def test_quantities_are_not_mixed(plate, filled, csv_file, heading):
    text = MIXED.replace("Parameter", heading)
    readings, (warning,) = plate(text)
    assert readings == READINGS and "only the rows of 'Settlement'" in warning
    assert filled({"file": csv_file(text), "instrument": "SP1"}).fill[0].height.factors == (1, 2, 3)


def test_quantities_of_which_none_is_known(plate):
    text = MIXED.replace("Settlement", "Sag")
    with pytest.raises(CaseError, match="names 'Sag' and 'Fill height'; cannot tell which"):
        plate(text)
    assert "the rows of all are read" in plate(text.replace("Parameter", "what"))[1][0]


def test_another_spelling_of_the_name_is_not_dropped_in_silence(plate):
    header = "Plate,Days,Settlement (mm)\n"
    readings, (warning,) = plate(header + "SP1,0,0\nSP11,0,3\nSP1-1,3,3\nSP1,7,20\nSP-01,14,50\n")
    assert readings == READINGS and "'SP-01' are read as those of 'SP1'" in warning
    readings, (warning,) = plate(header + "SP1,0,0\nSP-1,0,3\nSP1,7,20\nSP-1,7,4\nSP1,14,50\n")
    assert readings == READINGS and "'SP-1' are left out" in warning
