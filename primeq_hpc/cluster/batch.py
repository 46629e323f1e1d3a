"""The batch scripts that compute a sweep under SLURM."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from primeq_hpc.cluster import slurm
from primeq_hpc.cluster.mpirun import PRIMEQ
from primeq_hpc.errors import InputError

_MERGE_IS_QUEUED = "merge-is-queued"
_OF_THE_SWEEP_ALONE = ("--array", "--signal")  # options that its merge must not have
_OF_RANKS = ("--nodes", "--ntasks", "--ntasks-per-node")
# The signals that make a launch save and requeue, sent to its ranks and not to the batch shell.
_USABLE_SIGNAL = re.compile(r"(R:)?((SIG)?USR1|10)(@\d+)?", re.IGNORECASE)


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

    def _option(self, name: str) -> str | None:
        """The user's value for an option of sbatch; the last counts, as it does there."""
        given = dict(option.partition("=")[::2] for option in self.options)
        return given.get(name)

    def _check_options(self) -> None:
        signal = self._option("--signal")
        if signal is not None and not _USABLE_SIGNAL.fullmatch(signal):
            raise InputError(
                f"the option --signal={signal} would not make the ranks save their work; write "
                "--signal=USR1@SECONDS, or leave it out"
            )
        tasks = f"0-{self.shards - 1}"
        array = self._option("--array")
        if self.shards and array is not None and not re.fullmatch(rf"{tasks}(%\d+)?", array):
            raise InputError(
                f"the option --array={array} is not one task for each of the {self.shards} shards; "
                f"write --array={tasks}%N to run N at a time, or leave it out"
            )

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

    def _mpi_option(self) -> str:
        """As a word for the shell, after a space."""
        if "mpi" in self.words:
            return " " + shlex.quote(f"--mpi={self.words['mpi'].lower()}")
        has_ranks = any(self._option(name) for name in _OF_RANKS)
        if max(self.counts.values(), default=1) == 1 and not has_ranks:
            return ""
        return f" $({shlex.join([*PRIMEQ[:-1], 'primeq_hpc.cluster.plugin'])})"

    def _render(
        self, directives: list[str], arguments: list[str], merge: str = "", then: Sequence[str] = ()
    ) -> str:
        import jinja2  # every launch checks its job's section, and few render it

        for argument in arguments:
            if not argument.isprintable():
                raise InputError(f"{argument!r} has a character that a batch script cannot hold")
        if self.max_requeues and self._option("--no-requeue") is None:
            directives = [*directives, "--requeue"]
            arguments = [*arguments, "--requeue", str(self.max_requeues)]
        environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
        environment.filters["quote"] = shlex.quote
        template = Path(__file__).with_suffix(".sbatch.j2").read_text("utf-8")
        return environment.from_string(template).render(
            directives=directives,
            setup=self.setup,
            mpi=self._mpi_option(),
            command=[*PRIMEQ, *arguments],
            merge=merge,
            sbatch=[*PRIMEQ[:-1], slurm.__name__],
            then=[*PRIMEQ, *then] if then else [],
            shards=self.shards,
            queued=_MERGE_IS_QUEUED,
        )

    def _merge_script(self, folder: Path, round_number: int) -> str:
        """After a round of a job with a target, the merge goes on to queue the next round."""
        directives = self._directives(f"{self.name}-merge", "%j")
        directives = [each for each in directives if not each.startswith(_OF_THE_SWEEP_ALONE)]
        if not self._option("--open-mode"):
            directives.append("--open-mode=append")
        folder, then = folder.absolute(), []
        if round_number:  # from the folder's copy of the job, since the user may edit their own
            then = ["slurm", str(folder / "inputs" / "job.yaml"), "--out", str(folder)]
            then += ["--submit", f"--after-round={round_number}"]
        return self._render(directives, ["merge", str(folder)], then=then)

    def script(self, job: Path, folder: Path, settings: list[str], round_number: int = 0) -> str:
        """The script that computes the sweep, or as an array one round of a job with a target."""
        self._check_options()
        ours = {"--signal": f"USR1@{min(120, 60 * self.minutes // 10)}", "--open-mode": "append"}
        if self.shards:
            ours["--array"] = f"0-{self.shards - 1}"
        directives = self._directives(self.name, "%A_%a" if self.shards else "%j")
        directives += [f"{name}={value}" for name, value in ours.items() if not self._option(name)]
        arguments = ["run", str(job.absolute()), "--out", str(folder.absolute())]
        arguments += [f"--set={setting}" for setting in settings]
        merge = self._merge_script(folder, round_number) if self.shards else ""
        return self._render(directives, arguments, merge)

    def submit(self, script: str, folder: Path, round_number: int = 0) -> str:
        """Queue the script, and an array's merge after it. Returns what was queued."""
        job = _sbatch(script, "/dev/stdin", *([_MERGE_IS_QUEUED] if self.shards else []))
        if not self.shards:
            return f"submitted job {job}"
        try:
            merge_script = self._merge_script(folder, round_number)
            merge = _sbatch(merge_script, f"--dependency=afterany:{job}")
        except InputError as error:
            advice = f"array {job} is queued, so run `primeq merge` when it ends"
            raise InputError(f"the merge job was refused ({error}); {advice}") from None
        return f"submitted job {job}, an array of {self.shards} shards, and its merge, job {merge}"


def _sbatch(script: str, *arguments: str) -> str:
    """The job's number. A site's wrapper may print a banner before it or after it."""
    said = slurm.call("sbatch", "--parsable", *arguments, script=script)
    numbers: list[str] = re.findall(r"^(?:Submitted batch job )?(\d+)(?:;\S+)?\s*$", said, re.M)
    if len(numbers) != 1:
        raise InputError(f"sbatch gave no clear job number, so look in squeue; it said: {said}")
    return numbers[0]
