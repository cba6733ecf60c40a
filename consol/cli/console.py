"""Talking to the user: results go to standard output, all else to standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from consol.launcher import launched_rank

COMPILING = "Compiling the solver for this machine. This takes up to a minute, and only once."


def leads() -> bool:
    """Return whether this process speaks for all that a launcher started. This works without mpi4py."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        return bool(mpi.COMM_WORLD.rank == 0)
    return launched_rank() == 0


def say(text: str) -> None:
    """Print a result, also on a terminal that lacks some of its characters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def tell(text: str) -> None:
    """Print a warning or a notice above any progress bar. A closed terminal does not end a run."""
    with suppress(OSError):
        if "tqdm" in sys.modules:
            sys.modules["tqdm"].tqdm.write(text, file=sys.stderr)
        else:
            print(text, file=sys.stderr)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def complain(text: str) -> None:
    tell(f"consol: {text}")


def table(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as text, in columns that are aligned to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in rows)


@contextmanager
def compiling_notice(quiet: bool = False) -> Iterator[None]:
    """Explain the wait to the user, if kernels have to be compiled in the block."""
    from consol.kernels.compiling import on_compiling

    def notify() -> None:
        if not quiet and leads():
            tell(COMPILING)

    with on_compiling(notify):
        yield
