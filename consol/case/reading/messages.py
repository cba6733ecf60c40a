"""The pieces from which messages about bad input are put together."""

import difflib
import reprlib
from collections.abc import Iterable

_SHORT = reprlib.Repr()
_SHORT.maxstring = 70
_SHORT.maxlevel = 3


def shown(value: object) -> str:
    """Return the value much as it was typed, cut short if it is long."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 256:
        return "a number of more than 70 digits"
    return _SHORT.repr(list(value) if isinstance(value, tuple) else value)


def listed(words: Iterable[str], last: str = "or") -> str:
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    matches = difflib.get_close_matches(word[:100].lower(), list(known), n=1, cutoff=likeness)
    return matches[0] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a question about the nearest known word, with a space before it; empty if none is near."""
    match = nearest(word, known)
    return f" Did you mean '{match}'?" if match else ""
