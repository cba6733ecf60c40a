"""What a run tells its caller while it goes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """A report of `consol.run` to its `progress` function.

    One is sent before the first solve on each grid, and then one after each state.

    Attributes
    ----------
    time : float
        The time that the run has reached, in s.
    steps : int
        The number of time steps so far.
    iterations : int
        The most iterations of any solve since the last report.
    warnings : tuple of str
        The warnings that have arisen since the last report.
    notices : tuple of str
        Where a resumed run goes on from, or why a finer grid follows.
    cells : tuple of int
        The cells of the grid along each axis. A run that refines goes through its time once on each grid.

    Examples
    --------
    >>> import consol
    >>> reports = []
    >>> result = consol.run("terzaghi", progress=reports.append)
    >>> reports[-1].time == result.case.time.end
    True
    """

    time: float
    steps: int
    iterations: int = 0
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    cells: tuple[int, ...] = ()
