"""A published table with our own figures beside it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    setup: str
    published: float | str | None
    """A number is compared; text is only shown. None where the paper gives nothing."""
    measured: float | str
    allowance: float = 0.05
    """How far the measured figure may lie above the published one."""
    remark: str = ""

    @property
    def missed(self) -> bool:
        if not isinstance(self.published, int | float):
            return False
        return isinstance(self.measured, str) or not self.measured <= self.published + self.allowance

    def cells(self) -> tuple[str, str, str, str]:
        remark = "; ".join(filter(None, ["above" if self.missed else "", self.remark]))
        return self.setup, _shown(self.published, "g"), _shown(self.measured, ".3f"), remark


def _shown(figure: float | str | None, form: str) -> str:
    if isinstance(figure, float):
        return format(figure, form if abs(figure) < 1000 else ".3g")
    return "-" if figure is None else str(figure)


@dataclass(frozen=True)
class Table:
    title: str
    """The paper and its table."""
    method: str
    """The set-up as it was run, and how a figure is measured."""
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()
    """Where our set-up differs from the paper's, and the reason for each miss."""

    def cells(self) -> list[tuple[str, str, str, str]]:
        return [("set-up", "published", "measured", "remark"), *(row.cells() for row in self.rows)]

    def markdown(self) -> str:
        header, *rows = (f"| {' | '.join(cells)} |" for cells in self.cells())
        grid = "\n".join([header, "| --- | --- | --- | --- |", *rows])
        return "\n\n".join([f"## {self.title}", self.method, grid, *self.notes])
