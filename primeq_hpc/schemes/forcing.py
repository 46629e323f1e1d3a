"""The forcing of a manufactured solution, applied to fields in strips."""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.exact.manufactured import FORCING_MODES, forcing_weights
from primeq_hpc.physics.fields import T, U
from primeq_hpc.simd.jit import loop
from primeq_hpc.simd.lanes import aligned_zeros, load, spread
from primeq_hpc.simd.strips import Layout, add


class Forcing(NamedTuple):
    """The source terms of a manufactured solution."""

    modes: Array  # [strip, level, T or u, mode]; no strips in the physical case
    frequency: float

    @classmethod
    def none(cls) -> "Forcing":
        """No forcing."""
        return cls(aligned_zeros(0, 0, 2, FORCING_MODES), 0.0)

    @classmethod
    def on(cls, layout: Layout, of_T: Array, of_u: Array, frequency: float) -> "Forcing":
        """From modes indexed [mode, level, column]."""
        return cls(layout.pack(np.stack([of_T, of_u]).transpose(2, 0, 1, 3)), frequency)


@loop
def force(fields: Array, slot: int, forcing: Forcing, strip: int, t: float, dt: float) -> None:
    """Add dt times the forcing at time t to one strip."""
    weights = forcing_weights(forcing.frequency, t)
    for level in range(fields.shape[1]):
        for index, field in enumerate((T, U)):
            rate = spread(0.0)
            for mode in range(FORCING_MODES):
                rate = rate + weights[mode] * load(forcing.modes, strip, level, index, mode)
            add(dt * rate, fields, slot, level, field)
