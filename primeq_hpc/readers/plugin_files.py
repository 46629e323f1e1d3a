"""The files that are given for `plugins`."""

from primeq_hpc.physics.inputfile import PluginSource
from primeq_hpc.readers.text import decode, path_of, read_bytes, refuse_known_binary

_MAX_BYTES = 1_000_000  # the text is sent to a rank with every run


def _source(value: object) -> PluginSource:
    path = path_of(value, "a plugin must be the path of a Python file")
    content = read_bytes(path, _MAX_BYTES, "keep its data in a file, and list that in INPUTS")
    refuse_known_binary(content, path)
    return PluginSource(str(path), str(path.parent.resolve()), decode(content, path))


def read(value: object) -> list[PluginSource]:
    """One path, or a list of them. The files are read and not run."""
    return list(map(_source, value if isinstance(value, list | tuple) else [value]))
