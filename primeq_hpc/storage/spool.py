"""A run's records while it computes: rows of float64, appended to a plain file.

Unlike an open HDF5 file, a spool cannot be ruined by a kill: what was there stays there.
"""

import math
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats.hdf import BLOCK_BYTES
from primeq_hpc.stop import STOP


class Spool:
    """The records along one time dimension. A short run's never leave memory."""

    def __init__(self, path: Path, shapes: dict[str, tuple[int, ...]]) -> None:
        """`shapes` are those of one record of each variable."""
        self._path, self._shapes = path, shapes
        self.names = list(shapes)
        self._row_bytes = 8 * sum(map(math.prod, shapes.values()))
        self.block_rows = max(1, BLOCK_BYTES // self._row_bytes)
        self._buffer = bytearray()
        self._size = self._checksum = 0

    def append(self, record: dict[str, Any]) -> None:
        """Add a row."""
        for name in self._shapes:
            self._buffer += np.asarray(record[name], "<f8").tobytes()
        if len(self._buffer) >= BLOCK_BYTES:
            self._flush(sync=False)

    def _flush(self, *, sync: bool) -> None:
        # Opened by name each time, so that a rank whose claim was taken over cannot write.
        with open(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
            file.seek(self._size)
            file.write(self._buffer)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        self._size += len(self._buffer)
        self._checksum = zlib.crc32(self._buffer, self._checksum)
        self._buffer = bytearray()  # an array from `blocks` may still be using the old one

    def mark(self) -> tuple[int, int]:
        """Put every row on the disk, and return what `rewind` needs to come back here."""
        self._flush(sync=True)
        return self._size, self._checksum

    def rewind(self, size: int, checksum: int) -> None:
        """Take up an earlier launch's file at a mark."""
        self._size, found = size, 0
        if not self._path.exists() or self._path.stat().st_size < size:
            raise DamagedFileError(self._path, "it is shorter than its checkpoint says")
        for block in self._stored():
            STOP.check()
            found = zlib.crc32(block, found)
        if found != checksum:
            raise DamagedFileError(self._path, "its checksum is wrong")
        self._checksum = checksum

    def _stored(self) -> Iterator[bytes]:
        if self._size:
            step = self.block_rows * self._row_bytes
            with self._path.open("rb") as file:
                for start in range(0, self._size, step):
                    yield file.read(min(step, self._size - start))

    def blocks(self) -> Iterator[dict[str, Array]]:
        """Every row, `block_rows` at a time."""
        blocks: Iterable[bytes | bytearray] = [self._buffer]
        if self._size:
            self._flush(sync=False)
            blocks = self._stored()
        for block in blocks:
            rows = np.frombuffer(block, "<f8").reshape(-1, self._row_bytes // 8)
            variables, start = {}, 0
            for name, shape in self._shapes.items():
                stop = start + math.prod(shape)
                variables[name], start = rows[:, start:stop].reshape(-1, *shape), stop
            yield variables
