"""Material values that vary from cell to cell: with depth, at random, or as a file says."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from consol.arrays import Array
from consol.case.reading.messages import shown
from consol.case.schema.table import READ_ALONE, Table
from consol.case.schema.values.geometry import SIZE
from consol.case.schema.values.keys import (
    Choice,
    JsonSchema,
    Key,
    PerAxis,
    Quantity,
    Reading,
    list_schema,
    one_of_forms,
    table_schema,
)
from consol.errors import CaseError

_POSITIVE = Quantity(above=0)
_BLOCK_VALUES = 2**20


class RandomField(Table):
    """A Weibull field has `shape` and one of `mean` and `scale`; a lognormal one has `mean` and `cov`."""

    model_config = READ_ALONE

    other_words: ClassVar[Mapping[str, str]] = {"type": "distribution", "std": "cov", "path": "file"}

    distribution: Annotated[str, Key(Choice(("weibull", "lognormal")), "the distribution of the values")]
    mean: Annotated[float | None, Key(_POSITIVE, "the mean, in the unit of the key")] = None
    scale: Annotated[float | None, Key(_POSITIVE, "Weibull's scale, in place of the mean")] = None
    shape: Annotated[float | None, Key(_POSITIVE, "Weibull's shape; larger is more even")] = None
    cov: Annotated[float | None, Key(Quantity(least=0), "lognormal: standard deviation over mean")] = None
    correlation_length: Annotated[
        float | tuple[float, ...] | None,
        Key(PerAxis(SIZE, or_one=True), "distance at which the correlation is 1/e; one, or one per axis"),
    ] = None

    @model_validator(mode="after")
    def _parameters_fit(self) -> Self:
        given = self.given("mean", "scale", "shape", "cov")
        if self.distribution == "weibull" and given not in (["mean", "shape"], ["scale", "shape"]):
            raise CaseError(f"found the keys {given}; a weibull field takes shape, and one of mean and scale")
        if self.distribution == "lognormal" and given != ["mean", "cov"]:
            raise CaseError(f"found the keys {given}; a lognormal field takes mean and cov")
        return self


@dataclass(frozen=True)
class FileField:
    """One positive, finite value for each cell, in a .npy file."""

    file: Path = field(compare=False)
    digest: str
    # The map and its file's inode. A run into the folder that holds the file moves that folder
    # aside first, and the map outlives that.
    _opened: tuple[Array, int] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def open(cls, path: Path) -> FileField:
        values = read_npy(path)
        return cls(path, _checked_digest(values, path), (values, path.stat().st_ino))

    def read(self) -> Array:
        """Return the values that the case was loaded with, memory-mapped and in the file's number type."""
        if self._opened and not (self.file.exists() and self.file.stat().st_ino == self._opened[1]):
            return self._opened[0]
        values = read_npy(self.file)
        if _checked_digest(values, self.file) != self.digest:
            raise CaseError(f"{self.file} has changed since the case was loaded; load the case again")
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        return FileField, (self.file, self.digest)


def read_npy(path: Path) -> Array:
    """Return a read-only map of a .npy file of real numbers. Nothing in it is ever unpickled."""
    cure = "write it with numpy.save, from an array of floats"
    try:
        with path.open("rb") as file:
            magic = file.read(len(np.lib.format.MAGIC_PREFIX))
        if magic != np.lib.format.MAGIC_PREFIX:
            kind = "a .npz archive" if magic.startswith(b"PK") else "not a .npy file"
            raise CaseError(f"{path} is {kind}; {cure}")
        values = np.lib.format.open_memmap(path, mode="r")
    except CaseError:
        raise
    except OSError as error:
        raise CaseError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # numpy's reader of headers lets all kinds of errors through
        if "Python objects" in str(error):
            raise CaseError(f"{path} holds pickled Python objects, which are never read; {cure}") from None
        raise CaseError(f"{path} is damaged or cut short ({str(error)[:200]}); {cure}") from None
    if values.dtype.kind not in "fiu" or not values.ndim or not values.size:
        raise CaseError(f"{path} holds an array of {values.dtype} with the shape {values.shape}; {cure}")
    return np.asarray(values)


def _checked_digest(values: Array, path: Path) -> str:
    """Return a hash of the values, whatever their type and order in the file. No whole copy is made."""
    digest = hashlib.sha256(repr(values.shape).encode())
    rows = max(1, _BLOCK_VALUES * len(values) // values.size)
    for first in range(0, len(values), rows):
        block = np.ascontiguousarray(values[first : first + rows], dtype="<f8")
        bad = np.argwhere(~(np.isfinite(block) & (block > 0)))
        if len(bad):
            index = [first + int(bad[0, 0]), *bad[0, 1:].tolist()]
            raise CaseError(
                f"{path} holds {block[tuple(bad[0])]} at {index}; all values must be positive and finite"
            )
        digest.update(block.data)
    return digest.hexdigest()


class Gradient(Table):
    """Linear over its table's range of z. A flow value may have one number for each axis at either end."""

    top: Any
    bottom: Any


Field = RandomField | FileField | Gradient


def ends(value: Any) -> tuple[Any, Any]:
    """Return a value at the top and at the bottom of its material."""
    return (value.top, value.bottom) if isinstance(value, Gradient) else (value, value)


@dataclass(frozen=True)
class OrGradient:
    """A quantity, or `{ top, bottom }`; with `per_axis`, also a list of either."""

    quantity: Quantity
    per_axis: bool = False

    @property
    def unit(self) -> str:
        return self.quantity.unit

    def __call__(self, value: Any, reading: Reading) -> Any:
        if isinstance(value, dict):
            return self._gradient(value, reading)
        if not self.per_axis:
            return self.quantity(value, reading)
        values = PerAxis(OrGradient(self.quantity), or_one=True)(value, reading)
        if isinstance(values, tuple) and any(isinstance(item, Gradient) for item in values):
            top, bottom = zip(*map(ends, values), strict=True)
            return Gradient(top=top, bottom=bottom)
        return values

    def _gradient(self, table: dict[str, Any], reading: Reading) -> Gradient:
        if table.keys() != {"top", "bottom"} or any(isinstance(end, dict) for end in table.values()):
            raise CaseError(
                f"found {shown(table)}; a value that varies with depth is {{ top = ..., bottom = ... }}"
            )
        read, values = PerAxis(self.quantity, or_one=True) if self.per_axis else self.quantity, {}
        for key, end in table.items():
            try:
                values[key] = read(end, reading)
            except CaseError as error:
                raise error.within(key) from None
        return Gradient(**values)

    def json_schema(self) -> JsonSchema:
        def gradient(end: JsonSchema) -> JsonSchema:
            keys = {name: {"description": f"the value at the {name}", **end} for name in ("top", "bottom")}
            return table_schema(keys, list(keys))

        one = self.quantity.json_schema()
        if not self.per_axis:
            return one_of_forms(one, gradient(one))
        each = list_schema(one_of_forms(one, gradient(one)), 1, 3)
        return one_of_forms(one, each, gradient(PerAxis(self.quantity).json_schema()))


class OrField(OrGradient):
    """Reads a number or a gradient, and also a random field or one from a file."""

    def __call__(self, value: Any, reading: Reading) -> Any:
        if isinstance(value, FileField):
            return value
        if isinstance(value, dict) and not value.keys() & {"top", "bottom"}:
            return self._from_file(value, reading) if "file" in value else self._random(value, reading)
        return super().__call__(value, reading)

    def _from_file(self, table: dict[str, Any], reading: Reading) -> FileField:
        if len(table) > 1 or not isinstance(table["file"], str):
            raise CaseError(
                f'found {shown(table)}; a field from a file has one key, like {{ file = "k.npy" }}'
            )
        return FileField.open(reading.find(table["file"]))

    def _random(self, table: dict[str, Any], reading: Reading) -> RandomField:
        in_si = dict(table)
        for key in ("mean", "scale"):
            if table.get(key) is not None:
                try:
                    in_si[key] = Quantity(self.quantity.dimension, above=0)(table[key], reading)
                except CaseError as error:
                    raise error.within(key) from None
        drawn = RandomField.model_validate(in_si, context=reading)
        if drawn.mean is not None and drawn.mean < self.quantity.least:
            raise CaseError.at("mean", f"found {drawn.mean:g}; it must be at least {self.quantity.least:g}")
        return drawn

    def json_schema(self) -> JsonSchema:
        file = {"description": "a .npy file with one value for each cell, in SI", "type": "string"}
        return one_of_forms(
            super().json_schema(), RandomField.file_schema(), table_schema({"file": file}, ["file"])
        )
