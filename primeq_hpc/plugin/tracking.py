"""Finds the user's own modules and data files that a plugin reads, since they decide its runs.

What it reads while it is loaded is noted, and so is what it lists in INPUTS. After that it may read
nothing else. Python's audit hook shows each file that is opened, and a finder each import.
"""

import ast
import hashlib
import importlib
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import chdir, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any, NoReturn

from primeq_hpc.errors import InputError, StorageError, check_storable
from primeq_hpc.physics.inputfile import PluginInput, PluginSource
from primeq_hpc.plugin.named_files import (
    files_named_by,
    how_to_declare,
    imports_in_functions,
    strings_in,
)

MOST_FILES, MOST_BYTES = 1000, 500_000_000  # of one plugin's file
_OF_LIBRARIES = frozenset(["site-packages", "dist-packages", "__pycache__"])

_RUNNING: ContextVar["Tracker | None"] = ContextVar("the plugin that is running", default=None)


def _stamp(path: str) -> tuple[int, ...]:
    """Numbers that change whenever a file does; none if it is gone."""
    with suppress(FileNotFoundError):
        status = os.stat(path)
        return status.st_ino, status.st_size, status.st_ctime_ns
    return ()


def content_of(file: PluginInput) -> bytes:
    """The bytes behind a tracked file's checksum. Raises StorageError if they are gone."""
    with suppress(FileNotFoundError):
        if hashlib.sha256(content := Path(file.path).read_bytes()).hexdigest() == file.checksum:
            return content
    raise StorageError(
        f"{file.path}, which a plugin reads, has changed since the launch began; nothing that was "
        "computed from the new content is kept, so launch again"
    )


@cache
def _library_folders(folder: str) -> tuple[str, ...]:
    """The places of installed code and of the system, but for any that holds a plugin's folder."""
    packages = [Path(__file__).parents[1], Path(__file__).parents[2] / "analysis/primeq_analysis"]
    roots = [sys.prefix, sys.base_prefix, sysconfig.get_path("stdlib"), *map(str, packages)]
    roots += ["/etc", "/proc", "/sys", "/usr", "~/.cache", "~/.config"]
    real = (os.path.realpath(os.path.expanduser(root)) + os.sep for root in roots)
    return tuple(root for root in real if not (folder + os.sep).startswith(root))


@cache
def _is_installed(path: str, libraries: tuple[str, ...]) -> bool:
    is_in_a_package = not _OF_LIBRARIES.isdisjoint(path.split(os.sep))
    return is_in_a_package or os.path.realpath(path).startswith(libraries)


class _UncachedLoader(SourceFileLoader):
    """Compiles the source itself, since a .pyc file can miss an edit made within a second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _Finder:
    """Hands each import that a plugin makes to its tracker."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, _: object = None) -> ModuleSpec | None:
        tracker = _RUNNING.get()
        return tracker.find_module(name, path) if tracker else None


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (tracker := _RUNNING.get()):
        path, _, flags = arguments
        if not (isinstance(path, int) or flags & (os.O_WRONLY | os.O_TRUNC)):
            with _running(None):
                tracker.opened(os.path.abspath(os.fsdecode(path)), sys._getframe(1))


@cache
def _install() -> None:
    """Only a process that runs a plugin pays for the hooks."""
    sys.addaudithook(_audit)
    sys.meta_path.insert(0, _Finder())


@contextmanager
def _running(tracker: "Tracker | None") -> Iterator[None]:
    token = _RUNNING.set(tracker)
    try:
        yield
    finally:
        _RUNNING.reset(token)


@contextmanager
def _with_modules(modules: dict[str, ModuleType], hidden: Iterable[str]) -> Iterator[None]:
    """Two plugins may each have a helper.py, and the user's script a third."""
    before = {name: sys.modules.pop(name) for name in hidden if name in sys.modules}
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(before)


class Tracker:
    """The modules and files of one plugin's file."""

    def __init__(self, source: PluginSource) -> None:
        self._folder, self._is_loaded, self._refusal = source.folder, False, ""
        self.path = os.path.join(source.folder, os.path.basename(source.path))
        self._libraries = _library_folders(source.folder)
        self._search_path = list(map(os.path.abspath, sys.path))
        self._files: dict[str, PluginInput] = {}  # by real path
        self._stamps: dict[PluginInput, tuple[int, ...]] = {}  # of the data files
        self._modules: dict[str, ModuleType] = {}
        self._bytes = 0

    @property
    def files(self) -> tuple[PluginInput, ...]:
        """All that decides the plugin's results besides its own text."""
        return tuple(sorted(self._files.values()))

    def _is_own(self, path: object) -> bool:
        is_a_users = isinstance(path, str) and not _is_installed(path, self._libraries)
        return is_a_users and os.path.isfile(str(path))

    def _own_modules(self) -> dict[str, ModuleType]:
        """The user's own among those that are imported, with any folders that hold them."""
        modules = sys.modules.copy()
        files = {name: getattr(m, "__dict__", {}).get("__file__") for name, m in modules.items()}
        tops = {name.partition(".")[0] for name, file in files.items() if self._is_own(file)}
        tops -= {"__main__", "__mp_main__"}
        return {name: modules[name] for name in files if name.partition(".")[0] in tops}

    def _refuse(self, problem: str) -> NoReturn:
        self._refusal = self._refusal or problem  # for a plugin that catches every exception
        raise InputError(problem)

    def _track(self, path: str, module_file: str = "") -> None:
        """`module_file` is the name of a module's copy."""
        if (real := os.path.realpath(path)) in (*self._files, os.path.realpath(self.path)):
            return
        name = module_file or os.path.relpath(path, self._folder)
        if self._is_loaded:
            late = f"the plugin imports {name} too late to be tracked; import it at the top"
            self._refuse(late if module_file else how_to_declare(name))
        check_storable(name, "the file name")
        stamp = _stamp(path)  # before the checksum, so that an edit in between is noticed
        self._bytes += os.path.getsize(path)
        if self._bytes > MOST_BYTES or len(self._files) == MOST_FILES:
            limit = f"{MOST_FILES:,} files and {MOST_BYTES // 10**6} MB"
            self._refuse(f"with {name}, the plugin reads more than the limit of {limit}")
        with open(path, "rb") as content:
            checksum = hashlib.file_digest(content, "sha256").hexdigest()
        self._files[real] = file = PluginInput(name, path, checksum)
        if not module_file:
            self._stamps[file] = stamp

    def opened(self, path: str, frame: FrameType | None) -> None:
        """Take note of a file that is opened for reading. `frame` is that of the caller."""
        if os.path.realpath(path) in self._files or not self._is_own(path):
            return
        # A library may read its settings as it is imported, and source lines for a traceback.
        while frame and (file := frame.f_globals.get("__file__")) != self.path:
            is_import = frame.f_code.co_name == "<module>" and file and not self._is_own(file)
            if is_import or frame.f_globals.get("__name__") == "linecache":
                return
            frame = frame.f_back
        self._track(path)

    def find_module(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        """An installed library comes first, then the plugin's folder, and then Python's path."""
        with _running(None):
            found = (finder.find_spec(name, path) for finder in sys.meta_path)
            spec = next(filter(None, found), None)
            if not path and (not (spec and spec.origin) or self._is_own(spec.origin)):
                spec = PathFinder.find_spec(name, [self._folder]) or spec
            if spec and spec.origin and self._is_own(spec.origin):
                file = Path(os.path.abspath(spec.origin))
                root = file.parents[name.count(".") + bool(spec.submodule_search_locations)]
                # Where the plugin itself has put a subfolder on the path, its copy will do so too.
                if root.is_relative_to(self._folder) and str(root) not in self._search_path:
                    root = Path(self._folder)
                self._track(str(file), str(file.relative_to(root)))
                if isinstance(spec.loader, SourceFileLoader):
                    spec.loader = _UncachedLoader(name, spec.origin)
        return spec

    def _texts_in_the_code(self, plugin: ModuleType, text: str) -> set[str]:
        """Import the user's modules that only functions import, and gather every string."""
        seen, pending, texts = set(), [(plugin, ast.parse(text))], set()
        while pending:
            module, tree = pending.pop()
            texts |= strings_in(tree)
            for name, members, level in imports_in_functions(tree):
                spec = None if level else self.find_module(name.partition(".")[0], None)
                if level or (spec and (not spec.origin or self._is_own(spec.origin))):
                    with suppress(ImportError):  # the function may allow for that
                        __import__(name, vars(module), None, members, level)
            for name, other in self._own_modules().items():
                if name not in seen and isinstance(loader := other.__loader__, _UncachedLoader):
                    seen.add(name)
                    pending.append((other, ast.parse(loader.get_data(loader.path))))
        return texts

    def finish_loading(self, plugin: ModuleType, text: str) -> None:
        """Track all else that the plugin can be seen to read, and refuse what could not travel."""
        texts, listed = self._texts_in_the_code(plugin, text), set()
        with _running(None):
            for path in files_named_by(plugin, texts, self._folder):
                self._track(path)
                listed.add(path)
        absolute = [Path(each) for each in texts if os.path.isabs(each) and each.strip(os.sep)]
        for file in self._stamps:
            if any(map(Path(file.path).is_relative_to, absolute)):
                raise InputError(
                    f"the plugin names {file.path} by an absolute path, which another machine "
                    f'would lack; write "{file.name}", which starts from the plugin\'s folder, and '
                    "list that in INPUTS"
                )
            if file.name.startswith("..") and file.path not in listed:
                raise InputError(how_to_declare(file.name))

    @contextmanager
    def loading(self) -> Iterator[None]:
        """For the block that runs the plugin's file, with none of the user's modules imported."""
        _install()
        importlib.invalidate_caches()
        search_path = sys.path[:]
        with _with_modules(self._modules, self._own_modules()):
            try:
                with self._watched(in_its_folder=os.path.isdir(self._folder)):
                    yield
            finally:
                self._modules.update(self._own_modules())
                sys.path[:], self._is_loaded = search_path, True

    @contextmanager
    def calling(self) -> Iterator[None]:
        """For a block that calls the plugin's methods."""
        with _with_modules(self._modules, self._modules), self._watched(bool(self._stamps)):
            yield

    @contextmanager
    def _watched(self, in_its_folder: bool) -> Iterator[None]:
        self._refusal = ""
        with chdir(self._folder) if in_its_folder else nullcontext(), _running(self):
            yield
        if self._refusal:
            raise InputError(self._refusal)

    def check_unchanged(self) -> None:
        """Raise StorageError if a data file is no longer the one in the run's id."""
        for file, stamp in self._stamps.items():
            if (now := _stamp(file.path)) != stamp:
                content_of(file)
                self._stamps[file] = now
