"""The JSON Schema of a case file, for editors. Each table and each reader of a value gives its own part."""

import json
from functools import cache
from pathlib import Path
from typing import Any, get_args

from consol.case.schema.case import Case
from consol.case.schema.table import Table, TablesOf
from consol.case.schema.values.keys import JsonSchema

SCHEMA_FILE = "consol.schema.json"
DIRECTIVE = f"#:schema ./{SCHEMA_FILE}\n"
"""The comment by which a TOML file names its schema for Taplo and the editors that use it."""

_TITLE = "consol case"


def case_schema() -> JsonSchema:
    """Return the schema. It is in draft 7, which editors know best, and refers to no other file."""
    entries: dict[str, JsonSchema] = {}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": _TITLE}
    return {**head, **_table(Case, entries), "definitions": entries}


def _table(table: type[Table], entries: dict[str, JsonSchema]) -> JsonSchema:
    """Return the schema of a table and of those in it. The entries of lists go into `entries`, by class."""
    schema = {"description": table.meaning, **table.file_schema()}
    for name, about in table.model_fields.items():
        if name not in schema["properties"]:
            inner: Any = (get_args(about.annotation) or [about.annotation])[0]
            is_list = any(isinstance(item, TablesOf) for item in about.metadata)
            schema["properties"][name] = _list_of(inner, entries) if is_list else _table(inner, entries)
    return schema


def _list_of(table: type[Table], entries: dict[str, JsonSchema]) -> JsonSchema:
    """Return the schema of a list of tables, for which a lone table may stand."""
    entry = {"$ref": f"#/definitions/{table.__name__}"}
    # Validators ignore the `items` of an object. Taplo 0.10 steps into a list twice when it looks up a key,
    # and without them would neither complete nor explain the keys under a [[heading]].
    entries[table.__name__] = _table(table, entries) | {"items": entry}
    # With the entries inside `anyOf`, a validator would blame the whole list for one misspelt key.
    return {
        "description": table.meaning,
        "anyOf": [{"type": "array"}, {"type": "object"}],
        "items": entry,
        "if": {"type": "object"},
        "then": entry,
    }


@cache
def schema_text() -> str:
    """Return the schema as JSON in ASCII, which any terminal passes on unchanged."""
    return json.dumps(case_schema(), indent=1, allow_nan=False) + "\n"


def is_case_schema(path: Path) -> bool:
    """Tell whether a file holds the schema of this or of another version of consol."""
    try:
        return bool(json.loads(path.read_bytes())["title"] == _TITLE)
    except OSError, ValueError, KeyError, TypeError, RecursionError:
        return False
