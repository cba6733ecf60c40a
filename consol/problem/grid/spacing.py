"""Where the grid lines of one axis go: on given edges, and as evenly as possible between them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from consol.arrays import Array

GROWTH = 1.2
"""The ratio of neighbouring cells, away from a refined range."""
TIE = 1e-7
"""Relative differences below this decide nothing, so that a change of units keeps the grid."""


def round_off(extent: tuple[float, float]) -> float:
    """Return the distance below which two coordinates along an axis are the same."""
    return 1e-9 * (extent[1] - extent[0]) + 4 * math.ulp(max(map(abs, extent)))


def distinct(extent: tuple[float, float], edges: Iterable[float]) -> Array:
    """Return the ends of an axis and the edges between them, ascending, without near repetitions."""
    margin = round_off(extent)
    kept = [extent[0]]
    for edge in sorted(edges):
        if kept[-1] + margin < edge < extent[1] - margin:
            kept.append(edge)
    return np.array([*kept, extent[1]])


@dataclass(frozen=True)
class RefinedRange:
    """A range along one axis in which the cells should be no larger than `size`."""

    low: float
    high: float
    size: float


@dataclass(frozen=True, eq=False)
class SizeFunction:
    """The wanted cell size along an axis, linear between knots."""

    knots: Array
    sizes: Array

    @classmethod
    def graded(
        cls, extent: tuple[float, float], largest: float, refinements: Sequence[RefinedRange], growth: float
    ) -> SizeFunction:
        """Return the largest sizes that meet every refinement and grow by at most `growth` per cell."""
        slope = math.log(growth)
        points = np.unique(
            np.clip([*extent, *(end for r in refinements for end in (r.low, r.high))], *extent)
        )
        sizes, caps = np.full(len(points), largest), np.full(len(points) - 1, largest)
        for r in refinements:
            sizes = np.minimum(sizes, r.size + slope * np.abs(points - np.clip(points, r.low, r.high)))
            inside = (points[:-1] >= r.low) & (points[1:] <= r.high)
            caps[inside] = np.minimum(caps[inside], r.size)
        # Between two points the size rises from both, to a ridge or to a plateau.
        tops = np.minimum(caps, (sizes[:-1] + sizes[1:] + slope * np.diff(points)) / 2)
        shoulders = points[:-1] + (tops - sizes[:-1]) / slope, points[1:] - (tops - sizes[1:]) / slope
        knots, first = np.unique(np.clip(np.r_[points, *shoulders], *extent), return_index=True)
        return cls(knots, np.r_[sizes, tops, tops][first])

    def cells_to(self, points: Array) -> Array:
        """Return the number of cells of the wanted size between the start of the axis and each point."""
        piece = _pieces(self.knots, points)
        return np.asarray(self._totals()[piece] + self._cells_within(piece, points - self.knots[piece]))

    def points_after(self, cells: Array) -> Array:
        """Return the points that lie so many cells from the start. This is the inverse of `cells_to`."""
        from scipy.special import exprel

        totals = self._totals()
        piece = _pieces(totals, cells)
        rest = cells - totals[piece]
        return np.asarray(self.knots[piece] + self.sizes[piece] * rest * exprel(self._slopes()[piece] * rest))

    def _slopes(self) -> Array:
        return np.asarray(np.diff(self.sizes) / np.diff(self.knots))

    def _totals(self) -> Array:
        lengths = np.diff(self.knots)
        return np.asarray(np.r_[0, np.cumsum(self._cells_within(np.arange(len(lengths)), lengths))])

    def _cells_within(self, piece: Array, distance: Array) -> Array:
        """Return the integral of one over the size, from a piece's first knot."""
        growth = self._slopes()[piece] * distance / self.sizes[piece]
        relief = np.divide(np.log1p(growth), growth, out=np.ones(len(growth)), where=growth != 0)
        return np.asarray(distance / self.sizes[piece] * relief)


def _pieces(knots: Array, points: Array) -> Array:
    return np.asarray(np.clip(np.searchsorted(knots, points, side="right") - 1, 0, len(knots) - 2))


@dataclass(frozen=True, eq=False)
class Spacing:
    """The cells of one axis: their number between each two edges, and their grading.

    The count is known before any line is allocated. Without `sizes`, the cells between two edges are equal.
    """

    edges: Array
    counts: Array
    sizes: SizeFunction | None = None

    @classmethod
    def even(cls, edges: Array, count: int) -> Spacing:
        """Return exactly `count` cells, which must be at least one for each gap between the edges."""
        if np.max(np.abs(_nearest_uniform_lines(edges, count) - edges)) <= round_off((edges[0], edges[-1])):
            return cls(edges[[0, -1]], np.array([count]))
        return cls(edges, apportion(np.diff(edges), count))

    @classmethod
    def graded(cls, edges: Array, count: int, refinements: Sequence[RefinedRange]) -> Spacing:
        """Return cells no larger than asked in the refined ranges, growing to those of `count` even cells."""
        extent = (edges[0], edges[-1])
        # With a margin of one cell, the cells that straddle the ends of a range have its size too.
        wider = [RefinedRange(r.low - r.size, r.high + r.size, r.size) for r in refinements]
        sizes = SizeFunction.graded(extent, (extent[1] - extent[0]) / count, wider, GROWTH)
        wanted = np.diff(sizes.cells_to(edges))
        refined = np.any(
            [(edges[:-1] <= r.high + r.size / 2) & (edges[1:] >= r.low - r.size / 2) for r in refinements],
            axis=0,
        )
        counts = np.where(refined, np.ceil(wanted * (1 - TIE)), np.floor(wanted * (1 + TIE) + 0.5)).clip(1)
        if counts.sum() < count:
            counts = np.ceil(wanted * (1 - TIE))
        return cls(edges, counts, sizes)

    @classmethod
    def paired(cls, edges: Array, marks: Sequence[float], sizes: SizeFunction) -> Spacing:
        """Return an even number of cells in each gap, with a line on each mark that has room for one.

        Even numbers let the next grid have 1.5 times the cells.
        """
        for mark in marks:
            if np.abs(sizes.cells_to(edges) - sizes.cells_to(np.array([mark]))).min() > 1.2:
                edges = np.union1d(edges, [mark])
        return cls(edges, 2 * np.ceil(np.diff(sizes.cells_to(edges)) / 2 - 0.3001).clip(1), sizes)

    def finer(self, fineness: float) -> Spacing:
        """Return `fineness` times the cells, graded alike, so that the error falls by a power of that."""
        return Spacing(self.edges, self.counts * fineness, self.sizes)

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    def lines(self) -> Array:
        counts = self.counts.astype(np.intp)
        if (counts == 1).all():
            return self.edges
        marks = self.edges if self.sizes is None else self.sizes.cells_to(self.edges)
        runs = [np.linspace(*ends, n + 1)[:-1] for ends, n in zip(pairwise(marks), counts, strict=True)]
        lines = np.concatenate([*runs, marks[-1:]])
        if self.sizes is not None:
            lines = self.sizes.points_after(lines)
            lines[np.r_[0, np.cumsum(counts)]] = self.edges
        return lines


def _nearest_uniform_lines(edges: Array, count: int) -> Array:
    width = (edges[-1] - edges[0]) / count
    return np.asarray(edges[0] + width * np.round((edges - edges[0]) / width))


def apportion(lengths: Array, count: int) -> Array:
    """Share the cells among the gaps, so that the mean cell size by length is least.

    That is the method of Huntington and Hill. Gaps that mirror each other get the same number,
    unless an odd count meets an edge in the middle, or there is no cell to spare.
    """
    shares = lengths / lengths.sum()
    half, middle = divmod(len(shares), 2)
    spare = count - len(shares)
    mirrored = np.allclose(shares, shares[::-1], rtol=TIE, atol=0) and (middle or spare % 2 == 0)
    counts = np.maximum(1, np.floor(shares * (count - 2 * len(shares)) - 1)).astype(np.int64)
    strides = np.ones(len(shares), np.int64)
    if mirrored:
        counts = np.minimum(counts, counts[::-1])
    if mirrored and middle:
        strides[half] = 2
        counts[half] += (count - counts.sum()) % 2
    while counts.sum() < count:
        gains = shares**2 / counts / (counts + strides)
        best = int(np.argmax(gains >= gains.max() * (1 - TIE)))
        counts[best] += 1
        if mirrored:
            counts[-1 - best] += 1
    return np.asarray(counts)
