"""What a sample of the run takes from the state: the stored fields, and the forces on the wind."""

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.processes.hooks import add_sources, begin_sample
from primeq_hpc.schemes.conservative.core import Core, Stepping, last_strip, slots_of
from primeq_hpc.schemes.conservative.damping import sponge_force
from primeq_hpc.schemes.conservative.time_step import TICK_S, ticks_by
from primeq_hpc.schemes.conservative.transport import find_flow, omega_of
from primeq_hpc.schemes.conservative.views import NOWHERE, Place, StageView, true_value
from primeq_hpc.simd.jit import kernel
from primeq_hpc.simd.lanes import load, spread, store
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import east_of


@kernel
def fill_centres(core: Core, centres: Array) -> None:
    """Work out the fields and ω at the cells' centres, with T in the place of θ′."""
    fields, count = core.fields, core.fields.shape[2]
    for strip in range(1, last_strip(core) + 1):
        slots = slots_of(core, 0, strip)
        find_flow(core, strip, slots)
        for field in range(count):
            for level in range(centres.shape[1]):
                value = true_value(core, strip, load(fields, strip, level, field), level, field)
                store(value, centres, strip, level, field)
        for level in range(centres.shape[1]):
            u = load(fields, strip, level, U)
            u_east = east_of(u, load(fields, strip + 1, level, U))
            store(0.5 * (u + u_east), centres, strip, level, U)
            store(omega_of(core, strip, slots, level), centres, strip, level, count)


@kernel
def find_column_forces(
    core: Core, stepping: Stepping, processes: Switched, t: float, forces: Array
) -> None:
    """Fill forces[strip] with the rate at which the sponge and the processes change the mean u.

    Their sources are evaluated on the state for one second, so no process has to report its force.
    """
    changes, tick = stepping.wind_changes, TICK_S * ticks_by(t)
    begin_sample(processes, tick, tick + TICK_S)
    for strip in range(1, last_strip(core) + 1):
        if stepping.tracers.is_forced[U]:
            slots = slots_of(core, 0, strip)
            find_flow(core, strip, slots)
            place = Place(slots, NOWHERE, strip, False)
            add_sources(processes, StageView(core, stepping, strip, t, place), 1.0)
        of_processes = load(changes.in_this_step, strip) + load(changes.last_rate, strip)
        store(of_processes + sponge_force(core, strip), forces, strip)
        store(spread(0.0), changes.in_this_step, strip)
