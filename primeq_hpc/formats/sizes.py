"""A check that an HDF5 file holds what it claims, made before anything large is read.

A few bytes can declare a dataset of any size, or one whose values lie in another file.
"""

import math
from pathlib import Path

import h5py

MOST_RUNS = 10_000_000  # in one results.h5
_MOST_COMPRESSION, _ALWAYS_ALLOWED_BYTES = 100, 10**7


class FalseClaimError(RuntimeError):
    """A file that cannot hold what it declares. HDF5's own errors are RuntimeErrors too."""


def check_claim(claimed_bytes: int, path: Path) -> None:
    """Raise FalseClaimError if the file is far too small to hold that much."""
    if claimed_bytes > _ALWAYS_ALLOWED_BYTES + _MOST_COMPRESSION * (size := path.stat().st_size):
        raise FalseClaimError(
            f"it claims {claimed_bytes:,} bytes of values, and has {size:,} in all"
        )


def check_groups(path: Path, *groups: h5py.Group) -> None:
    """Raise FalseClaimError unless the file can hold the datasets directly in these groups."""
    claimed = 0
    for group in groups:
        for name in group:
            is_link = isinstance(group.get(name, getlink=True), h5py.ExternalLink)
            if is_link or getattr(node := group[name], "external", None):
                raise FalseClaimError(f"its {name} lies in another file")
            if isinstance(node, h5py.Dataset):
                claimed += math.prod(node.shape or ()) * node.dtype.itemsize
    check_claim(claimed, path)


def check_results(file: h5py.File, path: Path) -> None:
    """Raise FalseClaimError unless a results.h5 can hold its tables and its series."""
    names = [name for name in ("runs", "cautions", "series", "derived") if name in file]
    check_groups(path, file, *(file[name] for name in names))
    if (rows := file["runs/run_id"].size) > MOST_RUNS:
        raise FalseClaimError(f"it claims {rows:,} runs, over the limit of {MOST_RUNS:,}")
