"""What a plugin sees of a run."""

from collections.abc import Mapping
from functools import cached_property
from typing import NoReturn, TypeAlias

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.physics.thermodynamics import exner, metres_per_hpa
from primeq_hpc.plugin.random_numbers import Streams

Arrays: TypeAlias = Mapping[str, Array]  # by name


class Air:
    """The air at the centres of the cells, as read-only arrays on (level, x), top level first.

    It has `x`, `height`, `p` and `mass`; every field of the run, such as `T`, `q`, `u` and `omega`;
    and `T_upstream`, `q_upstream` and `u_upstream`.
    """

    time: float  # in s: the middle of the step, or the moment of a sample
    dt: float  # the step's length in s; 0 at a sample
    _step: tuple[float, float]  # its start and end, on the run's own clock
    _streams: Streams | str  # or why there are none
    _noises: int  # how many have been asked for

    def __init__(
        self, arrays: Arrays, age_s: float, start: float, end: float, streams: Streams | str
    ) -> None:
        vars(self).update(arrays, time=age_s + (start + end) / 2, dt=end - start)
        vars(self).update(_step=(start, end), _streams=streams, _noises=0)

    def __getattr__(self, name: str) -> Array:
        known = [each for each in dir(self) if not each.startswith("_")]
        raise AttributeError(f"air has no {name!r}; {suggestion(name, known)}")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise InputError(f"air.{name} cannot be set; return a tendency to change a field")

    @cached_property
    def theta(self) -> Array:
        """The potential temperature in K."""
        return np.asarray(self.T / exner(self.p))

    @cached_property
    def w(self) -> Array:
        """The upward wind -ω / (ρ g) in m/s, as a probe has it."""
        return -self.omega * metres_per_hpa(self.T, self.p)

    def _allowed_streams(self) -> Streams:
        if isinstance(self._streams, str):
            raise InputError(self._streams)
        return self._streams

    def noise(self, shape: int | tuple[int, ...] = (), time_s: float = 0.0) -> Array:
        """The step's mean of independent noises, in 1/√s, that are correlated over `time_s`.

        Each call in a step has noises of its own, which are the same with any step or grid.
        """
        vars(self)["_noises"] += 1
        noise = self._allowed_streams().amplitudes(self._noises, np.broadcast_shapes(shape), time_s)
        return np.asarray(noise.mean(*self._step)[0])

    @cached_property
    def random(self) -> np.random.Generator:
        """A generator for this step, whose numbers follow from the seed and the step's start."""
        return self._allowed_streams().generator(self._step[0])
