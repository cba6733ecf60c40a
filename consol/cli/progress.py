"""The progress bar of a run."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tqdm import tqdm

from consol.case import Case
from consol.cli.console import tell, warn
from consol.output.units import DisplayUnits
from consol.running.progress import Progress

_FORMAT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"


class _Bar:
    """Appears with the first state, so that neither a refusal nor compilation counts as progress."""

    def __init__(self, case: Case, quiet: bool) -> None:
        self._case, self._quiet = case, quiet
        self._bar: tqdm[Any] | None = None
        self._cells: tuple[int, ...] | None = None
        self._first_step = 0.0

    def show(self, progress: Progress) -> None:
        for warning in progress.warnings:
            warn(warning)
        if self._quiet:
            return
        if progress.cells != self._cells:
            self.close()
            self._bar, self._first_step = None, 0.0
        for notice in progress.notices:
            tell(notice)
        if progress.cells == self._cells:
            with suppress(OSError):
                self._draw(progress)
        self._cells = progress.cells

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()

    def _draw(self, progress: Progress) -> None:
        show, share = DisplayUnits(self._case.is_si).text, self._share(progress)
        text = f"{show(progress.time, 's')} of {show(self._case.time.end, 's')}, step {progress.steps}"
        refines = self._case.domain.tolerance is not None
        if refines:
            text += f", on {' x '.join(map(str, progress.cells))} cells"
        if self._bar is None:
            # A log file gets a line now and then, rather than ten a second.
            pause = 0.1 if sys.stderr.isatty() else 5.0
            self._bar = tqdm(
                desc=text,
                total=1.0,
                initial=share,
                bar_format=_FORMAT,
                mininterval=pause,
                miniters=0,
                smoothing=0,
                leave=not refines,
                delay=0.5 if refines else 0.0,
            )
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(max(0.0, share - self._bar.n))
        self._bar.n = min(self._bar.n, 1.0)

    def _share(self, progress: Progress) -> float:
        """Estimate the share of the work that is done. Chosen steps grow about geometrically."""
        time = self._case.time
        done, span = progress.time - time.start, time.end - time.start
        if time.steps or not done:
            return done / span
        self._first_step = self._first_step or done / max(progress.steps, 1)
        by_decades = math.log1p(done / self._first_step) / math.log1p(span / self._first_step)
        return (by_decades + done / span) / 2


@contextmanager
def progress_bar(case: Case, quiet: bool) -> Iterator[Callable[[Progress], None]]:
    """Yield the function that shows a run's progress. If `quiet`, it shows only the warnings."""
    bar = _Bar(case, quiet)
    try:
        yield bar.show
    finally:
        bar.close()
