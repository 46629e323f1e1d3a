"""Where a sweep stands, read from its folder while it may still be running."""

from collections import Counter
from contextlib import suppress
from typing import Any

from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats.run_file import read_summary
from primeq_hpc.storage.claim import is_live
from primeq_hpc.storage.folder import SweepFolder


def status_of(folder: SweepFolder) -> dict[str, Any]:
    """The counts for the job launched last, and each failure's reason."""
    begun = folder.begun()  # before `ended`, so that a run that ends between the two is seen
    ended = folder.ended()
    planned = folder.planned() or list(ended)
    states = {run: ended.get(run, "partial" if run in begun else "pending") for run in planned}
    counts = Counter(states.values())
    partial = [begun[run] for run, state in states.items() if state == "partial"]
    failures = []
    for run in (run for run, state in states.items() if state == "failed"):
        with suppress(FileNotFoundError):  # it is being retried
            try:
                summary = read_summary(folder.file_of(run, "failed"))
                chosen = {name: summary["parameters"][name] for name in summary["chosen"]}
                failures.append(
                    {"run_id": run, "message": summary["message"], "parameters": chosen}
                )
            except DamagedFileError as error:
                failures.append({"run_id": run, "message": str(error), "parameters": {}})
    return {state: counts[state] for state in ("done", "failed", "partial", "pending")} | {
        "running": sum(map(is_live, partial)),
        "other_runs": len(ended.keys() - states.keys()),
        "failures": failures,
        **({"target": standing} if (standing := folder.standing()) else {}),
    }
