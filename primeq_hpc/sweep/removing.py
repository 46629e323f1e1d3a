"""Taking runs out of a sweep. They go to set-aside/, and nothing is deleted."""

from collections.abc import Sequence

from primeq_hpc.cluster.world import World
from primeq_hpc.errors import InputError
from primeq_hpc.storage.claim import is_live
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.storage.results import stored_runs
from primeq_hpc.sweep.merging import merge
from primeq_hpc.sweep.messages import say
from primeq_hpc.wording import counted

_NO_RUNS = {"plan", "results"}  # the other claims under partial/


def _chosen(folder: SweepFolder, present: set[str], run_ids: Sequence[str]) -> set[str]:
    """With no ids, the runs that the latest job does not hold."""
    if not run_ids:
        if not (planned := folder.planned()):
            raise InputError(f"{folder.path} has no plan.json to say what its latest job holds")
        return present - set(planned)
    if unknown := [run_id for run_id in run_ids if run_id not in present]:
        raise InputError(
            f"{folder.path} has no file of a run {unknown[0]!r}, so nothing was moved; the ids are "
            "in the column run_id"
        )
    return set(run_ids)


def remove_runs(folder: SweepFolder, run_ids: Sequence[str]) -> None:
    """Set aside these runs, or with none those of earlier jobs, and rebuild results.h5."""
    with writing_to(folder.path):
        ended, begun = folder.ended(), folder.begun()
        chosen = _chosen(folder, (ended.keys() | begun.keys()) - _NO_RUNS, run_ids)
        if busy := [run_id for run_id in chosen & begun.keys() if is_live(begun[run_id])]:
            raise InputError(
                f"run {busy[0]} is being computed, so nothing was moved; stop it first"
            )
        had_fields = stored_runs(folder).has_fields
        for run_id in chosen & ended.keys():
            folder.set_aside(folder.file_of(run_id, ended[run_id]), keep_name=True)
        for run_id in chosen & begun.keys():
            folder.set_aside(folder.partial / run_id, keep_name=True)
        say(f"moved {counted(len(chosen), 'run')} to {folder.path / 'set-aside'}")
        if not chosen & ended.keys():
            return
        if ended.keys() - chosen:
            merge(World(), folder, fields=had_fields, removed=chosen)
        elif folder.results.exists():
            say(f"no run is left, so results.h5 is now {folder.set_aside(folder.results)}")
