"""The errors that consol raises on purpose."""


class CaseError(ValueError):
    """Bad input. The message names the file, the key, what was found and what would do."""


class ConvergenceError(RuntimeError):
    """A solve, or the control of the step size, could not meet its tolerance."""

    residuals: tuple[float, ...] = ()
    """The relative residuals of the solve that failed."""
