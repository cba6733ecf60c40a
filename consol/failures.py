"""The failures that users must expect, with their messages and exit statuses, on one rank or many."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

from consol.errors import CaseError, ConvergenceError

if TYPE_CHECKING:
    from consol.communicator import Communicator


FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

_ADVICE = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EROFS: "the folder is read-only",
}


def _interrupted(error: BaseException | None) -> bool:
    """Return whether Ctrl-C caused the error. An import or a compilation may wrap it in another."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def exit_status(error: BaseException) -> int | None:
    """Return the exit status for an expected failure, or None for a fault of the program."""
    if isinstance(error, CaseError):
        return BAD_INPUT
    if isinstance(error, ConvergenceError | OSError | MemoryError):
        return FAILED
    return INTERRUPTED if _interrupted(error) else None


def describe(error: BaseException) -> str:
    """Return the message for the user: the cause in one line, and then any notes on what was kept."""
    if exit_status(error) == INTERRUPTED:
        cause = "interrupted"
    elif isinstance(error, MemoryError):
        cause = "out of memory; use fewer cells (`consol check` estimates the need)"
    elif isinstance(error, OSError) and error.strerror:
        reason = error.strerror + (f" ({_ADVICE[error.errno]})" if error.errno in _ADVICE else "")
        cause = f"{error.filename}: {reason}" if error.filename else reason
    else:
        cause = str(error) or type(error).__name__
    return "\n".join([cause, *getattr(error, "__notes__", ())])


@contextmanager
def collective_errors(comm: Communicator) -> Iterator[None]:
    """Raise on all ranks the first expected error that the block raises on any of them. Collective.

    A rank that fails must not leave another waiting for it inside the block.
    """
    failure = None
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        if comm.size == 1 or exit_status(error) is None:
            raise
        failure = error
    for first in comm.gather(failure):
        if first is not None:
            raise shared(first)


def by_leader[T](comm: Communicator, job: Callable[[], T]) -> T:
    """Run the job on rank 0 alone, and give all ranks its result or its error. Collective."""
    with collective_errors(comm):
        result = job() if comm.leads else None
    return cast(T, comm.gather(result)[0])


def shared(error: BaseException) -> BaseException:
    """Mark an error as one that every rank raises, and return it."""
    vars(error)["_shared"] = True
    return error


def is_shared(error: BaseException) -> bool:
    """Return whether every rank raises the error. If not, the others may be left waiting for this one."""
    return isinstance(error, CaseError | ConvergenceError) or "_shared" in vars(error)
