"""Whether the air, the units and the scheme are those that the user is likely to mean."""

from collections.abc import Iterator
from functools import partial
from typing import Any, cast

import numpy as np

from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.config.papers_experiment import departures_from_the_paper
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.sounding_extension import highest_complete_level
from primeq_hpc.physics.stability import instabilities
from primeq_hpc.physics.storm import extreme_moments
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.processes.friction import Friction
from primeq_hpc.processes.smooth_noise import SmoothNoise
from primeq_hpc.schemes import scheme_of
from primeq_hpc.wording import length_text

_MOST_FILLED, _LEAST_FILL_M = 0.25, 1.0  # the first is a share of the relief
_LEAST_CELLS_IN_THE_NOISE = 2.0
_THICKEST_LOWEST_LEVEL_M = 150.0
# A parameter, the unit that it is read in, and the one that was probably meant.
Slip = tuple[str, str, str]


def slips_of_the_hill(run: Problem, narrowest_m: float) -> Iterator[Slip]:
    if not run.terrain_file and run.mountain_width_m < narrowest_m:
        yield "mountain_width_m", "metres", "km"
    if not run.terrain_file and run.length_m < min(2 * run.mountain_width_m, 5000):
        yield "length_m", "metres", "km"


def slips_of_the_air(run: Problem, lowest_tropopause_m: float) -> Iterator[Slip]:
    if 0 < abs(run.lapse_rate_k_per_km or 0) < 0.02:
        yield "lapse_rate_k_per_km", "K/km", "K/m"
    if 0 < (run.tropopause_m or 0) < lowest_tropopause_m:
        yield "tropopause_m", "metres", "hPa"


def _units(wave: Wave) -> Iterator[Caution]:
    run, cause = wave.parameters, "likely slip of units"
    narrowest_m = max(100, min(500, wave.scales.height))
    slips = list(slips_of_the_hill(run, narrowest_m)) if wave.has_mountain else []
    # A dry hill of a metre is the usual test of linear theory.
    if run.moisture and 0 < (run.mountain_height_m or 0) < 9:
        slips.append(("mountain_height_m", "metres", "km"))
    if run.t_end_s <= 72 and wave.has_mountain and run.t_end_s < wave.crossing_s:
        slips.append(("t_end_s", "seconds", "hours"))
    for name, unit, meant in (*slips, *slips_of_the_air(run, lowest_tropopause_m=500)):
        detail = f"{name} is {getattr(run, name):g} {unit}"
        yield Caution(cause, detail, f"if you meant {meant}, convert it")
    if transect := run.terrain_file:
        span, relief = float(transect.columns["x"][-1]), float(np.ptp(transect.columns["height"]))
        if relief > span / 2:
            detail = f"{transect} rises by {relief:.0f} m within a length of {span:.0f} m"
            yield Caution(cause, detail, "check the unit of its distances")


def _scheme(wave: Wave) -> Iterator[Caution]:
    """The paper's own experiments, at any height of its mountain, are what its scheme is for."""
    parameters = wave.parameters
    if not scheme_of(parameters).resolves_waves and (own := departures_from_the_paper(parameters)):
        yield Caution(
            f"physical question put to scheme {parameters.scheme}",
            f"{own[0]} is not the paper's, and the averaging in this scheme damps waves, so "
            "that its drag and rain depend on the grid and the time step",
            "set scheme: conservative, or case: ridge",
        )


def _unstable_air(wave: Wave) -> Iterator[Caution]:
    """The unstable layers at a storm's peak, or else at the earliest other time that has any."""
    moments = [(f"at {hour:g} h, ", steady) for hour, steady in extreme_moments(wave.parameters)]
    for when, run in [("", wave.parameters), *moments]:
        sounding, air = run.sounding_file, atmosphere_of(run, calm=True)
        # Strong damping hides the convection that the paper's own saturated inflow would have.
        moist = run.moisture and bool(sounding or scheme_of(run).resolves_waves)
        layers = list(instabilities(air, run.top_hpa, moist, wave.scales.height))
        for layer in layers:
            yield Caution(
                "unstable air",
                f"{f'in {sounding}, ' if sounding else when}the upstream air is {layer}, so it may "
                "convect at the scale of the grid, and then results do not converge",
                "use more stable air, or measure the error with `primeq verify`",
            )
        if layers:
            return


def _short_sounding(wave: Wave) -> Iterator[Caution]:
    parameters = wave.parameters
    of_the_storm = parameters.storm_file.soundings if parameters.storm_file else ()
    top = partial(highest_complete_level, needs_wind=parameters.wind_ms is None)
    if parameters.sounding_file:
        ends = top(sounding := max([parameters.sounding_file, *of_the_storm], key=top))
        if (wave.p[wave.damping == 0] < ends).any():
            yield Caution(
                "short sounding",
                f"{sounding} ends at {ends:g} hPa, under the sponge, so the waves meet air that "
                "is made up",
                "use a sounding that reaches the stratosphere",
            )


def _filled_terrain(wave: Wave) -> Iterator[Caution]:
    parameters = wave.parameters
    if parameters.terrain_file and (fitted := fitted_transect(parameters)):
        land = np.maximum(parameters.terrain_file.columns["height"], 0.0)
        if (filled := fitted.floor - land.min()) > max(_MOST_FILLED * np.ptp(land), _LEAST_FILL_M):
            yield Caution(
                "filled terrain",
                f"the lowest {filled:.0f} m of {parameters.terrain_file} lie under the station of "
                f"{parameters.sounding_file}, and are filled in",
                "set extend_sounding_down: true",
            )


def _doubtful_input(wave: Wave) -> Iterator[Caution]:
    run = wave.parameters
    for file in filter(None, (run.sounding_file, run.storm_file, run.terrain_file)):
        for doubt in file.doubts:
            yield Caution("doubtful input", f"in {file}, {doubt}", "mend or remove that column")


def _unresolved_noise(wave: Wave) -> Iterator[Caution]:
    run = wave.parameters
    if not SmoothNoise.is_on(run):
        return
    dz = float(wave.dz[wave.z - wave.dz / 2 < run.noise_top_m].max())
    cells = {"noise_radius_m": (run.length_m / run.nx, "nx"), "noise_depth_m": (dz, "nlev")}
    for name, (cell, count) in cells.items():
        if (spanned := getattr(run, name) / cell) < _LEAST_CELLS_IN_THE_NOISE:
            yield Caution(
                "unresolved noise",
                f"{name} spans {spanned:.2g} cells of {length_text(cell)}, and needs "
                f"{_LEAST_CELLS_IN_THE_NOISE:g}, so the statistics depend on the grid",
                f"raise {name} or {count}",
            )


def _unresolved_boundary_layer(wave: Wave) -> Iterator[Caution]:
    if Friction.is_on(cast(Any, wave.parameters)) and wave.dz[0] > _THICKEST_LOWEST_LEVEL_M:
        yield Caution(
            "unresolved boundary layer",
            f"the lowest level is {length_text(wave.dz[0])} thick, which is far more than the "
            "surface layer, so the drag of the ground and the 10 m wind are rough",
            "set lowest_level_m: 40",
        )


CHECKS = (
    _units,
    _scheme,
    _unstable_air,
    _short_sounding,
    _filled_terrain,
    _doubtful_input,
    _unresolved_noise,
    _unresolved_boundary_layer,
)
