"""A case as plain tables and lists, and changes to it by dotted key, as `--set` gives them."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any, get_origin

import numpy as np

from consol.case.reading import limits
from consol.case.reading.messages import shown
from consol.case.schema.case import Case
from consol.case.schema.domain import Domain
from consol.case.schema.table import Table
from consol.case.schema.values.histories import HistoryTable
from consol.case.schema.values.varying import FileField
from consol.errors import CaseError

_LISTS_OF_TABLES = [
    key
    for key, field in (Case.model_fields | Domain.model_fields).items()
    if get_origin(field.annotation) is tuple
]
_FREE_TABLE = "smoother_options"


def parse_override(text: str) -> tuple[str, Any]:
    """Return the key and the value of KEY=VALUE. An empty VALUE gives None, which takes the key out."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise CaseError(f"found {shown(text)}; expected KEY=VALUE, like time.steps=20")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """Return the text as a TOML value, or else as a string."""
    try:
        table = tomllib.loads(f"value = {text}")
    except ValueError, RecursionError:
        return text.strip() or None
    # A # starts a comment in TOML, and would cut "5 #2" short.
    cut_short = "#" in text and not isinstance(table["value"], str | list | dict)
    return text.strip() if len(table) > 1 or cut_short else table["value"]


def plain_copy(value: Any, parent: str = "", depth: int = 0) -> Any:
    """Return a copy made of dicts with lower-case keys, lists and Python's own numbers."""
    if type(value) in (float, int, str):
        return value
    if depth > limits.NESTING:
        raise CaseError(f"{parent}: tables and lists are nested more than {limits.NESTING} deep")
    if isinstance(value, Table):
        value = {key: item for key, item in value if key in value.model_fields_set}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        table = {}
        for written, item in value.items():
            key = _folded(str(written), parent)
            if key in table:
                raise CaseError(f"the key {shown(key)} is given twice, in different letter case; keep one")
            table[key] = plain_copy(item, key, depth + 1)
            if key in _LISTS_OF_TABLES and isinstance(table[key], dict):
                table[key] = [table[key]]
        return table
    if isinstance(value, list | tuple | range):
        if len(value) > limits.VALUES:
            raise CaseError(f"{parent}: found {len(value):,} values; at most {limits.VALUES:,} are allowed")
        return [plain_copy(item, parent, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def apply_override(document: dict[str, Any], key: str, value: Any) -> None:
    """Set one dotted key in place. An index one past the end of a list adds an entry; None takes one out."""
    parts = [part.strip() for part in re.sub(r"\[(-?\d+)\]", r".\1", str(key)).split(".")]
    if not all(parts) or len(parts) > limits.NESTING:
        raise CaseError(f"cannot set {shown(key)}; expected a dotted key, like material.0.poisson_ratio")
    parts = [_folded(part, parent.lower()) for parent, part in zip(["", *parts], parts, strict=False)]
    try:
        _set(document, parts, 0, plain_copy(value, parts[-1], len(parts)))
    except CaseError as error:
        raise CaseError(f"cannot set {key}: {error}", key=".".join(parts)) from None


def _folded(key: str, parent: str) -> str:
    return key if parent == _FREE_TABLE else key.strip().lower()


def _set(node: Any, parts: list[str], level: int, value: Any) -> Any:
    """Return the node, with the value set at parts[level:]."""
    if level == len(parts):
        return value
    part, here = parts[level], ".".join(parts[:level])
    node = _opened(node, here, is_list=level > 0 and parts[level - 1] in _LISTS_OF_TABLES)
    if isinstance(node, dict):
        node[part] = _set(node.get(part), parts, level + 1, value)
        if node[part] is None:
            del node[part]
        return node
    if not re.fullmatch(r"-?[0-9]{1,9}", part):
        example = ".".join([here, "0", *parts[level:]])
        raise CaseError(f"{here} is a list, so a number from 0 must follow it, as in {example}")
    index = int(part)
    if not -len(node) <= index <= len(node):
        raise CaseError(f"{here} has {len(node)} entries, counted from 0; {here}.{len(node)} would add one")
    if index == len(node):
        node.append(None)
    node[index] = _set(node[index], parts, level + 1, value)
    if node[index] is None:
        del node[index]
    return node


def _opened(node: Any, here: str, is_list: bool) -> dict[str, Any] | list[Any]:
    """Return the node as a table or a list that a key can lead into."""
    if node is None:
        return [] if is_list else {}
    if isinstance(node, FileField):
        return {"file": str(node.file)}
    if isinstance(node, HistoryTable):
        return [list(row) for row in zip(node.times, node.factors, strict=True)]
    if isinstance(node, dict) and is_list:
        return [node]
    if not isinstance(node, dict | list):
        raise CaseError(f"{here} is {shown(node)}, which has no keys or entries; set {here} as a whole")
    return node
