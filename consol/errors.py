"""The errors that consol raises on purpose."""

from typing import Any, Self


class CaseError(ValueError):
    """The input is bad. The message names the file, the key, what was found and what would do.

    Attributes
    ----------
    key : str or None
        The dotted key of the case that is at fault, as `--set` takes it, like
        "material.0.poisson_ratio". Where several keys of a table conflict, it is that table, like
        "material.0". Where the message lists several faults, it is that of the first. It is None where no
        key is at fault, as for a missing file, broken TOML or a bad argument of a function.

    Examples
    --------
    >>> import consol
    >>> try:
    ...     consol.load_case("terzaghi", {"time.end": "3 kPa"})
    ... except consol.CaseError as error:
    ...     print(error.key)
    time.end
    """

    def __init__(self, *args: object, key: str | None = None) -> None:
        super().__init__(*args)
        self.key = key

    @classmethod
    def at(cls, key: str, reason: str) -> Self:
        """Return the error of one key, with the message "KEY: REASON"."""
        return cls(f"{key}: {reason}", key=key)

    def within(self, table: str) -> Self:
        """Return this error as one inside `table`, which goes in front of its message and of its key."""
        return type(self)(f"{table}: {self}", key=f"{table}.{self.key}" if self.key else table)

    def prefixed(self, place: str) -> Self:
        """Return this error with a place, such as the name of a file, in front of its message."""
        return type(self)(f"{place}: {self}", key=self.key)


class ConvergenceError(RuntimeError):
    """A solve, the control of the step size, a fit or a search could not meet its tolerance.

    Attributes
    ----------
    residuals : tuple of float
        The relative residuals of the solve that failed, without a unit. It is empty if no solve failed.
    best : Fit, Seek or None
        From `fit` and `seek`, the outcome as far as it has come.

    Examples
    --------
    No load in this range settles the column by 10 m.

    >>> import consol
    >>> try:
    ...     consol.seek("terzaghi", "load.0.pressure=10 kPa:50 kPa", "settlement=10 m")
    ... except consol.ConvergenceError as error:
    ...     print(error.best.value, error.best.case.load[0].pressure)
    None 50000.0
    """

    residuals: tuple[float, ...] = ()
    best: Any = None
