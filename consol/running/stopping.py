"""Holding back Ctrl-C and SIGTERM until a checkpoint is written."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from consol.communicator import Communicator
from consol.failures import shared

_ECHO_SECONDS = 0.5
"""Launchers pass on a signal that the process has already had from the terminal."""


@dataclass
class StopRequest:
    """A handler of signals that remembers whether the user has asked the run to stop.

    While `held` is set, a first signal is only noted. A second one always stops at once.
    """

    held: bool = False
    since: float | None = None

    @property
    def made(self) -> bool:
        return self.since is not None

    def obey(self, comm: Communicator) -> None:
        """Stop all ranks if any has been asked to. Collective."""
        if any(comm.gather(self.made)):
            raise shared(KeyboardInterrupt())

    def __call__(self, number: int, frame: object) -> None:
        if self.since is None:
            self.since = time.monotonic()
        if not self.held or time.monotonic() - self.since > _ECHO_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def stop_requests() -> Iterator[StopRequest]:
    """Takes over the signals that the program around us has left as they were."""
    request, usual = StopRequest(), {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                usual[number] = signal.signal(number, request)
    try:
        yield request
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
