"""The files of a sweep's folder that its runs need, which are all that an archive may hold."""

import glob
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from primeq_hpc.config.parameters import FILES, digest_column
from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats.derived import path_of
from primeq_hpc.formats.json_files import our_json
from primeq_hpc.formats.run_file import DIGEST, Summary, read_summary
from primeq_hpc.physics.inputfile import digest_of
from primeq_hpc.readers import PLUGINS, SOUNDING_FILE, START, STORM, kept_name
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.storage.results import stored_runs

Files = dict[str, Path | bytes]  # by their paths in the sweep's folder: a file to copy, or content


def _job_tree(folder: SweepFolder) -> yaml.Node | None:
    """The latest job, less its comments and its section `slurm`, which may hold secrets."""
    with suppress(OSError, ValueError, yaml.YAMLError):
        text = folder.stored_plan().get("job_text")
        if text is None and not folder.job.is_symlink():  # commit 94c9c76 kept it only there
            text = folder.job.read_text(encoding="utf-8")
        if isinstance(tree := yaml.compose(text or ""), yaml.MappingNode):
            tree.value = [(key, value) for key, value in tree.value if key.value != "slurm"]
            return tree
    return None


def _named_in(node: yaml.Node, name: str = "") -> Iterator[tuple[str, Path]]:
    """Each input that a job names, with its parameter."""
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            yield from _named_in(value, key.value)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _named_in(item, name)
    elif name in FILES and node.value and not node.tag.endswith(":null"):
        yield name, Path(node.value)


def _plugins_of(parameters: Mapping[str, Any], inputs: Path) -> tuple[Path, ...]:
    """A run has one digest for all its plugins, so their versions are tried in turn."""
    versions = [
        [path.relative_to(inputs) for path in inputs.glob(f"*/**/{glob.escape(name)}")]
        for name in re.split(r"(?<=\.py) ", parameters[PLUGINS])
    ]
    for places in itertools.product(*versions):
        if digest_of(" ".join(p.parts[0] for p in places)) == parameters[digest_column(PLUGINS)]:
            return places
    return ()


def _used_by(parameters: Mapping[str, Any], inputs: Path) -> Iterator[tuple[str, Path]]:
    """Each input of one run, with its parameter."""
    for name in filter(parameters.get, FILES):
        if name == PLUGINS:
            yield from ((name, place) for place in _plugins_of(parameters, inputs))
            continue
        place = Path(parameters[digest_column(name)], kept_name(parameters[name]))
        may_be_a_storms_peak = name == SOUNDING_FILE and parameters.get(STORM)
        if (inputs / place).exists() or not may_be_a_storms_peak:
            yield name, place.with_suffix(".npz") if name == START else place


def _with_companions(name: str, place: Path, inputs: Path) -> Iterator[Path]:
    """An input's copy, what it was read as, and the files that it reads or names in its turn."""
    yield place
    if about := our_json(inputs / (reading := Path(f"{place.parts[0]}.json"))):
        yield reading
        yield from map(Path, about.get("files", ()))
    if name == STORM and (inputs / place).is_file():
        table, home = (inputs / place).read_bytes(), inputs / place.parent
        soundings = (path.relative_to(home) for path in home.glob("*/*"))
        yield from (place.parent / each for each in soundings if bytes(each) in table)


def _inputs(folder: SweepFolder, runs: Iterable[Mapping[str, Any]]) -> tuple[Files, list[str]]:
    """The inputs of the latest job and of runs with these parameters, and any that are lacking."""
    needed = dict.fromkeys(_named_in(tree) if (tree := _job_tree(folder)) else ())
    of_the_job = {place.parts[0] for _, place in needed}  # a run may know one by another name
    for parameters in runs:
        used = _used_by(parameters, folder.inputs)
        needed |= {each: None for each in used if each[1].parts[0] not in of_the_job}
    found: Files = {"inputs/job.yaml": yaml.serialize(tree).encode()} if tree else {}
    lacking = []
    for place in (each for named in needed for each in _with_companions(*named, folder.inputs)):
        # A link, or a path that someone else's folder gives, may lead to any private file.
        path = folder.inputs / place
        is_a_copy = DIGEST.match(str(place)) and path.resolve() == folder.inputs.resolve() / place
        if is_a_copy and path.is_file():
            found[f"inputs/{place}"] = path
        else:
            lacking.append(f"inputs/{place}")
    return found, lacking


def _summaries(folder: SweepFolder, run_ids: Iterable[str]) -> Iterator[tuple[Path, Summary]]:
    """Those files of these runs that are what their names say. One may be a link to anything."""
    ended = folder.ended()
    for path in (folder.file_of(run, ended[run]) for run in sorted(ended.keys() & run_ids)):
        with suppress(DamagedFileError, FileNotFoundError):
            yield path, read_summary(path)


def shared_files(
    folder: SweepFolder, run_ids: Iterable[str], derived: Iterable[str]
) -> tuple[Files, Files, list[str]]:
    """The inputs and the results of these runs, and the inputs that are gone or lie elsewhere.

    `derived` names the user's columns that go with them.
    """
    columns = (path_of(folder.path, name) for name in derived)
    paths, by_inputs = list(filter(Path.is_file, columns)), {}
    for path, summary in _summaries(folder, run_ids):
        paths.append(path)
        parameters = summary["parameters"]
        by_inputs[tuple(parameters.get(digest_column(name)) for name in FILES)] = parameters
    inputs, lacking = _inputs(folder, by_inputs.values())
    if our_json(folder.variants, "runs"):
        verified = _summaries(folder.verification, folder.verification.ended())
        paths += [folder.variants, *(path for path, _ in verified)]
    # results.h5 is last, so that no run file is newer once they are unpacked.
    paths += [folder.results] * stored_runs(folder).is_ours
    results: Files = {}
    if plan := folder.stored_plan():
        plan.pop("job_checksum", None)  # which is of the job with its secrets
        results["plan.json"] = json.dumps(plan).encode()
    results |= {str(path.relative_to(folder.path)): path for path in paths}
    return inputs, results, lacking
