"""One run on one rank: claim it, resume it, compute it, checkpoint it and store it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from primeq_hpc.errors import (
    DamagedFileError,
    PluginError,
    StoppedError,
    StorageError,
    UnstableRunError,
    printable,
)
from primeq_hpc.jobfile.job import Run
from primeq_hpc.model.commit import UNKNOWN
from primeq_hpc.model.outcome_cautions import cautions_of
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.model.summary import summarise
from primeq_hpc.stop import STOP
from primeq_hpc.storage.claim import Claim
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.storage.run_extension import continue_from
from primeq_hpc.storage.runfile import write_run
from primeq_hpc.storage.workspace import Workspace

# Called between slices, with the run as it stands.
Report = Callable[[Simulation], None]


class Outcome(NamedTuple):
    """How an attempt ended. A run is busy while another launch has it."""

    status: Literal["done", "failed", "paused", "busy"]
    message: str = ""


def _reason(run: Run, error: Exception) -> str:
    """Why a run failed. The results keep it and may be shared, so it names no plugin's folder."""
    if isinstance(error, MemoryError):
        return f"run {run.id} ran out of memory; use fewer cells, or fewer ranks a node"
    reason, plugins = str(error), run.parameters.plugins
    for source in plugins.sources if plugins else ():
        reason = reason.replace(source.path, Path(source.path).name)
        reason = reason.replace(f"{source.folder}/", "")
    return printable(reason)


@dataclass(frozen=True)
class RunExecutor:
    """Computes runs into a folder."""

    folder: SweepFolder
    checkpoint_every_s: float
    library: str
    warn: Callable[[str], None]
    commit: str = UNKNOWN

    def compute(self, run: Run, report: Report) -> Outcome:
        """Raises StorageError if the folder cannot be written."""
        with writing_to(self.folder.path):
            if not (claim := Claim.take(self.folder.partial / run.id)):
                return Outcome("busy")
            try:
                outcome = self._ended_elsewhere(run) or self._attempt(run, claim, report)
            except (OSError, StorageError) as error:
                if isinstance(error, OSError) and claim.lost:
                    return Outcome("busy")
                claim.pause()
                raise
        if outcome.status == "paused":
            claim.pause()
        else:
            claim.release()
        return outcome

    def _ended_elsewhere(self, run: Run) -> Outcome | None:
        if self.folder.file_of(run.id).exists():
            return Outcome("done")
        if self.folder.file_of(run.id, "failed").exists():
            return Outcome("failed", f"run {run.id} failed in another launch")
        return None

    def _attempt(self, run: Run, claim: Claim, report: Report) -> Outcome:
        def beat() -> None:
            claim.beat()
            report(simulation)

        parameters, draft = run.parameters, claim.folder / "run.new"
        summary_of = partial(summarise, parameters, mpi=self.library, commit=self.commit)
        try:
            simulation = Simulation(parameters)
            try:
                with STOP.phase("resuming", beat):
                    workspace = self._resume(run, simulation, claim)
            except StoppedError:
                return Outcome("paused")
            if not self._advance(simulation, workspace, beat):
                return Outcome("paused")
            report(simulation)
            cautions = cautions_of(parameters, simulation.sample())
            summary = summary_of(simulation.results(), cautions)
            constants, spools = simulation.constants(), workspace.spools.values()
            sizes, state = simulation.sizes, simulation.last_state()
            try:
                with STOP.phase("writing", beat):
                    write_run(draft, summary, parameters, sizes, constants, spools, state)
            except StoppedError:
                draft.unlink()
                workspace.save()
                return Outcome("paused")
            outcome = Outcome("done")
        except (UnstableRunError, PluginError, MemoryError) as error:
            outcome = Outcome("failed", _reason(run, error))
            summary = summary_of({}, cautions_of(parameters, None), failure=outcome.message)
            write_run(draft, summary, parameters, {}, {}, [])
        self.folder.publish(draft, run.id, outcome.status)
        return outcome

    def _advance(
        self, simulation: Simulation, workspace: Workspace, beat: Callable[[], None]
    ) -> bool:
        """Compute to the end, with checkpoints. False if the run was saved and stopped before."""
        saved = time.monotonic()
        while not simulation.finished:
            beat()
            if STOP.reason:
                workspace.save()
                return False
            if time.monotonic() - saved > self.checkpoint_every_s:
                workspace.save()
                saved = time.monotonic()
            simulation.advance(workspace.keep)
        return True

    def _resume(self, run: Run, simulation: Simulation, claim: Claim) -> Workspace:
        """From the run's checkpoint, or else from the shorter run that it continues, if any."""
        workspace = Workspace(claim.folder, simulation)
        try:
            problem = workspace.resume()
        except DamagedFileError as error:
            problem = str(error)
        if problem:
            moved = self.folder.set_aside(workspace.checkpoint)
            self.warn(f"run {run.id} starts again: {problem}; it is now {moved}")
            workspace = Workspace(claim.folder, simulation)
        if run.continues and not workspace.checkpoint.exists():
            try:
                continue_from(self.folder.file_of(run.continues), simulation, workspace)
            except (DamagedFileError, FileNotFoundError) as error:
                self.warn(f"run {run.id} is recomputed from the start: {error}")
                workspace = Workspace(claim.folder, simulation)
        return workspace
