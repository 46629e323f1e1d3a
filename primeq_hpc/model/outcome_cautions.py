"""Whether a finished run settled, and stayed clear of its sides."""

from collections.abc import Iterator

import numpy as np

from primeq_hpc.config.cautions import cautions_before, wave_of
from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.output.measures import LEAST_SAMPLES, History, after_spinup, drifts
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.storm import is_changing
from primeq_hpc.schemes import scheme_of

# A large wave goes on swinging, however long the run, so a long one is allowed more.
_MOST_DRIFT, _MOST_SWING, _LONG_RUN_CROSSINGS = 0.2, 0.5, 15
_STANDARD_ERRORS = 4  # of a change, which are put down to the noise
_EDGE = 0.1  # of the domain, at each end
_MOST_WIND_CHANGE, _MOST_RAIN_AT_THE_EDGES = 0.25, 0.12
_LEAST_RAIN_MM = 0.1
_MOST_RAIN_FROM_THE_SIDE = 0.1  # of the greatest rain
_FLAT_WITHIN = 0.02  # of the relief


def sparse(wave: Wave, history: History) -> Iterator[Caution]:
    """Too few samples for the means, or to tell whether the run has settled."""
    end = wave.parameters.t_end_s
    if (samples := len(after_spinup(history, "series_time", end))) < LEAST_SAMPLES:
        yield Caution(
            "sparse series",
            f"the second half of the run has {samples} of the {LEAST_SAMPLES} samples that its "
            "means need at least",
            f"lower series_every_s to {end / 48:.3g} or less",
        )


def unsettled(wave: Wave, history: History) -> Iterator[Caution]:
    """Drag or rain that still changes between the last two quarters of the run."""
    if is_changing(wave.parameters):
        return
    end = wave.parameters.t_end_s
    may_swing = wave.is_nonlinear and wave.parameters.age_s > _LONG_RUN_CROSSINGS * wave.crossing_s
    for what, drift in (drifts(history, end) or {}).items():
        by_chance = _STANDARD_ERRORS * drift.error if wave.parameters.is_noisy else 0.0
        if abs(drift.change) - by_chance > (_MOST_SWING if may_swing else _MOST_DRIFT):
            yield Caution(
                f"unsettled {what}",
                f"it changes by {drift.change:+.0%} of its mean between the last two quarters of "
                "the run",
                f"raise t_end_s to {2 * end:g} or more",
            )


def _rain_from_the_side(end: Sample, count: int) -> float:
    """In mm, how far a peak on the flat ground by the inflow stands above the rain beyond it.

    Air that a wave has lifted meets the unlifted inflow there. The terrain's own rain only grows
    toward its foot.
    """
    terrain = end.terrain
    rain, altitude = end.rain[terrain.windward], terrain.altitude[terrain.windward]
    is_flat = abs(altitude - altitude[0]) <= _FLAT_WITHIN * terrain.scales.height
    flat = rain[np.logical_and.accumulate(is_flat)]
    peak = int(flat[:count].argmax())
    return float(flat[peak] - flat[peak:].min())


def reaching_the_sides(wave: Wave, end: Sample) -> Iterator[Caution]:
    """Slowed air at the inflow, or rain at either end."""
    parameters, rain = wave.parameters, end.memory("rain")
    count = max(1, round(_EDGE * parameters.nx))
    inflow = slice(count) if end.terrain.direction > 0 else slice(-count, None)
    levels = max(1, int(np.count_nonzero(wave.z < max(wave.scales.height, 1000.0))))
    departure = (end.fields["u"] - end.scheme.undisturbed_wind())[-levels:, inflow].mean(axis=1)
    change = abs(np.average(departure, weights=end.grid.thickness[-levels:])) / wave.low_speed
    found = []
    if change > _MOST_WIND_CHANGE:
        found.append(f"the low wind in the upwind tenth of the domain has changed by {change:.0%}")
    if rain.max() > _LEAST_RAIN_MM:
        share = (rain[:count].sum() + rain[-count:].sum()) / rain.sum()
        if share > _MOST_RAIN_AT_THE_EDGES:
            found.append(f"{share:.0%} of the rain fell in the outer tenths of the domain")
        elif (made := _rain_from_the_side(end, count)) > _MOST_RAIN_FROM_THE_SIDE * rain.max():
            found.append(f"the inflow's side made {made:.2g} mm of rain on flat ground")
    if found:
        yield Caution(
            "disturbance at the sides",
            " and ".join(found),
            "raise length_m, and nx with it, or set coriolis_per_s if blocked air is spreading",
        )


def cautions_after(parameters: Parameters, end: Sample) -> list[Caution]:
    """The cautions that follow from a finished run's history and its last state."""
    if parameters.is_manufactured or not (wave := wave_of(parameters)).has_mountain:
        return []
    found = [*unsettled(wave, end.history), *sparse(wave, end.history)]
    if scheme_of(parameters).resolves_waves:
        found += reaching_the_sides(wave, end)
    return found


def cautions_of(parameters: Parameters, end: Sample | None) -> list[Caution]:
    """All those of a run that has ended; `end` is None if it failed."""
    after = cautions_after(parameters, end) if end else []
    return [*cautions_before(parameters), *after]
