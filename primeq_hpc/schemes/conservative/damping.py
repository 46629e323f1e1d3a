"""The side zones and the sponge, which relax fields towards the inflow.

Both take a backward step of ∂f/∂t = -rate (f - the inflow's f), which is stable at any rate. It
multiplies the departure from the inflow by a damping factor. Where both act, both factors apply.
"""

from primeq_hpc.physics.fields import U
from primeq_hpc.schemes.conservative.core import Core
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, any_lane, load, prefetch, spread
from primeq_hpc.simd.strips import add


@inline
def zone_factor(core: Core, strip: int, field: int, dt: float) -> Lanes:
    """The damping factor of the side zones, which is 1 in the user's domain."""
    rate = load(core.columns.side_relaxation if field == U else core.columns.relaxation, strip)
    return 1.0 / (1.0 + dt * rate)


@inline
def sponge_factor(core: Core, level: int, dt: float) -> float:
    """The damping factor of the sponge, which is 1 under its base."""
    return 1.0 / (1.0 + dt * core.sponge[level]) if level < len(core.sponge) else 1.0


@inline
def departure_from_inflow(core: Core, strip: int, slot: int, level: int, field: int) -> Lanes:
    return load(core.fields, slot, level, field) - load(core.inflow.fields, strip, level, field)


@inline
def damp_field(core: Core, strip: int, slot: int, field: int, is_wave: bool, dt: float) -> Lanes:
    """Damp a field in fields[slot]. Returns the change of each column's mean."""
    of_zone, gain = zone_factor(core, strip, field, dt), spread(0.0)
    sponge_levels = len(core.sponge) if is_wave else 0
    stop = core.fields.shape[1] if any_lane(of_zone < 1.0) else sponge_levels
    for level in range(core.clear_levels[slot, field], stop):
        prefetch(core.inflow.fields, strip + 1, level, field)
        factor = of_zone * (sponge_factor(core, level, dt) if is_wave else 1.0)
        change = (factor - 1.0) * departure_from_inflow(core, strip, slot, level, field)
        add(change, core.fields, slot, level, field)
        gain = gain + core.levels.thickness[level] * change
    return gain


@inline
def sponge_force(core: Core, strip: int) -> Lanes:
    """The rate in m/s² at which the sponge changes the state's mean u in each column."""
    force = spread(0.0)
    for level, rate in enumerate(core.sponge):
        departure = departure_from_inflow(core, strip, strip, level, U)
        force = force - rate * core.levels.thickness[level] * departure
    return force
