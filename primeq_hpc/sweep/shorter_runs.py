"""Finding, for each run to compute, a finished one that differs only in being shorter."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from primeq_hpc.config.parameters import FILES, Parameters, digest_column, run_id_of
from primeq_hpc.jobfile.job import Run
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.storage.hdf import DamagedFileError
from primeq_hpc.storage.results import stored_choices
from primeq_hpc.storage.run_extension import INTERVALS, obstacle
from primeq_hpc.storage.runfile import read_summary
from primeq_hpc.sweep.messages import counted, say, warn

_MOST_FILES_READ = 2000  # by every shard, of runs that results.h5 lacks

_OF_THE_LENGTH = ("t_end_s", *INTERVALS)

Family = frozenset[tuple[str, Any]]
Member = tuple[float, str, dict[str, Any]]  # a run's length, its id, and its choices of those three


def _family(chosen: Collection[str], row: Mapping[str, Any]) -> Family:
    """The same for runs that differ only in their length and their sampling."""
    names = (name for name in chosen if name not in _OF_THE_LENGTH)
    return frozenset((name, row[digest_column(name) if name in FILES else name]) for name in names)


def _finished(
    folder: SweepFolder, planned: Collection[str], beat: Callable[[], None]
) -> Iterator[dict[str, Any]]:
    """The id, the length and the chosen parameters of runs that have a file."""
    unseen = {run_id for run_id, status in folder.ended().items() if status == "done"}
    for row in stored_choices(folder) if unseen else ():
        if row["run_id"] in unseen:
            unseen.remove(row["run_id"])
            yield row
    unseen.difference_update(planned)  # which other shards are making
    if len(unseen) > _MOST_FILES_READ:
        warn(f"{len(unseen):,} earlier runs are not in results.h5, so none is continued")
        return
    for run_id in unseen:
        beat()
        with suppress(DamagedFileError, FileNotFoundError):
            summary = read_summary(folder.file_of(run_id))
            yield summary["parameters"] | {"run_id": run_id, "chosen": summary["chosen"]}


def _best(
    parameters: Parameters, families: dict[Family, list[Member]], folder: SweepFolder
) -> tuple[str, tuple[str, str] | None]:
    """The longest that can be continued; or else the longest that cannot, with the reason."""
    family, passed_over = families.get(_family(parameters.chosen(), parameters.plain()), []), None
    shared = {name: v for name, v in parameters.chosen().items() if name not in _OF_THE_LENGTH}
    for end, run_id, length in sorted(family, reverse=True):
        # The id has all that decides a run, and the run table has not.
        if end < parameters.t_end_s and run_id == run_id_of(shared | length):
            try:
                reason = obstacle(folder.file_of(run_id), parameters)
            except (DamagedFileError, FileNotFoundError):
                reason = "its file is damaged or gone"
            if not reason:
                return run_id, None
            passed_over = passed_over or (run_id, reason)
    return "", passed_over


def with_shorter_runs(
    runs: list[Run], folder: SweepFolder, planned: Collection[str], beat: Callable[[], None]
) -> list[Run]:
    """The runs, each with the one that it continues, if any. Tells the user of both kinds."""
    families: defaultdict[Family, list[Member]] = defaultdict(list)
    for row in _finished(folder, planned, beat) if runs else ():
        length = {name: row[name] for name in _OF_THE_LENGTH if name in row["chosen"]}
        families[_family(row["chosen"], row)].append((row["t_end_s"], row["run_id"], length))
    if not families:
        return runs
    shortest = min(min(family)[0] for family in families.values())
    found, passed_over = [], defaultdict(list)
    for run in runs:
        beat()
        may_be_longer = (run.chosen.get("t_end_s") or math.inf) > shortest
        shorter, refusal = _best(run.parameters, families, folder) if may_be_longer else ("", None)
        found.append(run._replace(continues=shorter))
        if refusal:
            passed_over[re.sub(r"[\d.]+", "", refusal[1])].append(refusal)  # by cause
    if continued := sum(bool(run.continues) for run in found):
        say(f"{counted(continued, 'run')} will continue from the last state of a shorter one")
    for (run_id, reason), *others in passed_over.values():
        warn(
            f"{counted(1 + len(others), 'run')} will be recomputed from the start, since a shorter "
            f"run such as {run_id} cannot be continued exactly: {reason}"
        )
    return found
