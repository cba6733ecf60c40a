"""The failures that users must expect, with their messages and exit statuses."""

import errno

from consol.errors import CaseError, ConvergenceError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

_ADVICE = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EROFS: "the folder is read-only",
}


def _interrupted(error: BaseException | None) -> bool:
    """Ctrl-C inside an import or a compilation can come out wrapped in another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def exit_status(error: BaseException) -> int | None:
    """None for an error that is a fault of the program."""
    if isinstance(error, CaseError):
        return BAD_INPUT
    if isinstance(error, ConvergenceError | OSError | MemoryError):
        return FAILED
    return INTERRUPTED if _interrupted(error) else None


def describe(error: BaseException) -> str:
    """The cause in a line, and after it any notes on what was kept."""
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
