"""Finding, for each run to compute, a finished one that differs only in being shorter."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

from primeq_hpc.config.parameters import FILES, PLAIN_DEFAULTS, Parameters, digest_column
from primeq_hpc.config.places import PLACE
from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.formats.run_file import read_summary
from primeq_hpc.jobfile.job import Run
from primeq_hpc.stop import STOP
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.storage.results import stored_parameters
from primeq_hpc.storage.run_extension import INTERVALS, obstacle
from primeq_hpc.sweep.messages import say, warn
from primeq_hpc.wording import counted

_MOST_FILES_READ = 2000  # by every shard, of runs that results.h5 lacks

_OF_THE_LENGTH = ("t_end_s", *INTERVALS)

Family = frozenset[tuple[str, Any]]
Member = tuple[float, str, float, float]  # a run's length, its id and its sampling intervals


def _family(row: Mapping[str, Any]) -> Family:
    """The same for runs that differ only in their length and their sampling.

    It rests on their values alone, since the defaults may have changed between two of them.
    """
    names = (PLAIN_DEFAULTS.keys() | row["chosen"]) - {*_OF_THE_LENGTH, *FILES, PLACE}
    values = {name: row.get(name) for name in [*names, *map(digest_column, FILES)]}
    return frozenset(
        (name, value)
        for name, value in values.items()
        if value == value and value not in (None, "", PLAIN_DEFAULTS.get(name))
    )


def _is_shortened(parameters: Parameters, member: Member) -> bool:
    """Whether a stored run is this one but for its length. Only its id has all that decides it."""
    end, run_id, *stored = member
    # A run's record has the intervals that it used, which its scheme may have rounded.
    choices = zip(stored, (getattr(parameters, name) for name in INTERVALS), strict=True)
    lengths = (dict(zip(_OF_THE_LENGTH, (end, *each), strict=True)) for each in product(*choices))
    return any(parameters.model_copy(update=length).run_id() == run_id for length in lengths)


def finished_runs(folder: SweepFolder, planned: Collection[str]) -> Iterator[dict[str, Any]]:
    """The id, the parameters and the names of the chosen ones, of runs that have a file."""
    unseen = {run_id for run_id, status in folder.ended().items() if status == "done"}
    for row in stored_parameters(folder) if unseen else ():
        if row["run_id"] in unseen:
            unseen.remove(row["run_id"])
            yield row
    unseen.difference_update(planned)  # which other shards are making
    if len(unseen) > _MOST_FILES_READ:
        warn(f"{len(unseen):,} earlier runs are not in results.h5, so none is continued")
        return
    for run_id in unseen:
        STOP.check()
        with suppress(DamagedFileError, FileNotFoundError):
            summary = read_summary(folder.file_of(run_id))
            yield summary["parameters"] | {"run_id": run_id, "chosen": summary["chosen"]}


def _best(
    parameters: Parameters, families: dict[Family, list[Member]], folder: SweepFolder
) -> tuple[str, tuple[str, Caution] | None]:
    """The longest that can be continued; or else the longest that cannot, with the reason."""
    row, passed_over = parameters.plain() | {"chosen": list(parameters.chosen())}, None
    for member in sorted(families.get(_family(row), []), reverse=True):
        end, run_id, _, _ = member
        if end < parameters.t_end_s and _is_shortened(parameters, member):
            try:
                reason = obstacle(folder.file_of(run_id), parameters)
            except (DamagedFileError, FileNotFoundError):
                reason = Caution("its file is damaged or gone")
            if not reason:
                return run_id, None
            passed_over = passed_over or (run_id, reason)
    return "", passed_over


def with_shorter_runs(runs: list[Run], folder: SweepFolder, planned: Collection[str]) -> list[Run]:
    """The runs, each with the one that it continues, if any. Tells the user of both kinds."""
    families: defaultdict[Family, list[Member]] = defaultdict(list)
    for row in finished_runs(folder, planned) if runs else ():
        member = row["t_end_s"], row["run_id"], *(row[name] for name in INTERVALS)
        families[_family(row)].append(member)
    if not families:
        return runs
    shortest = min(min(family)[0] for family in families.values())
    found, passed_over = [], defaultdict(list)
    for run in runs:
        STOP.check()
        may_be_longer = (run.chosen.get("t_end_s") or math.inf) > shortest
        shorter, refusal = _best(run.parameters, families, folder) if may_be_longer else ("", None)
        found.append(run._replace(continues=shorter))
        if refusal:
            passed_over[refusal[1].cause].append(refusal)
    if continued := sum(bool(run.continues) for run in found):
        say(f"{counted(continued, 'run')} will continue from the last state of a shorter one")
    for (run_id, reason), *others in passed_over.values():
        warn(
            f"{counted(1 + len(others), 'run')} will be recomputed from the start, since a shorter "
            f"run such as {run_id} cannot be continued exactly: {reason}"
        )
    return found
