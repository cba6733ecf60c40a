"""The tutorial, followed as a reader would."""

import re
import shlex
from pathlib import Path

import pytest

import consol
from consol.cli import main
from consol.output.milestones import time_to_degree
from consol.output.units import YEAR

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def test_every_step_works_and_gives_what_the_text_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = TUTORIAL.read_text(encoding="utf-8")
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "toml":
            with open("road.toml", "a") as file:
                file.write(block)
        elif language == "sh":
            for line in block.splitlines():
                assert main(shlex.split(line)[1:]) == 0, line
        elif language == "python":
            exec(block)
    assert "drains at 2.0 m" in capsys.readouterr().out
    prose = " ".join(text.split())
    claims = re.findall(r"settles by (\d+) mm.*?consolidation takes ([\d.]+) years", prose)
    for name, (millimetres, years) in zip(("road", "road-drains"), claims, strict=True):
        history = consol.open_result(f"outputs/{name}").history
        ninety = time_to_degree(history["time"], history["degree_of_consolidation"], 0.9)
        assert 1000 * history["settlement"][-1] == pytest.approx(float(millimetres), abs=1)
        assert ninety / YEAR == pytest.approx(float(years), abs=0.1)
