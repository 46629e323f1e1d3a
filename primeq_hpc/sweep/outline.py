"""A job's plan as plan.json keeps it, so that shards and later launches need not work it out.

Checking a run takes up to a few milliseconds, which is an hour for a million of them.
"""

import json
import zlib
from typing import Any, NamedTuple

from primeq_hpc.config.places import placed
from primeq_hpc.formats.overwriting import moved_text
from primeq_hpc.jobfile.job import Job, Run
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.messages import warn

# A smaller job is checked at every launch, which takes seconds at most.
MOST_RUNS_PLANNED_ANEW = 1000


def store_plan(job: Job, folder: SweepFolder, run_ids: list[str], /, **more: Any) -> None:
    """Write plan.json and the job's inputs, unless they are there."""
    inputs = job.inputs(folder.inputs)
    more |= {} if job.spinup_s is None else {"spinup_s": job.spinup_s}
    if moved := folder.describe(run_ids, inputs, job_text=job.text, **more):
        warn(moved_text(moved, folder.path))


class Outline(NamedTuple):
    """Lists with an item for each run, in the order written, and the job's notices."""

    runs: list[str]
    points: list[int]
    work: list[float]
    notices: list[str]

    @classmethod
    def of(cls, job: Job, folder: SweepFolder) -> "Outline":
        """The stored one if it is this job's. Otherwise every run is checked."""
        is_large = len(job.points) > MOST_RUNS_PLANNED_ANEW
        if is_large and (stored := folder.stored_plan()).get("job") == job.digest:
            outline = cls(*(stored.get(name, []) for name in cls._fields))
            if stored.get("crc32") == outline._checksum():
                return outline
        plan = job.plan()
        runs = plan.runs
        return cls([run.id for run in runs], list(plan.points), work_of(runs), plan.notices)

    def _checksum(self) -> int:
        return zlib.crc32(json.dumps(self).encode())

    def store(self, job: Job, folder: SweepFolder) -> None:
        """`store_plan`, with all that the shards of a large job need."""
        more = {}
        if len(job.points) > MOST_RUNS_PLANNED_ANEW:
            more = self._asdict() | {"job": job.digest, "crc32": self._checksum()}
        store_plan(job, folder, self.runs, **more)

    def share(self, job: Job, shard: tuple[int, int] | None) -> list[Run]:
        """The runs of one shard, or all of them."""
        places = shard_of(self.work, *shard) if shard else range(len(self.runs))
        given = job.points.given
        return [Run(self.runs[i], placed(given(self.points[i])), self.work[i]) for i in places]


def work_of(runs: list[Run]) -> list[float]:
    """Rounded, so that nodes of different kinds deal the same shards."""
    return [float(f"{run.work:.9g}") for run in runs]


def shard_of(work: list[float], index: int, shards: int) -> list[int]:
    """Runs dealt out longest first, there and back, so that shards are about equal."""
    ordered = sorted(range(len(work)), key=lambda run: -work[run])
    seats = (index % shards, 2 * shards - 1 - index % shards)
    return [run for number, run in enumerate(ordered) if number % (2 * shards) in seats]
