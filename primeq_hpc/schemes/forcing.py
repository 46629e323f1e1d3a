"""The forcing of a manufactured solution, applied to fields in strips."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.exact.manufactured import FORCING_MODES, forcing_weights
from primeq_hpc.physics.fields import T, U
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, aligned_zeros, load, spread
from primeq_hpc.simd.strips import Layout, add

FORCING_OF_W = 2  # the part after T and u, which only non-hydrostatic runs use


@bundle
class Forcing(NamedTuple):
    """The source terms of a manufactured solution."""

    modes: Array  # [strip, level, part, mode]; no strips in the physical case
    frequency: float

    @classmethod
    def none(cls) -> "Forcing":
        """No forcing."""
        return cls(aligned_zeros(0, 0, 2, FORCING_MODES), 0.0)

    @classmethod
    def on(cls, layout: Layout, parts: Sequence[Array], frequency: float) -> "Forcing":
        """From the modes of each part, indexed [mode, level, column]."""
        return cls(layout.pack(np.stack(parts).transpose(2, 0, 1, 3)), frequency)


@inline
def forcing_at(forcing: Forcing, strip: int, level: int, part: int, t: float) -> Lanes:
    """That of one of the parts at time t."""
    weights, rate = forcing_weights(forcing.frequency, t), spread(0.0)
    for mode in range(FORCING_MODES):
        rate = rate + weights[mode] * load(forcing.modes, strip, level, part, mode)
    return rate


@loop
def force(fields: Array, slot: int, forcing: Forcing, strip: int, t: float, dt: float) -> None:
    """Add dt times the forcing of T and u at time t to one strip."""
    for level in range(fields.shape[1]):
        for part, field in enumerate((T, U)):
            add(dt * forcing_at(forcing, strip, level, part, t), fields, slot, level, field)
