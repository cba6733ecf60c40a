"""The checkpoint file: JSON values and arrays in HDF5, each with a checksum."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xxhash
from h5py import h5d, h5p, h5s, h5t

from consol.arrays import Array
from consol.communicator import Communicator
from consol.discretization.interface import Piece
from consol.errors import CaseError
from consol.failures import collective_errors
from consol.output.store import layout
from consol.output.store.atomic import draft_of, naming, patiently, sync
from consol.output.store.bulk import BLOCK, bulk_file

VERSION = 3
# From this version of HDF5 on, the file's own structure has checksums too.
_HDF5 = ("v110", "v110")


class Damaged(Exception):
    """A checkpoint that cannot be trusted."""


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """An open checkpoint. Its arrays are read only as far as they are indexed."""

    values: Mapping[str, Any]
    arrays: Mapping[str, Any]

    def group(self, name: str) -> dict[str, Any]:
        start = f"{name}/"
        return {key.removeprefix(start): rows for key, rows in self.arrays.items() if key.startswith(start)}


def write_draft(
    folder: Path,
    values: Mapping[str, Any],
    tables: Mapping[str, Array],
    pieces: Mapping[str, Piece],
    comm: Communicator,
) -> None:
    """Write the next checkpoint beside the present one, with the first rank's tables. Collective."""
    arrivals = _arrivals(pieces, comm)
    with collective_errors(comm):
        try:
            if comm.leads:
                with naming(folder / layout.CHECKPOINT):
                    _store(draft_of(folder / layout.CHECKPOINT), values, tables, pieces, arrivals)
        finally:
            # The others send here; the leader hears them out if it has failed.
            for _ in arrivals:
                pass


def publish_draft(folder: Path) -> None:
    """Make the draft the checkpoint, and keep the one before it."""
    path = folder / layout.CHECKPOINT
    sync(draft_of(path))
    with suppress(FileNotFoundError):
        patiently(lambda: path.replace(folder / layout.OLDER_CHECKPOINT))
    patiently(lambda: draft_of(path).replace(path))


@contextmanager
def open_checkpoint(path: Path) -> Iterator[Checkpoint]:
    """Open a checkpoint that `verify` has passed."""
    with h5py.File(path, "r", locking=False) as file:
        contents = json.loads(file["contents"][()].tobytes())
        yield Checkpoint(contents["values"], {name: file[name] for name in contents["checksums"]})


def verify(path: Path) -> None:
    """Check the whole file against its checksums. Raise Damaged, or CaseError for a later format."""
    path.open("rb").close()  # A file that we may not read is not a damaged one.
    try:
        with h5py.File(path, "r", locking=False) as file:
            version = int(file.attrs["format_version"])
            if version > VERSION:
                raise CaseError(f"{path} has format version {version}, which needs a newer consol")
            if _checksum(file["contents"]) != file.attrs["checksum"].decode():
                raise Damaged("the checksum of its contents is wrong")
            for name, checksum in json.loads(file["contents"][()].tobytes())["checksums"].items():
                if _checksum(file[name]) != checksum:
                    raise Damaged(f"the checksum of {name} is wrong")
    except CaseError, Damaged, MemoryError:
        raise
    except Exception as error:  # h5py turns a broken file into errors of many kinds.
        raise Damaged("it is not a whole HDF5 checkpoint") from error


def _store(
    path: Path,
    values: Mapping[str, Any],
    tables: Mapping[str, Array],
    pieces: Mapping[str, Piece],
    arrivals: Iterator[tuple[str, int, Array]],
) -> None:
    with bulk_file(path) as raw, h5py.File(raw, "w", libver=_HDF5) as file:
        datasets = {name: _Dataset(file, name, table.shape, table.dtype) for name, table in tables.items()}
        for name, piece in pieces.items():
            datasets[name] = _Dataset(file, name, (piece.total, *piece.values.shape[1:]), piece.values.dtype)
        own = ((name, *block) for name, table in tables.items() for block in _blocks(table))
        for name, first, rows in chain(own, arrivals):
            datasets[name].write(first, rows)
        checksums = {name: dataset.digest.hexdigest() for name, dataset in datasets.items()}
        text = json.dumps({"values": values, "checksums": checksums}, default=_plain)
        contents = np.frombuffer(text.encode(), np.uint8)
        _Dataset(file, "contents", contents.shape, contents.dtype).write(0, contents)
        file.attrs["checksum"] = np.bytes_(_checksum(contents))
        file.attrs["format_version"] = VERSION


class _Dataset:
    """A new one, written in order. h5py's own class would take most of the time of a small checkpoint."""

    def __init__(self, file: h5py.File, name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        link, options = h5p.create(h5p.LINK_CREATE), h5p.create(h5p.DATASET_CREATE)
        link.set_create_intermediate_group(True)
        options.set_obj_track_times(False)
        self._space, self.digest = h5s.create_simple(shape), _digest(shape, dtype)
        self._id = h5d.create(file.id, name.encode(), h5t.py_create(dtype), self._space, options, link)

    def write(self, first: int, rows: Array) -> None:
        self._space.select_hyperslab((first, *[0] * (rows.ndim - 1)), rows.shape)
        self._id.write(h5s.create_simple(rows.shape), self._space, rows)
        self.digest.update(rows.data)


def _arrivals(pieces: Mapping[str, Piece], comm: Communicator) -> Iterator[tuple[str, int, Array]]:
    """Yield on the first rank every array's blocks, each with its first row. The others send theirs."""
    for name in sorted(pieces):
        piece = pieces[name]
        for first, rows in _blocks(piece.values):
            if comm.leads:
                yield name, piece.first + first, rows
            else:
                comm.send((piece.first + first, rows), 0)
        if not comm.leads:
            comm.send(None, 0)
            continue
        for rank in range(1, comm.size):
            while (block := comm.receive(rank)) is not None:
                yield name, block[0], block[1]


def _blocks(array: Any) -> Iterator[tuple[int, Array]]:
    row = array.dtype.itemsize * math.prod(array.shape[1:])
    count = max(1, BLOCK // max(row, 1))
    for first in range(0, array.shape[0], count):
        yield first, np.ascontiguousarray(array[first : first + count])


def _digest(shape: tuple[int, ...], dtype: np.dtype[Any]) -> xxhash.xxh3_64:
    return xxhash.xxh3_64(" ".join([dtype.str, *map(str, shape)]).encode())


def _checksum(array: Any) -> str:
    digest = _digest(array.shape, array.dtype)
    for _, rows in _blocks(array):
        digest.update(rows.data)
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no place in a checkpoint")
