"""The list that a result folder keeps of the files that consol wrote. No other is replaced or deleted."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from consol.errors import CaseError

MANIFEST = ".consol-files"
DRAFT = ".tmp"
"""The ending of a file that is still being written."""

_HEADING = "# The files that consol wrote here, for a result with "
# File browsers leave the first four in any folder that they show.
_UNCOUNTED = {".DS_Store", "Thumbs.db", "desktop.ini", ".directory", MANIFEST, MANIFEST + DRAFT}


@dataclass(frozen=True)
class FolderKind:
    """One kind of result folder. Only the kinds that version 1.0 wrote need more than a mark."""

    mark: str
    """The file that every such result has."""
    names: tuple[str, ...] = ()
    """The other files, for a folder without a manifest."""
    signature: bytes = b""
    """A text near the start of the mark. Without it or a manifest, all files in the folder are foreign."""
    listed: Callable[[Path], Iterable[str]] = lambda folder: ()
    """The files that such a folder's own tables list."""

    def foreign(self, folder: Path) -> str | None:
        """Return a file in the folder that is no part of such a result, if there is one."""
        return next(iter(self.foreign_files(folder)), None)

    def foreign_files(self, folder: Path) -> list[str]:
        """Return the files in the folder that are no part of such a result."""
        mark, ours = _read(folder)
        if mark is None and self._is_marked(folder):
            ours = self.presumed(folder)
        elif mark != self.mark:
            ours = set()
        foreign_files = (name for name in files_in(folder) if name.removesuffix(DRAFT) not in ours)
        return [name for name in foreign_files if name != self.mark + DRAFT]

    def presumed(self, folder: Path) -> set[str]:
        """Return the files that consol must have written, in a folder that has no manifest."""
        ours = {self.mark, *self.names, *self.listed(folder)}
        return ours & {name.removesuffix(DRAFT) for name in files_in(folder)}

    def _is_marked(self, folder: Path) -> bool:
        if not self.signature or not (folder / self.mark).is_file():
            return False
        with (folder / self.mark).open("rb") as file:
            return self.signature in file.read(4096)


def files_in(folder: Path, prefix: str = "") -> Iterator[str]:
    for entry in sorted(folder.iterdir()):
        if entry.is_dir() and not entry.is_symlink():
            yield from files_in(entry, f"{prefix}{entry.name}/")
        elif entry.name not in _UNCOUNTED:
            yield prefix + entry.name


def _read(folder: Path) -> tuple[str | None, set[str]]:
    """Return the mark and the names in a folder's manifest. The mark is None without a whole one."""
    try:
        heading, *names = (folder / MANIFEST).read_text("utf-8", "replace").split("\n")
    except FileNotFoundError:
        return None, set()
    return (heading.removeprefix(_HEADING), set(names)) if heading.startswith(_HEADING) else (None, set())


class Manifest:
    """The names of the files that consol has written into a folder.

    The list is first written with the first file, so that bad input leaves a folder as it was.
    """

    def __init__(self, folder: Path, kind: FolderKind) -> None:
        self.folder, self._kind = Path(os.path.abspath(folder)), kind
        self._names: set[str] | None = None
        self._makes_way = False

    def forget(self) -> None:
        """Drop the names that were read, since the folder has been emptied."""
        self._names = None

    def start_among_foreign_files(self) -> None:
        """Start an empty manifest. From now on, a foreign file in the place of a result is renamed."""
        self._create(set())
        self._names, self._makes_way = set(), True

    def _create(self, names: set[str]) -> None:
        draft = self.folder / (MANIFEST + DRAFT)
        _add(draft, "w", "\n".join([_HEADING + self._kind.mark, *sorted(names)]))
        draft.replace(self.folder / MANIFEST)

    def names(self) -> set[str]:
        if self._names is None:
            mark, names = _read(self.folder)
            if mark is None:
                names = self._kind.presumed(self.folder)
                self._create(names)
            self._names = names
        return self._names

    def enter(self, name: str) -> None:
        """Add a file's name before it is written. Raise CaseError if a foreign file is in its place."""
        if name in self.names():
            return
        # Another process may have entered it since the manifest was read.
        if os.path.lexists(path := self.folder / name) and name not in _read(self.folder)[1]:
            if not self._makes_way:
                raise CaseError(f"{path} is in the way, and consol did not write it; move it elsewhere")
            path.rename(free_path(path.with_stem(f"{path.stem}-yours")))
        # The line break comes first, and so ends any line that a full disk has cut.
        _add(self.folder / MANIFEST, "a", f"\n{name}")
        self.names().add(name)


def free_path(wanted: Path) -> Path:
    """Return the path, or if that is taken the first that is free with a number after its stem."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([wanted], numbered) if not os.path.lexists(path))


def _add(path: Path, mode: str, text: str) -> None:
    with path.open(mode, encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


_OPEN: list[Manifest] = []


@contextmanager
def recording(folder: Path, kind: FolderKind) -> Iterator[Manifest]:
    """Enter in the folder's manifest each file that `atomic` writes there meanwhile, from any thread."""
    _OPEN.append(manifest := Manifest(folder, kind))
    try:
        yield manifest
    finally:
        _OPEN.remove(manifest)


def _entries(path: Path) -> list[tuple[Manifest, str]]:
    """Return each open manifest that covers a path, with the path's name in it. Results may nest."""
    path = Path(os.path.abspath(path))
    around = [manifest for manifest in _OPEN.copy() if path.is_relative_to(manifest.folder)]
    return [(manifest, path.relative_to(manifest.folder).as_posix()) for manifest in around]


def enter(path: Path) -> None:
    """Enter a file in the open manifests before it is written, and refuse the place of a foreign file."""
    for manifest, name in _entries(path):
        manifest.enter(name)


def is_ours(path: Path) -> bool:
    """Return whether the file, or the one that it is a draft of, is in a manifest being recorded."""
    return any(name.removesuffix(DRAFT) in manifest.names() for manifest, name in _entries(path))
