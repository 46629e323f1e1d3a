"""A check of HDF5's global heap, where netCDF keeps the dimensions of each variable.

The heap has no checksum, and HDF5 loops for ever on one in which a size is wrong. The HDF5 File
Format Specification gives its layout.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_SIGNATURE = b"GCOL\x01\0\0\0"  # with the version and three reserved bytes
_HEADER = struct.Struct("<H6xQ")  # an object's index and size; the heap's own size is at that place
_FREE_SPACE = 0  # the index of the last object, whose size includes its header
_ALIGNMENT = 8
_SEARCHED_AT_ONCE = 2**21


def _starts(file: BinaryIO) -> Iterator[int]:
    """No call of HDF5 gives them without reading the heap."""
    offset, tail = 0, b""
    while block := file.read(_SEARCHED_AT_ONCE):
        searched, found = tail + block, -1
        while (found := searched.find(_SIGNATURE, found + 1)) >= 0:
            yield offset - len(tail) + found
        offset, tail = offset + len(block), searched[1 - len(_SIGNATURE) :]


def _header_at(file: BinaryIO, place: int) -> tuple[int, int]:
    file.seek(place)
    index, size = _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size, b"\0"))
    return index, size


def _objects_fill(file: BinaryIO, start: int, file_size: int) -> bool:
    place, end = start + _HEADER.size, start + _header_at(file, start)[1]
    if end > file_size:
        return False
    while place + _HEADER.size <= end:
        index, size = _header_at(file, place)
        if index == _FREE_SPACE:
            return place + size == end
        place += _HEADER.size + size + -size % _ALIGNMENT
    return place <= end


def is_whole(path: Path) -> bool:
    """Whether the objects in each of a file's heaps add up to its size."""
    with path.open("rb") as file:
        starts, file_size = list(_starts(file)), file.tell()
        return all(_objects_fill(file, start, file_size) for start in starts)
