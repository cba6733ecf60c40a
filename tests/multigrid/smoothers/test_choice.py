"""Bad choices of smoother are refused, with the reason."""

from pathlib import Path

import pytest

from consol import CaseError
from consol.multigrid.smoothers import SMOOTHERS, check_smoother
from consol.studies.model_problems import stokes

DOCS = Path(__file__).parents[3] / "docs"


def test_each_name_in_the_table_leads_to_the_class_of_that_name():
    assert [method.__name__ for method in SMOOTHERS.values()] == [
        name.title().replace("-", "") for name in SMOOTHERS
    ]


@pytest.mark.parametrize(
    ("smoother", "options", "layout", "dimension", "words"),
    [
        ("vanak", {}, "staggered", 2, "did you mean 'vanka'"),
        ("vanka", {"dampnig": 1}, "staggered", 2, "smoother_options.dampnig.*did you mean 'damping'"),
        ("vanka", {"damping": 0}, "staggered", 2, "damping: found 0.*greater than 0"),
        ("vanka", {"damping": float("nan")}, "staggered", 2, "damping: found nan"),
        ("vanka", {"damping": True}, "staggered", 2, "damping: found True"),
        ("vanka", {"damping": "0.5"}, "staggered", 2, "damping: found '0.5'"),
        ("vanka", {"order": "zebra"}, "staggered", 2, "'lexicographic' or 'red-black'"),
        ("vanka-line", {"axes": "y"}, "staggered", 2, "has the axes 'xz'"),
        ("vanka-line", {"axes": ["x"]}, "staggered", 2, "axes: found"),
        ("simple", {"max_iterations": 2.5}, "staggered", 2, "integer"),
        ("schur", {"damping": 1}, "staggered", 2, "takes no options"),
        (None, {"strip": 1}, "collocated", 2, "'vanka-line' has no such option"),
        ("schur", {}, "staggered-vertex", 2, "needs the total pressure.*use one of uzawa"),
        ("distributive", {}, "collocated", 3, "only staggered grids"),
        ("plane", {}, "staggered", 1, "at least 2 axes"),
        (lambda level: None, {"damping": 1}, "staggered", 2, "unexpected keyword argument 'damping'"),
        (lambda: None, {}, "staggered", 2, r"setup\(level"),
    ],
)
def test_refusals(smoother, options, layout, dimension, words):
    with pytest.raises(CaseError, match=words):
        check_smoother(smoother, options, layout, dimension)


def test_an_own_smoother_must_return_a_function():
    with pytest.raises(CaseError, match="it returned None"):
        stokes((8, 8)).solve(lambda level: None)


def test_the_manual_lists_each_smoothers_options():
    for section in (DOCS / "smoothers.md").read_text().split("\n## A smoother")[0].split("\n### ")[1:]:
        title, *lines = section.splitlines()
        listed = {
            name for line in lines if line.startswith("| `") for name in line.split("|")[1].split("`")[1::2]
        }
        options = {option for name in title.split(", ") for option in SMOOTHERS[name].model_fields}
        assert options == listed - {"staggered", "staggered-vertex"}


@pytest.mark.parametrize("page", ["smoothers.md", "model-problems.md"])
def test_the_manuals_examples_run(page, capsys):
    exec((DOCS / page).read_text().split("```python\n")[1].split("```")[0], {})
    assert float(capsys.readouterr().out.split()[-1]) > 0
