"""The one old fault that keeps a checkpoint from being resumed, or a run from being continued."""

import h5py

from primeq_hpc.config.parameters import Parameters
from primeq_hpc.formats.migration import FIRST_CORRECTED
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.scales import scales_of
from primeq_hpc.physics.transect import fitted_transect

_LEVEL_ENDS = 1e-3  # of the relief


def holds_wrong_drag(file: h5py.File, parameters: Parameters) -> bool:
    """Whether a run's file or checkpoint measured the drag against an end that is not upwind."""
    is_corrected = file.attrs["format_version"] >= FIRST_CORRECTED
    if is_corrected or not (transect := fitted_transect(parameters)):
        return False
    step = abs(transect.height[-1] - transect.height[0])
    scales = scales_of(parameters, atmosphere_of(parameters))
    return bool(scales.wind <= 0 and parameters.terrain_scale * step > _LEVEL_ENDS * scales.height)
