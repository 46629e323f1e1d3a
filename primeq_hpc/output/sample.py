"""A run at one moment, from which its variables and scalars are computed."""

from functools import cached_property
from typing import cast

import numpy as np

from primeq_hpc.arrays import Array, weighted_sum
from primeq_hpc.output.drag import Isobars, WaveFlux, drag_weights
from primeq_hpc.output.probes import Probes, heights_over_ground, roughness_of
from primeq_hpc.output.schedule import Schedule
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.scales import low_layer
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.slopes import Slopes
from primeq_hpc.physics.stretches import rain_stretch, shares_within
from primeq_hpc.physics.surface_layer import wind_weights
from primeq_hpc.processes.base import Kind
from primeq_hpc.processes.rotation import V
from primeq_hpc.schemes.base import Scheme


class SampleContext:
    """What all the samples of one run share."""

    def __init__(self, setting: Setting, scheme: Scheme) -> None:
        self.setting, self.scheme = setting, scheme
        # The series behind the run table's means, if they are recorded. They are NaN until sampled.
        self.history: dict[str, Array] = {}
        self.schedule = Schedule.of(setting.parameters)
        self.rain_at_last_sample = np.zeros_like(scheme.grid.x)
        heights = setting.atmosphere.height(scheme.grid.levels_over(setting.atmosphere.surface))
        self.series_level = int(np.abs(heights - setting.parameters.series_height_m).argmin())

    @cached_property
    def terrain(self) -> Slopes:
        """The windward and lee sides."""
        return Slopes.of(self.setting, self.scheme.grid)

    @cached_property
    def drag_weights(self) -> Array:
        """Those of this terrain and this wind."""
        return drag_weights(self.scheme.grid, self.terrain.scales.wind)

    @cached_property
    def low_layer(self) -> Array:
        """The pressures over which the upstream wind is averaged."""
        return low_layer(self.terrain.scales, self.setting.atmosphere)

    @cached_property
    def probes(self) -> Probes:
        """Those of a run that has some."""
        return Probes(self.setting, self.scheme)

    @cached_property
    def weights_at_10_m(self) -> Array:
        """On (level, x), of the lowest few levels over rough ground."""
        return wind_weights(
            heights_over_ground(self.setting, self.scheme.grid), 10.0, roughness_of(self.setting)
        )

    @cached_property
    def rain_stretch(self) -> Array:
        """The share of each column that counts as the terrain or its lee."""
        stretch = rain_stretch(self.setting.parameters, self.terrain.scales.wind)
        return shares_within(stretch, self.scheme.grid.x, self.scheme.dx)

    @cached_property
    def wave_flux(self) -> WaveFlux:
        """That over this terrain."""
        return WaveFlux(self.setting, self.scheme, self.terrain.scales.summit_m)

    @cached_property
    def isobars(self) -> Isobars:
        """Those along which the flux of momentum is taken."""
        return Isobars(self.setting, self.scheme.grid)


class Sample:
    """Valid until the scheme next advances. Each property is worked out once, if it is used."""

    def __init__(self, context: SampleContext, rms: dict[str, float]) -> None:
        """`rms` has the root mean square of each field, in the order of `scheme.centres`."""
        self._context, self.rms = context, rms
        self.setting, self.scheme = context.setting, context.scheme
        self.grid, self.history = context.scheme.grid, context.history
        # Whoever takes the sample knows these: the time of each record that is due, by its
        # dimension, and the seconds of computing so far.
        self.due: dict[str, float] = {}
        self.wall_s = 0.0

    @property
    def time(self) -> float:
        """In s."""
        return self.scheme.time

    @property
    def terrain(self) -> Slopes:
        """The windward and lee sides."""
        return self._context.terrain

    @property
    def low_layer(self) -> Array:
        """The pressures over which the upstream wind is averaged."""
        return self._context.low_layer

    @property
    def rain_stretch(self) -> Array:
        """The share of each column that counts as the terrain or its lee."""
        return self._context.rain_stretch

    @property
    def wave_drag(self) -> float:
        """In N/m."""
        return self._context.wave_flux.now()

    @cached_property
    def fields(self) -> dict[str, Array]:
        """Every field on (lev, x)."""
        return self.scheme.by_name(self.scheme.centres)

    @cached_property
    def on_series_level(self) -> Array:
        """The fields on (field, x), along the level that the series follow."""
        return self.scheme.in_domain(self.scheme.centres[:, self._context.series_level])

    @cached_property
    def downwind_speed(self) -> Array:
        """That on the lowest level, along x."""
        return self.terrain.direction * self.scheme.in_domain(self.scheme.centres[:, -1, U])

    @cached_property
    def wind_10m(self) -> Array:
        """The speed 10 m over rough ground, along x."""
        scheme, weights = self.scheme, self._context.weights_at_10_m
        parts = [U, scheme.fields.index(V)] if V in scheme.fields else [U]
        low = scheme.in_domain(scheme.centres[:, -len(weights) :, parts])
        return np.asarray(np.sqrt(np.square((weights[:, None] * low).sum(axis=0)).sum(axis=0)))

    @cached_property
    def rain(self) -> Array:
        """What has fallen along x, in mm."""
        return self.scheme.in_domain(self.scheme.accounts.rain)

    @cached_property
    def rain_rate(self) -> Array:
        """The mean along x since the last sample of the series, in mm/s."""
        schedule = self._context.schedule
        every = schedule.series_every
        since = every if schedule.samples_at(self.time) else self.time % every
        return (self.rain - self._context.rain_at_last_sample) / since

    @cached_property
    def at_probes(self) -> Array:
        """On (series, probe)."""
        return self._context.probes.values(self.rain_rate)

    def memory(self, name: str) -> Array:
        """An array that the scheme or a process keeps from step to step, on (..., x)."""
        return self.scheme.in_domain(self.scheme.memory()[name])

    def process(self, kind: type[Kind]) -> Kind:
        """The run's process of this class."""
        return cast(Kind, self.scheme.processes[kind])

    @cached_property
    def drag(self) -> float:
        """In N/m."""
        return float(weighted_sum(self._context.drag_weights, self.scheme.ground_geopotential()))

    @cached_property
    def momentum_flux(self) -> Array:
        """In N/m, on lev."""
        return self._context.isobars.momentum_flux(self.fields, self.scheme.dx, self.time)
