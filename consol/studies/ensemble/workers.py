"""Spreading realisations over local processes or over ranks."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, cast

from consol.case import Case
from consol.errors import CaseError
from consol.failures import agreed
from consol.studies.ensemble.realisation import Realisation, realise, refusal
from consol.team import Team

_READY, _COMPILING, _DEAD = "ready", "compiling", "dead"


class Pool:
    """Worker processes. Unlike the standard library's pools, it knows which run a dead worker had."""

    def __init__(self, size: int) -> None:
        self._processes: dict[Any, multiprocessing.process.BaseProcess] = {}
        self._idle: list[Any] = []
        for _ in range(size):
            self._hire()

    def close(self) -> None:
        for connection in list(self._processes):
            self._dismiss(connection)

    def refusal(self, case: Case) -> CaseError | None:
        """Asks a worker, which spares this process the import of the solver."""
        connection = next(iter(self._processes))
        if _receive(connection) == _READY:
            _send(connection, (refusal, case))
            if (answer := _receive(connection)) != _DEAD:
                self._idle.append(connection)
                return cast(CaseError | None, answer)
        raise self._false_start(connection)

    def realise(
        self, case: Case, seeds: Sequence[int], compiling: Callable[[], None]
    ) -> Iterator[Realisation]:
        """In the order in which they end."""
        waiting, busy = deque(seeds), dict[Any, int]()
        while waiting or busy:
            while self._idle:
                connection = self._idle.pop()
                if waiting:
                    busy[connection] = waiting.popleft()
                    _send(connection, (realise, case, busy[connection]))
                else:
                    self._dismiss(connection)
            connection = wait(list(self._processes))[0]
            message = _receive(connection)
            if message == _COMPILING:
                compiling()
            elif message != _DEAD:
                self._idle.append(connection)
                if busy.pop(connection, None) is not None:
                    yield message
            elif connection in busy:
                ending = self._dismiss(connection, patience=5)
                if waiting:
                    self._hire()
                yield Realisation(busy.pop(connection), failure=f"its process {ending}")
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
        with theirs, _interruptions_held():
            process.start()
            self._processes[ours] = process

    def _dismiss(self, connection: Any, patience: float = 0) -> str:
        """Ends a worker, and says how it ended."""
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
    except (EOFError, OSError):
        return _DEAD


@contextmanager
def _interruptions_held() -> Iterator[None]:
    """A process started meanwhile never sees Ctrl-C, which is its parent's to handle."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # Its start would lift the mask.
            usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, usual)
        yield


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
    """Also after a kill that gave the parent no time to end its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def realise_on_ranks(case: Case, seeds: Sequence[int], team: Team) -> Iterator[Realisation]:
    """Collective: in rounds of one seed for each rank. Every rank gets every realisation."""

    for first in range(0, len(seeds), team.size):
        with agreed(team):
            own = [realise(case, seed) for seed in seeds[first : first + team.size][team.rank :][:1]]
        for share in team.gather(own):
            yield from share
