"""How many unknowns a grid has, and about how much memory a run on it takes."""

import math
from dataclasses import dataclass
from pathlib import Path

from consol.case import Case, Solver
from consol.errors import CaseError

MATRIX_FREE_BYTES = 190
SOFT_BYTES = 650
ASSEMBLED_BYTES = 3000
"""The bytes for each unknown: matrix-free, matrix-free with soft soil, and assembled."""
ROW_MULTIPLE = 16
"""The matrix-free solver pads its rows along z to a multiple of this, or of half of it."""
FILL_BYTES = 150
"""The bytes of the LU factors, for each unknown and each unknown of the separators around it."""
_ALWAYS_FITS = 50e6
"""A run of fewer bytes is not checked: the interpreter has taken more, and asking for the limit is slow."""


@dataclass(frozen=True)
class RunSize:
    """The number of unknowns of a run, and an estimate of its memory."""

    unknowns: int
    """The number of displacement and pore pressure values."""
    bytes: int
    """The memory of each process, beyond the interpreter and its libraries."""


def estimate_size(shape: tuple[int, ...], case: Case, ranks: int = 1) -> RunSize:
    solver = case.solver
    unknowns = count_unknowns(shape, solver.discretization)
    if solver.method == "direct":
        return RunSize(unknowns, unknowns * (ASSEMBLED_BYTES + _fill_bytes(shape)))
    if solver.discretization != "staggered" or solver.smoother not in (None, "schur"):
        return RunSize(unknowns, unknowns * ASSEMBLED_BYTES)
    slab = (-(-shape[0] // ranks), *shape[1:])
    row = -(-(slab[-1] + 2) // ROW_MULTIPLE) * ROW_MULTIPLE
    stored = (len(shape) + 1) * math.prod(count + 2 for count in slab[:-1]) * row
    return RunSize(unknowns, stored * (MATRIX_FREE_BYTES if _is_linear(case) else SOFT_BYTES))


def _is_linear(case: Case) -> bool:
    """Tell what `Ground.is_linear` will, before there is a grid. So a covered material counts too."""
    soft = any(m.is_soft or m.given("permeability_index", "permeability_ratio") for m in case.material)
    return not (soft or case.ground.large_strain or case.ground.submergence)


def count_unknowns(shape: tuple[int, ...], discretization: str = "staggered") -> int:
    cells, vertices = math.prod(shape), math.prod(count + 1 for count in shape)
    if discretization == "staggered":
        return cells + sum(cells // count * (count + 1) for count in shape)
    if discretization == "staggered-vertex":
        return vertices + sum(vertices // (count + 1) * count for count in shape)
    return vertices * (len(shape) + 1)


def _fill_bytes(shape: tuple[int, ...]) -> int:
    """Return the bytes of the LU factors for each unknown, under nested dissection.

    The thinnest axis sets the size of the separators, and the next their number.
    """
    thinnest, middle, _ = sorted((1, 1, *shape))[-3:]
    return round(FILL_BYTES * (len(shape) + 2) * thinnest * (1 + math.log2(middle / thinnest)))


def memory_limit() -> int:
    """Return the bytes of this machine, or fewer if a container or a batch system sets a limit."""
    import psutil

    return min([psutil.virtual_memory().total, *group_limits(Path("/"))])


def group_limits(root: Path) -> list[int]:
    """Return the memory limits of this process's Linux control groups and their parents, in both versions."""
    limits = []
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            texts = [
                _text(root / "sys/fs/cgroup" / controllers / part / name) for part in (own, *own.parents)
            ]
            limits += [int(text) for text in texts if text.isdigit()]
    return limits


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def bytes_text(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= 0.9995 * size:
            return f"{count / size:.3g} {unit}"
    return f"{count / 1e3:.3g} kB"


def check_fits(shape: tuple[int, ...], case: Case, ranks: int, key: str) -> None:
    """Refuse a grid that would not fit in memory, naming the key that asked for it."""
    size = estimate_size(shape, case, ranks)
    if size.bytes <= _ALWAYS_FITS or size.bytes <= (limit := memory_limit()):
        return
    is_default = estimate_size(shape, case.model_copy(update={"solver": Solver()}), ranks) == size
    raise CaseError.at(
        key,
        f"a grid of {' x '.join(map(str, shape))} cells has {size.unknowns:.3g} unknowns and "
        f"needs about {bytes_text(size.bytes)} of memory{f' on each of {ranks} ranks' if ranks > 1 else ''}, "
        f"but there are {bytes_text(limit)}; use fewer cells, or "
        + ("more machines under MPI" if is_default else "the default [solver], which needs far less"),
    )
