"""The batch scripts that compute a sweep under SLURM."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from primeq_hpc.cluster import slurm
from primeq_hpc.cluster.mpirun import PRIMEQ, library_name
from primeq_hpc.errors import InputError

_MERGE_IS_QUEUED = "merge-is-queued"


@dataclass(frozen=True)
class Batch:
    """What a job asks of SLURM, in text that is safe in a directive."""

    name: str
    shards: int  # 0 for a job that is no array
    counts: dict[str, int]  # of nodes, tasks and tasks_per_node, those that are given
    words: dict[str, str]  # of partition, account and mpi, likewise
    setup: list[str]
    options: list[str]
    max_requeues: int
    minutes: int

    def _directives(self, name: str, log: str) -> list[str]:
        hours, minutes = divmod(self.minutes, 60)
        flags = {"nodes": "nodes", "tasks": "ntasks", "tasks_per_node": "ntasks-per-node"}
        return [
            f"--job-name={name}",
            *(f"--{flags[key]}={count}" for key, count in self.counts.items()),
            f"--time={hours:02}:{minutes:02}:00",
            *(f"--{key}={word}" for key, word in self.words.items() if key != "mpi"),
            f"--output={name}-{log}.out",
            *self.options,
        ]

    def _plugin(self) -> str:
        if "mpi" in self.words or max(self.counts.values(), default=1) == 1:
            return self.words.get("mpi", "").lower()
        return "pmix" if (library_name() or "").startswith("Open MPI") else "pmi2"

    def _render(self, directives: list[str], arguments: list[str], merge: str = "") -> str:
        import jinja2  # every launch checks its job's section, and few render it

        for argument in arguments:
            if not argument.isprintable():
                raise InputError(f"{argument!r} has a character that a batch script cannot hold")
        environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
        environment.filters["quote"] = shlex.quote
        template = environment.from_string(Path(__file__).with_suffix(".sbatch.j2").read_text())
        return template.render(
            directives=directives,
            setup=self.setup,
            mpi=self._plugin(),
            command=[*PRIMEQ, *arguments],
            merge=merge,
            shards=self.shards,
            queued=_MERGE_IS_QUEUED,
        )

    def _merge_script(self, folder: Path) -> str:
        directives = self._directives(f"{self.name}-merge", "%j")
        return self._render(directives, ["merge", str(folder.absolute())])

    def script(self, job: Path, folder: Path, settings: list[str]) -> str:
        """The script that computes the sweep."""
        directives = self._directives(self.name, "%A_%a" if self.shards else "%j")
        notice_s = min(120, 60 * self.minutes // 10)
        directives += [f"--signal=USR1@{notice_s}", "--open-mode=append"]
        arguments = ["run", str(job.absolute()), "--out", str(folder.absolute())]
        arguments += [f"--set={setting}" for setting in settings]
        if self.max_requeues:
            directives.append("--requeue")
            arguments += ["--requeue", str(self.max_requeues)]
        if not self.shards:
            return self._render(directives, arguments)
        directives.append(f"--array=0-{self.shards - 1}")
        return self._render(directives, arguments, self._merge_script(folder))

    def submit(self, script: str, folder: Path) -> str:
        """Queue the script, and an array's merge after it. Returns what was queued."""
        job = _sbatch(script, "/dev/stdin", *([_MERGE_IS_QUEUED] if self.shards else []))
        if not self.shards:
            return f"submitted job {job}"
        try:
            merge = _sbatch(self._merge_script(folder), f"--dependency=afterany:{job}")
        except InputError as error:
            advice = f"array {job} is queued, so run `primeq merge` when it ends"
            raise InputError(f"the merge job was refused ({error}); {advice}") from None
        return f"submitted job {job}, an array of {self.shards} shards, and its merge, job {merge}"


def _sbatch(script: str, *arguments: str) -> str:
    return slurm.call("sbatch", "--parsable", *arguments, script=script).split(";")[0]
