"""Telling the user of a job's notices and cautions, a paragraph for each cause."""

import random
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.parameters import complete
from primeq_hpc.formats.cautions import Caution, shared_causes
from primeq_hpc.jobfile.job import Run
from primeq_hpc.stop import STOP
from primeq_hpc.sweep.messages import warn
from primeq_hpc.wording import runs_by_id

_NOTICES_SHOWN = 10
_MOST_SET_UPS = 1000  # each takes a millisecond or two, which a huge job should not wait for


def warn_by_cause(cautioned: Iterable[tuple[str, Caution]]) -> set[str]:
    """Name the runs that share each cause, with the numbers of the first. Returns the causes."""
    shared = shared_causes(cautioned)
    for first, run_ids, is_same_in_all in shared:
        which = "" if is_same_in_all else "in the first, "
        warn(f"{first.cause} in {runs_by_id(run_ids)}: {which}{first.explanation}")
    return {each.first.cause for each in shared}


def _set_up(run: Run) -> tuple[tuple[str, Any], ...]:
    return tuple([item for item in run.chosen.items() if item[0] != "seed"])


@lru_cache(_MOST_SET_UPS)
def _cautions(set_up: tuple[tuple[str, Any], ...]) -> tuple[Caution, ...]:
    return cautions_before(complete(dict(set_up)))


def _of_set_ups(runs: list[Run]) -> Iterator[tuple[str, Caution]]:
    for run in runs:
        STOP.check()
        yield from ((run.id, caution) for caution in _cautions(_set_up(run)))


def warn_of(runs: list[Run], notices: list[str]) -> set[str]:
    """Print a job's first few notices, and its runs' cautions. Returns the causes of those."""
    for notice in notices[:_NOTICES_SHOWN]:
        warn(notice)
    if len(notices) > _NOTICES_SHOWN:
        warn(f"and {len(notices) - _NOTICES_SHOWN} more like these")
    if len(runs) > _MOST_SET_UPS and len(set(map(_set_up, runs))) > _MOST_SET_UPS:
        runs = random.Random(0).sample(runs, _MOST_SET_UPS)
        warn(
            f"cautions were looked for in a sample of {len(runs):,} runs; "
            "once a run has ended, the column `cautions` has its own"
        )
    return warn_by_cause(_of_set_ups(runs))
