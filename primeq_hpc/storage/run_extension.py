"""Going on from a finished run that was shorter, where that gives the bits of an unbroken run."""

from pathlib import Path

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.config.branching import revision_of
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.formats.migration import series_of_the_flow
from primeq_hpc.formats.run_file import open_run, summary_in
from primeq_hpc.formats.state_archive import GROUP
from primeq_hpc.formats.stored_state import read_state
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.measures import SERIES
from primeq_hpc.output.schedule import Schedule
from primeq_hpc.output.variables import TIME_DIMENSIONS, time_dimension, variables_of
from primeq_hpc.schemes import scheme_of
from primeq_hpc.stop import STOP
from primeq_hpc.storage.workspace import Workspace
from primeq_hpc.storage.wrong_drag import holds_wrong_drag

INTERVALS = ("series_every_s", "fields_every_s")


def _times_until(end: float, schedule: Schedule) -> dict[str, Array]:
    """Those of the records that are due by `end`, by dimension."""
    times = {dimension: schedule.times(dimension) for dimension in schedule.sizes}
    return {dimension: due[due <= end * (1 + 1e-9)] for dimension, due in times.items()}


def _other_sampling(parameters: Parameters, earlier: dict[str, float]) -> Caution | None:
    end = earlier["t_end_s"]
    due = _times_until(end, schedule := Schedule.of(parameters))
    theirs = {name: earlier[name] for name in ("t_end_s", *INTERVALS)}
    series, fields = map(Schedule.of(parameters.model_copy(update=theirs)).times, TIME_DIMENSIONS)
    is_same = np.array_equal(series, due["series_time"]) and any(
        np.array_equal(times, due["time"]) for times in (fields, fields[:-1])
    )
    intervals = (schedule.series_every, schedule.fields_every)
    if not is_same and intervals != tuple(earlier[name] for name in INTERVALS):
        wanted = " and ".join(f"{name}: {earlier[name]:.17g}" for name in INTERVALS)
        return Caution("it was sampled at other times", remedy=f"to continue it, set {wanted}")
    is_a_stop = any(end == times[-1] for times in due.values())
    if not (is_same and (is_a_stop or scheme_of(parameters).steps_onto(parameters, end))):
        return Caution(
            "a longer run does not stop at its end",
            f"it ended at {end:g} s",
            "a t_end_s that is a whole multiple of fields_every_s can be continued",
        )
    return None


def obstacle(path: Path, parameters: Parameters) -> Caution | None:
    """Why the run in `path`, which is this one but shorter, cannot be continued.

    Raises DamagedFileError.
    """
    with open_run(path) as file:
        summary = summary_in(file, path)
        if parameters.store == "series":
            return Caution("it has no last state", "it has store: series", "store: last keeps one")
        needed = filter(time_dimension, variables_of(RunKind.of(parameters)).values())
        names = [variable.name for variable in needed if variable not in SERIES]
        if any(name not in file for name in (GROUP, *names)):
            return Caution("it was stored by an earlier version, and holds too little")
        if summary["revision"] != revision_of(parameters):
            return Caution("it was made by another revision of the numerics")
        if holds_wrong_drag(file, parameters):
            return Caution("it holds a drag that an earlier release had wrong")
        return _other_sampling(parameters, summary["parameters"])


def continue_from(path: Path, simulation: Simulation, workspace: Workspace) -> None:
    """Copy in the records of a run that has no `obstacle`, and take up its last state."""
    with open_run(path) as file:
        state = read_state(file, path)
        due = _times_until(float(file.attrs["t_end_s"]), simulation.schedule)
        recorded = {dimension: len(times) for dimension, times in due.items()}
        for dimension, spool in workspace.spools.items():
            rows = simulation.stored_of(dimension, recorded[dimension])
            for start in range(0, rows, spool.block_rows):
                STOP.check()
                stop = min(start + spool.block_rows, rows)
                lacking = np.full(stop - start, np.nan)  # of a series that is newer than the file
                block = {n: file[n][start:stop] if n in file else lacking for n in spool.names}
                for row in range(stop - start):
                    spool.append({name: values[row] for name, values in block.items()})
        series = series_of_the_flow(file, due["series_time"])
        simulation.take_over(state, recorded, series)
