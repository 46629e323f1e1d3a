"""One run in memory, which can be stepped, looked at, changed and copied."""

import numbers
import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.checks import checked
from primeq_hpc.config.notices import notices
from primeq_hpc.config.parameters import Parameters, complete
from primeq_hpc.config.values import convert, parameter_values
from primeq_hpc.errors import InputError, UnstableRunError, printable
from primeq_hpc.model.health import Health
from primeq_hpc.model.twin import twin_of
from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.sample import Sample, SampleContext
from primeq_hpc.output.schedule import Schedule
from primeq_hpc.output.variables import SERIES_SUFFIX, variables_of
from primeq_hpc.physics.setting import Setting
from primeq_hpc.processes.noise import noise_seed, seed_of_a_branch

if TYPE_CHECKING:
    import xarray as xr

_LONGEST_S = 1e9
_BRIEF = 0.5  # of a usual step


def warn(*messages: object, depth: int = 4) -> None:
    """At the line of the user's own program, which is so many calls up."""
    for message in messages:
        warnings.warn(printable(str(message)), stacklevel=depth)


class Model:
    """A run that a program drives. It takes the parameters that `simulate` takes."""

    def __init__(self, **parameters: object) -> None:
        run = checked(parameter_values(parameters))
        warn(*notices(run), *cautions_before(run), depth=3)
        self._set_up(run)

    @classmethod
    def of(cls, parameters: Parameters) -> "Model":
        """From parameters that have been checked."""
        model = cls.__new__(cls)
        model._set_up(parameters)
        return model

    def _set_up(self, parameters: Parameters) -> None:
        self.parameters, self.kind = parameters, RunKind.of(parameters)
        self.schedule, setting = Schedule.of(parameters), Setting(parameters)
        self.scheme = self.kind.scheme(setting)
        if parameters.start_from:
            self.scheme.start_from(parameters.start_from.columns)
        self.context = SampleContext(setting, self.scheme)
        self._health = Health(self.scheme, is_physical=not setting.passive)
        self._sample: Sample | None = None
        self._usual_step_s = 0.0  # that of the last slice that was not brief

    def sample(self) -> Sample:
        """The run as it stands. Raises UnstableRunError."""
        if self._sample is None:
            if problem := self._health.examine():
                raise UnstableRunError(
                    f"run {self.parameters.run_id()} became unstable at "
                    f"t = {self.scheme.time:g} s {self._health.explain(problem)}"
                )
            self._sample = Sample(self.context, self._health.rms)
        return self._sample

    def take_slice(self, until: float, *, is_scheduled: bool = True) -> Sample:
        """Take some steps towards a time, and examine the result. Raises UnstableRunError.

        A slice that the user's pieces bound, and not the schedule, may be very brief.
        """
        scheme, start, steps = self.scheme, self.scheme.time, self.scheme.steps
        self._sample = None
        usual = 0.0 if is_scheduled else self._usual_step_s or scheme.expected_step_s()
        if until - start < _BRIEF * usual:
            scheme.advance_briefly(until, (until - start) / usual)
        else:
            scheme.advance(until)
            self._usual_step_s = (scheme.time - start) / max(1, scheme.steps - steps)
        return self.sample()

    def restore(self, snapshot: Any) -> None:
        """Take up a snapshot of a scheme with the same parameters."""
        self.scheme.restore(snapshot)
        self._sample = None

    @property
    def time_s(self) -> float:
        """The time since the start."""
        return self.scheme.time

    def advance(self, seconds: float) -> None:
        """Go on for any length of time, also past `t_end_s`. Raises UnstableRunError."""
        is_a_number = isinstance(seconds, numbers.Real) and not isinstance(seconds, np.timedelta64)
        if not (is_a_number and 0 <= seconds <= _LONGEST_S):
            raise InputError(f"advance takes 0 to {_LONGEST_S:g} seconds, not {seconds!r}")
        now, end = self.sample(), self.schedule.snapped(self.time_s + float(seconds))
        while self.time_s < end:
            if self.schedule.samples_at(self.time_s):
                self.context.rain_at_last_sample = now.rain
            stop = self.schedule.stop_after(self.time_s)
            is_scheduled = stop <= end and self.schedule.stops_at(self.time_s)
            now = self.take_slice(min(end, stop), is_scheduled=is_scheduled)

    def observe(self) -> dict[str, float]:
        """The value of every series now. Rates of rain are means since the last sample."""
        now, values = self.sample(), {}
        for name, variable in variables_of(self.kind).items():
            if variable.dimensions == ("series_time",) and name != "series_time":
                values[name] = float(variable.compute(now))
                values[name.removesuffix(SERIES_SUFFIX)] = values[name]
        return values

    def get_state(self) -> "xr.Dataset":
        """A copy of the prognostic fields on (lev, x), as a run's file would hold them."""
        from primeq_hpc.model.state import as_dataset  # a rank needs no xarray

        return as_dataset(self.sample())

    def set_state(self, state: Any) -> None:
        """Replace any of those fields, from a Dataset or a dict. The clock and the noise go on.

        Each column keeps its flux of mass. Raises InputError, and then nothing has changed.
        """
        from primeq_hpc.model.state import changes_to

        self.scheme.change(changes_to(state, self.sample()))
        self._sample = None

    def _streams(self) -> list[Any]:
        return [stream for process in self.scheme.processes.values() for stream in process.streams]

    def copy(self, seed: int | None = None) -> "Model":
        """An independent twin. With a seed, its noise is new from now on."""
        seed, twin = convert("seed", seed), twin_of(self)
        twin.scheme.take_over_processes()
        if seed is not None:
            first = noise_seed(self.parameters.model_copy(update={"seed": seed}))
            for stream in twin._streams():
                stream.branch(seed_of_a_branch(first, self.time_s), self.time_s)
        return twin

    def __deepcopy__(self, _: object = None) -> "Model":
        return self.copy()

    __copy__ = __deepcopy__

    def __getstate__(self) -> tuple[Any, ...]:
        own = self.context.rain_at_last_sample, self._usual_step_s
        return self.parameters.chosen(), self.scheme.snapshot(), self._streams(), *own

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        chosen, snapshot, streams, rain_at_last_sample, usual_step_s = state
        vars(self).update(vars(_at_its_start(*chosen.items()).copy()))
        self.restore(snapshot)
        self.context.rain_at_last_sample, self._usual_step_s = rain_at_last_sample, usual_step_s
        for own, saved in zip(self._streams(), streams, strict=True):
            vars(own).update(vars(saved))

    def __repr__(self) -> str:
        return f"<Model of run {self.parameters.run_id()} at t = {self.time_s:g} s>"


@lru_cache(1)
def _at_its_start(*chosen: tuple[str, Any]) -> Model:
    """The members of an ensemble are then set up only once on each rank."""
    return Model.of(complete(dict(chosen)))
