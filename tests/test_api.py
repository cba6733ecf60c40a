import inspect
import re
from dataclasses import fields
from pathlib import Path

import pytest

import consol
from tests.small_runs import COLUMN

DOCS = (Path(__file__).parents[1] / "docs/python.md").read_text("utf-8")


def test_the_docs_list_exactly_the_public_names():
    listed = re.findall(r"^\| `consol\.(\w+)", DOCS, re.MULTILINE)
    assert sorted(listed) == sorted(consol.__all__)
    assert all(inspect.getdoc(getattr(consol, name)) for name in listed)


def test_the_docs_name_every_parameter_and_attribute():
    names = {*inspect.signature(consol.run).parameters, *(field.name for field in fields(consol.Progress))}
    names |= {field.name for field in fields(consol.Result)} | set(vars(consol.Result))
    assert {name for name in names if not name.startswith("_") and f"`{name}" not in DOCS} == set()


@pytest.mark.parametrize("name", sorted(set(consol.__all__) - {"ConvergenceError"}))
def test_every_public_signature_can_be_inspected(name):
    """Annotations are evaluated on demand, and fail then if their names were imported for mypy alone."""
    public = getattr(consol, name)
    methods = [own for key, own in vars(public).items() if inspect.isfunction(own) and key[0] != "_"]
    assert all(inspect.signature(own).parameters for own in (public, *methods))


def test_the_library_is_silent(tmp_path, capfd):
    consol.run(consol.load_case(COLUMN, {"load.0.pressure": 500}), tmp_path, resume=True).grid()
    assert capfd.readouterr() == ("", "")
