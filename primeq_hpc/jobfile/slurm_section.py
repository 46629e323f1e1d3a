"""A job's `slurm:` section."""

import math
import re

from primeq_hpc.cluster.batch import Batch
from primeq_hpc.cluster.durations import parse_duration
from primeq_hpc.jobfile.document import Node

_COUNTS = ("nodes", "tasks", "tasks_per_node", "shards")
_WORDS = ("partition", "account", "mpi")
KEYS = (*_COUNTS, "time", *_WORDS, "setup", "options", "max_requeues")
# sbatch reads its directives with quoting rules of its own, so they hold no character it treats
# specially. Paths go in the script's body, where the shell's rules apply.
_WORD = r"[\w.,:+@/=\[\]&|*%-]+"


def _items(entries: dict[str, Node], key: str) -> list[Node]:
    return entries[key].items() if key in entries and entries[key].value else []


def _word(what: str, node: Node, pattern: str) -> str:
    if not re.fullmatch(pattern, text := node.text(what)):
        form = "one --name=value" if pattern.startswith("--") else "one word"
        raise node.error(f"{what} must be {form} without spaces, quotes or $, not {text!r}")
    return text


def _whole_minutes(time: Node) -> int:
    text = time.text("time")
    with time.blamed():
        return math.ceil(parse_duration(text) / 60)


def batch_of(section: Node, name: str) -> Batch:
    """What the section asks for, checked."""
    entries = section.mapping("slurm", KEYS)
    counts = {key: entries[key].whole(key, 1, 1_000_000) for key in _COUNTS if key in entries}
    if "tasks" in counts and "tasks_per_node" in counts:
        raise entries["tasks"].error("give tasks or tasks_per_node, not both")
    if counts.get("tasks", math.inf) < counts.get("nodes", 1):
        raise entries["tasks"].error("tasks counts the ranks of all nodes; raise it")
    requeues = entries.get("max_requeues")
    return Batch(
        name=re.sub(r"[^\w.+-]", "_", name),
        shards=counts.pop("shards", 0),
        counts=counts,
        words={key: _word(key, entries[key], _WORD) for key in _WORDS if key in entries},
        setup=[line.text("a set-up line") for line in _items(entries, "setup")],
        options=[_word("an option", node, f"--{_WORD}") for node in _items(entries, "options")],
        max_requeues=requeues.whole("max_requeues", 0, 10_000) if requeues else 50,
        minutes=_whole_minutes(entries["time"]) if "time" in entries else 60,
    )
