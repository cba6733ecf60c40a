import json
import pickle

import pytest

import consol
from tests.small_runs import COLUMN


@pytest.fixture
def folder(tmp_path):
    consol.run(consol.load_case(COLUMN, {"output.times": [0.1, 0.3]}), tmp_path / "out")
    return tmp_path / "out"


def test_grid_is_that_of_the_nearest_saved_time(folder):
    result = pickle.loads(pickle.dumps(consol.open_result(str(folder))))
    assert result.times.tolist() == [0, 0.1, 0.3, 0.5]
    for asked, found in [(None, 0.5), (0, 0), (0.19, 0.1), (0.21, 0.3), (0.5001, 0.5)]:
        grid = result.grid(asked)
        assert grid.field_data["TimeValue"] == [found]
        row = list(result.history["time"]).index(found)
        assert grid["pore_pressure"].mean() == pytest.approx(result.history["mean_pressure"][row])
    assert result.case.output.times == (0.1, 0.3)


@pytest.mark.parametrize("time", [-1, 0.6, float("nan")])
def test_a_time_outside_the_run_is_refused(folder, time):
    with pytest.raises(consol.CaseError, match=r"saved from 0 to 0\.5"):
        consol.open_result(folder).grid(time)


def test_fields_that_are_missing_or_cut_short_are_refused(folder):
    (folder / "fields/0000.vtr").unlink()
    (folder / "fields/0003.vtr").write_bytes((folder / "fields/0003.vtr").read_bytes()[:-900])
    result = consol.open_result(folder)
    with pytest.raises(consol.CaseError, match="missing"):
        result.grid(0)
    with pytest.raises(consol.CaseError, match="damaged"):
        result.grid()


def test_a_result_never_shows_the_fields_of_a_later_run(folder):
    result = consol.open_result(folder)
    consol.run(consol.load_case(COLUMN, {"load.0.pressure": 1}), folder)
    with pytest.raises(consol.CaseError, match="replaced"):
        result.grid()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "has no summary"),
        ("{", "damaged"),
        ("[]", "not the summary"),
        (json.dumps({"format": 2}), "newer"),
    ],
)
def test_a_folder_that_is_no_result_is_refused(tmp_path, text, cause):
    if text:
        (tmp_path / "summary.json").write_text(text)
    with pytest.raises(consol.CaseError, match=cause):
        consol.open_result(tmp_path)
