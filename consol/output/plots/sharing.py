"""Shares the drawing of figures among the cores. matplotlib is mostly Python, so threads would not help."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection

_MOST_PROCESSES = 6


def _in_turn[T](jobs: Sequence[Callable[[], T]], tickets: int) -> dict[int, T]:
    """Do each job whose number this process is the first to read from the pipe `tickets`."""
    return {ticket[0]: jobs[ticket[0]]() for ticket in iter(lambda: os.read(tickets, 1), b"")}


def _work(jobs: Sequence[Callable[[], object]], tickets: int, parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        parent.send(_in_turn(jobs, tickets))
    except Exception:
        # The parent does the jobs again, and so meets the failure itself.
        parent.close()


def results_of[T](jobs: Sequence[Callable[[], T]], shared: bool) -> list[T]:
    """Do at most 256 jobs, and return their results in order. Without a safe fork, they run one by one."""
    safe = sys.platform == "linux" and threading.active_count() == 1 and "mpi4py.MPI" not in sys.modules
    count = min(len(os.sched_getaffinity(0)), len(jobs), _MOST_PROCESSES) if shared and safe else 1
    done = _forked(jobs, count) if count > 1 else {}
    return [done[number] if number in done else job() for number, job in enumerate(jobs)]


def _forked[T](jobs: Sequence[Callable[[], T]], count: int) -> dict[int, T]:
    tickets, slot = os.pipe()
    with open(slot, "wb") as pipe:
        # The slowest figures are the last, and one that is begun late would keep the others waiting.
        pipe.write(bytes(reversed(range(len(jobs)))))
    children = []
    try:
        for _ in range(1, count):
            inbox, outbox = multiprocessing.Pipe(duplex=False)
            child = multiprocessing.get_context("fork").Process(target=_work, args=(jobs, tickets, outbox))
            child.start()
            outbox.close()
            children.append((child, inbox))
        done = _in_turn(jobs, tickets)
        for _, inbox in children:
            with suppress(EOFError):
                done |= inbox.recv()
        return done
    finally:
        os.close(tickets)
        for child, inbox in children:
            child.terminate()
            child.join()
            inbox.close()
