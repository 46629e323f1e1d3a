"""The files that are given for `plugins`."""

import hashlib
import os
from pathlib import Path

from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import PluginFiles, PluginSource
from primeq_hpc.readers.text import decode, read_bytes, refuse_known_binary

_MAX_BYTES = 1_000_000  # the text is sent to a rank with every run


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _source(value: object) -> PluginSource:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"a plugin must be the path of a Python file, not {repr(value)[:80]}")
    path = Path(os.path.expanduser(value))
    content = read_bytes(path, _MAX_BYTES, "a plugin holds code, and not data")
    refuse_known_binary(content, path)
    return PluginSource(str(path), text := decode(content, path), _digest(text))


def read(value: object) -> PluginFiles | None:
    """One path, or a list of them. The files are read and not run."""
    sources = tuple(map(_source, value if isinstance(value, list | tuple) else [value]))
    if not sources:
        return None
    digest = _digest(" ".join(source.digest for source in sources))
    name = " ".join(Path(source.path).name for source in sources)
    return PluginFiles(digest, name, {}, (), {}, None, sources)
