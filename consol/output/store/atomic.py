"""Files that are whole at every moment, even if the process is killed."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from consol.output.store.manifest import DRAFT, enter

PATIENCE = 5.0
"""Seconds to wait for a file that another program holds open."""


def draft_of(path: Path) -> Path:
    return path.with_name(path.name + DRAFT)


def patiently[T](job: Callable[[], T]) -> T:
    """Retry a job for a while, since Windows denies a file that a viewer or a virus scanner has open."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return job()
        except PermissionError as error:
            if time.monotonic() > deadline:
                error.add_note("If another program has it open, such as a spreadsheet, close it there.")
                raise
        time.sleep(0.05)


def sync(path: Path) -> None:
    """Wait until a file is on the disk."""
    with naming(path), patiently(lambda: path.open("rb+")) as file:
        os.fsync(file.fileno())


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add the file's name to an OSError in the block, since a failed write does not give it."""
    try:
        yield
    except OSError as error:
        if not error.errno:
            raise
        named = OSError(error.errno, os.strerror(error.errno), str(path))
        vars(named).update(vars(error))  # Its notes.
        raise named from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write, which then takes the place of `path` in one step."""
    draft = draft_of(path)
    with naming(path):
        enter(path)
    try:
        with naming(path):
            yield draft
            patiently(lambda: os.replace(draft, path))
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file in one step, and only once the new content is on the disk."""
    with replacing(path) as draft:
        draft.write_bytes(content)
        sync(draft)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))
