"""Soundings and transects, as docs/real-data.md describes them."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from primeq_hpc.errors import InputError
from primeq_hpc.inputfile import InputFile
from primeq_hpc.parameters import convert
from primeq_hpc.readers.sounding import read_sounding
from primeq_hpc.readers.transect import read_transect
from primeq_hpc.text import decode, read_bytes

READERS = {"sounding_file": read_sounding, "terrain_file": read_transect}


@lru_cache(64)
def _parsed(name: str, path: Path, content: bytes) -> InputFile:
    return READERS[name](decode(content, path).split("\n"), path)


def parameter_value(name: str, value: object) -> Any:
    """`value` as the type of parameter `name`; for a file, what it holds."""
    if name not in READERS or value is None:
        return convert(name, value)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {value!r}", name)
    path = Path(os.path.expanduser(value))
    return _parsed(name, path, read_bytes(path))
