"""Who may import whom. `make lint` holds consol's packages to their order; these rules are finer."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("tests", "benchmarks"),
        ("benchmarks", "tests"),
        ("scenarios", "tests|benchmarks"),
        ("consol", "tests|benchmarks|scenarios"),
    ],
)
def test_tests_and_benchmarks_share_only_the_scenarios(package, forbidden):
    sources = list((ROOT / package).rglob("*.py"))
    statement = re.compile(rf"^\s*(from|import) ({forbidden})\b", re.MULTILINE)
    assert sources
    assert [str(path) for path in sources if statement.search(path.read_text("utf-8"))] == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and those for type checking count too."""
    graph = grimp.build_graph("consol", "benchmarks", "scenarios", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert imports["consol.case.loading"]
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))
