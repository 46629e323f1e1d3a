"""A hash that changes when a user's function does, or anything of theirs that it refers to."""

import hashlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_INSTALLED = {Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")}
_PLAIN = (str, bytes, int, float, complex, type(None), type(...))


def _is_installed(module_name: str | None) -> bool:
    """Whether a module is a library's, which is known by its name and version."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return False
    if not (file := getattr(module, "__file__", None)):
        return module.__name__.partition(".")[0] in sys.stdlib_module_names
    return not _INSTALLED.isdisjoint(Path(file).parents) or "site-packages" in file


def _version(module_name: str) -> str:
    return str(getattr(sys.modules.get(module_name.partition(".")[0]), "__version__", ""))


def _names_in(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return sorted(set(code.co_names).union(*map(_names_in, inner)))


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[tuple[int, tuple[str, ...]], tuple[int, object]] = {}

    def pieces(self, value: Any, names: tuple[str, ...] = ()) -> Iterator[bytes]:
        """`names` are those in the code that refers to the value, for use on a module."""
        if isinstance(value, _PLAIN):
            yield repr(value).encode()
        elif isinstance(value, set | frozenset):
            yield from sorted(b"".join(_Walk().pieces(each)) for each in value)
        elif (key := (id(value), names if isinstance(value, ModuleType) else ())) in self._seen:
            yield b"again %d" % self._seen[key][0]
        else:
            if not isinstance(value, tuple):  # which Python may or may not share
                self._seen[key] = len(self._seen), value
            yield type(value).__name__.encode()
            for part in self._parts(value, names):
                yield from self.pieces(part, self._names(value) or names)
            yield b"end"

    @staticmethod
    def _names(value: Any) -> tuple[str, ...]:
        return tuple(_names_in(value.__code__)) if isinstance(value, FunctionType) else ()

    def _parts(self, value: Any, names: tuple[str, ...]) -> list[Any]:
        match value:
            case list() | tuple():
                return list(value)
            case dict():
                return list(value.items())
            case CodeType():  # less its file and lines, which a notebook changes at every run
                tables = (value.co_consts, value.co_names, value.co_varnames)
                return [value.co_code, value.co_exceptiontable, *tables]
            case ModuleType() if _is_installed(value.__name__):
                return [value.__name__, _version(value.__name__)]
            case ModuleType():
                return [(name, vars(value)[name]) for name in names if name in vars(value)]
            case FunctionType():
                return self._of_function(value)
            case partial():
                return [value.func, value.args, value.keywords]
            case MethodType():
                return [value.__func__, value.__self__]
            case property():
                return [value.fget]
            case type() if not _is_installed(value.__module__):
                own = vars(value).items()
                return [value.__bases__, [each for each in own if _is_behaviour(*each)]]
        if wrapped := inspect.getattr_static(value, "__wrapped__", None):  # by a cache, or numba
            return [value.__wrapped__ if inspect.ismemberdescriptor(wrapped) else wrapped]
        if hasattr(value, "__dict__") and not _is_installed(type(value).__module__):
            return [type(value), vars(value)]
        return [pickle.dumps(value)]

    def _of_function(self, function: FunctionType) -> list[Any]:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        module = function.__globals__.get("__name__")
        if _is_installed(module):
            wrapped = getattr(function, "__wrapped__", None)
            return [module, function.__qualname__, _version(str(module)), wrapped or closure]
        names = _names_in(function.__code__)
        used = [
            (name, function.__globals__[name]) for name in names if name in function.__globals__
        ]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, used]


def _is_behaviour(name: str, value: object) -> bool:
    """Of a class's attributes, those that are not Python's own bookkeeping."""
    return isinstance(value, FunctionType) or not name.startswith("__")


def fingerprint(function: object) -> str | None:
    """None if some part cannot be looked into; such a function may have changed at any time."""
    digest = hashlib.sha256()
    try:
        for piece in _Walk().pieces(function):
            digest.update(b"%d:" % len(piece) + piece)
    except Exception:  # pickling a user's object can raise anything
        return None
    return digest.hexdigest()[:32]
