"""YAML as a tree of text in which every value knows its line.

YAML's own guesses at types (010 is 8, no is false, 1e-3 is text) never come into play: what a
value means is decided by the parameter that it is given to.
"""

import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import yaml

from primeq_hpc.errors import InputError, PluginError, suggestion
from primeq_hpc.jobfile.commas import number_cut_by_a_comma

MAX_VALUES = 1_000_000  # with aliases written out
MAX_DEPTH = 20

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {None} | {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool")}
# Line breaks to YAML 1.1 that no editor shows as one, so a comment could hide a setting.
_UNSEEN_BREAKS = re.compile("[\x85\u2028\u2029]")


def number_in(text: str) -> float:
    """NaN if the text is no number."""
    try:
        return float(text)
    except ValueError:
        return math.nan


class Node(NamedTuple):
    """Text, None, a list of nodes or a dictionary of nodes."""

    value: Any
    place: str
    size: int = 1
    anchor: str | None = None

    def error(self, message: str) -> InputError:
        """An error at this node's line."""
        return InputError(f"{self.place}: {message}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this node's line in front of any InputError."""
        try:
            yield
        except PluginError:  # which has a place of its own
            raise
        except InputError as error:
            raise self.error(str(error)) from None

    def mapping(self, what: str, keys: Collection[str] | None = None) -> dict[str, "Node"]:
        """The entries of a mapping that may hold only `keys`."""
        if self.value in ("", None):
            return {}
        if not isinstance(self.value, dict):
            raise self.error(f"{what} must be `name: value` lines, with a space after each colon")
        for key, node in self.value.items():
            if keys is not None and key not in keys:
                raise node.error(f"unknown key {key!r} in {what}; {suggestion(key, keys)}")
        return self.value

    def items(self) -> list["Node"]:
        """A list's items; anything else counts as a list of one."""
        return self.value if isinstance(self.value, list) else [self]

    def text(self, what: str) -> str:
        """A single value."""
        if self.value in ("", None):
            raise self.error(f"{what} has no value")
        if not isinstance(self.value, str):
            raise self.error(f"{what} takes a single value")
        return self.value

    def whole(self, what: str, least: int, most: int) -> int:
        """A whole number within bounds."""
        if (number := number_in(text := self.text(what))).is_integer() and least <= number <= most:
            return int(number)
        raise self.error(f"{what} must be a whole number from {least} to {most:,}, not {text!r}")

    def flag(self, what: str) -> bool:
        """True or false."""
        if (text := self.text(what).lower()) not in ("true", "yes", "false", "no"):
            raise self.error(f"{what} must be true or false, not {text!r}")
        return text in ("true", "yes")

    def plain(self) -> Any:
        """The tree without places."""
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value


class Document:
    """One YAML document. `source` names it in errors, with a line number if it is a file."""

    def __init__(self, text: str, source: str, *, lines: bool = True) -> None:
        self._source, self._lines = source, lines
        self._anchors: dict[str, Node] = {}
        self.used_anchors: set[str] = set()
        self.root = Node(None, self._place(0))
        self._events = yaml.parse(_UNSEEN_BREAKS.sub(" ", text), _LOADER)
        try:
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    root = self._build(next(self._events), 0)
                    if root.value and self.root.value:
                        raise root.error("a second document starts here; a file holds one job")
                    self.root = root if root.value else self.root
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error, text) from None
        except yaml.reader.ReaderError as error:
            line = text.encode().count(b"\n", 0, error.position)
            raise InputError(f"{self._place(line)}: remove the control character") from None

    def _place(self, line: int) -> str:
        return f"{self._source}:{line + 1}" if self._lines else self._source

    def _syntax_error(self, error: yaml.MarkedYAMLError, text: str) -> InputError:
        lines = text.split("\n")
        line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
        advice = "indent with spaces, not tabs" if "\t" in lines[line] else "check the indentation"
        if error.context_mark and "flow" in (error.context or ""):
            line, advice = error.context_mark.line, "check the brackets and commas"
        return InputError(f"{self._place(line)}: not valid YAML ({error.problem}); {advice}")

    def _build(self, event: Any, depth: int) -> Node:
        node = Node(None, self._place(event.start_mark.line), anchor=event.anchor)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise node.error(f"*{event.anchor} refers to no earlier &{event.anchor}")
            self.used_anchors.add(event.anchor)
            return self._anchors[event.anchor]
        if event.tag not in _PLAIN_TAGS:
            raise node.error(f"the tag {event.tag} is not supported; write a plain value")
        if depth > MAX_DEPTH:
            raise node.error(f"the nesting is over the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value.lower() in ("null", "~")
            node = node._replace(value=None if is_null else event.value)
        else:
            children, events, size = [], [], 1
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                events.append(child)
                children.append(self._build(child, depth + 1))
                if (size := size + children[-1].size) > MAX_VALUES:
                    raise node.error(f"this expands to over the limit of {MAX_VALUES:,} values")
            is_list = isinstance(event, yaml.SequenceStartEvent)
            if is_list and (number := number_cut_by_a_comma(events)):
                raise node.error(
                    f"{number} in a list is several values; write a number with a decimal point "
                    "and no mark for thousands, and put a space after each comma between values"
                )
            node = node._replace(value=children if is_list else _pair_up(children), size=size)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node


def _pair_up(children: list[Node]) -> dict[str, Node]:
    entries: dict[str, Node] = {}
    for key, node in zip(children[::2], children[1::2], strict=True):
        name = key.text("a name")
        if name in entries:
            raise key.error(f"{name!r} is given twice, here and at {entries[name].place}")
        entries[name] = node._replace(place=key.place)
    merged: dict[str, Node] = {}
    if "<<" in entries:
        for source in reversed(entries.pop("<<").items()):
            merged |= source.mapping("what follows <<")
    return merged | entries
