"""The text of a file, in whatever encoding an editor or a spreadsheet saved it."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from consol.errors import CaseError

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet, a Word document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel or Word document",
    b"{\\rtf": "a rich text document",
    b"%PDF": "a PDF document",
    b"\x93NUMPY": "a .npy array",
    b"\x1f\x8b": "a gzip archive",
}


@dataclass(frozen=True)
class Decoded:
    """Text whose lines end in a line feed. `guessed` says that its code page was not marked."""

    text: str
    guessed: bool = False


def read_text(path: Path, most_bytes: int) -> Decoded:
    return decode(read_bytes(path, most_bytes))


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > most_bytes
            data = b"" if too_large else file.read(most_bytes + 1)
    except OSError as error:
        raise CaseError(f"cannot be read: {error.strerror}") from None
    if too_large or len(data) > most_bytes:
        raise CaseError(f"the file is larger than the limit of {most_bytes // 2**20} MiB")
    return data


def decode(data: bytes) -> Decoded:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise CaseError(f"this is {kind}; save it as plain text, or a table as CSV or .xlsx")
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or _wide_encoding(data) or "utf-8"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise CaseError(
                f"the file starts as {encoding.upper()} text, but is damaged or cut short"
            ) from None
        # Byte by byte, since a UTF-8 file may have been added to by an older editor.
        text, guessed = data.decode(errors="surrogateescape").translate(_WINDOWS_1252), True
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise CaseError("this is not a text file, or a damaged one; save it as plain text in UTF-8")
    return Decoded(text, guessed)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows in its zero bytes, since most characters are ASCII."""
    sample = data[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) // 4 or min(even, odd) > len(sample) // 16:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
