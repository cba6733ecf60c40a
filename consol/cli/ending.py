"""How a command ends when it fails or is stopped: one message, an exit status, and no traceback."""

import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from consol.cli.console import complain, leads, tell
from consol.failures import FAILED, INTERRUPTED, describe, exit_status, is_shared

_LEADER_FIRST_SECONDS = 3.0


def report(error: BaseException) -> int:
    """Tell the user of an error, and return the exit status. A fault of the program keeps its traceback."""
    if isinstance(error, BrokenPipeError):
        # Python flushes the stream once more as it exits.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    status = exit_status(error)
    if "mpi4py.MPI" in sys.modules and not is_shared(error):
        _abort_ranks(error, status)
    if status is None:
        raise error
    if leads():
        complain(describe(error))
    return status


def _abort_ranks(error: BaseException, status: int | None) -> None:
    """End all MPI ranks after an error on this one, since the others would wait for it for ever."""
    from consol.mpi import world

    comm = world()
    if comm.size == 1:
        return
    if not comm.leads:
        # If all have met the same failure, the leader's message is to be the only one.
        time.sleep(_LEADER_FIRST_SECONDS + comm.rank / comm.size)
    tell("")  # Ends the line of the leader's progress bar.
    if status is None:
        traceback.print_exception(error)
    else:
        complain(f"rank {comm.rank}: {describe(error)}")
    sys.stderr.flush()
    time.sleep(0.2)  # The launcher drops output that it has not yet passed on.
    comm.abort(status or FAILED)
    os._exit(status or FAILED)  # MPI may return before the launcher has ended this process.


@contextmanager
def signals_interrupt() -> Iterator[None]:
    """Make Ctrl-C and SIGTERM raise KeyboardInterrupt, and end the process where Python cannot."""
    usual_hook = sys.unraisablehook

    def hook(unraisable: sys.UnraisableHookArgs) -> None:
        # LLVM calls back into Python as it compiles, and an exception there would be printed and lost.
        if not isinstance(unraisable.exc_value, KeyboardInterrupt):
            usual_hook(unraisable)
            return
        complain("interrupted")
        os._exit(INTERRUPTED)

    usual = {
        number: signal.signal(number, signal.default_int_handler)
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in usual.items():
            signal.signal(number, handler)
