"""Records one run of a `Model`, and keeps what a checkpoint needs."""

import math
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.config.parameters import Parameters, complete
from primeq_hpc.declarations import Variable
from primeq_hpc.errors import UnstableRunError
from primeq_hpc.formats.state_archive import SAMPLED_RAIN, field_checksum, pack
from primeq_hpc.model.model import Model
from primeq_hpc.output import measures
from primeq_hpc.output.sample import Sample
from primeq_hpc.output.scalars import results_of
from primeq_hpc.output.schedule import dimension_sizes
from primeq_hpc.output.variables import time_dimension, variables_of
from primeq_hpc.processes.noise import noise_seed
from primeq_hpc.schemes import BUILDS

# Takes a time dimension, the record's number along it, and the record's variables.
Sink: TypeAlias = Callable[[str, int, dict[str, Any]], None]
WARM_UP_PARTS = ("samples", "steps")


class Simulation:
    """One run, computed a slice at a time so that the caller stays in control."""

    def __init__(self, parameters: Parameters) -> None:
        began = time.perf_counter()
        self.model = model = Model.of(parameters)
        self.parameters, self.kind, self.schedule = parameters, model.kind, model.schedule
        self.scheme, self._context, self.sample = model.scheme, model.context, model.sample
        self.sizes = dimension_sizes(parameters)
        self._records = self.schedule.sizes
        self.recorded = dict.fromkeys(self._records, 0)
        self.variables = variables_of(self.kind)
        self.record_variables = {
            name: self._variables_along(name) for name in self._records if name in self.sizes
        }
        self._history = {
            series.name: np.full(self.sizes["series_time"], np.nan)
            for series in (*measures.SERIES, measures.WIND_10M_MAX)
            if series.name in self.variables
        }
        times = {"series_time": self.schedule.times("series_time")}
        self._context.history = self._history | times
        self.wall_s = time.perf_counter() - began

    def _variables_along(self, dimension: str | None) -> list[Variable]:
        return [each for each in self.variables.values() if time_dimension(each) == dimension]

    @property
    def finished(self) -> bool:
        """Whether every record has been made."""
        return self.recorded == self._records

    @property
    def fraction(self) -> float:
        """How much of the run is done."""
        return self.scheme.time / self.parameters.t_end_s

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
        now = self.model.take_slice(until) if until > scheme.time else self.sample()
        now.due = upcoming
        for dimension, due in upcoming.items():
            if math.isclose(due, scheme.time, rel_tol=1e-12):
                self._record(dimension, now, sink)
                self.recorded[dimension] += 1
        self.wall_s += time.perf_counter() - began

    def stored_of(self, dimension: str, count: int) -> int:
        """How many of the first `count` records are stored.

        `store` keeps the last few, or none. The run stops for the others too, so that its steps
        and its numbers are the same.
        """
        return max(0, count - self._records[dimension] + self.sizes.get(dimension, 0))

    def _record(self, dimension: str, now: Sample, sink: Sink) -> None:
        number = self.recorded[dimension]
        if not (stored := self.stored_of(dimension, number + 1)):
            return
        record = {each.name: each.compute(now) for each in self.record_variables[dimension]}
        sink(dimension, stored - 1, record)
        if dimension == "series_time":
            self._context.rain_at_last_sample = now.rain
            for name, values in self._history.items():
                values[number] = record[name]

    def constants(self) -> dict[str, Any]:
        """The variables that do not change in time."""
        now = self.sample()
        return {variable.name: variable.compute(now) for variable in self._variables_along(None)}

    def results(self) -> dict[str, float]:
        """The numbers that sum up a finished run."""
        end = self.sample()
        end.wall_s = self.wall_s
        return results_of(self.kind, end)

    def _state(self) -> dict[str, Array]:
        return self.scheme.snapshot() | {SAMPLED_RAIN: self._context.rain_at_last_sample}

    def _take_state(self, state: Mapping[str, Array], recorded: dict[str, int]) -> None:
        self.model.restore(state)
        self.recorded = recorded
        # An earlier release did not keep it, and it is known only if that sample is of this moment.
        last_sample = self.schedule.time_of("series_time", recorded["series_time"] - 1)
        is_known = last_sample == self.scheme.time or not self.scheme.time
        rain = np.where(is_known, self.scheme.in_domain(self.scheme.accounts.rain), np.nan)
        self._context.rain_at_last_sample = state.get(SAMPLED_RAIN, rain)

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs to go on bit for bit."""
        counts = {f"recorded_{name}": np.array(count) for name, count in self.recorded.items()}
        history = {f"history_{name}": values.copy() for name, values in self._history.items()}
        return self._state() | counts | history | {"wall_s": np.array(self.wall_s)}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot` of a run with the same parameters."""
        self._take_state(snapshot, {n: int(snapshot[f"recorded_{n}"]) for n in self.recorded})
        for name, values in self._history.items():  # an older checkpoint may lack some
            values[:] = snapshot.get(f"history_{name}", values)
        self.wall_s = float(snapshot["wall_s"])
        self.sample()

    def last_state(self) -> bytes:
        """The archive from which a longer run goes on, or another starts; empty if not stored."""
        if self.parameters.store == "series":
            return b""
        now, stored = self.sample(), self.record_variables["time"]
        return pack(
            self._state(),
            parameters=self.parameters.plain() | {"seed": noise_seed(self.parameters)},
            checksums={
                each.name: field_checksum(each.compute(now))
                for each in stored
                if "lev" in each.dimensions and "x" in each.dimensions
            },
            revision=self.scheme.revision,
            fields=[field.name for field in self.scheme.fields],
            age_s=self.parameters.age_s,
        )

    def take_over(
        self, state: Mapping[str, Array], recorded: dict[str, int], stored: Mapping[str, Any]
    ) -> None:
        """Go on from the last state of a shorter run, which made so many of our records.

        `stored` has its series.
        """
        count = recorded["series_time"]
        for name, values in self._history.items():  # first, since reading them may fail
            values[:count] = stored.get(name, values)[:count]
        self._take_state(state, dict(recorded))


def try_first_steps(parameters: Parameters) -> None:
    """Raises PluginError, so that a plain mistake ends a launch and does not fail every run."""
    simulation = Simulation(parameters)
    with suppress(UnstableRunError):
        while not (simulation.scheme.steps or simulation.finished):
            simulation.advance(lambda *_: None)


def warm_up(builds: Iterable[str], parts: Collection[str] = WARM_UP_PARTS) -> None:
    """Compile these builds' kernels, or load them from the cache. The parts are independent."""
    for build in (BUILDS[name] for name in builds):
        if build.switch and "samples" not in parts:  # its kernels run as the run is set up
            continue
        # A manufactured flow needs no kernel to balance its start.
        case = "mountain" if "samples" in parts else "manufactured"
        small = {"case": case, "resolution": 8, "t_end_s": 0.5}
        simulation = Simulation(complete(build.parameters | small))
        if "samples" in parts and not build.switch:
            simulation.advance(lambda *_: None)
        if "steps" in parts and not build.switch:
            simulation.scheme.advance(0.5)
