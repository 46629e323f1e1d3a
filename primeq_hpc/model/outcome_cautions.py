"""Whether a finished run has enough samples, and stayed clear of its sides."""

from collections.abc import Iterator

import numpy as np

from primeq_hpc.config.cautions import cautions_before, wave_of
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.output.measures import LEAST_SAMPLES, late_samples
from primeq_hpc.output.sample import Sample
from primeq_hpc.schemes import scheme_of

_EDGE = 0.1  # of the domain
_MOST_WIND_CHANGE = 0.25


def cautions_after(parameters: Parameters, end: Sample) -> Iterator[Caution]:
    """The cautions that follow from a finished run's history and its last state."""
    if parameters.is_manufactured or not (wave := wave_of(parameters)).has_mountain:
        return
    if (samples := len(late_samples(end, "series_time"))) < LEAST_SAMPLES:
        yield Caution(
            "sparse series",
            f"the second half of the run has {samples} of the {LEAST_SAMPLES} samples that its "
            "means need at least",
            f"lower series_every_s to {end.time / 48:.3g} or less",
        )
    if not scheme_of(parameters).resolves_waves:
        return
    # Blocked air may have spread to the inflow, and slowed the wind there.
    count = max(1, round(_EDGE * parameters.nx))
    inflow = slice(count) if end.terrain.direction > 0 else slice(-count, None)
    levels = max(1, int(np.count_nonzero(wave.z < max(wave.scales.height, 1000.0))))
    departure = (end.fields["u"] - end.scheme.undisturbed_wind())[-levels:, inflow].mean(axis=1)
    change = abs(np.average(departure, weights=end.grid.thickness[-levels:])) / wave.low_speed
    if change > _MOST_WIND_CHANGE:
        yield Caution(
            "disturbance at the sides",
            f"the low wind in the upwind tenth of the domain has changed by {change:.0%}",
            "raise length_m, and nx with it, or set coriolis_per_s if blocked air is spreading",
        )


def cautions_of(parameters: Parameters, end: Sample | None) -> list[Caution]:
    """All those of a run that has ended; `end` is None if it failed."""
    return [*cautions_before(parameters), *(cautions_after(parameters, end) if end else ())]
