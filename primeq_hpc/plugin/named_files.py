"""The files and modules that a plugin's code names, in INPUTS or elsewhere."""

import ast
import os
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from primeq_hpc.errors import InputError

# Compiled libraries open such files where Python cannot see it.
_OPENED_UNSEEN = (".h5", ".hdf5", ".nc", ".nc4", ".tif", ".tiff", ".parquet", ".sqlite")


def how_to_declare(name: str) -> str:
    """The refusal of a file that is not tracked."""
    return (
        f"the plugin reads {name}, so that file must be part of the run's id; list it at the top "
        f'of the plugin, by its path from there: INPUTS = ["{name}"]'
    )


def strings_in(tree: ast.AST) -> set[str]:
    """Every string in some code that could be a path."""
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {each for each in constants if isinstance(each, str) and each.isprintable()}


def imports_in_functions(tree: ast.AST) -> Iterator[tuple[str, list[str], int]]:
    """The module, the members and the level of each import that waits for a call."""
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    for node in (node for function in functions for node in ast.walk(function)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, [], 0) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or "", [alias.name for alias in node.names], node.level


def _files_at(entry: object, folder: str) -> Iterator[Path]:
    """One entry of INPUTS, which may be a folder."""
    if not isinstance(entry, str | os.PathLike):
        raise InputError(f"INPUTS must be a list of paths, and has {repr(entry)[:60]}")
    if not (path := Path(os.path.normpath(Path(folder, entry)))).exists():
        raise InputError(f"INPUTS lists {entry}, but there is no {path}")
    for file in path.rglob("*") if path.is_dir() else [path]:
        parts = file.relative_to(path).parts
        if file.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
            yield file


def files_named_by(plugin: ModuleType, strings: set[str], folder: str) -> Iterator[str]:
    """The files in the INPUTS of a plugin's file and classes, and those that would go unseen."""
    classes = [each for each in vars(plugin).values() if isinstance(each, type)]
    holders = [plugin, *(each for each in classes if each.__module__ == plugin.__name__)]
    lists = [each.INPUTS for each in holders if hasattr(each, "INPUTS")]
    for entries in lists:
        for entry in entries if isinstance(entries, list | tuple | set) else [entries]:
            yield from map(str, _files_at(entry, folder))
    for name in sorted(each for each in strings if each.lower().endswith(_OPENED_UNSEEN)):
        if os.path.isfile(path := os.path.normpath(os.path.join(folder, name))):
            yield path
        elif not lists and " " not in name:  # the code makes up the rest of the name
            raise InputError(how_to_declare(f"NAME{name}" if name[0] in "._" else name))
