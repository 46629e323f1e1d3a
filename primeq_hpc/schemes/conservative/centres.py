"""The fields as they are stored: at the cells' centres, with T in the place of θ′."""

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import T, U
from primeq_hpc.schemes.conservative.core import OMEGA, Core
from primeq_hpc.schemes.conservative.limit import fastest_rate, find_wave_speeds
from primeq_hpc.schemes.conservative.stage import last_strip
from primeq_hpc.schemes.conservative.transport import find_flow
from primeq_hpc.schemes.conservative.views import temperature_at
from primeq_hpc.simd.jit import kernel
from primeq_hpc.simd.lanes import load, store
from primeq_hpc.simd.strips import east_of


@kernel
def fill_centres(core: Core, centres: Array, dt: float, is_split: bool) -> float:
    """Work out the fields and ω at the centres. Returns the Courant number of a step dt."""
    fields, count = core.fields, core.fields.shape[2]
    for strip in range(1, last_strip(core) + 1):
        find_flow(core, 0, strip, (strip - 1, strip, strip + 1))
        for level in range(centres.shape[1]):
            for field in range(count):
                store(load(fields, strip, level, field), centres, strip, level, field)
            u = load(fields, strip, level, U)
            u_east = east_of(u, load(fields, strip + 1, level, U))
            store(0.5 * (u + u_east), centres, strip, level, U)
            store(temperature_at(core, strip, strip, level), centres, strip, level, T)
            store(load(core.flow, level, OMEGA), centres, strip, level, count)
    if not dt:
        return 0.0
    find_wave_speeds(core)
    return dt * fastest_rate(core, 0.0 if is_split else 1.0)
