"""A job file, and the runs that it asks for."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from primeq_hpc.config.checks import checked
from primeq_hpc.config.notices import notices, sampling_notice
from primeq_hpc.config.papers_experiment import check_is_the_papers
from primeq_hpc.config.parameters import (
    FILES,
    SHORTHANDS,
    Parameters,
    complete,
    names_with,
    run_id_of,
    targets,
)
from primeq_hpc.config.places import PLACE, Box, placed
from primeq_hpc.config.probes import PROBES
from primeq_hpc.config.values import parameter_value
from primeq_hpc.errors import InputError, check_storable, suggestion
from primeq_hpc.formats.state_archive import pack
from primeq_hpc.jobfile.axes import (
    GROUPS,
    MAX_RUNS,
    OWN_SECTION,
    Axis,
    Column,
    axes_of,
    column_of,
    has_several_values,
    plugins_of,
    value_of,
)
from primeq_hpc.jobfile.document import Document, Node
from primeq_hpc.jobfile.inputs import copies_of_a_plugin, copies_of_an_input
from primeq_hpc.jobfile.points import Points, length_of
from primeq_hpc.jobfile.slurm_section import batch_of
from primeq_hpc.jobfile.table import TABLE, read_table
from primeq_hpc.jobfile.target import Target, spinup_in, target_of
from primeq_hpc.physics.inputfile import LastState, digest_of
from primeq_hpc.readers import PLUGINS
from primeq_hpc.readers.text import decode, read_bytes
from primeq_hpc.schemes import scheme_of
from primeq_hpc.stop import STOP

SECTIONS = ("name", PLUGINS, "parameters", "sweep", "exclude", "analysis", "slurm")
_REPEATS = "the sweep names some runs more than once; each is computed once"


class Run(NamedTuple):
    """A checked run, small enough to hold a million of and to send to a rank."""

    id: str
    chosen: dict[str, Any]  # at least those that are not at their default
    work: float
    continues: str = ""  # the id of a finished run that is the first part of this one

    @property
    def parameters(self) -> Parameters:
        """All its parameters."""
        return complete(self.chosen)


class Plan(NamedTuple):
    """A job's runs in the order written, the names that vary, and how its input was taken."""

    runs: list[Run]
    swept: list[str]
    notices: list[str]
    points: Sequence[int] = ()  # the number of each run's point


def _without(entries: dict[str, Node], names: tuple[str, ...]) -> dict[str, Node]:
    """A section's entries, less whatever sets these parameters."""
    kept = {}
    for key, node in entries.items():
        if key in GROUPS:
            groups = [g._replace(value=_without(g.mapping(key), names)) for g in node.items()]
            kept[key] = node._replace(value=groups)
        elif set(parts := SHORTHANDS.get(key, (key,))).isdisjoint(names):
            kept[key] = node
        else:
            kept |= {part: node for part in parts if part not in names}
    return kept


def _with_paths(node: Node, change: Callable[[str, str], str], name: str = "") -> Node:
    """The tree with change(parameter, path) in place of the path of each input file."""
    if isinstance(node.value, dict):
        return node._replace(value={k: _with_paths(n, change, k) for k, n in node.value.items()})
    if isinstance(node.value, list):
        return node._replace(value=[_with_paths(item, change, name) for item in node.value])
    return node._replace(value=change(name, node.value)) if name in FILES and node.value else node


def _as_yaml(tree: dict[str, Any]) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(tree, Dumper=dumper, sort_keys=False, default_flow_style=None)


def _beside(path: Path, file: str) -> str:
    return str(path.parent / os.path.expanduser(file))


class Job:
    """A job file with the --set options applied."""

    def __init__(self, path: Path, settings: Sequence[str] = (), root: Node | None = None) -> None:
        """A job that comes as a tree, `root`, takes only its name and its folder from `path`."""
        self.path, used_anchors = path, set()
        if root is None:
            document = Document(decode(read_bytes(path), path), str(path))
            root, used_anchors = document.root, document.used_anchors
        root = _with_paths(root, lambda _, file: _beside(path, file))
        sections, empty = root.mapping("a job"), Node(None, root.place)
        self.plugins = plugins_of(sections.get(PLUGINS, empty))
        for key, node in sections.items():
            if key in names_with(self.plugins) and key != PLUGINS:
                raise node.error(f"{key} belongs under `parameters:` or `sweep:`, indented")
            if key not in SECTIONS and node.anchor not in used_anchors:
                raise node.error(f"unknown section {key!r}; {suggestion(key, SECTIONS)}")
        if not {"parameters", "sweep"} & set(sections):
            raise root.error("a job needs a `parameters:` or a `sweep:` section")
        self._sections = {key: sections[key] for key in SECTIONS if key in sections}
        self._fixed = sections.get("parameters", empty).mapping("parameters")
        self._swept = sections.get("sweep", empty).mapping("sweep")
        if misplaced := self._fixed.get(PLUGINS) or self._swept.get(PLUGINS):
            raise misplaced.error(OWN_SECTION)
        if TABLE in self._fixed:
            raise self._fixed[TABLE].error(f"{TABLE} belongs under `sweep:`")
        if tables := self._swept.get(TABLE):
            self._swept[TABLE] = tables._replace(value=list(map(self._table, tables.items())))
        name = sections.get("name", empty)
        self.name = name.text("name") if "name" in sections else path.stem
        if "/" in self.name or self.name in (".", "..") or not self.name.isprintable():
            raise name.error("the job's name must do as a folder's name")
        try:
            os.fsencode(self.name)
        except UnicodeEncodeError:
            remedy = "set PYTHONUTF8=1, or change the name"
            raise name.error(f"this locale cannot spell the job's name; {remedy}") from None
        self.spinup_s = spinup_in(sections.get("analysis", empty).mapping("analysis", ["spinup_s"]))
        self.batch = batch_of(sections.get("slurm", empty), self.name)
        for setting in settings:
            self._apply(setting)

    def _table(self, node: Node) -> Node:
        """With its columns in place of its file's name. The paths in it start from that file."""
        if isinstance(node.value, dict):
            return node
        path = Path(_beside(self.path, node.text(TABLE)))
        with node.blamed():
            return _with_paths(read_table(path, self.plugins), lambda _, file: _beside(path, file))

    def _targets(self, name: str) -> tuple[str, ...]:
        return targets(name, self.plugins)

    def _apply(self, setting: str) -> None:
        source = f"--set {setting}"
        name, _, text = (part.strip() for part in setting.partition("="))
        if not text:
            raise InputError(f"{source}: write it as NAME=VALUE")
        node = Node(text, source)
        if text[0] in "[{\"'" or text.lower() == "null":
            check_storable(text, f"--set {name}: the value")
            node = Document(text, source, lines=False).root
        with node.blamed():
            names = self._targets(name)
        node = _with_paths(
            node, lambda _, f: f if os.path.exists(f) else _beside(self.path, f), name
        )
        self._fixed, self._swept = _without(self._fixed, names), _without(self._swept, names)
        section = self._swept if has_several_values(name, node) else self._fixed
        section[name] = node

    @property
    def default_folder(self) -> Path:
        """Where results go without --out."""
        return Path("results") / self.name

    @cached_property
    def target(self) -> Target | None:
        """That to which seeds are added. With one, the points and the plan have seed 0 alone."""
        target = target_of(self._swept.get("seed"))
        if target and target.spinup_s is None and "." in target.quantity:
            return target._replace(spinup_s=self.spinup_s)
        return target

    @cached_property
    def points(self) -> Points:
        """What the job sets in each run, not yet checked as a whole."""
        axes: list[Axis] = []
        if plugins := self.plugins:
            axes.append({PLUGINS: Column([plugins], [self._sections[PLUGINS]])})
        for name, node in self._fixed.items():
            if name in names_with(plugins) and name != PROBES and has_several_values(name, node):
                if name == PLACE:  # [47.25, -124] is refused for its form
                    column_of(name, node, plugins)
                raise node.error(f"{name} has several values; move it under `sweep:`")
            axes.append({name: Column([value_of(name, node, plugins)], [node])})
        seed = {"seed": Node("0", self.target.node.place)} if self.target else {}
        axes += axes_of(self._swept | seed, plugins)
        seen: dict[str, Node] = {}
        for name, column in (entry for axis in axes for entry in axis.items()):
            for target in self._targets(name):
                if target in seen:
                    raise column.nodes[0].error(f"{target} is already set at {seen[target].place}")
                seen[target] = column.nodes[0]
        count = math.prod(map(length_of, axes))
        if count > MAX_RUNS:
            _, longest = max(axes, key=length_of).popitem()
            message = f"the sweep has {count:,} runs, over the limit of {MAX_RUNS:,}; split it up"
            raise longest.nodes[0].error(message)
        return Points(axes)

    def _exclusions(self) -> Iterator[tuple[Node, dict[str, set[Any]]]]:
        section = self._sections.get("exclude")
        for rule in section.items() if section and section.value else ():
            values = {
                name: set(column_of(name, node, self.plugins).values)
                for name, node in rule.mapping("an exclusion").items()
            }
            if self.target and "seed" in values:
                raise rule.error("the target chooses the seeds, so none can be excluded")
            yield rule, {target: values[name] for name in values for target in self._targets(name)}

    @property
    def has_exclusions(self) -> bool:
        """Whether some points may make no run."""
        return any(self._exclusions())

    def plan(
        self,
        visit: Callable[[Run, Parameters], None] = lambda *_: None,
        *,
        among: Iterable[int] | None = None,
    ) -> Plan:
        """Expand the sweep and check every run, or only those at the points `among`.

        `visit` sees each run, with its unseeded parameters.
        """
        points, rules = self.points, list(self._exclusions())
        runs: dict[str, Run] = {}
        numbers, held = [], []
        columns = [column for axis in points.axes for column in axis.values()]
        notes = {column.notice: None for column in columns if column.notice}
        if points.had_repeats:
            notes[_REPEATS] = None
        unused = {rule.place for rule, _ in rules if among is None}
        for number in range(len(points)) if among is None else among:
            STOP.check()
            given = points.given(number)
            try:
                if rules and (matched := _matches(rules, given)):
                    unused -= matched
                    continue
                seed = (given := placed(given)).pop("seed", None)
                set_up = _unseeded(*given.items())
            except InputError as error:
                raise self._located(error, number) from None
            if (self.spinup_s or 0) >= (end := set_up.parameters.t_end_s):
                message = f"spinup_s leaves nothing of a run that ends at {end:g} s"
                raise self._sections["analysis"].error(message)
            run = set_up.run(seed)
            if runs.setdefault(run.id, run) is run:
                numbers.append(number)
                visit(run, set_up.parameters)
                held += set_up.sampled_steps
            else:
                notes[_REPEATS] = None
            notes |= set_up.notices
        if not runs and among is None:
            raise rules[0][0].error("the exclusions leave no runs")
        notes.update({f"{place}: this exclusion matches no run": None for place in sorted(unused)})
        if held:
            notes[sampling_notice(held)] = None
        varied = [name for axis in points.axes if length_of(axis) > 1 for name in axis]
        swept = [target for name in varied for target in self._targets(name)]
        return Plan(list(runs.values()), swept, list(notes), numbers)

    def _located(self, error: InputError, number: int) -> InputError:
        """The error of one run, at the line that is most likely at fault."""
        cells = list(self.points.cells(number))
        nodes = {each: c.nodes[i] for name, c, i in cells for each in self._targets(name)}
        place = next((nodes[name].place for name in error.names if name in nodes), self.path)
        varied = ", ".join(f"{name}={c.values[i]}" for name, c, i in cells if len(c.values) > 1)
        return InputError(f"{place}: {error}" + (f" (in the run with {varied})" if varied else ""))

    @cached_property
    def _repeatable(self) -> tuple[str, dict[Path, bytes]]:
        """The job's `text`, and the files that it names, relative to it."""
        files: dict[Path, bytes] = {}

        @cache
        def keep(name: str, file: str) -> str:
            if self.plugins and name == PLUGINS:  # the text that is run, even if it has been edited
                source = next(each for each in self.plugins.sources if each.path == file)
                place, copies = copies_of_a_plugin(source)
                files.update(copies)
                return str(place)
            if isinstance(read := parameter_value(name, file), LastState):
                # The rest of its file may be gigabytes.
                place = Path(read.digest, Path(file).name).with_suffix(".npz")
                record = {entry: getattr(read, entry) for entry in LastState.RECORDED}
                files[place] = files.get(place) or pack(read.columns, **record)
            else:
                places = self.points.paired_with(name, read, PLACE) if isinstance(read, Box) else []
                place, copies = copies_of_an_input(name, Path(file), read, places)
                for each, content in copies.items():
                    files.setdefault(each, content)
            return str(place)

        edited = {"parameters": Node(self._fixed, ""), "sweep": Node(self._swept, "")}
        tree = {"name": self.name} | _with_paths(Node(self._sections | edited, ""), keep).plain()
        tree.pop("slurm", None)
        return _as_yaml(tree), files

    @property
    def text(self) -> str:
        """The job with any --set applied. It lacks the section `slurm`, which may hold secrets."""
        return self._repeatable[0]

    @property
    def digest(self) -> str:
        """The same for jobs that this copy of primeq-hpc, with its defaults, plans alike."""
        _ = self.points  # its errors name their line
        paths = sorted(Path(__file__).parents[1].rglob("*.py"))
        return digest_of("".join(path.read_text("utf-8") for path in paths) + self.text)

    def inputs(self, folder: Path) -> dict[Path, bytes]:
        """The files to keep in `folder`, from which the same runs follow without any --set."""
        text, relative = self._repeatable
        copy, files = folder / "job.yaml", {folder / place: relative[place] for place in relative}
        if (slurm := self._sections.get("slurm")) and slurm.value:
            text += _as_yaml({"slurm": slurm.plain()})
        return files if copy.resolve() == self.path.resolve() else files | {copy: text.encode()}


class _SetUp:
    """What a run's seeds all share."""

    def __init__(self, *given: tuple[str, Any]) -> None:
        self.parameters = parameters = checked(values := dict(given))
        if not (values.get("case") or values.get("scheme")):
            check_is_the_papers(parameters)
        scheme, self.notices = scheme_of(parameters), dict.fromkeys(notices(parameters))
        self._work, step = scheme.work(parameters), scheme.sampled_step(parameters)
        self._chosen, self._identity = parameters.chosen(), parameters.identity()
        has_its_reasons = step and parameters.case == "ridge" and step.parameter not in self._chosen
        self.sampled_steps = [step] if step and not has_its_reasons else []

    def run(self, seed: int | None) -> Run:
        own = {"seed": seed} if seed else {}
        return Run(run_id_of(self._identity | own), self._chosen | own, self._work)


_unseeded = lru_cache(4096)(_SetUp)


def _matches(rules: list[tuple[Node, dict[str, set[Any]]]], given: dict[str, Any]) -> set[str]:
    """`null` matches a parameter at its default, whatever that is."""
    parameters = complete(placed(given))

    def is_among(name: str, values: set[Any]) -> bool:
        is_default = None in values and name not in parameters.chosen()
        is_its_box = isinstance(given.get(name), Box) and given[name] in values
        return is_default or is_its_box or getattr(parameters, name) in values

    return {rule.place for rule, wanted in rules if all(map(is_among, wanted, wanted.values()))}
