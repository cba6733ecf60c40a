"""A file for large arrays, written past the page cache where the system allows it.

Fields and checkpoints are not read again during a run, and have to reach the disk anyway. Copying
them into the cache first costs many times the processor time of a direct write.
"""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from consol.arrays import Array

_PAGE = 4096
_LEAST_DIRECT = 2**18
BLOCK = 2**22
"""A size in bytes that is large enough for the disk, and small enough for the processor's cache."""


class BulkFile(io.FileIO):
    """Never raises in a write, but keeps the first error in `failure` and drops what follows.

    HDF5 cannot close a file cleanly once a write has failed, and other ranks must still be heard out.
    """

    def __init__(self, path: Path) -> None:
        self.failure: OSError | None = None
        self._direct: int | None = None
        self._memory = np.empty(0, np.uint8)
        super().__init__(path, "w+")
        with suppress(AttributeError, OSError):
            self._direct = os.open(path, os.O_WRONLY | os.O_DIRECT)

    def scratch(self, size: int) -> Array:
        """Return a buffer for the next write, aligned so that a direct write can take it without a copy."""
        if len(self._memory) < size + _PAGE:
            self._memory = np.empty(size + _PAGE, np.uint8)
        first = (self.tell() - self._memory.ctypes.data) % _PAGE
        return self._memory[first : first + size]

    def write(self, data: Any, /) -> int:
        content = np.frombuffer(data, np.uint8)
        if self.failure is None:
            try:
                self._write(content)
            except OSError as error:
                self.failure = error
        return len(content)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def close(self) -> None:
        self._give_up_direct()
        super().close()

    def _write(self, content: Array) -> None:
        while len(content):
            head = -self.tell() % _PAGE
            if self._direct is None or len(content) < _LEAST_DIRECT:
                done = super().write(content.data)
            elif head:
                done = super().write(content[:head].data)
            else:
                done = self._write_pages(self._direct, content[: min(len(content) // _PAGE * _PAGE, BLOCK)])
            content = content[done:]

    def _write_pages(self, descriptor: int, pages: Array) -> int:
        if pages.ctypes.data % _PAGE:
            aligned = self.scratch(len(pages))
            aligned[:] = pages
            pages = aligned
        try:
            done = os.pwrite(descriptor, pages.data, self.tell())
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            self._give_up_direct()
            return 0
        self.seek(done, os.SEEK_CUR)
        return done

    def _give_up_direct(self) -> None:
        if self._direct is not None:
            os.close(self._direct)
            self._direct = None


@contextmanager
def bulk_file(path: Path) -> Iterator[BulkFile]:
    """Yield a new file. The end of the block raises the error of any write that failed."""
    with BulkFile(path) as file:
        try:
            yield file
        except Exception:
            if file.failure is None:
                raise
        if file.failure is not None:
            raise file.failure
