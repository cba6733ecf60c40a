"""Every key of the schema with its unit, default and meaning, for the manual and the report."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from consol.case.schema.case import Case
from consol.case.schema.table import Table
from consol.case.schema.values.histories import Sine
from consol.case.schema.values.keys import Choice, Key
from consol.case.schema.values.varying import RandomField

_OWN_UNIT = ("distribution", "shape", "cov", "correlation_length")
"""Any other part of a material's value has the unit of that value."""


@dataclass(frozen=True)
class KeyReference:
    """`default` is None for a key that is required, or that has no value unless it is given."""

    unit: str
    description: str
    required: bool
    default: Any
    options: tuple[str, ...]


@cache
def key_reference() -> dict[str, KeyReference]:
    """Return the entries by dotted key, without indices. Random fields and sines are `field` and `sine`."""
    return dict(_keys_of(Case, "")) | dict(_keys_of(RandomField, "field.")) | dict(_keys_of(Sine, "sine."))


def reference_of(key: str) -> KeyReference | None:
    """Return the entry for a key of a case, like material.0.permeability.shape."""
    parts = [part for part in key.split(".") if not part.isdigit()]
    if len(parts) == 3 and parts[0] == "material":
        parts = ["field", parts[2]] if parts[2] in _OWN_UNIT else parts[:2]
    if len(parts) == 3 and parts[0] == "drain" and parts[2] in ("top", "bottom"):
        parts = parts[:2]
    if parts[-2:-1] == ["history"]:
        parts = ["sine", parts[-1]]
    return key_reference().get(".".join(parts))


def unit_of(key: str) -> str:
    """Return the SI unit of a key of a case; empty where it has none."""
    entry = reference_of(key)
    return entry.unit if entry else ""


def _keys_of(table: type[Table], prefix: str) -> Iterator[tuple[str, KeyReference]]:
    for name, field in table.model_fields.items():
        if key := next((item for item in field.metadata if isinstance(item, Key)), None):
            required = field.is_required()
            default = None if required else field.get_default(call_default_factory=True)
            options = key.read.options if isinstance(key.read, Choice) else ()
            yield prefix + name, KeyReference(key.read.unit, key.description, required, default, options)
        else:
            inner: Any = (get_args(field.annotation) or [field.annotation])[0]
            yield from _keys_of(inner, f"{prefix}{name}.")
