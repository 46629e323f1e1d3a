"""Whether the lid, the grid, the domain and the duration suit the wave over the terrain."""

import math
from collections.abc import Iterator

import numpy as np

from primeq_hpc.config.cautions.wave import LEAST_WIND_MS, Wave
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.physics.scales import DEEP_LAYER_M
from primeq_hpc.physics.slopes import rival_crests
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.wording import length_text

_LARGE_NH_OVER_U = 0.25
# Each is a limit for a small wave, and one for a large wave.
_MOST_RETURNED = 0.15, 0.12  # of the wave's amplitude
_LEAST_SPONGE_WAVELENGTHS = 0.0, 1.0
_LEAST_CELLS = 1.5, 2.0  # in a half-width
_LEAST_LEVELS = 2.0, 6.0  # in a vertical wavelength
_LEAST_HALF_WIDTHS = 4.0, 8.0  # in the domain
_LEAST_CROSSINGS = 0.4, 5.0  # of a half-width

_LEAST_HYDROSTATIC_SHARE = 0.83
_LEAST_TRAPPED_SHARE = 0.1  # of the drag of hydrostatic linear theory
_LEAST_LEE_WAVE_CELLS = 8
_WITHOUT_THE_APPROXIMATION = "set hydrostatic: false"
_MOST_TERRAIN_LOST = 0.25  # of its relief
_MOST_WIND_WAVE = 0.09  # of the wind
_STRONGER_ALOFT = 1.05
_CALM_SHARE = 0.15  # of the wind near the ground


def _limit(wave: Wave, of_small: float, of_large: float) -> float:
    """A large wave changes the flow that it travels in, and so asks more of a set-up."""
    return of_large if wave.nh_over_u > _LARGE_NH_OVER_U else of_small


def _lid(wave: Wave) -> Iterator[Caution]:
    most, returned, depth = _limit(wave, *_MOST_RETURNED), wave.returned, wave.sponge_wavelengths
    top = f"the lid at {wave.parameters.top_hpa:.3g} hPa"
    if not wave.parameters.sponge_base_hpa:
        when = f"{returned:.0%} of it" if returned > most else "it, in a longer run,"
        yield Caution(
            "reflecting lid",
            f"no sponge absorbs the wave, and {top} sends {when} back to the ground, so that "
            "drag and wind depend on the lid's height",
            "set sponge_base_hpa two vertical wavelengths under the lid, or use case ridge",
        )
    elif returned > most:
        is_thin = depth < 1.5
        yield Caution(
            "thin sponge" if is_thin else "ill-suited sponge",
            f"{returned:.0%} of the wave is reflected by {top} through a sponge that is "
            f"{depth:.2f} vertical wavelengths deep, on {np.count_nonzero(wave.damping)} levels",
            "lower top_hpa or raise sponge_base_hpa, until it is two wavelengths deep"
            if is_thin
            else f"set sponge_time_s near {wave.crossing_s / 2:.0f}, and give each of its "
            "wavelengths 6 levels",
        )
    elif depth < _limit(wave, *_LEAST_SPONGE_WAVELENGTHS):
        yield Caution(
            "thin sponge",
            f"the sponge under {top} is {depth:.2f} vertical wavelengths deep, and so reflects "
            "part of a large wave",
            "lower top_hpa until it is two wavelengths deep",
        )


def _relief_lost(wave: Wave, metres: float) -> float:
    """As a share of a transect's relief."""
    assert wave.parameters.terrain_file
    return metres / float(np.ptp(wave.parameters.terrain_file.columns["height"]))


def _cells(wave: Wave) -> Iterator[Caution]:
    parameters = wave.parameters
    dx = parameters.length_m / parameters.nx
    if (cells := wave.scales.half_width / dx) < _limit(wave, *_LEAST_CELLS):
        yield Caution(
            "unresolved hill",
            f"its half-width of {length_text(wave.scales.half_width)} spans {cells:.2g} cells",
            f"raise nx to {math.ceil(4 * parameters.nx / cells):,}, or shorten the domain",
        )
    elif (fitted := fitted_transect(parameters)) and (
        _relief_lost(wave, fitted.summit_lost) > _MOST_TERRAIN_LOST
    ):
        yield Caution(
            "unresolved hill",
            f"cells of {length_text(dx)} smooth {fitted.summit_lost:.0f} m off the summit",
            "raise nx",
        )


def _levels(wave: Wave) -> Iterator[Caution]:
    top = max(wave.scales.summit_m + DEEP_LAYER_M, wave.z[0])
    dz = wave.dz[wave.z <= top]
    spacing = float(np.average(dz, weights=dz))
    if (levels := wave.wavelength / spacing) < _limit(wave, *_LEAST_LEVELS):
        yield Caution(
            "unresolved vertical wavelength",
            f"2πU/N is {length_text(wave.wavelength)}, and spans {levels:.2g} levels",
            f"raise nlev to {math.ceil(10 * wave.parameters.nlev / levels):,}",
        )


def _domain(wave: Wave) -> Iterator[Caution]:
    length = wave.parameters.length_m
    if fitted := fitted_transect(wave.parameters):
        if _relief_lost(wave, fitted.ends_moved) > _MOST_TERRAIN_LOST:
            yield Caution(
                "cramped domain",
                f"the terrain reaches its ends, where {fitted.ends_moved:.0f} m are levelled",
                f"raise length_m to {1.7 * length:.0f}, and nx with it",
            )
    elif (half_widths := length / wave.scales.half_width) < _limit(wave, *_LEAST_HALF_WIDTHS):
        yield Caution(
            "cramped domain",
            f"its {length_text(length)} are only {half_widths:.2g} half-widths of the hill",
            f"raise length_m to {20 * wave.scales.half_width:.0f}, and nx with it",
        )


def _duration(wave: Wave) -> Iterator[Caution]:
    end = wave.parameters.age_s
    if (crossings := end / wave.crossing_s) < _limit(wave, *_LEAST_CROSSINGS):
        yield Caution(
            "too short a run",
            f"in {end:g} s the wind crosses only {crossings:.2g} half-widths of the terrain",
            f"raise t_end_s to {20 * wave.crossing_s:.0f}",
        )


def _hydrostatic(wave: Wave) -> Iterator[Caution]:
    scales, share = wave.scales, wave.hydrostatic_share
    if wave.is_hydrostatic and scales.na_over_u and share < _LEAST_HYDROSTATIC_SHARE:
        is_sheared = scales.deep.speed > _STRONGER_ALOFT * wave.low_speed
        aloft = " and the wind strengthens above the summit" if is_sheared else ""
        yield Caution(
            "not hydrostatic",
            f"Na/U is {scales.na_over_u:.2g}{aloft}, so the true drag is about {share:.0%} of "
            "this model's",
            _WITHOUT_THE_APPROXIMATION,
        )


def _trapped_waves(wave: Wave) -> Iterator[Caution]:
    if sum(each.drag_share for each in wave.trapped) < _LEAST_TRAPPED_SHARE:
        return
    parameters, strongest = wave.parameters, wave.trapped[0]
    length = length_text(float(f"{strongest.length:.2g}"))
    if wave.is_hydrostatic:
        yield Caution(
            "trapped waves",
            "the Scorer parameter falls with height, so the terrain raises lee waves with a "
            f"wavelength of about {length}, which the hydrostatic equations lack, and the drag "
            "and the lee wind may be far off",
            _WITHOUT_THE_APPROXIMATION,
        )
    elif (cells := strongest.length / parameters.length_m * parameters.nx) < _LEAST_LEE_WAVE_CELLS:
        yield Caution(
            "unresolved lee waves",
            f"the trapped waves are about {length} long, and span {cells:.2g} cells",
            f"raise nx to {math.ceil(2 * _LEAST_LEE_WAVE_CELLS * parameters.nx / cells):,}",
        )


def _neutral_air(wave: Wave) -> Iterator[Caution]:
    if wave.scales.is_neutral:
        yield Caution(
            "neutral air",
            f"θ hardly rises up to {length_text(DEEP_LAYER_M)} above the summit, so Nh/U, Na/U and "
            "drag_ratio have no value"
            + (", and the flow is not hydrostatic" if wave.is_hydrostatic else ""),
            "use more stable air" + (", or set hydrostatic: false" if wave.is_hydrostatic else ""),
        )


def _ambiguous_lee(wave: Wave) -> Iterator[Caution]:
    fitted = fitted_transect(wave.parameters)
    if fitted and (crests := rival_crests(fitted.height)):
        summit, other = fitted.floor + wave.parameters.terrain_scale * fitted.height[list(crests)]
        yield Caution(
            "ambiguous lee",
            f"the terrain has crests of {summit:.0f} and {other:.0f} m, and lee_wind and "
            "lee_share count only what lies beyond the higher one",
            "set probes on the slopes that you mean",
        )


def _vanishing_wind(wave: Wave) -> Iterator[Caution]:
    is_free = (wave.damping == 0) | (wave.z == wave.z[0])
    corners = wave.air.corners(float(wave.p[is_free][-1]))
    p = np.union1d(corners, wave.p[is_free])[::-1]
    wind = wave.air.wind(p) + 0.0
    along = math.copysign(1, wave.scales.wind) * wind
    if (is_calm := along < max(LEAST_WIND_MS, _CALM_SHARE * wave.low_speed)).any():
        does = "reverses" if along.min() < 0 else "nearly vanishes"
        yield Caution(
            "vanishing wind",
            f"the wind along x {does}, first at {p[is_calm.argmax()]:.0f} hPa, as it spans "
            f"{wind.min():.2g} to {wind.max():.2g} m/s, and the answer hangs on that layer",
            "check the wind and any bearing_deg, and compare runs with that layer changed",
        )


def _wind_wave(wave: Wave) -> Iterator[Caution]:
    amplitude = wave.parameters.wind_wave_ms
    if (share := abs(amplitude) / wave.low_speed) > _MOST_WIND_WAVE:
        yield Caution(
            "added wind wave",
            f"wind_wave_ms is {amplitude:g}, which changes the wind by up to {share:.0%}, and "
            "the drag with it",
            "set wind_wave_ms: 0 unless you mean to add the paper's wave",
        )


def _along_x(wave: Wave) -> Iterator[Caution]:
    yield from _cells(wave)
    yield from () if wave.is_hydrostatic else _trapped_waves(wave)


OF_THE_GRID = {"nx": _along_x, "nlev": _levels}
CHECKS = (
    *(_lid, _cells, _levels, _domain, _duration),
    *(_hydrostatic, _trapped_waves, _neutral_air, _vanishing_wind, _wind_wave, _ambiguous_lee),
)
