"""A run at one moment, from which its variables and scalars are computed."""

from functools import cached_property

from primeq_hpc.arrays import Array
from primeq_hpc.output.drag import drag, momentum_flux
from primeq_hpc.physics.setting import Setting
from primeq_hpc.schemes.base import Scheme


class Sample:
    """Valid until the scheme next advances. Each property is worked out once, if it is used."""

    def __init__(
        self, setting: Setting, scheme: Scheme, series_level: int, rms: dict[str, float]
    ) -> None:
        """`rms` has the root mean square of each field, in the order of `scheme.centres`."""
        self.setting, self.scheme, self.grid, self.rms = setting, scheme, scheme.grid, rms
        self._series_level = series_level
        # Whoever takes the sample knows these: the time of each record that is due, by its
        # dimension, and the seconds of computing so far.
        self.due: dict[str, float] = {}
        self.wall_s = 0.0

    @cached_property
    def fields(self) -> dict[str, Array]:
        """Every field on (lev, x)."""
        values = self.scheme.in_domain(self.scheme.centres)
        return {name: values[:, index] for index, name in enumerate(self.rms)}

    @cached_property
    def on_series_level(self) -> Array:
        """The fields on (field, x), along the level that the series follow."""
        return self.scheme.in_domain(self.scheme.centres[:, self._series_level])

    def memory(self, name: str) -> Array:
        """An array that the scheme or a process keeps from step to step, on (..., x)."""
        return self.scheme.in_domain(self.scheme.memory()[name])

    @cached_property
    def drag(self) -> float:
        """In N/m."""
        return drag(self.setting, self.scheme, self.fields)

    @cached_property
    def momentum_flux(self) -> Array:
        """In N/m, on lev."""
        return momentum_flux(self.setting, self.scheme, self.fields)
