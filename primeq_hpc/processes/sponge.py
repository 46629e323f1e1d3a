"""A layer under the lid in which waves are damped, so that they do not come back down."""

from typing import Literal

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import parameter
from primeq_hpc.errors import InputError
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.processes.hooks import NoHooks

_E_FOLDINGS = 6.0


class SpongeParameters(Problem):
    """The sponge's depth and strength."""

    sponge_base_hpa: float | None = parameter(
        None, "hPa", "Pressure above which waves are damped; unset or 0 is no sponge", ge=0
    )
    sponge_time_s: float = parameter(
        200.0, "s", "Time scale of the damping at the lid", ge=1, needs="sponge_base_hpa"
    )
    sponge_profile: Literal["sine", "exponential"] = parameter(
        "sine",
        "",
        "How the damping grows from the sponge's base to the lid",
        needs="sponge_base_hpa",
    )


def sponge_rates(parameters: SpongeParameters, p: Array) -> Array:
    """The rate of damping in 1/s at some pressures; 0 under the sponge, or without one.

    A wave of wavenumber k is absorbed where the rate is near U k. An exponential gives every k
    the same deep layer, so the wave's momentum is left too smoothly to send waves back down.
    """
    if not (base := parameters.sponge_base_hpa):
        return np.zeros_like(p)
    height = np.log(base / np.minimum(p, base)) / np.log(base / parameters.top_hpa)  # 1 at the lid
    if parameters.sponge_profile == "exponential":
        shape = np.expm1(_E_FOLDINGS * height) / np.expm1(_E_FOLDINGS)
    else:
        shape = np.sin(np.pi / 2 * height) ** 2
    return np.asarray(shape / parameters.sponge_time_s)


class Sponge(Process[SpongeParameters]):
    """∂f/∂t = -rate (f - its upstream value). The rate grows with ln p, from 0 at the base."""

    parameter_group = SpongeParameters
    switch = "sponge_base_hpa"
    keeps_linear_waves = True
    kernel = NoHooks()

    def __init__(self, parameters: SpongeParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        self._p = cells.grid.levels_over(cells.setting.atmosphere.surface)

    @classmethod
    def check(cls, parameters: SpongeParameters) -> None:
        assert parameters.sponge_base_hpa is not None
        surface = atmosphere_of(parameters).surface
        if not parameters.top_hpa < parameters.sponge_base_hpa < surface:
            raise InputError(
                f"sponge_base_hpa must lie between the lid, at {parameters.top_hpa:g} hPa, and the "
                f"ground, at {surface:g} hPa; change it or top_hpa",
                "sponge_base_hpa",
            )

    def damping_rates(self) -> Array:
        return sponge_rates(self.parameters, self._p)
