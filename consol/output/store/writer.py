"""Keeps a result folder up to date during a run.

The order of the writes is what makes a kill harmless: fields come before the list that names them,
and both before the checkpoint that counts on them. A resumed run writes the tables again from its
checkpoint, so that they may be ahead of it.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.communicator import Communicator
from consol.discretization.interface import Piece
from consol.failures import collective_errors
from consol.output.formats.number_csv import header_line, number_line
from consol.output.formats.pvd import write_series
from consol.output.formats.vtr import write_pvtr, write_vtr
from consol.output.record import Record
from consol.output.snapshot import Snapshot
from consol.output.store import layout
from consol.output.store.atomic import draft_of, naming, replacing, sync, write_bytes, write_text
from consol.output.store.checkpoint import publish_draft, write_draft
from consol.output.store.manifest import DRAFT, enter, is_ours

MOST_COPIED_BYTES = 2**27
"""Smaller states are copied, and written during the next step. For larger ones memory counts more."""
_TABLES = (layout.HISTORY, layout.SOLVER, layout.RESIDUALS)


class Writer:
    """Writes the tables, the fields and the checkpoints of a run. Every method but `abandon` is collective.

    In a serial run a second thread writes the fields and the checkpoint while the next step is solved. It
    is never more than one state behind.
    """

    def __init__(
        self, folder: Path, comm: Communicator, record: Record, saved: Sequence[tuple[float, str]]
    ) -> None:
        self._folder, self._comm, self._record = folder, comm, record
        self._saved = list(saved)
        self._thread = ThreadPoolExecutor(1, "consol-writer")
        self._last_job: Future[None] | None = None
        self._copies: dict[str, Array] = {}
        self._behind: set[str] = set()

    def begin(self, summary: Mapping[str, Any], files: dict[str, bytes]) -> None:
        """Bring the folder to the state of the record. This empties `files`, which may hold whole fields."""
        with collective_errors(self._comm):
            if self._comm.leads:
                self._write_summary(summary)
                _enter_all(self._folder / name for name in (layout.CHECKPOINT, layout.OLDER_CHECKPOINT))
                for name in list(files):
                    (self._folder / name).parent.mkdir(exist_ok=True)
                    write_bytes(self._folder / name, files.pop(name))
                self._prune_fields()
                for name in _TABLES:
                    self._write_table(name)

    def append(self, additions: Iterable[Mapping[str, str]]) -> None:
        """Add text to the tables, by file name."""
        texts = dict.fromkeys(_TABLES, "")
        for addition in additions:
            for name, text in addition.items():
                texts[name] += text
        with collective_errors(self._comm):
            if self._comm.leads:
                for name, text in texts.items():
                    self._extend_table(name, text)
            if self._last_job is not None and self._last_job.done():
                self.wait()

    def save_fields(self, snapshot: Snapshot) -> None:
        """Write the fields of a state. The snapshot's arrays must stay as they are until `wait` returns."""
        if self._saved and self._saved[-1][0] == snapshot.time:
            # ParaView has one state to a time. As at the start, it is the one after the jump.
            number = _number(self._saved.pop()[1])
        else:
            number = _number(self._saved[-1][1]) + 1 if self._saved else 0
        stem, fields = f"{number:04d}", self._folder / layout.FIELDS
        if self._comm.size == 1:
            name = f"{stem}.vtr"
            self._do(lambda: write_vtr(fields / name, snapshot))
        else:
            name, extents = f"{stem}.pvtr", self._comm.gather(snapshot.extent)
            pieces = {f"{stem}-{rank}.vtr": extent for rank, extent in enumerate(extents)}
            self._lead(lambda: _enter_all(fields / piece for piece in pieces))
            self._do(lambda: write_vtr(fields / list(pieces)[self._comm.rank], snapshot))
            self._lead(lambda: write_pvtr(fields / name, snapshot, pieces))
        self._saved.append((float(snapshot.time), f"{layout.FIELDS}/{name}"))
        saved = list(self._saved)
        self._lead(lambda: write_series(self._folder / layout.SERIES, saved))

    def save_checkpoint(
        self,
        values: Mapping[str, Any],
        states: Mapping[str, Piece],
        ground: Mapping[str, Piece],
        summary: Mapping[str, Any],
    ) -> None:
        """Write a checkpoint. The states may change once this returns; call `wait` before the next."""
        record, tables = self._record.memory()
        size = sum(piece.values.nbytes for piece in states.values())
        overlapped = self._comm.size == 1 and size <= MOST_COPIED_BYTES
        write = partial(
            write_draft,
            self._folder,
            deepcopy({**values, "record": record, "fields": self._saved}),
            _under("tables", tables),
            _under("ground", ground) | _under("states", self._copied(states) if overlapped else states),
            self._comm,
        )
        if overlapped:
            self._do(write)
        else:
            write()
        self._lead(lambda: publish_draft(self._folder))
        self._lead(lambda: self._write_summary(summary))

    def save_table(self, name: str, columns: Mapping[str, Array]) -> None:
        rows = np.column_stack(list(columns.values())).tolist()
        self._lead(
            lambda: write_text(self._folder / name, header_line(columns) + "".join(map(number_line, rows)))
        )

    def wait(self) -> None:
        """Wait until all is written, or raise the error that stopped the writing."""
        if self._last_job is not None:
            self._last_job.result()

    def finish(self, summary: Mapping[str, Any]) -> None:
        self.wait()
        self._thread.shutdown()
        with collective_errors(self._comm):
            if self._comm.leads:
                self._close_tables()
                self._write_summary(summary)

    def abandon(self, summary: Mapping[str, Any]) -> None:
        """Stop writing after a failure, and leave the folder as tidy as that allows."""
        self._thread.shutdown()
        if self._comm.leads:
            with suppress(OSError):
                draft_of(self._folder / layout.CHECKPOINT).unlink()
            with suppress(OSError):
                self._close_tables()
            with suppress(OSError):
                self._write_summary(summary)

    def _copied(self, states: Mapping[str, Piece]) -> dict[str, Piece]:
        """Return copies of the states. They use the same memory each time, since fresh pages are slow."""
        for name, piece in states.items():
            if name not in self._copies or self._copies[name].shape != piece.values.shape:
                self._copies[name] = np.empty(piece.values.shape, piece.values.dtype)
            self._copies[name][...] = piece.values
        return {name: replace(piece, values=self._copies[name]) for name, piece in states.items()}

    def _do(self, job: Callable[[], None]) -> None:
        """Run the job after all earlier ones, and only if none of them has failed."""
        if self._comm.size > 1:
            with collective_errors(self._comm):
                job()
            return
        earlier = self._last_job

        def in_turn() -> None:
            if earlier is not None:
                earlier.result()
            job()

        self._last_job = self._thread.submit(in_turn)

    def _lead(self, job: Callable[[], None]) -> None:
        self._do(job if self._comm.leads else lambda: None)

    def _write_summary(self, summary: Mapping[str, Any]) -> None:
        write_text(self._folder / layout.SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")

    def _write_table(self, name: str) -> None:
        with replacing(self._folder / name) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            file.writelines(self._record.lines(name))

    def _extend_table(self, name: str, text: str) -> None:
        """Add text to a table. One that a spreadsheet holds open is written again once it is free."""
        try:
            _append(self._folder / name, "" if name in self._behind else text)
            if name in self._behind:
                self._write_table(name)
                self._behind.remove(name)
        except PermissionError:
            self._behind.add(name)

    def _close_tables(self) -> None:
        for name in _TABLES:
            if name in self._behind or (name == layout.HISTORY and self._record.has_errors):
                self._write_table(name)
            sync(self._folder / name)

    def _prune_fields(self) -> None:
        """Remove the fields that a killed run wrote after its checkpoint."""
        fields, series = self._folder / layout.FIELDS, self._folder / layout.SERIES
        if self._saved:
            write_series(series, self._saved)
        elif is_ours(series):
            series.unlink(missing_ok=True)
        fields.mkdir(exist_ok=True)
        last = _number(self._saved[-1][1]) if self._saved else -1
        for path in fields.iterdir():
            if is_ours(path) and (path.suffix == DRAFT or _number(path.name) > last):
                path.unlink()


def _enter_all(paths: Iterable[Path]) -> None:
    """Enter files in the manifest that `replacing` does not write: checkpoints and other ranks' pieces."""
    for path in paths:
        enter(path)


def _under[T](group: str, arrays: Mapping[str, T]) -> dict[str, T]:
    return {f"{group}/{name}": array for name, array in arrays.items()}


def _number(name: str) -> int:
    """Return the number of a file of fields, or -1 for a file of another kind."""
    digits = Path(name).stem.partition("-")[0]
    return int(digits) if digits.isdecimal() else -1


def _append(path: Path, text: str) -> None:
    """Append lines to a file, and take them all back if the write fails."""
    data = text.encode()
    with naming(path), path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            while data:
                data = data[file.write(data) :]
        except OSError:
            file.truncate(size)
            raise
