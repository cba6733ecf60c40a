"""Taking a folder for new results without losing what is in it."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from consol.errors import CaseError
from consol.output.store.atomic import patiently
from consol.output.store.manifest import DRAFT, MANIFEST, files_in, free_path, recording
from consol.output.store.manifest import FolderKind as FolderKind

_LOCKS_BY_NAME = sys.platform == "win32"
"""Windows cannot lock a folder."""


class Folder:
    """A result folder that this process has to itself. Its manifest lists what is written meanwhile."""

    def __init__(self, path: Path, kind: FolderKind, locks: ExitStack) -> None:
        self.path, self._kind, self._locks = path, kind, locks
        self._manifest = locks.enter_context(recording(path, kind))

    def check(self) -> None:
        """Refuse a folder now that `start_afresh` would refuse later."""
        _refuse_foreign_files(self.path, self._kind)
        if not self._holds_files():
            return
        if not os.access(self.path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(self.path))
        self._check_previous()

    def _holds_files(self) -> bool:
        return not all(name.endswith(DRAFT) for name in files_in(self.path))

    @property
    def _previous(self) -> Path:
        real = self.path.resolve()
        return real.with_name(real.name + ".previous")

    def _check_previous(self) -> None:
        if os.path.lexists(previous := self._previous):
            if previous.is_symlink() or not previous.is_dir():
                raise CaseError(f"{previous} is in the way of the earlier result; move it elsewhere")
            _refuse_foreign_files(previous, self._kind)

    def _delete_previous(self) -> None:
        self._check_previous()
        if os.path.lexists(previous := self._previous):
            with _locked(previous):
                _empty(previous, last=self._kind.mark)
                previous.rmdir()

    def make_room(self) -> None:
        """Start afresh, for a result that was computed since `check` and must not be lost.

        Foreign files that have come meanwhile stay where they are. If `NAME.previous` can no longer be
        replaced, the earlier result moves to a folder beside that.
        """
        with suppress(CaseError):
            self.start_afresh()
            return
        foreign = set(self._kind.foreign_files(self.path))
        if ours := [name for name in files_in(self.path) if name not in foreign]:
            with suppress(CaseError):
                self._delete_previous()
            previous = free_path(self._previous)
            previous.mkdir()
            if (self.path / MANIFEST).exists():
                shutil.copy(self.path / MANIFEST, previous)
            for name in ours:
                (previous / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(self.path / name, previous / name)
        self._manifest.start_among_foreign_files()

    def start_afresh(self) -> None:
        """Move an earlier result to `NAME.previous`, in place of the result that is there."""
        self.check()
        if not self._holds_files():
            self.clear()
            return
        self._delete_previous()
        real, previous = self.path.resolve(), self._previous
        if os.path.ismount(real) or real == Path.cwd():
            # The folder itself has to stay where it is.
            shutil.copytree(real, previous, symlinks=True)
            _empty(real, last=self._kind.mark)
        else:
            patiently(lambda: real.rename(previous))
            real.mkdir(exist_ok=True)
            if not _LOCKS_BY_NAME:
                self._locks.enter_context(_locked(self.path))
        self._manifest.forget()

    def clear(self) -> None:
        """Delete the result in the folder."""
        _refuse_foreign_files(self.path, self._kind)
        _empty(self.path, last=self._kind.mark)
        self._manifest.forget()


@contextmanager
def claim(path: Path, kind: FolderKind) -> Iterator[Folder]:
    """Make the folder if need be, and lock it against other runs. Nothing in it changes."""
    blocker = next((p for p in (path, *path.parents) if p.exists()), path)
    if blocker.exists() and not blocker.is_dir():
        raise CaseError(f"{blocker} is a file, but results need a folder; choose another")
    path.resolve().mkdir(parents=True, exist_ok=True)
    with ExitStack() as locks:
        locks.enter_context(_locked(path))
        yield Folder(path, kind, locks)


def _locked(folder: Path) -> AbstractContextManager[None]:
    return _locked_by_name(folder) if _LOCKS_BY_NAME else _locked_itself(folder)


def _in_use(folder: Path) -> CaseError:
    return CaseError(f"{folder} is in use by another run; wait for it, or choose another folder")


@contextmanager
def _locked_by_name(folder: Path) -> Iterator[None]:
    """Lock a file beside the folder, since Windows cannot move a folder with an open file in it."""
    import filelock

    real = folder.resolve()
    with ExitStack() as held:
        try:
            held.enter_context(filelock.FileLock(real.parent / f".{real.name}.lock", timeout=0))
        except filelock.Timeout:
            raise _in_use(folder) from None
        except OSError:
            pass  # The folder may be the only one that the user can write in.
        yield


@contextmanager
def _locked_itself(folder: Path) -> Iterator[None]:
    """Lock the folder itself, which leaves no lock file behind."""
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            taken = not os.path.samestat(os.fstat(descriptor), folder.stat())
        except BlockingIOError, FileNotFoundError:
            taken = True
        except OSError:
            taken = False  # Some cluster file systems have no locks.
        if taken:
            raise _in_use(folder)
        yield
    finally:
        os.close(descriptor)


def _refuse_foreign_files(folder: Path, kind: FolderKind) -> None:
    if (name := kind.foreign(folder)) is not None:
        raise CaseError(
            f"{folder} holds {name}, which is no part of an earlier result; "
            "move it elsewhere, or choose another folder"
        )


def _empty(folder: Path, last: str) -> None:
    """Delete all in a folder. The mark and the manifest go last, so that a half-deleted result is known."""
    for entry in sorted(folder.iterdir(), key=lambda entry: (entry.name == MANIFEST, entry.name == last)):
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()
