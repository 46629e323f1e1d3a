"""Telling the user of a job's notices and cautions, a paragraph for each cause."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.parameters import complete
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.jobfile.job import Plan, Run
from primeq_hpc.sweep.messages import counted, warn

_NOTICES_SHOWN, _RUNS_NAMED = 10, 3
_MOST_SET_UPS = 1000  # each takes a millisecond or two, which a huge job should not wait for

Cautioned = Iterable[tuple[str, Caution]]  # with the id of the run


def warn_by_cause(cautioned: Cautioned) -> None:
    """Name the runs that share each cause, and give the numbers of the first."""
    by_cause: defaultdict[str, dict[str, Caution]] = defaultdict(dict)
    for run_id, caution in cautioned:
        by_cause[caution.cause].setdefault(run_id, caution)
    for cause, runs in by_cause.items():
        ids = list(runs)
        named = " ".join(ids[:_RUNS_NAMED]) + (" ..." if len(ids) > _RUNS_NAMED else "")
        which = "in the first, " if len(set(runs.values())) > 1 else ""
        first = runs[ids[0]]
        heading = f"{cause} in {counted(len(ids), 'run')} ({named})"
        warn(f"{heading}: {which}{first.detail}; {first.remedy}")


def _set_up(run: Run) -> tuple[tuple[str, Any], ...]:
    return tuple([item for item in run.chosen.items() if item[0] != "seed"])


@lru_cache(_MOST_SET_UPS)
def _cautions(set_up: tuple[tuple[str, Any], ...]) -> tuple[Caution, ...]:
    return cautions_before(complete(dict(set_up)))


def _of_set_ups(runs: list[Run], beat: Callable[[], None]) -> Iterator[tuple[str, Caution]]:
    for run in runs:
        beat()
        yield from ((run.id, caution) for caution in _cautions(_set_up(run)))


def warn_of(plan: Plan, beat: Callable[[], None] = lambda: None) -> None:
    """Print the first few of a plan's notices, and the cautions on its set-ups."""
    for notice in plan.notices[:_NOTICES_SHOWN]:
        warn(notice)
    if len(plan.notices) > _NOTICES_SHOWN:
        warn(f"and {len(plan.notices) - _NOTICES_SHOWN} more like these")
    runs = plan.runs
    if len(runs) > _MOST_SET_UPS and len(set(map(_set_up, runs))) > _MOST_SET_UPS:
        runs = random.Random(0).sample(runs, _MOST_SET_UPS)
        warn(
            f"cautions were looked for in a sample of {len(runs):,} runs; "
            "once a run has ended, the column `cautions` has its own"
        )
    warn_by_cause(_of_set_ups(runs, beat))
