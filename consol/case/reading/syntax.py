"""TOML as people type it: what is harmless is let through, and the rest gets its line and its cure."""

import re
import tomllib
from typing import Any

from consol.case.reading import limits
from consol.errors import CaseError

_STRING_OR_COMMENT = re.compile(
    r'''("""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?|\'\'\'(?:[^']++|'(?!\'\'))*+(?:'{3,5})?'''
    r"""|"(?:[^"\\\n]++|\\[^\n])*+"?|'[^'\n]*+'?|#[^\n]*+)""",
    re.DOTALL,
)
# What a word processor or a web page leaves in place of a space or a minus sign.
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f", " ")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | dict.fromkeys("\u2212\u2013", "-")
)
_NUMBER = r"(?<![\w.])[-+]?[\d.]++(?:,\d++)?+(?:[eE][-+]?\d++)?+"
# The first pattern that fits the line, with its strings and comments taken out, gives the cure.
_CURES = (
    (r"[“”„‟‘’‚«»″]", 'it has curly quotes; type straight ones: "..."'),
    (r"^\s*```", "this fence came along from a web page; take it out"),
    (r"^\s*(//|;|%|--)|\s//", "a comment starts with #"),
    (r"^\s*[\w.]+\s*:", "write key = value, with an equals sign"),
    (r"^\s*\w+ +\w[\w ]*=", "a key has no spaces; join its words with _"),
    (r"=\s*$", "the value is missing"),
    (
        rf"[=\[,]\s*(?P<found>{_NUMBER} *(?!_\d)(?:1?/|[^\W\d]|%)[^,\]}}]*)",
        'a quantity with a unit needs quotes: "{found}"',
    ),
    (r"^[^\[{]*=\s*[-+]?[\d.]+,\d", "a plain number has a decimal point and no commas, like 0.3 or 1000"),
    (r"[=\[,]\s*[-+]?\.\d|\d\.(?!\d)", "a decimal point needs a digit on each side, like 0.5 or 5.0"),
    (r"[=\[,]\s*[-+]?0\d", "a number has no leading zeros and no commas between thousands"),
    (r"[=\[,]\s*(True|TRUE|False|FALSE)\b", "write true and false in lower case"),
    (r"=\s*\(|=\s*\[.*;", "write a list in square brackets with commas, like [0, 10]"),
    (r"=.*\d\s*[*/^]+\s*\d", "nothing is calculated in a case; write the number itself, like 2.5e6"),
    (r"=\s*\[?\s*(?P<found>[^\W\d][^,\]}=]*)", 'text needs quotes: "{found}"'),
)
_LONGEST_SHOWN = 200


def parse_toml(text: str, warnings: list[str]) -> dict[str, Any]:
    pieces = _STRING_OR_COMMENT.split(text)
    pieces[::2] = [piece.translate(_LOOKALIKES) for piece in pieces[::2]]
    bare = "".join(_blanked(piece) if number % 2 else piece for number, piece in enumerate(pieces))
    # tomllib's time grows with the square of a dotted key's length.
    if re.search(rf"""\.(?:[\w\-"' \t]++\.){{{limits.NESTING}}}""", bare):
        raise CaseError(f"a key is nested more than {limits.NESTING} deep")
    try:
        document = tomllib.loads("".join(pieces))
    except tomllib.TOMLDecodeError as error:
        raise CaseError(_explain(str(error), text, bare)) from None
    except RecursionError:
        raise CaseError(f"tables and lists are nested more than {limits.NESTING} deep") from None
    except ValueError:
        raise CaseError("a number has thousands of digits; write it like 1.5e6") from None
    if not document:
        raise CaseError("the file holds no keys; `consol new terzaghi` writes a case to start from")
    warnings.extend(_decimal_commas_in_lists(bare))
    return document


def _blanked(piece: str) -> str:
    """Return a string or a comment without its content, on as many lines."""
    return ("" if piece.startswith("#") else '""') + "\n" * piece.count("\n")


def _decimal_commas_in_lists(bare: str) -> list[str]:
    """[0, 1,5, 7] is valid TOML, but its writer hardly meant four numbers."""
    for match in re.finditer(r"\[[-+\d,\s]++\]", bare):
        if re.search(r"\d,\d", match[0]) and re.search(r"\d, +\d", match[0]):
            line = bare.count("\n", 0, match.start()) + 1
            return [f"line {line}: every comma in a list starts a new number; write decimals with a point"]
    return []


def _explain(fault: str, text: str, bare: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", fault)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    fault = fault[: place.start() if place else None][:_LONGEST_SHOWN]
    line = lines[number - 1].strip()[:_LONGEST_SHOWN]
    cure = _cure(fault, line, bare.split("\n")[number - 1][:_LONGEST_SHOWN])
    printable = "".join(character if character.isprintable() else " " for character in line)
    return f"line {number}: {cure}\n    {printable}"


def _cure(fault: str, line: str, bare_line: str) -> str:
    if "\\" in line and re.search("Unescaped|hex value|Escaped", fault):
        return "a backslash in double quotes starts an escape; write the path with / or in 'single quotes'"
    if re.search("twice|overwrite|Duplicate|immutable|redefine", fault):
        if line.startswith("["):
            return (
                "this table is given twice; one that repeats has double brackets each time, like [[material]]"
            )
        return "this key is given twice in its table; keep one, or add the [[heading]] of the next entry"
    for pattern, cure in _CURES:
        if match := re.search(pattern, bare_line):
            return cure.replace("{found}", match.groupdict().get("found", "").strip())
    if re.search("[“”‘’]", line):
        return _CURES[0][1]
    if re.search(r"Unterminated|Illegal character '\\n'", fault):
        return "the closing quote is missing"
    if "Unclosed array" in fault:
        return "a list lacks a comma or its closing ], on this line or above"
    return f"this is not valid TOML ({fault})"
