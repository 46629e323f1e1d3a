"""What acts on the air besides the dynamics, a module each; docs/development.md shows one."""

from typing import Any

from primeq_hpc.processes.base import Process
from primeq_hpc.processes.friction import Friction
from primeq_hpc.processes.instant_rain import InstantRain
from primeq_hpc.processes.mixing import Mixing
from primeq_hpc.processes.noise import Noise
from primeq_hpc.processes.plugins import Plugins
from primeq_hpc.processes.rain_snow import RainSnow
from primeq_hpc.processes.rotation import Rotation
from primeq_hpc.processes.smooth_noise import SmoothNoise
from primeq_hpc.processes.sponge import Sponge
from primeq_hpc.processes.warm_rain import WarmRain

# In the order in which they act within a step.
PROCESSES: tuple[type[Process[Any]], ...] = (
    # In each stage.
    InstantRain,
    Rotation,
    SmoothNoise,
    Plugins,
    Sponge,
    # On each column of the new state.
    WarmRain,
    RainSnow,
    # On the whole new state. The kicks come last, so that they are not mixed away at once.
    Mixing,
    Friction,
    Noise,
)
