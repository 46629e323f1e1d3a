"""A source whose rate is worked out before a step, and is the same in all its stages."""

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.processes.hooks import Strip
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import load, spread


@inline
def add_tendency(strip: Strip, field: int, rates: Array, part: int, dt: float) -> None:
    """Add dt × rates[strip, part] to a field. The rates may cover only the lowest levels."""
    highest = strip.levels() - rates.shape[2]
    seconds, gain = dt * (strip.wind_inside() if field == U else strip.inside()), spread(0.0)
    for level in range(highest, strip.levels()):
        change = seconds * load(rates, strip.number, part, level - highest)
        gain = gain + strip.thickness(level) * strip.add(field, level, change)
    strip.tally(field, gain)
