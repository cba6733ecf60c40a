"""From a file, a shipped name, a dict or another case to a validated case."""

import os
from collections.abc import Mapping, Set
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from consol.case.overrides import apply_override, plain_copy
from consol.case.plausibility import plausibility_warnings
from consol.case.reading import limits
from consol.case.reading.messages import listed, shown, suggestion
from consol.case.reading.numbers import decimal_mark, reads_either_way
from consol.case.reading.syntax import parse_toml
from consol.case.reading.text import read_text
from consol.case.reading.units import Dimension
from consol.case.reference import reference_of
from consol.case.schema.case import Case, Provenance
from consol.case.schema.domain import axes_of, is_axisymmetric
from consol.case.schema.time import calendar_of
from consol.case.schema.values.keys import Reading
from consol.case.shipped import shipped_cases
from consol.errors import CaseError

CaseSource = str | os.PathLike[str] | Mapping[str, Any] | Case

_MOST_ERRORS = 5


def load_case(source: CaseSource, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case, and validate it.

    Parameters
    ----------
    source : str, path, dict or Case
        A TOML file, the name of a shipped case, a dict with the tables of a file, or another case. It is left
        as it is. A quantity is a plain number in SI, or a text with its unit, like "100 kPa".
    overrides : dict, optional
        New values by dotted key, like {"material.0.poisson_ratio": 0.4}. None takes a key out.

    Returns
    -------
    Case
        The case, with its quantities in SI and its defaults filled in.

    Raises
    ------
    CaseError
        For bad input. Its `key` is the key at fault.

    Examples
    --------
    >>> import consol
    >>> case = consol.load_case("terzaghi", {"load.0.pressure": "50 kPa"})
    >>> case.load[0].pressure
    50000.0
    """
    if isinstance(source, Case) and not overrides:
        return source
    if not isinstance(overrides, Mapping | None):
        raise CaseError(f'found the overrides {shown(overrides)}; expected a dict, like {{"time.steps": 20}}')
    content, provenance = _open(source)
    try:
        document = plain_copy(content)
        for key, value in (overrides or {}).items():
            apply_override(document, key, value)
    except CaseError as error:
        raise error.prefixed(provenance.origin) from None
    return _validate(document, provenance)


def with_computed(case: Case, overrides: Mapping[str, Any], values: Set[tuple[Dimension, float]]) -> Case:
    """Return the case with overrides that consol computed. Their `values` get no warning about units."""
    marked = case.model_copy()
    marked._provenance = replace(case._provenance, computed=case._provenance.computed.union(values))
    return load_case(marked, overrides)


def _open(source: CaseSource) -> tuple[Any, Provenance]:
    if isinstance(source, Case):
        return source, source._provenance
    if isinstance(source, Mapping):
        return source, Provenance(folders=(Path.cwd(),))
    if not isinstance(source, str | os.PathLike):
        raise CaseError(f"found {shown(source)}; a case is a file, the name of a shipped case, or a dict")
    written = os.fspath(source)
    path, folders = _find(written)
    warnings: list[str] = []
    try:
        decoded = read_text(path, limits.CASE_BYTES)
        document = parse_toml(decoded.text, warnings)
    except CaseError as error:
        raise error.prefixed(written) from None
    if decoded.guessed and not repr(document).isascii():
        warnings.append(
            "the file is not UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8"
        )
    return document, Provenance(
        path.stem.strip(". ") or "case", written, folders, file_warnings=tuple(warnings)
    )


def _find(written: str) -> tuple[Path, tuple[Path, ...]]:
    """Return the case file, and the folders in which the files that it names are looked for."""
    path, shipped = Path(os.path.expanduser(written)), shipped_cases()
    if os.path.exists(path) and not os.path.isdir(path):
        return path, (path.absolute().parent,)
    if example := shipped.get(written.lower()):
        return example, (example.parent, Path.cwd())
    for meant in (f"{path}.toml", path / "case.toml"):
        if os.path.isfile(meant):
            raise CaseError(f"{written} is not a case file. Did you mean {meant}?")
    if os.path.isdir(path):
        raise CaseError(f"{written or repr(written)} is a folder; expected a case file")
    raise CaseError(
        f"{written}: there is no such file, and no shipped case of that name."
        f"{suggestion(path.stem, shipped)} "
        f"The shipped cases are {listed(shipped or ['none'], 'and')}"
    )


def _validate(document: dict[str, Any], provenance: Provenance) -> Case:
    reading = Reading(
        axes_of(document.get("domain")),
        provenance.folders,
        calendar=calendar_of(document.get("time")),
        axisymmetric=is_axisymmetric(document.get("domain")),
    )
    try:
        case = Case.model_validate(document, context=reading)
        _check_spelling(case, reading)
    except (ValidationError, CaseError) as error:
        faults = _explain(error) if isinstance(error, ValidationError) else [error]
        message = "\n".join(f"{provenance.origin}: {fault}" for fault in faults)
        raise CaseError(message, key=faults[0].key) from None
    case._provenance = provenance = replace(
        provenance,
        stated=provenance.stated.union(reading.stated),
        file_warnings=tuple(dict.fromkeys([*provenance.file_warnings, *reading.warnings])),
    )
    found = list(plausibility_warnings(case, provenance.stated))
    if found and provenance.computed:
        # Nobody mistook the unit of a computed value.
        remaining = set(plausibility_warnings(case, provenance.stated | provenance.computed))
        found = [warning for warning in found if warning in remaining]
    warnings = [*provenance.file_warnings, *found]
    case._provenance = replace(
        provenance, warnings=tuple(f"{provenance.origin}: {line}" for line in warnings)
    )
    return case


def _check_spelling(case: Case, reading: Reading) -> None:
    """Refuse quantities that are clear one by one, but not side by side."""
    if case.units == "consistent" and reading.stated:
        raise CaseError(
            f"units: found 'consistent', but also a unit in {shown(next(iter(reading.stated.values())))}; "
            "give plain numbers only, or leave this key out",
            key="units",
        )
    with_comma = next((text for text in reading.texts if "," in text and decimal_mark(text) == ","), None)
    with_point = next(filter(reads_either_way, reading.texts), None)
    if with_comma and with_point:
        raise CaseError(
            f"{shown(with_point)} is ambiguous beside the decimal comma of {shown(with_comma)}: "
            "the point may mark thousands or decimals. Use one decimal mark, and none for thousands"
        )


def _missing(key: str) -> str:
    if entry := reference_of(key):
        options = f" ({listed(entry.options)})" if entry.options else ""
        return f"this key is missing; it gives {entry.description}{options}"
    return f"this table is missing; add {'[[material]]' if key == 'material' else f'[{key}]'}"


def _explain(error: ValidationError) -> list[CaseError]:
    """Return the first few of pydantic's faults in our own words, each with its whole key."""
    faults = error.errors(include_url=False, include_input=False)
    # Every vector is judged by the domain's axes, so that a fault there shows up all over the case.
    faults = [fault for fault in faults if fault["loc"] == ("domain",)] or faults
    faults = [
        fault for fault in faults if fault["loc"] in (("time", "date"), ("time", "date_order"))
    ] or faults
    explained = []
    for fault in faults[:_MOST_ERRORS]:
        key = ".".join(map(str, fault["loc"]))
        if fault["type"] == "missing":
            cause = CaseError(_missing(key))
        else:
            raised = fault.get("ctx", {}).get("error", fault["msg"])
            cause = raised if isinstance(raised, CaseError) else CaseError(str(raised))
        explained.append(cause.within(key) if key else cause)
    if len(faults) > _MOST_ERRORS:
        explained.append(CaseError(f"and {len(faults) - _MOST_ERRORS} more faults"))
    return explained
