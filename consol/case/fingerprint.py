"""A case as one flat table, by which two cases are compared key by key."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

from consol.case.loading import load_case
from consol.case.reference import reference_of
from consol.case.saving import callable_name, case_document
from consol.case.schema.case import Case
from consol.case.schema.values.histories import HistoryTable
from consol.case.schema.values.varying import FileField

_MOST_VALUES = 32


def fingerprint(case: Case) -> dict[str, Any]:
    """Return each dotted key that has a value, with that value in SI as JSON holds it.

    How the case was spelled has no part in it: not its units, not whether a default was written
    out, not the names of its files. A file or a long list stands as a hash of its numbers.
    """
    document = case_document(case)
    document.pop("units", None)
    return dict(_flattened(document, ()))


def with_stored_scheme(case: Case, stored: Mapping[str, Any]) -> Case:
    """Return the case with the scheme bdf2, if the stored run began when that was the default."""
    if case.time.scheme == "auto" and stored["time.scheme"] == "bdf2":
        return load_case(case, {"time.scheme": "bdf2"})
    return case


def with_defaults(stored: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stored fingerprint, with the defaults of the keys that its release did not know."""
    return {key: entry.default for key in now if (entry := reference_of(key))} | dict(stored)


def _flattened(value: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(item, (*keys, key))
    elif isinstance(value, list) and keys != ("output", "times") and all(isinstance(v, dict) for v in value):
        for number, item in enumerate(value):
            yield from _flattened(item, (*keys, str(number)))
    else:
        yield ".".join(keys), _json(value)


def _json(value: Any) -> Any:
    if isinstance(value, FileField):
        return f"sha256:{value.digest}"
    if isinstance(value, HistoryTable):
        value = [list(row) for row in zip(value.times, value.factors, strict=True)]
    if isinstance(value, list) and len(value) > _MOST_VALUES:
        return f"sha256:{hashlib.sha256(json.dumps(value).encode()).hexdigest()}"
    return callable_name(value) if callable(value) else value
