"""The schema for editors, judged by an independent validator."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from jsonschema import Draft7Validator

from consol.case import load_case, shipped_cases
from consol.case.json_schema import schema_text
from consol.case.overrides import apply_override, plain_copy
from consol.case.reference import key_reference
from consol.case.saving import CASE_FILE, case_files
from consol.errors import CaseError

SCHEMA = json.loads(schema_text())
VALIDATOR = Draft7Validator(SCHEMA)
STORED = sorted(Path(__file__).parents[1].rglob(CASE_FILE))
STRIP = {
    "domain": {"x": [0, "8 m"], "z": [-4, 0], "cells": [4, 2]},
    "material": [{"young_modulus": "1 MPa", "poisson_ratio": 0.3, "conductivity": 1e-9}],
    "load": [{"pressure": "10 kPa"}],
    "probe": [{"name": "a", "at": [0, 0]}],
    "time": {"end": "1 year", "date": "2024-03-01"},
}
GRADIENT = {"top": "2e-9 m/s", "bottom": 1e-9}
WEIBULL = {"distribution": "weibull", "shape": 3, "mean": "2 MPa", "correlation_length": [2, "1 m"]}


def faults(document):
    return [error.message for error in VALIDATOR.iter_errors(document)]


def saved(case):
    return tomllib.loads(case_files(case)[CASE_FILE].decode())


def changed(key, value):
    document = plain_copy(STRIP)
    apply_override(document, key, value)
    return document


def test_the_schema_is_valid():
    Draft7Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("name", shipped_cases())
def test_a_shipped_case_passes_as_written_and_as_saved(name):
    assert faults(tomllib.loads(shipped_cases()[name].read_text("utf-8"))) == []
    assert faults(saved(load_case(name))) == []


def test_the_cases_that_releases_stored_pass():
    assert STORED
    assert [fault for path in STORED for fault in faults(tomllib.loads(path.read_text("utf-8")))] == []


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("material.0.young_modulus", WEIBULL),
        ("material.0.young_modulus", {"file": "field.npy"}),
        ("material.0.conductivity", GRADIENT),
        ("material.0.conductivity", [GRADIENT, "1e-9 m/s"]),
        ("material.0.conductivity", {"top": [2e-9, 1e-9], "bottom": 1e-9}),
        ("load.0.history", [[0, 0], ["2024-04-01", 1]]),
        ("load.0.history", "log.csv"),
        ("load.0.history", {"file": "log.csv", "columns": [1, "value"], "unit": "days"}),
        ("load.0.history", {"period": "30 days", "phase": "90 deg"}),
        ("fill", {"unit_weight": "18 kN/m3", "height": [[0, 0], ["30 days", "2 m"]]}),
        ("fill", {"unit_weight": "18 kN/m3", "height": "2 m"}),
        ("observation", {"probe": "a", "readings": [["10 days", "25 mm"]], "error": "2 mm"}),
        ("output.times", "30 days"),
        ("solver.smoother_options", {"damping": 0.7}),
    ],
)
def test_each_form_of_a_value_passes_as_written_and_as_saved(key, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("field.npy", np.full((4, 2), 1e6))
    Path("log.csv").write_text("time,value\n0,0\n30,1\n")
    document = changed(key, value)
    assert faults(document) == faults(saved(load_case(document))) == []


def test_a_lone_table_stands_for_a_list_of_one():
    assert faults(STRIP | {"load": {"pressure": 1e4}}) == []
    assert faults(STRIP | {"load": {"presure": 1e4}})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("tilte", "a"),
        ("material.0.poison_ratio", 0.3),
        ("boundary.top.drainge", "sealed"),
        ("boundary.tpo.drainage", "sealed"),
        ("domain.refine", [{"size": 1, "zz": [0, 1]}]),
        ("material.0.young_modulus", WEIBULL | {"shpe": 3}),
        ("material.0.conductivity", {"top": 1e-9, "botom": 1e-9}),
        ("load.0.history", {"perod": "1 day"}),
        ("load.0.history", [[0, 0, 1]]),
        ("boundary.top.drainage", "draned"),
        ("material.0.poisson_ratio", 0.5),
        ("material.0.young_modulus", "stiff"),
        ("time.steps", 2.5),
        ("time.end", None),
        ("time.end", [1, 2]),
    ],
)
def test_the_schema_and_consol_refuse_the_same_slips(key, value):
    assert faults(changed(key, value))
    with pytest.raises(CaseError):
        load_case(changed(key, value))


def test_every_key_has_its_meaning_unit_and_default():
    for key, entry in key_reference().items():
        if key.startswith(("field.", "sine.")):
            continue
        node = SCHEMA
        for part in key.split("."):
            assert node["description"], key
            if "then" in node:
                node = SCHEMA["definitions"][node["items"]["$ref"].rpartition("/")[2]]
            node = node["properties"][part]
        assert node["description"].startswith(entry.description) and entry.unit in node["description"], key
        default = None if entry.default in ("", (), {}) else json.loads(json.dumps(entry.default))
        assert node.get("default") == default, key
