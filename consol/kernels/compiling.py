"""How kernels are compiled, cached and timed."""

import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

from consol.kernels.linking import SelfContained

F = TypeVar("F", bound=Callable[..., Any])

_HERE = Path(__file__).parent
# Not "nnan" or "ninf": a diverging solve must still show as one.
_FAST = {"contract", "reassoc", "nsz", "arcp"}
# Below this, waking a thread costs more than it saves.
_VALUES_PER_THREAD = 30_000


@cache
def _cache_folder(sources: Path) -> str | None:
    """A writable folder named after the sources.

    numba's own stamp misses an edit to a function that is called from another file.
    """
    paths = sorted(sources.glob("*.py")) if sources.is_dir() else [sources]
    shared = [_HERE / "compiling.py", _HERE / "lanes.py", _HERE / "linking.py"]
    digest = hashlib.sha256(b"".join(p.read_bytes() for p in paths + shared if p.exists())).hexdigest()
    for root in (
        os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("consol"),
        _HERE / "__pycache__",
    ):
        folder = Path(root, digest[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def _cached(function: F, **options: Any) -> F:
    source = Path(function.__code__.co_filename)
    # A kernel may call those of its own file or, in a subpackage, those of its folder.
    folder = _cache_folder(source if source.parent == _HERE else source.parent)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        compiler = numba.njit(
            cache=folder is not None,
            nogil=True,
            fastmath=_FAST,
            error_model="numpy",
            pipeline_class=SelfContained,
            **options,
        )
        return cast(F, compiler(function))
    finally:
        numba.config.CACHE_DIR = usual


def kernel(function: F) -> F:
    """Compiles a function at its first call, and keeps the result on disk."""
    return _cached(function)


def threaded_kernel(function: F) -> F:
    """Like `kernel`, with `numba.prange` loops spread over the threads."""
    return _cached(function, parallel=True)


def _plain(kind: Any) -> Any:
    """numba would compile a function anew for each constant, and for the unsigned index of a prange."""
    return numba.int64 if kind == numba.uint64 else numba.types.unliteral(kind)


def _part(function: F, **options: Any) -> F:
    private = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(fastmath=_FAST, error_model="numpy", **private, **options)(function)
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: resolve(tuple(map(_plain, args)), keywords)
    return cast(F, compiled)


def inner(function: F) -> F:
    """A function that only kernels call. It cannot allocate, and counts no references."""
    return _part(function)


def inlined(function: F) -> F:
    """Like `inner`, and always inlined, so that constant arguments such as an axis fold away."""
    return _part(function, forceinline=True)


def parts_for(values: int) -> int:
    """Into how many parts, one for each thread, to split a pass over this many values."""
    return max(1, min(int(numba.get_num_threads()), values // _VALUES_PER_THREAD))


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Adds up the time under numba's compiler lock: compiling, and loading from the cache."""

    def __init__(self) -> None:
        self.depth, self.seconds = 0, 0.0

    def on_start(self, _: object) -> None:
        self.depth += 1
        if self.depth == 1:
            self.began = time.perf_counter()

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.perf_counter() - self.began


_STOPWATCH = _Stopwatch()
event.register("numba:compiler_lock", _STOPWATCH)


def working_clock() -> float:
    """Seconds on a clock that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - _STOPWATCH.seconds


@contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Calls `notify` once, when a kernel first has to be compiled rather than loaded."""

    class Once(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Once()):
        yield
