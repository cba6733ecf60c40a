"""Single quantities as people read them."""

from dataclasses import dataclass

from consol.output.units import Units


@dataclass(frozen=True)
class Readable:
    """A case that is not in SI may be in any consistent units, so that its numbers get none."""

    is_si: bool

    def time(self, value: float) -> str:
        return Units(self.is_si).time(value).text(value, 4)

    def length(self, value: float) -> str:
        return Units(self.is_si).length(value).text(value, 4)

    def pressure(self, value: float) -> str:
        return Units(self.is_si).pressure(value).text(value, 4)

    def plain(self, value: float, unit: str = "") -> str:
        return Units(self.is_si).fixed(unit).text(value, 4)
