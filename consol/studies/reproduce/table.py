"""A published table with our own figures beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

Cells = Sequence[Sequence[str]]


@dataclass(frozen=True)
class PublishedRow:
    setup: str
    published: float | str | None
    """A number is compared; text is only shown. None where the paper gives nothing."""
    measured: float | str
    allowance: float = 0.05
    """How far the measured figure may lie from the published one."""
    remark: str = ""
    predicted: bool = False
    """A figure that follows from theory is as wrong when too low as when too high."""

    @property
    def miss(self) -> str:
        """`above`, `below` or nothing."""
        if not isinstance(self.published, int | float):
            return ""
        if isinstance(self.measured, str) or not self.measured <= self.published + self.allowance:
            return "above"
        return "below" if self.predicted and self.measured < self.published - self.allowance else ""

    @property
    def missed(self) -> bool:
        return bool(self.miss)

    def cells(self) -> tuple[str, str, str, str]:
        remark = "; ".join(filter(None, [self.miss, self.remark]))
        return self.setup, _shown(self.published, "g"), _shown(self.measured, ".3f"), remark

    def brief(self) -> str:
        """Our figure, a star if it misses, and the published one in brackets."""
        _, published, measured, _ = self.cells()
        starred = f"{measured}*" if self.missed else measured
        return starred if self.published is None else f"{starred} ({published})"


def _shown(figure: float | str | None, form: str) -> str:
    if isinstance(figure, float):
        return format(figure, form if figure == 0 or 0.005 <= abs(figure) < 1000 else ".3g")
    return "-" if figure is None else str(figure)


@dataclass(frozen=True)
class PublishedTable:
    title: str
    """The paper and its table."""
    method: str
    """The set-up as it was run, with every aid and tuned value, and how a figure is measured."""
    rows: tuple[PublishedRow, ...]
    notes: tuple[str, ...] = ()
    """Where our set-up differs from the paper's, and the reason for each miss."""
    across: str = ""
    """A pattern for those parts of a set-up, between its commas, that become columns when it is folded."""

    def grids(self, fold: bool = False) -> list[Cells]:
        """Return the table's cells, with a row for each figure.

        If `fold`, like rows stand side by side in a first grid, and the others follow in a second.
        """
        lines: dict[str, dict[str, str]] = {}
        others = []
        for row in self.rows:
            parts = row.setup.split(", ")
            if column := [part for part in parts if fold and re.fullmatch(self.across, part)]:
                line = ", ".join(part for part in parts if part not in column)
                lines.setdefault(line, {})[", ".join(column)] = row.brief()
            else:
                others.append(row.cells())
        columns = list(dict.fromkeys(column for line in lines.values() for column in line))
        folded = [(name, *(line.get(column, "") for column in columns)) for name, line in lines.items()]
        headed = (
            (("ours (published)", *columns), folded),
            (("set-up", "published", "measured", "remark"), others),
        )
        return [[header, *body] for header, body in headed if body]

    def markdown(self, fold: bool = False) -> str:
        grids = (
            "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *body])
            for header, *body in self.grids(fold)
        )
        return "\n\n".join([f"## {self.title}", self.method, *grids, *self.notes])
