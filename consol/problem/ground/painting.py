"""Fill a block of cells with the values of its materials, storing only the axes along which they differ."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.problem.ground.properties import compact

Slices = tuple[slice, ...]
"""A rectangular part of a block of cells."""


class MaterialMap:
    """The material of each cell of a block, and the means to spread the materials' values over it.

    Each material computes its values on the whole of its region, the part of the block in its bounding box.
    There they can stay one number, or vary along z alone, which values picked cell by cell could not.
    `regions` holds those of the materials that reach the block, by ascending number.
    """

    def __init__(self, numbers: Array, regions: Mapping[int, Slices]) -> None:
        self.numbers, self.regions = numbers, regions
        # A material may paint over the cells of later ones, which will paint them again.
        masks = (compact(numbers[region]) >= number for number, region in regions.items())
        self._masks = [None if mask.all() else mask for mask in masks]

    def spread(self, values: Iterable[float | Array]) -> Array:
        """Return the value of each cell, given those of each material on its region."""
        pieces = list(zip(self.regions.values(), values, strict=True))
        # Every cell is covered, so any background will do; with this one, equal values stay one number.
        background = next((float(value) for _, value in pieces if np.ndim(value) == 0), 0.0)
        for index, mask in enumerate(self._masks):
            if mask is not None:
                region, value = pieces[index]
                earlier = compact(paint(self.numbers.shape, pieces[:index], background)[region])
                pieces[index] = region, np.where(mask, value, earlier)
        return paint(self.numbers.shape, pieces, background)


def paint(shape: tuple[int, ...], pieces: Sequence[tuple[Slices, float | Array]], background: Any) -> Array:
    """Fill each region in turn with its value. The result is a broadcast along the axes where none differ."""
    canvas, borrowed = np.full((1,) * len(shape), background), False
    whole = tuple(slice(0, count) for count in shape)
    for region, value in pieces:
        if region == whole:
            canvas, borrowed = np.array(value, dtype=canvas.dtype, ndmin=len(shape), copy=None), True
        elif np.ndim(value) or canvas.size > 1 or value != canvas.item():
            sizes = np.shape(value) or (1,) * len(shape)
            needed = tuple(
                count if part != slice(0, count) or size > 1 else stored
                for count, part, size, stored in zip(shape, region, sizes, canvas.shape, strict=True)
            )
            if borrowed or needed != canvas.shape:
                canvas, borrowed = np.broadcast_to(canvas, needed).copy(), False
            canvas[region] = value
    return np.broadcast_to(canvas, shape)
