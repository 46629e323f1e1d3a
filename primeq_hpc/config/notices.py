"""How a run's input was taken, where a user may not expect it. None is a reason for distrust."""

import math
from collections.abc import Iterator

import numpy as np

from primeq_hpc.config.air_limits import flaw_of_air
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.config.probes import probes_in_the_sponge
from primeq_hpc.output.schedule import Schedule
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.sounding_extension import floor_height, highest_complete_level
from primeq_hpc.physics.storm import low_winds
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.schemes import scheme_of
from primeq_hpc.schemes.base import SampledStep

_SAME_BEARING_DEG = 5
_LARGE_STEP = 0.25  # of the relief


def _of_sampling(parameters: Parameters) -> Iterator[str]:
    asked, kept = parameters.series_every_s, Schedule.of(parameters).series_every
    is_rounded = asked < parameters.t_end_s and not math.isclose(asked, kept)
    if is_rounded and "series_every_s" in parameters.chosen():
        yield f"series_every_s {asked:g} becomes {kept:g}, a whole number of averaging periods"


def _of_air(parameters: Parameters) -> Iterator[str]:
    if parameters.relative_humidity is not None and not parameters.moisture:
        yield "relative_humidity has no effect with moisture: false; leave one of them out"
    if parameters.case != "ridge":
        return
    if parameters.buoyancy_frequency_per_s and "tropopause_m" not in parameters.chosen():
        yield (
            f"N is constant only up to the default tropopause at {parameters.tropopause_m:g} m, "
            "which reflects part of the wave and so changes drag_ratio; tropopause_m: 0 removes it"
        )
    if "top_hpa" not in parameters.chosen() and flaw_of_air(parameters, 0.9 * parameters.top_hpa):
        yield (
            f"the default lid is held down to {parameters.top_hpa:g} hPa, since the air above "
            "would be too cold, too warm or too fast for the model"
        )


def _of_input_files(parameters: Parameters) -> Iterator[str]:
    if sounding := parameters.sounding_file:
        yield from sounding.notes
        ends = highest_complete_level(sounding, needs_wind=parameters.wind_ms is None)
        if ends > parameters.top_hpa:
            yield (
                f"{sounding}: it ends at {ends:g} hPa, and is continued to the lid at "
                f"{parameters.top_hpa:g} hPa with its last wind and standard temperatures"
            )
        if (floor := floor_height(parameters)) < (station := sounding.columns["elevation"][0]):
            yield (
                f"{sounding}: it is continued from its station at {station:.0f} m down to "
                f"{floor:.0f} m, warming by 6.5 K/km, with the vapour and wind of its lowest level"
            )
        is_across = parameters.wind_ms is None and parameters.bearing_deg % 180 != 90
        if is_across and not np.nan_to_num(sounding.columns["v"]).any():
            yield (
                f"{sounding}: its v is 0 or absent throughout, though bearing_deg "
                f"{parameters.bearing_deg:g} takes part of the wind from v"
            )
        humid = sounding.columns["p"][~np.isnan(sounding.columns["q"])]
        if parameters.keeps_own_humidity and humid[0] > max(parameters.top_hpa, ends):
            yield f"{sounding}: its humidity ends at {humid[0]:g} hPa, and the air above is dry"
    if parameters.terrain_file and (transect := fitted_transect(parameters)):
        yield from parameters.terrain_file.notes
        yield f"{parameters.terrain_file}: {transect.changes}"
        step = abs(transect.height[-1] - transect.height[0])
        if parameters.terrain_scale and step > max(1.0, _LARGE_STEP * np.ptp(transect.height)):
            yield (
                f"{parameters.terrain_file}: its ends differ in height by {step:.0f} m, so its "
                "drag grows with the domain and the duration; wave_drag_n_per_m does not"
            )


def _of_a_storm(parameters: Parameters) -> Iterator[str]:
    if not (storm := parameters.storm_file):
        return
    yield from storm.notes
    first, last = storm.columns["time_h"][[0, -1]]
    if first > 0:
        yield f"{storm}: it begins at {first:g} h, so its first air is held from 0 h until then"
    if parameters.age_s > storm.duration_s:
        yield (
            f"{storm}: it ends at {last:g} h, so its last air is held until the run ends at "
            f"{parameters.age_s / 3600:g} h"
        )
    winds = low_winds(storm, parameters.bearing_deg)
    if winds.min() < 0 < winds.max() and (parameters.wind_ms is None or "wind_ms" in storm.columns):
        yield f"{storm}: its wind reverses, and the lee is taken to be that of the strongest wind"


def _of_levels(parameters: Parameters) -> Iterator[str]:
    if "lowest_level_m" in (chosen := parameters.chosen()):
        air = atmosphere_of(parameters, calm=True)
        lowest = float(air.height(scheme_of(parameters).faces(parameters, air.surface)[-2]))
        if lowest < 0.99 * chosen["lowest_level_m"]:
            yield f"lowest_level_m has no effect, since even levels begin only {lowest:.3g} m thick"


def _of_bearing(parameters: Parameters) -> Iterator[str]:
    transect, used = parameters.terrain_file, parameters.bearing_deg
    if not (transect and parameters.sounding_file) or parameters.wind_ms is not None:
        return
    if (bearing := transect.track_bearing) is None or "bearing_deg" in parameters.chosen():
        return
    if abs((bearing - used + 180) % 360 - 180) > _SAME_BEARING_DEG:
        yield (
            f"{transect}: it runs toward {bearing:.0f} degrees, but the wind is taken toward "
            f"{used:g}; set bearing_deg: {bearing:.0f} to take it along the transect"
        )


def notices(parameters: Parameters) -> list[str]:
    """Each as a sentence."""
    kinds = (
        _of_sampling,
        _of_air,
        _of_input_files,
        _of_a_storm,
        _of_levels,
        _of_bearing,
        probes_in_the_sponge,
    )
    return [notice for kind in kinds for notice in kind(parameters)]


def sampling_notice(held: list[SampledStep]) -> str:
    """That of a job in which sampling shortens the step of these runs."""
    worst = max(held, key=lambda step: step.free_s / step.interval_s)
    which = f"of {len(held):,} runs: at worst, " if len(held) > 1 else "of 1 run: "
    return (
        f"sampling sets the cost {which}{worst.parameter} holds the step to {worst.interval_s:.3g} "
        f"s, where the flow allows about {worst.free_s:.3g} s; raise it, unless you need every "
        "sample"
    )
