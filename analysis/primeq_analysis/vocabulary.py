"""The words, symbols and units by which figures and sentences call columns, series and fields."""

import numbers
import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from primeq_analysis.catalogue import SERIES_SUFFIX

SECONDS_IN_AN_HOUR = 3600.0

# A symbol follows the comma. Any other name is read as its own words, less its unit.
_TERMS = {
    # Fields and series.
    "T": "temperature, T",
    "q": "specific humidity, q",
    "u": "wind, u",
    "v": "wind along the ridge, v",
    "w": "upward wind, w",
    "z": "height, z",
    "omega": "pressure velocity, ω",
    "theta": "potential temperature, θ",
    "theta_e": "equivalent potential temperature, θₑ",
    "q_cloud": "cloud water",
    "q_rain": "rain water",
    "q_snow": "snow",
    "rain": "precipitation",
    "rain_rate": "total rain rate",
    "ridge_rain": "rain rate on the ridge",
    "wind_10m": "10 m wind",
    "wind_10m_max": "strongest 10 m wind",
    # Parameters.
    "nx": "number of columns",
    "nlev": "number of levels",
    "levels": "spacing of the levels",
    "length_m": "domain length, L",
    "top_hpa": "pressure at the lid",
    "t_end_s": "duration",
    "dt_s": "time step, Δt",
    "start_from": "initial state",
    "courant": "Courant number",
    "mountain_height_m": "mountain height, h",
    "mountain_width_m": "mountain half-width, a",
    "terrain_file": "terrain",
    "sounding_file": "sounding",
    "storm_file": "storm",
    "roughness_m": "roughness length, z₀",
    "buoyancy_frequency_per_s": "buoyancy frequency, N",
    "tropopause_m": "tropopause height",
    "wind_ms": "wind speed, U",
    "wind_wave_ms": "added wind wave",
    "sigma": "noise strength, σ",
    "sigma_temperature": "strength of the noise on T",
    "noise": "kind of noise",
    "noise_balls": "number of noise balls",
    "noise_west_m": "west edge of the noise",
    "noise_east_m": "east edge of the noise",
    "noise_time_s": "correlation time of the noise, τ",
    "average_u_every": "steps between averagings of u",
    "average_t_every": "steps between averagings of T",
    "series_every_s": "sampling interval",
    "fields_every_s": "interval between fields",
    "coriolis_per_s": "Coriolis parameter, f",
    # Results.
    "wall_s": "computing time",
    "rain_mean_mm": "domain-mean rain",
    "rain_max_mm": "greatest rain",
    "rain_total_kg_per_m": "total rain",
    "ridge_rain_kg_per_m_s": "rain rate on the ridge",
    "drag_n_per_m": "final drag",
    "drag_mean_n_per_m": "mean drag",
    "drag_ratio": "mean drag ÷ linear theory's",
    "lee_wind_max_ms": "lee wind",
    "wind_10m_max_ms": "strongest 10 m wind",
    "lee_share": "share of the rain in the lee",
    "nh_over_u": "dimensionless height, Nh/U",
    "na_over_u": "dimensionless half-width, Na/U",
    # Statistics.
    "std": "standard deviation",
    "min": "minimum",
    "max": "maximum",
    "eofs": "EOFs for 90% of the variance",
    "band_share": "share of the variance in the band",
    "p_value": "p-value",
}
_OF_A_FIELD = {
    r"(\w+)_level_norm": "rms of {} on one level",
    r"(\w+)_level_point": "value of {} at a point amid the noise",
    r"(\w+)_norm": "rms of {}",
    r"(\w+)_level": "{} on one level",
    r"rms_(\w+)": "final rms of {}",
    r"error_(\w+)": "error of {}",
}
_AT_A_PROBE = re.compile(r"(rain_rate|[uwTq])_(\w+)")
_UNIT_OF_ENDING = {
    "_kg_per_m_s": "kg/(m s)",
    "_kg_per_m": "kg/m",
    "_n_per_m": "N/m",
    "_k_per_km": "K/km",
    "_per_s": "1/s",
    "_hpa": "hPa",
    "_deg": "°",
    "_ms": "m/s",
    "_mm": "mm",
    "_km": "km",
    "_hz": "Hz",
    "_m": "m",
    "_k": "K",
    "_s": "s",
}
FIELD_UNITS = {"T": "K", "theta": "K", "theta_e": "K", "omega": "hPa s-1", "z": "m"}
FIELD_UNITS |= dict.fromkeys("uvw", "m s-1")
FIELD_UNITS |= dict.fromkeys(("q", "q_cloud", "q_rain", "q_snow"), "kg kg-1")
_COUNTS = ("cells", "levels", "1")  # not units to print
HEIGHTS = ("mountain_height_m", "mountain_height_hpa", "terrain_scale")  # 0 is flat ground


def unit_text(unit: str) -> str:
    """A unit of a run's file as the run table writes it: `kg m-1 s-1` becomes `kg/(m s)`."""
    if unit in _COUNTS:
        return ""
    above = [part for part in unit.split() if not part.endswith("-1")]
    below = [part.removesuffix("-1") for part in unit.split() if part.endswith("-1")]
    if not below:
        return unit
    divisor = below[0] if len(below) == 1 else f"({' '.join(below)})"
    return f"{' '.join(above) or '1'}/{divisor}"


def hours_text(seconds: float) -> str:
    """A time to three digits, in seconds only if it is under a tenth of an hour."""
    if 0 < seconds < SECONDS_IN_AN_HOUR / 10:
        return f"{seconds:.3g} s"
    return f"{float(f'{seconds / SECONDS_IN_AN_HOUR:.3g}'):,g} h"


def value_text(value: object) -> str:
    """A parameter's value."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    return f"{float(value):,.0f}" if abs(float(value)) >= 1e4 else f"{float(value):.4g}"


def _ending(name: str) -> str:
    return next((ending for ending in _UNIT_OF_ENDING if name.endswith(ending)), "")


class Vocabulary:
    """That of one sweep or run, which knows its own units and the series of its probes."""

    def __init__(self, units: Mapping[str, str], probe_series: Collection[str] = ()) -> None:
        self._units, self._probe_series = units, probe_series

    def unit(self, name: str) -> str:
        """Empty for a pure number. A column of the user's own may end in its unit."""
        series, _, statistic = name.partition(".")
        if re.fullmatch(r"mean|std|min|max|p[\d.]+", statistic) and name not in self._units:
            return self.unit(series)
        return unit_text(self._units.get(name) or _UNIT_OF_ENDING.get(_ending(name), ""))

    def words(self, name: str) -> str:
        """What a sentence calls it, without an article."""
        series, _, statistic = name.removesuffix(SERIES_SUFFIX).partition(".")
        if statistic:
            if re.fullmatch(r"p[\d.]+", statistic):
                return f"{statistic[1:]}% quantile of the {self.words(series)}"
            link = " " if statistic in ("mean", "min", "max") else " of the "
            return self.words(statistic) + link + self.words(series)
        if series in _TERMS:
            return _TERMS[series].replace(",", "")
        if series in self._probe_series and (found := _AT_A_PROBE.fullmatch(series)):
            return f"{self.words(found[1]).removeprefix('total ')} at probe “{found[2]}”"
        for pattern, template in _OF_A_FIELD.items():
            if found := re.fullmatch(pattern, series):
                return template.format(self._symbol(found[1]) or self.words(found[1]))
        return series.removesuffix(_ending(series)).replace("_", " ")

    def _symbol(self, name: str) -> str:
        return _TERMS.get(name, "").partition(", ")[2]

    def label(self, name: str) -> str:
        """For an axis."""
        unit = self.unit(name)
        return f"{self.words(name)} ({unit})" if unit else self.words(name)

    def amount(self, name: str, value: object) -> str:
        """A parameter's value with its unit."""
        return f"{value_text(value)} {self.unit(name)}".rstrip()

    def _setting(self, name: str, value: object, in_symbols: bool) -> str:
        if name in HEIGHTS and value == 0:
            return "flat ground"
        if name in ("nx", "nlev"):
            return f"{value_text(value)} {self.words(name).removeprefix('number of ')}"
        if symbol := self._symbol(name):
            return f"{symbol if in_symbols else self.words(name)} = {self.amount(name, value)}"
        return f"{self.words(name)} {self.amount(name, value)}"

    def group(self, key: Mapping[str, Any], *, in_symbols: bool = False) -> str:
        """A group's name, from the values that set it apart. Those that are unset are left out."""
        shown = {name: value for name, value in key.items() if not pd.isna(value) and value != ""}
        grid = []
        if "nx" in shown and "nlev" in shown:
            grid = [f"{shown.pop('nx'):g} × {shown.pop('nlev'):g} cells"]
        return ", ".join([*(self._setting(*each, in_symbols) for each in shown.items()), *grid])
