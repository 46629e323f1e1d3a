"""The last line of a launch or a merge, and the exit status that goes with it."""

from collections import Counter

from primeq_hpc.statuses import DONE, SOME_FAILED, STOPPED, TARGET_NOT_MET
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.messages import say
from primeq_hpc.sweep.standing import Standing, missed


def conclude(
    folder: SweepFolder, tally: Counter[str | None], standing: Standing | None, cause: str
) -> int:
    """`tally` counts the runs by status, and `cause` says why any have none."""
    counts = f"{tally['done']:,} done, {tally['failed']:,} failed"
    if tally[None]:
        say(f"{cause}: {counts}, {tally[None]:,} to go. All is saved; launch again to go on")
        return STOPPED
    counts += "; the target is not met" * bool(missed(standing))
    if tally["failed"] or missed(standing):
        say(f"{counts}; `primeq status {folder.path}` says why")
        return SOME_FAILED if tally["failed"] else TARGET_NOT_MET
    say(counts)
    return DONE
