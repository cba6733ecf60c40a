"""The combinations that `--vary` asks for."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from consol.case import Case, CaseSource, load_case, parse_value
from consol.communicator import ALONE
from consol.errors import CaseError
from consol.methods.registry import check_method
from consol.problem.build import build_problem

MOST_RUNS = 1000
UNSET = "(unset)"

_TOKEN = re.compile(r"""  "(?:[^"\\]|\\.)*"  |  '[^']*'  |  .  """, re.VERBOSE | re.DOTALL)


@dataclass(frozen=True)
class Variant:
    choices: Mapping[str, str]
    """The value of each varied key, as it was written."""
    case: Case | None
    """None if it is refused."""
    refusal: str = ""


def parse_variations(texts: Sequence[str]) -> dict[str, list[str]]:
    """Return the values of each KEY=A,B,C. A comma in brackets, braces or quotes belongs to its value."""
    variations: dict[str, list[str]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not values:
            raise CaseError(f"--vary: found {text!r}; expected KEY=A,B,C, like solver.smoother=uzawa,vanka")
        if key.lower() in map(str.lower, variations):
            raise CaseError(f"--vary: found {key} twice; list all its values in one --vary")
        variations[key] = _split(values)
    if (count := math.prod(map(len, variations.values()))) > MOST_RUNS:
        raise CaseError(f"--vary: found {count:,} combinations; at most {MOST_RUNS:,} are allowed")
    return variations


def _split(text: str) -> list[str]:
    values, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if depth < 0:
            break
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    if depth:
        raise CaseError(f"--vary: the brackets of {text!r} do not match; write lists like [16,16],[32,32]")
    return [value.strip() for value in values]


def variants(
    source: CaseSource, settings: Mapping[str, Any], variations: Mapping[str, Sequence[str]]
) -> list[Variant]:
    """Return every combination, with the last key changing fastest.

    A fault of the case itself or an unknown key leaves nothing to run, and raises CaseError.
    """
    found = [
        _variant(source, settings, dict(zip(variations, values, strict=True)))
        for values in itertools.product(*variations.values())
    ]
    if all(variant.case is None for variant in found):
        raise CaseError(found[0].refusal)
    return found


def _variant(source: CaseSource, settings: Mapping[str, Any], texts: Mapping[str, str]) -> Variant:
    choices = {key: text or UNSET for key, text in texts.items()}
    fixed = {key: value for key, value in settings.items() if key not in texts}
    try:
        case = load_case(source, fixed | {key: parse_value(text) for key, text in texts.items()})
        check_method(case, build_problem(case), ALONE)
    except CaseError as error:
        return Variant(choices, None, str(error))
    return Variant(choices, case)
