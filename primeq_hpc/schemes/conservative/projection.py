"""The projection, which gives the wind on every side the column flux of the inflow.

Under a rigid lid ∫ u dp is the same at every x. The lid's geopotential λ enforces that, and its
force is the same on every level: u = ũ - λ_x.
"""

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.schemes.conservative.core import Core, Stepping, last_strip
from primeq_hpc.simd.jit import inline, kernel, loop
from primeq_hpc.simd.lanes import Lanes, load, spread
from primeq_hpc.simd.strips import add


@loop
def set_mean_wind(fields: Array, slot: int, thickness: Array, wanted: Lanes, mask: Lanes) -> None:
    """Shift u on all levels alike until its mean is `wanted`, in the columns where `mask` is 1."""
    shift = wanted
    for level in range(len(thickness)):
        shift = shift - thickness[level] * load(fields, slot, level, U)
    shift = shift * mask
    for level in range(len(thickness)):
        add(shift, fields, slot, level, U)


@inline
def project(core: Core, strip: int, slot: int) -> None:
    """Project one strip's u in fields[slot]."""
    wanted = core.inflow.column_flux[0] / load(core.columns.side_depth, strip)
    inside = load(core.columns.side_inside, strip)
    set_mean_wind(core.fields, slot, core.levels.thickness, wanted, inside)


@inline
def project_changed_strips(core: Core, stepping: Stepping) -> None:
    """Project those of the state whose u has changed since the stages."""
    for strip in range(1, last_strip(core) + 1):
        if stepping.wind_changes.needs_projection[strip]:
            stepping.wind_changes.needs_projection[strip] = False
            project(core, strip, strip)


@kernel
def project_all(fields: Array, mean_wind: Array, thickness: Array) -> None:
    """Project u in a whole domain of strips, with its ghosts."""
    for strip in range(len(fields)):
        set_mean_wind(fields, strip, thickness, load(mean_wind, strip), spread(1.0))
