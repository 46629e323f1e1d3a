"""The reasons to distrust a set-up. None refuses it. docs/cautions.md gives each threshold."""

from functools import lru_cache

from primeq_hpc.config.cautions import experiment, inputs
from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.schemes import scheme_of

__all__ = ["Caution", "cautions_before", "wave_of"]

_unseeded_wave = lru_cache(256)(Wave)


def wave_of(parameters: Parameters) -> Wave:
    """The same object for all the seeds of a set-up."""
    return _unseeded_wave(parameters.model_copy(update={"seed": 0}))


@lru_cache(256)
def _of_set_up(wave: Wave) -> tuple[Caution, ...]:
    found = [caution for check in inputs.CHECKS for caution in check(wave)]
    if wave.has_mountain and scheme_of(wave.parameters).resolves_waves:
        found += [caution for check in experiment.CHECKS for caution in check(wave)]
    return tuple(found)


def cautions_before(parameters: Parameters) -> tuple[Caution, ...]:
    """Those that follow from the set-up."""
    return () if parameters.is_manufactured else _of_set_up(wave_of(parameters))
