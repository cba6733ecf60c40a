"""The tilts of rigid plates, in words."""

from collections.abc import Iterator

from consol.output.result import Result
from consol.output.units import DisplayUnits

_LEVEL = 1e-4
"""A plate is level if its edges differ by less than this share of the largest settlement."""


def tilts(result: Result) -> Iterator[str]:
    """Yield a line on each way in which a plate has tilted: at the end, and at its most if that was more."""
    units, noise = DisplayUnits(result.case.is_si), _LEVEL * abs(result.history["settlement"]).max()

    def slope(tilt: float, width: float) -> str:
        return "level" if abs(tilt) * width <= noise else f"1 in {units.text(1 / abs(tilt), '', 3)}"

    entries = result.summary.get("tilts", ())
    several = len({entry["load"] for entry in entries}) > 1
    for entry in entries:
        axis, (low, high), settlements = entry["axis"], entry["edges"], entry["settlements"]
        first, second = (
            f"{units.length(settlements).text(settlement, 4)} at {axis} = {units.text(edge, 'm', 10)}"
            for settlement, edge in zip(settlements, (low, high), strict=True)
        )
        last, most = slope(entry["tilt"], high - low), slope(entry["largest"], high - low)
        line = f"{last} along {axis}; it has settled {first} and {second}"
        if most != last:
            lower = units.text(high if entry["largest"] > 0 else low, "m", 10)
            line += f". At most {most}, down towards {axis} = {lower}, at {units.moment(entry['time'])}"
        yield f"{entry['load']}: {line}" if several else line
