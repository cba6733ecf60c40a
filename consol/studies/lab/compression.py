"""The constructions on strain over the logarithm of stress: two slopes, and where their lines meet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.studies.lab.specimen import LoadStep

_SHORTEST_CHORD = math.log10(1.4)
"""Over less stress than this, the scatter of the readings would decide which part is the steepest."""
_STRAIGHT = 0.1
"""Chords whose slopes differ by less than this share lie on one line."""
_LEAST_BEND = 1.5
"""The least ratio of the virgin slope to that of recompression at which soil has yielded."""
_HARDLY_BENT = 0.75
"""A first chord with more than this share of the virgin slope leaves the bend unseen."""
_PAST_RELOADING = 1.2
"""A reloading rejoins the curve of first loading at about this multiple of the highest stress so far."""


@dataclass(frozen=True)
class Line:
    """Strain over the logarithm, to base ten, of a stress or a time; with the range that it rests on."""

    slope: float
    offset: float
    start: float
    end: float

    @classmethod
    def fitted(cls, places: Array, strains: Array) -> Line:
        slope, offset = np.polyfit(np.log10(places), strains, 1)
        return cls(float(slope), float(offset), float(places.min()), float(places.max()))

    def at(self, place: float | Array) -> Array:
        return np.asarray(self.offset + self.slope * np.log10(place))


@dataclass(frozen=True)
class Compression:
    first_loads: list[int]
    """The steps whose stress exceeds all before."""
    virgin: Line | None = None
    swelling: Line | None = None
    """The chord that gives the slope of recompression."""
    recompression: Line | None = None
    """The line of that slope through the first load."""
    preconsolidation: float = math.nan
    lacks_recompression: bool = False
    """Whether no chord lies below that pressure, so that the first load may be past yield already."""


def construct(steps: Sequence[LoadStep], remarks: list[str]) -> Compression:
    stress, strain = np.array([[step.stress, step.strain] for step in steps]).reshape(-1, 2).T
    highest, before = np.maximum.accumulate(np.append(0, stress))[:-1], np.append(0, stress)[:-1]
    first = np.flatnonzero(stress > highest * np.where(before < highest, _PAST_RELOADING, 1)).tolist()
    if np.isnan(stress).any():
        remarks.append("no Cc and no preconsolidation pressure: the file gives no stress")
        return Compression([0])
    chords = _chords(stress[first], strain[first])
    swelling = _swelling(stress, strain)
    if not chords or max(chord.slope for chord in chords) <= 0:
        cause = "it does not compress under its loads" if chords else "it has fewer than two distinct loads"
        remarks.append(f"no Cc and no preconsolidation pressure: {cause}")
        return Compression(first, swelling=swelling)
    virgin = _virgin(chords, stress[first], strain[first])
    if swelling is None and 0 < chords[0].slope < virgin.slope / (2 * _LEAST_BEND):
        remarks.append("Cr is from the first loads, since no unloading shows it")
        swelling = chords[0]
    if swelling and virgin.slope < _LEAST_BEND * swelling.slope:
        remarks.append(
            f"no Cc and no preconsolidation pressure: up to {stress.max() / 1e3:.4g} kPa it is hardly softer "
            "in loading than in unloading"
        )
        return Compression(first, swelling=swelling)
    if swelling is None:
        remarks.append("no Cr: no unloading shows it")
    elif swelling.slope < virgin.slope / 40:
        remarks.append("Cr is very small beside Cc; check the unloading")
    if virgin.start >= chords[-1].start:
        remarks.append("only the last load step is on the virgin line, so Cc may be larger")
    if virgin.start <= chords[0].start or chords[0].slope > _HARDLY_BENT * virgin.slope:
        remarks.append(
            "no preconsolidation pressure: the curve hardly bends after its first load, "
            f"{chords[0].start / 1e3:.4g} kPa"
        )
        return Compression(first, virgin, swelling)
    slope, start = (swelling or chords[0]).slope, chords[0].start
    offset = strain[first[0]] - slope * math.log10(start)
    meeting = (offset - virgin.offset) / (virgin.slope - slope)
    if not math.log10(start) < meeting < math.log10(virgin.end):
        remarks.append("no preconsolidation pressure: the two lines meet outside the loads of the test")
        return Compression(first, virgin, swelling)
    pressure = float(10**meeting)
    recompression = Line(slope, offset, start, pressure)
    return Compression(first, virgin, swelling, recompression, pressure, pressure < chords[0].end)


def _chords(stress: Array, strain: Array) -> list[Line]:
    """Return chords that lie end to end along the loading curve."""
    chords, start = [], 0
    for end in range(1, len(stress)):
        if math.log10(stress[end] / stress[start]) >= _SHORTEST_CHORD:
            chords.append(Line.fitted(stress[[start, end]], strain[[start, end]]))
            start = end
    return chords


def _virgin(chords: list[Line], stress: Array, strain: Array) -> Line:
    """Fit a line through the steepest chord, and its neighbours as far as they are about as steep."""
    low = high = int(np.argmax([chord.slope for chord in chords]))
    least = (1 - _STRAIGHT) * chords[low].slope
    while low and chords[low - 1].slope >= least:
        low -= 1
    while high + 1 < len(chords) and chords[high + 1].slope >= least:
        high += 1
    on_line = (stress >= chords[low].start) & (stress <= chords[high].end)
    return Line.fitted(stress[on_line], strain[on_line])


def _swelling(stress: Array, strain: Array) -> Line | None:
    """Return the chord of the first unloading that swells. Reloading would add creep to it."""
    top = 0
    for bottom in range(1, len(stress)):
        if stress[bottom] >= stress[top] or stress[bottom] > stress[bottom - 1]:
            top = bottom
        elif stress[bottom] and (bottom + 1 == len(stress) or not 0 < stress[bottom + 1] <= stress[bottom]):
            chord = Line.fitted(stress[[top, bottom]], strain[[top, bottom]])
            if chord.slope > 0 and math.log10(chord.end / chord.start) >= _SHORTEST_CHORD / 2:
                return chord
    return None
