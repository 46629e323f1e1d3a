"""Advances one run and samples it."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.config.parameters import Parameters, complete
from primeq_hpc.declarations import Variable
from primeq_hpc.errors import UnstableRunError
from primeq_hpc.model.health import Health
from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.sample import Backdrop, Sample
from primeq_hpc.output.scalars import results_of
from primeq_hpc.output.schedule import Schedule, dimension_sizes
from primeq_hpc.output.variables import time_dimension, variables_of
from primeq_hpc.physics.setting import Setting
from primeq_hpc.readers.last_state import packed
from primeq_hpc.schemes import BUILDS

# Takes a time dimension, the record's number along it, and the record's variables.
Sink: TypeAlias = Callable[[str, int, dict[str, Any]], None]


class Simulation:
    """One run, computed a slice at a time so that the caller stays in control."""

    def __init__(self, parameters: Parameters) -> None:
        began = time.perf_counter()
        self.parameters = parameters
        self.kind = RunKind.of(parameters)
        self.setting = Setting(parameters)
        self.scheme = self.kind.scheme(self.setting)
        if parameters.start_from:
            self.scheme.start_from(parameters.start_from.columns)
        self.schedule = Schedule.of(parameters)
        self.sizes = dimension_sizes(parameters)
        self._records = self.schedule.sizes
        self.recorded = dict.fromkeys(self._records, 0)
        self.record_variables = {name: self._variables_along(name) for name in self._records}
        self._history = self._empty_history()
        self._backdrop = Backdrop(self.setting, self.scheme, self._history)
        self._health = Health(self.scheme, is_physical=not self.setting.passive)
        self._sample: Sample | None = None
        self.wall_s = time.perf_counter() - began

    def _variables_along(self, dimension: str | None) -> list[Variable]:
        variables = variables_of(self.kind).values()
        return [variable for variable in variables if time_dimension(variable) == dimension]

    def _empty_history(self) -> dict[str, Array]:
        names = [each.name for each in self.record_variables["time"] if len(each.dimensions) == 1]
        history = {name: np.full(self.sizes["time"], np.nan) for name in names}
        times = [self.schedule.time_of("time", record) for record in range(self.sizes["time"])]
        return history | {"time": np.array(times)}

    @property
    def finished(self) -> bool:
        """Whether every record has been made."""
        return self.recorded == self._records

    @property
    def fraction(self) -> float:
        """How much of the run is done."""
        return self.scheme.time / self.parameters.t_end_s

    def sample(self) -> Sample:
        """The run as it stands. Raises UnstableRunError."""
        if self._sample is None:
            if problem := self._health.examine():
                raise UnstableRunError(
                    f"run {self.parameters.run_id()} became unstable at "
                    f"t = {self.scheme.time:g} s {self._health.explain(problem)}"
                )
            self._sample = Sample(self._backdrop, self._health.rms)
        return self._sample

    def advance(self, sink: Sink) -> None:
        """Compute one slice and hand over the records that fall due. Raises UnstableRunError."""
        began = time.perf_counter()
        scheme = self.scheme
        upcoming = {
            dimension: self.schedule.time_of(dimension, count)
            for dimension, count in self.recorded.items()
            if count < self._records[dimension]
        }
        until = min(upcoming.values())
        if until > scheme.time:
            scheme.advance(until)
            self._sample = None
        now = self.sample()
        now.due = upcoming
        for dimension, due in upcoming.items():
            if math.isclose(due, scheme.time, rel_tol=1e-12):
                record = {each.name: each.compute(now) for each in self.record_variables[dimension]}
                sink(dimension, self.recorded[dimension], record)
                if dimension == "time":
                    for name, values in self._history.items():
                        values[self.recorded["time"]] = record[name]
                self.recorded[dimension] += 1
        self.wall_s += time.perf_counter() - began

    def constants(self) -> dict[str, Any]:
        """The variables that do not change in time."""
        now = self.sample()
        return {variable.name: variable.compute(now) for variable in self._variables_along(None)}

    def results(self) -> dict[str, float]:
        """The numbers that sum up a finished run."""
        end = self.sample()
        end.wall_s = self.wall_s
        return results_of(self.kind, end)

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs to go on bit for bit."""
        counts = {f"recorded_{name}": np.array(count) for name, count in self.recorded.items()}
        history = {f"history_{name}": values.copy() for name, values in self._history.items()}
        return self.scheme.snapshot() | counts | history | {"wall_s": np.array(self.wall_s)}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot` of a run with the same parameters."""
        self.scheme.restore(snapshot)
        self.recorded = {name: int(snapshot[f"recorded_{name}"]) for name in self.recorded}
        for name, values in self._history.items():  # an older checkpoint may lack some
            values[:] = snapshot.get(f"history_{name}", values)
        self.wall_s = float(snapshot["wall_s"])
        self._sample = None
        self.sample()

    def last_state(self) -> bytes:
        """The archive from which a longer run goes on, or another starts."""
        return packed(
            self.scheme.snapshot(),
            parameters=self.parameters.plain(),
            revision=self.scheme.revision,
            fields=[field.name for field in self.scheme.fields],
            age_s=self.parameters.age_s,
        )

    def take_over(
        self, state: Mapping[str, Array], recorded: dict[str, int], stored: Mapping[str, Any]
    ) -> None:
        """Go on from the last state of a shorter run, which `stored` so many of our records."""
        for name, values in self._history.items():  # first, since reading them may fail
            values[: recorded["time"]] = stored[name][: recorded["time"]]
        self.scheme.restore(state)
        self.recorded = dict(recorded)
        self._sample = None


def warm_up(builds: Iterable[str]) -> None:
    """Compile these builds' kernels, or load them from the cache."""
    for name in builds:
        simulation = Simulation(
            complete(BUILDS[name].parameters | {"resolution": 8, "t_end_s": 0.5})
        )
        while not simulation.finished:
            simulation.advance(lambda *_: None)
