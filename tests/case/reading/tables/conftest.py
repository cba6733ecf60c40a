import pytest

from consol import load_case


@pytest.fixture
def site(strip, tmp_path):
    """Load a case with these changes, whose time 0 is 1 March 2024."""

    def load(**tables):
        return load_case(strip, {"time.date": "2024-03-01", **tables})

    return load


@pytest.fixture
def filled(site):
    """Load a case with a fill of this height."""
    return lambda height: site(fill=[{"unit_weight": "18 kN/m3", "height": height}])


@pytest.fixture
def csv_file(tmp_path):
    def write(text):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return tmp_path / "log.csv"

    return write
