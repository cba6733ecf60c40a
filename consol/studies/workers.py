"""The one pool of worker processes that studies share, and its counterpart on MPI ranks.

Ensembles and fits spread their runs here. A search and a verification take one run after another, and a
comparison must, since it times them.

The pool is our own because the `ProcessPoolExecutor` of neither the standard library nor loky (3.7) does
what a long study needs:

- When one worker is killed, as for lack of memory, both fail every running and waiting task, and do not
  say which task the worker had. Here that one run fails, and a new worker takes up the rest.
- Ctrl-C reaches their workers, and idle ones print a traceback. Here only the parent sees it.
- Their workers outlive a parent that is killed. Ours end with it.
- The standard library's workers run the user's script again, and so break if it has no main guard. loky's
  do not, and ours need not.

Making up for these around an executor would keep most of this module, and add a layer under it.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from numbers import Integral
from types import ModuleType
from typing import Any, cast

from consol.case import Case
from consol.communicator import Communicator
from consol.errors import CaseError
from consol.failures import collective_errors
from consol.problem.grid.size import estimate_size, memory_limit
from consol.problem.problem import Problem

_READY, _COMPILING, _DEAD = "ready", "compiling", "dead"
_PROCESS_BYTES = 300e6
_MOST_ON_WINDOWS = 61
"""Windows cannot wait for more processes at once. The standard library's pools have the same limit."""


@dataclass(frozen=True)
class Death:
    """Stands for the result of a task whose worker died."""

    cause: str


class Pool:
    """Worker processes, each with a pipe of its own, so that the task of a dead worker is known."""

    def __init__(self, size: int, needs_script: bool = True) -> None:
        """Start the workers. They import the main script anew, unless their tasks need nothing from it."""
        if sys.platform == "win32":
            size = min(size, _MOST_ON_WINDOWS)
        self._size, self._needs_script = size, needs_script
        self._processes: dict[Any, multiprocessing.process.BaseProcess] = {}
        self._idle: list[Any] = []
        for _ in range(size):
            self._hire()

    def close(self) -> None:
        for connection in list(self._processes):
            self._dismiss(connection)

    def ask[T](self, function: Callable[..., T], *arguments: Any) -> T:
        """Run the first task of a new pool, which spares this process the import of the solver."""
        connection = next(iter(self._processes))
        if _receive(connection) == _READY:
            _send(connection, (function, *arguments))
            if (answer := _receive(connection)) != _DEAD:
                self._idle.append(connection)
                return cast(T, answer)
        raise self._false_start(connection)

    def each[T](
        self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], compiling: Callable[[], None]
    ) -> Iterator[tuple[int, T | Death]]:
        """Yield the number of each task and its result, in the order in which they end."""
        waiting, busy = deque(range(len(tasks))), dict[Any, int]()
        while waiting or busy:
            while len(self._processes) < min(self._size, len(busy) + len(waiting)):
                self._hire()
            while self._idle and waiting:
                connection = self._idle.pop()
                busy[connection] = waiting.popleft()
                _send(connection, (function, *tasks[busy[connection]]))
            connection = wait([own for own in self._processes if own not in self._idle])[0]
            message = _receive(connection)
            if message == _COMPILING:
                compiling()
            elif message != _DEAD:
                self._idle.append(connection)
                if connection in busy:
                    yield busy.pop(connection), message
            elif connection in busy:
                yield busy.pop(connection), Death(f"its process {self._dismiss(connection, patience=5)}")
            else:
                raise self._false_start(connection)

    def _false_start(self, connection: Any) -> ChildProcessError:
        return ChildProcessError(
            f"a worker process {self._dismiss(connection, patience=5)} before it could start. "
            'In a script, put the call under `if __name__ == "__main__":`'
        )

    def _hire(self) -> None:
        # A forked process would inherit the thread pools of numba and BLAS in a broken state.
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs, _interruptions_held(), nullcontext() if self._needs_script else _script_hidden():
            process.start()
            self._processes[ours] = process

    def _dismiss(self, connection: Any, patience: float = 0) -> str:
        """End a worker, and return how it ended."""
        process = self._processes.pop(connection)
        process.join(patience)
        process.kill()
        process.join()
        connection.close()
        status = process.exitcode or 0
        return f"ended with status {status}" if status >= 0 else f"was killed by signal {-status}"


def _send(connection: Any, task: tuple[Any, ...]) -> None:
    with suppress(ConnectionError):  # The next receive finds the worker dead.
        connection.send(task)


def _receive(connection: Any) -> Any:
    try:
        return connection.recv()
    except EOFError, OSError:
        return _DEAD


@contextmanager
def _interruptions_held() -> Iterator[None]:
    """Block Ctrl-C in the block, so that a process started there leaves it to its parent."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # Its start would lift the mask.
            usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, usual)
        yield


@contextmanager
def _script_hidden() -> Iterator[None]:
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from consol.kernels.compiling import on_compiling

    with suppress(EOFError, ConnectionError), on_compiling(lambda: connection.send(_COMPILING)):
        connection.send(_READY)
        while True:
            function, *arguments = connection.recv()
            connection.send(function(*arguments))


def _end_with_parent() -> None:
    """End this worker when its parent ends, even by a kill that left it no time to end its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def on_ranks[T](
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], comm: Communicator
) -> Iterator[T]:
    """Run the tasks in rounds of one for each rank, and yield all results in order. This is collective."""
    for first in range(0, len(tasks), comm.size):
        with collective_errors(comm):
            own = [function(*task) for task in tasks[first : first + comm.size][comm.rank :][:1]]
        for share in comm.gather(own):
            yield from share


def check_jobs(jobs: int | None, comm: Communicator) -> None:
    if jobs is not None and (not isinstance(jobs, Integral) or not 1 <= jobs <= 4096):
        raise CaseError(f"jobs: found {jobs!r}; expected a whole number from 1 to 4,096")
    if comm.size > 1 and jobs not in (None, 1):
        raise CaseError(f"jobs: found {jobs}, but under MPI each rank is one job; start more ranks instead")


def usual_jobs(case: Case, problem: Problem) -> int:
    """Return the default number of workers: one for each core, as far as memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    need = estimate_size(problem.grid.shape, case).bytes + _PROCESS_BYTES
    return max(1, min(cores, int(memory_limit() // need)))
