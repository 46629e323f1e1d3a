"""Opening HDF5 files so that a full disk, a kill or a damaged file does no harm."""

import io
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import DamagedFileError, InputError, StorageError
from primeq_hpc.formats import FORMAT_VERSION, global_heap

# This version of the layout checksums its metadata, and any netCDF since 2016 reads it.
LIBVER = ("v110", "v110")
BLOCK_BYTES = 2**21  # the most of a variable that is held at once
_MOST_COMPRESSION, _ALWAYS_ALLOWED_BYTES = 100, 10**7
HAS_PARALLEL_HDF5 = bool(h5py.get_config().mpi)
VERSIONS = f"HDF5 {h5py.version.hdf5_version}, h5py {h5py.__version__}"


class _ForgivingFile(io.FileIO):
    """Keeps a failure to write for later: HDF5 cannot close a file after one, and may crash."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def create(path: Path) -> Iterator[h5py.File]:
    """A new file that is on the disk, whole, when the block ends; or else OSError."""
    with _ForgivingFile(path, "w+") as raw:
        try:
            with h5py.File(raw, "w", libver=LIBVER, track_order=True) as file:
                yield file
        finally:
            if raw.failure:
                raise OSError(raw.failure.errno, raw.failure.strerror, str(path))
        os.fsync(raw.fileno())


def create_together(path: Path, comm: Any) -> h5py.File:
    """A new file that every rank of an MPI communicator has open."""
    return h5py.File(path, "w", driver="mpio", libver=LIBVER, comm=comm)


def row_blocks(dataset: h5py.Dataset) -> Iterator[Any]:
    """Indices that cover a dataset in pieces small enough to hold."""
    if not (dataset.shape and dataset.nbytes):
        yield ()
        return
    rows = len(dataset)
    step = max(1, BLOCK_BYTES * rows // dataset.nbytes)
    yield from (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def _names(iterate: Callable[..., object], index: str, has_order: bool) -> set[bytes]:
    """From the index by name, and any by order of creation, each of which has its checksums.

    They are not sorted: for that HDF5 builds a table, and 1.14.2 crashes on damage meanwhile.
    """
    names: set[bytes] = set()
    for kind in [h5py.h5.INDEX_NAME, *[h5py.h5.INDEX_CRT_ORDER] * has_order]:
        iterate(names.add, order=h5py.h5.ITER_NATIVE, **{index: kind})
    return names


def check_claim(claimed_bytes: int, path: Path) -> None:
    """Refuse a file that is far too small to hold that much. A few bytes can declare any size."""
    if claimed_bytes > _ALWAYS_ALLOWED_BYTES + _MOST_COMPRESSION * (size := path.stat().st_size):
        problem = f"it claims {claimed_bytes:,} bytes of values, and has {size:,} in all"
        raise DamagedFileError(path, problem)


def check_groups(path: Path, *groups: h5py.Group) -> None:
    """Refuse a file that cannot hold the datasets that lie directly in these groups."""
    claimed = 0
    for group in groups:
        for name in group:
            is_link = isinstance(group.get(name, getlink=True), h5py.ExternalLink)
            if is_link or getattr(node := group[name], "external", None):
                raise DamagedFileError(path, f"its {name} lies in another file")
            if isinstance(node, h5py.Dataset):
                claimed += math.prod(node.shape or ()) * node.dtype.itemsize
    check_claim(claimed, path)


def _read_everything(node: h5py.HLObject, seen: set[int], path: Path) -> None:
    """Make HDF5 test every checksum. `seen` has the addresses that links have led to."""
    created = node.id.get_create_plist()
    attributes = partial(h5py.h5a.iterate, node.id)
    for name in _names(attributes, "index_type", bool(created.get_attr_creation_order())):
        node.attrs[name]
    if isinstance(node, h5py.Dataset):
        check_claim(math.prod(node.shape or ()) * node.dtype.itemsize, path)
        for block in row_blocks(node):
            node[block]
    elif isinstance(node, h5py.Group):
        links = node.id.links
        for name in _names(links.iterate, "idx_type", bool(created.get_link_creation_order())):
            link = links.get_info(name)
            if link.type == h5py.h5l.TYPE_HARD and (address := link.u) not in seen:
                seen.add(address)
                _read_everything(node[name], seen, path)


def _raise_if_from_the_system(error: Exception, path: Path) -> None:
    if isinstance(error, OSError) and error.errno:
        raise OSError(error.errno, os.strerror(error.errno), error.filename or path) from None
    # A read that fails while h5py looks up a name comes as a KeyError or a RuntimeError.
    if quoted := re.search(r"\berrno = ([1-9]\d*)", str(error)):
        raise OSError(int(quoted[1]), os.strerror(int(quoted[1])), path) from None


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    with ExitStack() as stack:
        try:
            # Files never change once they have their name, so no lock is needed.
            file = h5py.File(path, "r", locking=False)
        except (OSError, ValueError):
            # HDF5 refuses a file that a user has open, and an old HDF5 refuses `locking`.
            # Through a file of Python's own it minds neither, but is slower.
            file = h5py.File(stack.enter_context(path.open("rb")), "r")
        yield stack.enter_context(file)


def check_whole(path: Path) -> None:
    """Raise DamagedFileError unless HDF5 can read all of a file, whatever it holds."""
    try:
        if not global_heap.is_whole(path):
            raise ValueError("the sizes in its global heap do not add up")
        with _opened(path) as file:
            _read_everything(file["/"], set(), path)
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        _raise_if_from_the_system(error, path)
        raise DamagedFileError(path, error) from None


@contextmanager
def read(path: Path, *essentials: str) -> Iterator[h5py.File]:
    """An existing file of ours, which has these attributes or datasets in every format version.

    An error in the block is no proof of damage: it may be a variable that is newer than the
    file, or a bug. So the file is then tested on its own, and the error stands if it is whole.
    """
    try:
        with _opened(path) as file:
            if not isinstance(version := attribute(file, "format_version", 0), int | np.integer):
                raise DamagedFileError(path, "its format_version is no whole number")
            if version > FORMAT_VERSION:
                raise InputError(f"{path} has format version {version}; upgrade primeq-hpc")
            for name in ("format_version", *essentials):
                if name not in file.attrs and name not in file:
                    raise DamagedFileError(path, f"it has no {name}")
            yield file
    except (InputError, StorageError, MemoryError):
        raise
    except Exception as error:
        _raise_if_from_the_system(error, path)
        check_whole(path)
        raise


_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)
_type_of = cache(h5py.h5t.py_create)


def set_attributes(target: Any, attributes: Mapping[str, Any]) -> None:
    """Add text and numbers to an object's id. h5py's own way is most of a short run's cost."""
    for name, value in attributes.items():
        array = np.asarray(value.encode() if isinstance(value, str) else value)
        kind = _type_of(array.dtype)
        h5py.h5a.create(target, name.encode(), kind, _SCALAR).write(array, kind)


def write_span(datasets: list[h5py.Dataset], start: int, rows: Array) -> None:
    """Write each row into its own dataset, from `start`. The datasets are equally long."""
    memory, place = h5py.h5s.create_simple(rows.shape[1:]), datasets[0].id.get_space()
    place.select_hyperslab((start,), rows.shape[1:])
    for dataset, row in zip(datasets, rows, strict=True):
        dataset.id.write(memory, place, row, h5py.h5t.NATIVE_DOUBLE)


def attribute(target: Any, name: str, default: Any = None) -> Any:
    """Unlike `attrs.get`, this does not take a read that fails for an attribute that is absent."""
    return target.attrs[name] if name in target.attrs else default  # noqa: SIM401


def text_attribute(target: Any, name: str) -> str:
    """Text that `set_attributes` stored, or that another tool has written anew."""
    text = target.attrs[name]
    return text.decode() if isinstance(text, bytes) else str(text)
