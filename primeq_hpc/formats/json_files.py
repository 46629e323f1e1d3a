"""The small files of a sweep's folder, each of which is JSON with a `format_version`."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from primeq_hpc.errors import DamagedFileError, InputError
from primeq_hpc.formats import FORMAT_VERSION

Parsed = TypeVar("Parsed")


def read_json(
    path: Path, parse: Callable[[Any], Parsed], newest: int = FORMAT_VERSION
) -> Parsed | None:
    """What `parse` makes of a file's content; None if there is no file.

    Raises DamagedFileError for one that it cannot parse, and InputError for a newer version.
    """
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) <= newest:
            return parse(content)
    except FileNotFoundError:
        return None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, IsADirectoryError):
        raise DamagedFileError(path, "it is not the JSON that is expected") from None
    raise InputError(f"{path} has format version {version}; upgrade primeq-hpc")


def our_json(path: Path, *keys: str) -> dict[str, Any]:
    """The content of a file of ours that has these keys; empty for any other file, or none."""
    with suppress(DamagedFileError, InputError):
        return read_json(path, lambda found: found | {key: found[key] for key in keys}) or {}
    return {}
