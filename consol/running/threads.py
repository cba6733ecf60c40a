"""How many threads a run uses."""

import os
import platform
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from numbers import Integral

import numba
from threadpoolctl import ThreadpoolController

from consol.communicator import Communicator
from consol.errors import CaseError


def choose_threads(wanted: int | None, comm: Communicator) -> tuple[int, list[str]]:
    """Return the number of threads, and a warning if that is less than was wanted. Collective."""
    if wanted is None:
        return _fair_share(comm), []
    if not isinstance(wanted, Integral) or wanted < 1:
        raise CaseError(f"threads: found {wanted!r}; expected a whole number from 1")
    most = numba.config.NUMBA_NUM_THREADS
    if wanted > most:
        return most, [
            f"using {most} of the {wanted} threads asked for: the limit of the cores or of NUMBA_NUM_THREADS"
        ]
    return int(wanted), []


def _fair_share(comm: Communicator) -> int:
    """Return all the threads that numba offers, shared among ranks that may run on the same cores."""
    if comm.size == 1:
        return int(numba.get_num_threads())
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))
    places = comm.gather((platform.node(), cores))
    rivals = sum(host == platform.node() and bool(theirs & cores) for host, theirs in places)
    return int(max(1, min(numba.get_num_threads(), len(cores) // rivals)))


class _OneBlasThread:
    """Holds BLAS to one thread while any run goes.

    BLAS has one count for the process, so the first of overlapping runs sets it and the last resets it.
    """

    def __init__(self) -> None:
        self._lock, self._runs, self._limits = threading.Lock(), 0, ExitStack()
        self._limited: set[ThreadpoolController] = set()

    @contextmanager
    def of(self, libraries: ThreadpoolController) -> Iterator[None]:
        with self._lock:
            if libraries not in self._limited:
                self._limits.enter_context(libraries.limit(limits=1, user_api="blas"))
                self._limited.add(libraries)
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    self._limits.close()
                    self._limited.clear()


_ONE_BLAS_THREAD = _OneBlasThread()


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """Return the loaded BLAS libraries. They are kept, since the search takes as long as a short run."""
    if with_scipy:
        import_module("scipy.linalg")
    return ThreadpoolController()


_WORKQUEUE = threading.RLock()


@contextmanager
def _threads_on_offer(count: int) -> Iterator[int]:
    """Yields the count, or 1 while another Python thread's run has numba's `workqueue` layer.

    That layer aborts the process if two threads use it at once. A pass in one part does not use it, and
    gives the same bits.
    """
    if count == 1 or numba.threading_layer() != "workqueue":
        yield count
    elif _WORKQUEUE.acquire(blocking=False):
        try:
            yield count
        finally:
            _WORKQUEUE.release()
    else:
        yield 1


@contextmanager
def using_threads(count: int, with_scipy: bool = True) -> Iterator[int]:
    """Yields the number of threads that the kernels now have.

    BLAS gets one thread: more would fight the kernels' threads, and change the order of its sums.
    """
    usual = numba.get_num_threads()
    with _threads_on_offer(count) as granted, _ONE_BLAS_THREAD.of(_libraries(with_scipy)):
        numba.set_num_threads(granted)
        try:
            yield granted
        finally:
            numba.set_num_threads(usual)
