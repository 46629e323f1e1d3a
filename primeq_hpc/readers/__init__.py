"""Soundings and transects, as docs/real-data.md describes them."""

import os
from functools import lru_cache
from pathlib import Path

from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.readers.sounding import read_sounding
from primeq_hpc.readers.text import decode, read_bytes
from primeq_hpc.readers.transect import read_transect

# The parameters whose values are files.
READERS = {"sounding_file": read_sounding, "terrain_file": read_transect}


@lru_cache(64)
def _parsed(name: str, path: Path, content: bytes) -> InputFile:
    return READERS[name](decode(content, path).split("\n"), path)


def read_input(name: str, value: object) -> InputFile:
    """What the file holds that is given for the parameter `name`."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {value!r}", name)
    path = Path(os.path.expanduser(value))
    return _parsed(name, path, read_bytes(path))
