"""Compiled kernels on disk: one self-checking file for each kernel and signature.

numba's own cache writes an index before the data and reuses file names, so after a failed or a
concurrent write it can serve one signature's code for another. It also misses an edit to a function
that is called from another file. Here a file is named after all that its code depends on.
"""

import os
import pickle
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
import xxhash
from numba.core import event, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from consol.errors import CaseError

if numba.config.DISABLE_JIT:
    raise CaseError(
        "NUMBA_DISABLE_JIT is set, but consol's kernels use vector instructions that exist only when they "
        "are compiled; unset it"
    )

MISSED = "consol:kernel_missed"
"""The numba event that is sent when a kernel has to be compiled, here or by another process."""

_FORMAT = 1
"""The version of the entries' format. It stands for this module in their keys."""
_PATIENCE = 120.0
"""Seconds to wait for a process that compiles the same kernel. It may have been suspended."""
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE", "USING_SVML")
_IMPORT = re.compile(r"^[ \t]*(?:from (\w[\w.]*) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_CHECKSUM_BYTES = 16


def keep_on_disk(dispatcher: Any) -> None:
    """Make a numba dispatcher load its code from the cache, and add to the cache what it compiles."""
    function = dispatcher.py_func
    try:
        # Read now: by the first call, the files may no longer be those that were imported.
        sources = _sources_digest(Path(function.__code__.co_filename), function.__module__)
    except OSError:
        return
    dispatcher._cache = entries = _Entries(function, sources)
    compile_or_load = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, entries.turn(signature, dispatcher.targetctx):
            return compile_or_load(signature)

    dispatcher.compile = compile_in_turn


class _Entries(NullCache):  # type: ignore[misc]
    """The entries of one kernel. A missing, broken or unwritable one only costs a compilation."""

    def __init__(self, function: Any, sources: str) -> None:
        self._name = function.__name__
        enclosed = [serialize.dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        self._identity = (sources, function.__qualname__, function.__code__.co_firstlineno, enclosed)

    @contextmanager
    def turn(self, signature: Any, context: Any) -> Iterator[None]:
        """Hold a missing entry's lock while the block runs, so that only one process compiles it."""
        name = self._file_name(signature, context)
        with ExitStack() as held:
            if _read(name) is None:
                import filelock

                held.enter_context(event.trigger_event(MISSED))
                # A time-out is an OSError too. Without the lock, the worst is to compile twice.
                with suppress(OSError, NotImplementedError):
                    held.enter_context(filelock.FileLock(_folders()[0] / f"{name}.lock", _PATIENCE))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        # All that loaded code needs; `context.refresh()` would import the whole compiler.
        rtsys.initialize(context)
        payload = _read(self._file_name(signature, context))
        return None if payload is None else CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Such code holds addresses of this process.
        if not compiled.library.has_dynamic_globals:
            _write(self._file_name(signature, compiled.target_context), serialize.dumps(compiled._reduce()))

    def _file_name(self, signature: Any, context: Any) -> str:
        arguments, _ = sigutils.normalize_signature(signature)
        key = (
            _FORMAT,
            self._identity,
            [_described(argument) for argument in arguments],
            context.codegen().magic_tuple(),
            (sys.implementation.cache_tag, getattr(sys, "abiflags", "")),
            [library.__version__ for library in (numba, llvmlite, np)],
            [repr(getattr(numba.config, setting)) for setting in _SETTINGS],
        )
        return f"{self._name}-{xxhash.xxh3_128_hexdigest(repr(key).encode())}"


def _described(kind: Any) -> Any:
    """Describe a type for a key. numba's name for a named tuple omits its module and its fields' order."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", tuple)
    return named.__module__, named.__qualname__, getattr(named, "_fields", ()), [*map(_described, kind)]


@cache
def _sources_digest(source: Path, module: str) -> str:
    """Return the digests of a module and of all that it imports from its own top package."""
    root, top = source.parents[module.count(".")], module.partition(".")[0]
    digests, waiting = {}, [(module, source)]
    while waiting:
        name, path = waiting.pop()
        if name not in digests and name != __name__:
            digests[name], imported = _scanned(path, root, top)
            waiting += imported
    return repr(sorted(digests.items()))


@cache
def _scanned(source: Path, root: Path, top: str) -> tuple[str, list[tuple[str, Path]]]:
    """Return a file's digest, and the names and paths of the modules of package `top` that it imports."""
    text = source.read_text(encoding="utf-8")
    names = []
    for package, members, module in _IMPORT.findall(text):
        if (package or module).partition(".")[0] == top:
            names += [package or module, *(f"{package}.{member}" for member in re.findall(r"\w+", members))]
    paths = [
        (name, root / (name.replace(".", "/") + end)) for name in names for end in (".py", "/__init__.py")
    ]
    return xxhash.xxh3_128_hexdigest(text.encode()), [(name, path) for name, path in paths if path.is_file()]


def _folders() -> tuple[Path, Path]:
    """Return the folder of the entries, and the one to use if that cannot be written."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("consol")
    return Path(chosen, "kernels"), Path(__file__).parent / "__pycache__" / "kernels"


def _checksum(name: str, payload: bytes) -> bytes:
    """Return an entry's checksum. It covers the name, so that an entry under another's name fails too."""
    return xxhash.xxh3_128_digest(name.encode() + payload)


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[:_CHECKSUM_BYTES] == _checksum(name, stored[_CHECKSUM_BYTES:]):
                return stored[_CHECKSUM_BYTES:]
    return None


def _write(name: str, payload: bytes) -> None:
    for folder in _folders():
        draft = folder / f"{uuid.uuid4().hex}.part"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, payload) + payload)
            draft.replace(folder / name)
        except OSError:
            with suppress(OSError):
                draft.unlink()
        else:
            return
