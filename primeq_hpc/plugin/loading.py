"""Runs the files of a job's plugins, and finds what they declare."""

import inspect
import linecache
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from types import ModuleType
from typing import Any, TypeVar

from primeq_hpc.errors import PluginError, StorageError
from primeq_hpc.physics.inputfile import PluginFiles, PluginSource
from primeq_hpc.plugin.declaring import Declaration, ParameterDeclaration, Plugin, SeriesDeclaration
from primeq_hpc.plugin.mistakes import blamed_on, code_name, mistake
from primeq_hpc.plugin.tracking import Tracker
from primeq_hpc.watchdog import WATCHDOG

Kind = TypeVar("Kind", bound=Declaration)

_METHODS = ("tendencies", "is_noisy", "longest_step_s")


@dataclass(frozen=True, eq=False)
class LoadedPlugin:
    """One subclass of Plugin, with its file and its declarations by name."""

    source: PluginSource
    kind: type[Plugin]
    declarations: dict[str, Declaration]
    tracker: Tracker

    @contextmanager
    def running(self, line: int, when: str = "") -> Iterator[None]:
        """For every call of its code. A mistake is blamed on `line`, if it shows no better one."""
        place = f"{self.source.path}:{line}"
        try:
            with blamed_on(self.source, line, when), WATCHDOG.over(place), self.tracker.calling():
                yield
        except PluginError:
            self.tracker.check_unchanged()  # then the fault is not this run's
            raise

    def declared(self, kind: type[Kind]) -> dict[str, Kind]:
        """Its declarations of one kind."""
        return {name: each for name, each in self.declarations.items() if isinstance(each, kind)}

    def defines(self, method: str) -> bool:
        """Whether it has its own version of a method of Plugin."""
        return getattr(self.kind, method) is not getattr(Plugin, method)

    def line_of(self, method: str) -> int:
        """That of a method, or else that of the class."""
        code = getattr(getattr(self.kind, method), "__code__", None)
        is_here = code and code.co_filename == code_name(self.source)
        return int(code.co_firstlineno) if code and is_here else self.kind._line


def _members(kind: type[Plugin]) -> dict[str, Any]:
    """Those that the user wrote, in the order written."""
    own = [each for each in reversed(kind.__mro__) if each not in Plugin.__mro__]
    return {name: member for each in own for name, member in vars(each).items()}


def _flaws(plugin: LoadedPlugin) -> Iterator[tuple[int, str]]:
    """Each with its line."""
    members = _members(plugin.kind)
    if "__init__" in members:
        yield plugin.line_of("__init__"), "a plugin has no __init__; declare parameters instead"
    lacking = [method for method in _METHODS if not plugin.defines(method)]
    for name, member in members.items():
        if name in _METHODS and not inspect.isfunction(member):
            yield plugin.kind._line, f"{name} must be a plain method: def {name}(self, ...)"
        elif inspect.isfunction(member) and (near := get_close_matches(name, lacking, 1, 0.75)):
            yield plugin.line_of(name), f"the model never calls {name}; did you mean {near[0]!r}?"
    for name, declared in plugin.declared(SeriesDeclaration).items():
        if not declared.method:
            yield declared.line, f"write @series(...) over a method: def {name}(self, air)"
    is_idle = plugin.declarations.keys() == plugin.declared(ParameterDeclaration).keys()
    if is_idle and "tendencies" in lacking:
        yield plugin.kind._line, "this plugin does nothing; give it tendencies, a field or a series"


def _plugins_in(
    source: PluginSource, module: ModuleType, tracker: Tracker
) -> Iterator[LoadedPlugin]:
    """A class that another one extends is only its base."""
    for name, value in vars(module).items():
        if isinstance(value, Declaration):
            raise mistake(source, value.line, f"declare {name} inside the plugin's class")
    classes = {each: None for each in vars(module).values() if isinstance(each, type)}
    own = [each for each in classes if each.__module__ == module.__name__]
    if not (kinds := [each for each in own if issubclass(each, Plugin)]):
        raise PluginError(f"{source.path} defines no class that extends primeq_hpc.plugin.Plugin")
    for kind in kinds:
        if not kind.__subclasses__():
            members = _members(kind).items()
            declarations = {name: each for name, each in members if isinstance(each, Declaration)}
            plugin = LoadedPlugin(source, kind, declarations, tracker)
            if flaw := next(_flaws(plugin), None):
                raise mistake(source, *flaw)
            yield plugin


_LOADED: dict[PluginSource, tuple[LoadedPlugin, ...]] = {}


def with_its_files(source: PluginSource) -> PluginSource:
    """Run a plugin's file, to learn which files it reads as they are now. Raises PluginError."""
    source = source._replace(files=())
    module, name = ModuleType(f"primeq_plugin_{source.digest}"), code_name(source)
    tracker = Tracker(source)
    module.__file__ = tracker.path
    linecache.cache[name] = (len(source.text), None, source.text.splitlines(True), name)
    with blamed_on(source, 1), WATCHDOG.over(source.path), tracker.loading():
        sys.modules[module.__name__] = module  # dataclasses look for it there
        exec(compile(source.text, name, "exec", dont_inherit=True), vars(module))
        tracker.finish_loading(module, source.text)
    if (source := source._replace(files=tracker.files)) not in _LOADED:
        _LOADED[source] = tuple(_plugins_in(source, module, tracker))
    return source


def _loaded(source: PluginSource) -> tuple[LoadedPlugin, ...]:
    """The first rank found the files, and each of the others reads them for itself."""
    if source not in _LOADED and with_its_files(source) != source:
        raise StorageError(
            f"the files that {source.path} reads have changed since the launch began, or differ "
            "between its nodes; launch again"
        )
    return _LOADED[source]


@cache
def load(files: PluginFiles) -> tuple[LoadedPlugin, ...]:
    """Every plugin of these files, in order. Raises PluginError."""
    plugins: dict[str, LoadedPlugin] = {}
    for plugin in (each for source in files.sources for each in _loaded(source)):
        if first := plugins.get(name := plugin.kind.__name__):
            problem = f"{first.source.path} has a plugin {name} too; rename one, or list it once"
            raise mistake(plugin.source, plugin.kind._line, problem)
        plugins[name] = plugin
    return tuple(plugins.values())
