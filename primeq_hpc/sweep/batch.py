"""A job's `slurm:` section as batch scripts."""

import math
import re
import shlex
from pathlib import Path

from primeq_hpc.errors import InputError
from primeq_hpc.sweep import slurm
from primeq_hpc.sweep.document import Node
from primeq_hpc.sweep.launcher import PRIMEQ, library_name
from primeq_hpc.sweep.stopping import parse_duration

_COUNTS = ("nodes", "tasks", "tasks_per_node", "shards")
_WORDS = ("partition", "account", "mpi")
KEYS = (*_COUNTS, "time", *_WORDS, "setup", "options", "max_requeues")
# sbatch reads its directives with quoting rules of its own, so they hold no character it treats
# specially. Paths go in the body, where the shell's rules apply.
_WORD = r"[\w.,:+@/=\[\]&|*%-]+"
_MERGE_IS_QUEUED = "merge-is-queued"


class Batch:
    """The checked `slurm:` section of a job."""

    def __init__(self, section: Node, name: str) -> None:
        entries = section.mapping("slurm", KEYS)
        self._name = re.sub(r"[^\w.+-]", "_", name)
        self._counts = {k: entries[k].whole(k, 1, 1_000_000) for k in _COUNTS if k in entries}
        self._words = {k: _word(k, entries[k], _WORD) for k in _WORDS if k in entries}
        self._setup = [line.text("a set-up line") for line in _items(entries, "setup")]
        self._options = [_word("an option", n, f"--{_WORD}") for n in _items(entries, "options")]
        self._max_requeues, self._seconds = 50, 3600
        if "max_requeues" in entries:
            self._max_requeues = entries["max_requeues"].whole("max_requeues", 0, 10_000)
        if "time" in entries:
            text = entries["time"].text("time")
            with entries["time"].blamed():
                self._seconds = 60 * math.ceil(parse_duration(text) / 60)
        if "tasks" in entries and "tasks_per_node" in entries:
            raise entries["tasks"].error("give tasks or tasks_per_node, not both")
        if self._counts.get("tasks", math.inf) < self._counts.get("nodes", 1):
            raise entries["tasks"].error("tasks counts the ranks of all nodes; raise it")
        self.shards = self._counts.pop("shards", 0)

    def _directives(self, name: str, log: str) -> list[str]:
        hours, minutes = divmod(self._seconds // 60, 60)
        flags = {"nodes": "nodes", "tasks": "ntasks", "tasks_per_node": "ntasks-per-node"}
        return [
            f"--job-name={name}",
            *(f"--{flags[key]}={count}" for key, count in self._counts.items()),
            f"--time={hours:02}:{minutes:02}:00",
            *(f"--{key}={word}" for key, word in self._words.items() if key != "mpi"),
            f"--output={name}-{log}.out",
            *self._options,
        ]

    def _plugin(self) -> str:
        if "mpi" in self._words or max(self._counts.values(), default=1) == 1:
            return self._words.get("mpi", "").lower()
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
            setup=self._setup,
            mpi=self._plugin(),
            command=[*PRIMEQ, *arguments],
            merge=merge,
            shards=self.shards,
            queued=_MERGE_IS_QUEUED,
        )

    def _merge_script(self, folder: Path) -> str:
        directives = self._directives(f"{self._name}-merge", "%j")
        return self._render(directives, ["merge", str(folder.absolute())])

    def script(self, job: Path, folder: Path, settings: list[str]) -> str:
        """The script that computes the sweep."""
        directives = self._directives(self._name, "%A_%a" if self.shards else "%j")
        directives += [f"--signal=USR1@{min(120, self._seconds // 10)}", "--open-mode=append"]
        arguments = ["run", str(job.absolute()), "--out", str(folder.absolute())]
        arguments += [f"--set={setting}" for setting in settings]
        if self._max_requeues:
            directives.append("--requeue")
            arguments += ["--requeue", str(self._max_requeues)]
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


def _items(entries: dict[str, Node], key: str) -> list[Node]:
    return entries[key].items() if key in entries and entries[key].value else []


def _word(what: str, node: Node, pattern: str) -> str:
    if not re.fullmatch(pattern, text := node.text(what)):
        form = "one --name=value" if pattern.startswith("--") else "one word"
        raise node.error(f"{what} must be {form} without spaces, quotes or $, not {text!r}")
    return text
