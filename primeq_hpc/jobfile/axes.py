"""The axes of a sweep: lists, ranges, zipped lists, tables and Sobol samples."""

import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from primeq_hpc.config.parameters import targets
from primeq_hpc.config.plugins import plugins_in
from primeq_hpc.config.probes import PROBES
from primeq_hpc.config.values import convert, kind_of, parameter_value
from primeq_hpc.errors import InputError
from primeq_hpc.jobfile.document import Node, number_in
from primeq_hpc.jobfile.table import TABLE
from primeq_hpc.physics.inputfile import PluginFiles
from primeq_hpc.readers import PLUGINS

MAX_RUNS = 1_000_000
OWN_SECTION = "plugins is a section of its own, as in `plugins: [my_forcing.py]`, not indented"
_MANY_WHOLE_NUMBERS = 100  # among so many, the shares of the two ends do not matter


class Column(NamedTuple):
    """The values that one name takes along an axis, and the node that gave each."""

    values: list[Any]
    nodes: list[Node]
    notice: str = ""


Axis: TypeAlias = dict[str, Column]


def value_of(name: str, node: Node, plugins: PluginFiles | None) -> Any:
    """One value of a parameter."""
    with node.blamed():
        targets(name, plugins)
    if name == PLUGINS:
        raise node.error(OWN_SECTION)
    given = node.plain() if name == PROBES or node.value is None else node.text(name)
    with node.blamed():
        return parameter_value(name, given, plugins)


def plugins_of(section: Node) -> PluginFiles | None:
    """Those of a job's section `plugins:`."""
    paths = [item.text("a plugin") for item in section.items()] if section.value else []
    with section.blamed():
        return plugins_in(paths)


def has_several_values(name: str, node: Node) -> bool:
    """Whether it is a list or a range. A mapping of probes is one value."""
    return isinstance(node.value, list) or (isinstance(node.value, dict) and name != PROBES)


class _Range:
    """{from, to, count or step, scale}; or {count} alone for whole numbers from 0."""

    def __init__(
        self, name: str, node: Node, keys: tuple[str, ...], plugins: PluginFiles | None
    ) -> None:
        self.name, self.node, self.plugins = name, node, plugins
        with node.blamed():
            self.kind = kind_of(name, plugins)
        if self.kind not in (int, float):
            raise node.error(f"{name} is not a number, so it takes a list, not a range")
        self.entries = node.mapping(f"the range of {name}", keys)
        scale = self.entries["scale"].text("scale").lower() if "scale" in self.entries else "linear"
        if scale not in ("linear", "log"):
            raise self.entries["scale"].error(f"scale must be linear or log, not {scale!r}")
        self.log = scale == "log"

    def end(self, key: str) -> Any:
        if key not in self.entries or self.entries[key].value is None:
            raise self.node.error(f"the range of {self.name} needs `{key}`")
        number = value_of(self.name, self.entries[key], self.plugins)
        if self.log and number <= 0:
            raise self.node.error(f"a log range of {self.name} needs ends above 0")
        return number

    def _are_within_bounds(self, numbers: list[float]) -> bool:
        """Bounds are an interval, so the least and the greatest speak for all."""
        try:
            convert(self.name, min(numbers), self.plugins)
            convert(self.name, max(numbers), self.plugins)
        except InputError:
            return False
        return all(map(math.isfinite, numbers))

    def _converted(self, numbers: Iterable[float], *, rounded: bool = False) -> Column:
        # Twelve digits make 0.1 + 0.2 the same run as 0.3, on any machine.
        tidy = [n if isinstance(n, int) else float(f"{n:.12g}") for n in numbers]
        with self.node.blamed():
            if self.kind is float and self._are_within_bounds(tidy):
                values = [number + 0.0 for number in tidy]
            else:
                tidy = list(map(round, tidy)) if rounded else tidy
                values = [convert(self.name, number, self.plugins) for number in tidy]
        return Column(values, [self.node] * len(values))

    def at(self, fractions: list[float], *, whole: bool) -> Column:
        low, high = self.end("from"), self.end("to")
        numbers = [
            low * (high / low) ** f if self.log else _between(low, high, f) for f in fractions
        ]
        return self._converted(numbers, rounded=whole and self.kind is int)

    def sampled(self, fractions: list[float], even_shares: bool | None) -> Column:
        """Rounding gives the first and the last whole number half the share of the others."""
        first, last = self.end("from"), self.end("to")
        low, high = min(first, last), max(first, last)
        if self.kind is int and even_shares:
            if self.log:
                numbers = [low * ((high + 1) / low) ** f * (1 + 1e-12) for f in fractions]
            else:
                numbers = [low + math.floor(f * (high + 1 - low)) for f in fractions]
            return self._converted(min(high, math.floor(number)) for number in numbers)
        column = self.at(fractions, whole=True)
        if self.kind is int and even_shares is None and 1 < high - low < _MANY_WHOLE_NUMBERS:
            return column._replace(
                notice=f"{self.node.place}: {self.name} is rounded, so {first} and {last} get half "
                "the share of the values between; add `even_shares: true` under sobol, which "
                "makes other runs, or `even_shares: false` to keep these"
            )
        return column

    def _count_by_step(self) -> int:
        span, text = self.end("to") - self.end("from"), self.entries["step"].text("step")
        steps = span / step if (step := number_in(text)) else math.nan
        if not 0 <= steps < MAX_RUNS or abs(steps - round(steps)) > 1e-6:
            raise self.node.error(
                f"step {text} does not lead from `from` to `to` in a whole number of steps, "
                f"at most {MAX_RUNS:,}; change it, or give `count`"
            )
        return round(steps) + 1

    def column(self) -> Column:
        entries, can_count_up = self.entries, self.kind is int and not self.log
        if "step" in entries and ("count" in entries or self.log):
            raise self.node.error("`step` goes with neither `count` nor a log scale")
        if "step" in entries:
            count = self._count_by_step()
        elif "count" in entries:
            count = entries["count"].whole("count", 1, MAX_RUNS)
        elif not can_count_up:
            raise self.node.error(f"the range of {self.name} needs `count` or `step`")
        elif not 1 < (count := self.end("to") - self.end("from") + 1) <= MAX_RUNS:
            raise self.node.error(f"a range must rise, through at most {MAX_RUNS:,} values")
        if can_count_up and "to" not in entries:
            first = self.end("from") if "from" in entries else 0
            return self._converted(range(first, first + count))
        if count == 1 and self.end("from") != self.end("to"):
            raise self.node.error("one value cannot span a range; raise `count`")
        return self.at([i / max(1, count - 1) for i in range(count)], whole=self.log)


def _between(low: float, high: float, fraction: float) -> float:
    offset = fraction * (high - low)
    if isinstance(low, int) and abs(offset - round(offset)) < 1e-6:
        return low + round(offset)  # exact even for a seed too long for a float
    return 0.0 if abs(low + offset) < 1e-13 * abs(low) else low + offset


def column_of(name: str, node: Node, plugins: PluginFiles | None) -> Column:
    """The values of a list, a range or a single value."""
    if isinstance(node.value, dict) and has_several_values(name, node):
        return _Range(name, node, ("from", "to", "count", "step", "scale"), plugins).column()
    if not node.items():
        raise node.error(f"{name} has an empty list, which would leave no runs")
    return Column([value_of(name, item, plugins) for item in node.items()], node.items())


def _zipped(node: Node, plugins: PluginFiles | None) -> Axis:
    axis = {name: column_of(name, entry, plugins) for name, entry in node.mapping("zip").items()}
    if len({len(column.values) for column in axis.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column.values)}" for name, column in axis.items())
        raise node.error(f"zipped lists must be equally long, but {lengths}")
    return axis


def _tabled(node: Node, plugins: PluginFiles | None) -> Axis:
    """An empty cell may be meant as the default, or may be an observation that is missing."""
    axis = _zipped(node, plugins)
    for name, column in axis.items():
        if empty := [cell for cell in column.nodes if cell.value is None]:
            more = f", as in {len(empty) - 1:,} more rows" if len(empty) > 1 else ""
            notice = f"{empty[0].place}: the cell is empty, so {name} has its default{more}"
            axis[name] = column._replace(notice=notice)
    return axis


def _sobol(node: Node, plugins: PluginFiles | None) -> Axis:
    from scipy.stats import qmc  # slow, and few jobs need it

    entries = dict(node.mapping("sobol"))
    if "count" not in entries:
        raise node.error("sobol needs `count`, the number of samples")
    count = entries.pop("count").whole("count", 1, MAX_RUNS)
    shares = entries.pop("even_shares", None)
    even_shares = shares.flag("even_shares") if shares else None
    ranges = [
        _Range(name, each, ("from", "to", "scale"), plugins) for name, each in entries.items()
    ]
    # Unscrambled points are the same in every SciPy, and a higher count only adds runs.
    with warnings.catch_warnings(action="ignore"):
        points = qmc.Sobol(max(1, len(ranges)), scramble=False).random(count).T.tolist()
    return {span.name: span.sampled(points[i], even_shares) for i, span in enumerate(ranges)}


GROUPS = {"zip": _zipped, "sobol": _sobol, TABLE: _tabled}  # each makes an axis of several names


def axes_of(sweep: dict[str, Node], plugins: PluginFiles | None) -> Iterator[Axis]:
    """The axes under `sweep:`. Their product is the sweep."""
    for name, node in sweep.items():
        if name in GROUPS:
            yield from filter(None, [GROUPS[name](group, plugins) for group in node.items()])
        else:
            yield {name: column_of(name, node, plugins)}
