"""Fields that follow from a run's own, and fields on other levels."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from primeq_analysis.errors import AnalysisError, Array

# The model's constants (docs/model.md), repeated because the analysis must not import it.
_R, _HEAT_CAPACITY, _GRAVITY = 287.0, 1004.0, 9.81
_TRACE_OF_VAPOUR = 1e-20  # kg/kg; it keeps the logarithm of dry air's vapour pressure finite
_PRESSURE = {"units": "hPa", "standard_name": "air_pressure", "positive": "down", "axis": "Z"}
_HEIGHT = {"units": "m", "standard_name": "geopotential_height", "positive": "up", "axis": "Z"}


def check_has_fields(run: xr.Dataset) -> None:
    """Refuse a run that has kept only its series."""
    if run.attrs.get("store") == "series":
        raise AnalysisError("the run has store: series, and so no fields; use store: last or all")


def with_plain_seconds(run: xr.Dataset) -> xr.Dataset:
    """The run with `time` in s. A file gives it a date of reference for CF's sake."""
    if "time" not in run.coords or " Since " not in run.time.attrs.get("units", ""):
        return run
    plain = run.copy()
    plain.time.attrs["units"] = "s"
    plain.set_close(run.close)
    return plain


def _height(run: xr.Dataset) -> xr.DataArray:
    """The upstream height, plus the swelling of the air below that has warmed since."""
    dp = run.cell_area / run.cell_area.sum("lev") * (run.ps - run.ptop)
    layers = _R / _GRAVITY * (run["T"] - run.T_upstream) * dp / run.p
    height: xr.DataArray = run.z_upstream + layers.sum("lev") - layers.cumsum("lev") + layers / 2
    return height


def potential_temperature(run: xr.Dataset) -> xr.DataArray:
    """θ in K."""
    theta: xr.DataArray = run["T"] * (1000 / run.p) ** (_R / _HEAT_CAPACITY)
    return theta


def _equivalent_potential_temperature(run: xr.Dataset) -> xr.DataArray:
    """θe in K, by equations 21 and 43 of Bolton (1980). In dry air it is the model's θ."""
    temperature, q = run["T"], run.q.clip(min=_TRACE_OF_VAPOUR)
    ratio = q / (1 - q)
    vapour_hpa = run.p * ratio / (0.622 + ratio)
    at_condensation = 55 + 2840 / (3.5 * np.log(temperature) - np.log(vapour_hpa) - 4.805)
    theta = temperature * (1000 / run.p) ** (_R / _HEAT_CAPACITY * (1 - 0.28 * ratio))
    heating = (3376 / at_condensation - 2.54) * ratio * (1 + 0.81 * ratio)
    theta_e: xr.DataArray = theta * np.exp(heating)
    return theta_e


def _relative_humidity(run: xr.Dataset) -> xr.DataArray:
    celsius = run["T"] - 273.15
    q_s = 0.622 * 6.112 * np.exp(17.67 * celsius / (run["T"] - 29.65)) / run.p
    humidity: xr.DataArray = run.q / q_s
    return humidity


def _upward_wind(run: xr.Dataset) -> xr.DataArray:
    if "w" in run:  # a run that is not hydrostatic stores its own
        return run["w"].copy()
    w: xr.DataArray = -run.omega * _R * run["T"] / (_GRAVITY * run.p)
    return w


# Each with its unit and its CF standard name.
DERIVED: dict[str, tuple[Callable[[xr.Dataset], xr.DataArray], str, str]] = {
    "theta": (potential_temperature, "K", "air_potential_temperature"),
    "theta_e": (_equivalent_potential_temperature, "K", "air_equivalent_potential_temperature"),
    "relative_humidity": (_relative_humidity, "1", "relative_humidity"),
    "z": (_height, "m", "geopotential_height"),
    "w": (_upward_wind, "m s-1", "upward_air_velocity"),
}


@np.errstate(invalid="ignore")  # a manufactured T may be negative
def derived_field(run: xr.Dataset, name: str) -> xr.DataArray:
    """One of DERIVED."""
    check_has_fields(run)
    compute, units, standard_name = DERIVED[name]
    values = compute(run).transpose(*run["T"].dims)
    values.attrs = {"units": units, "standard_name": standard_name}
    return values


def with_derived(run: xr.Dataset) -> xr.Dataset:
    """The run with theta, theta_e, relative_humidity, geopotential height z, and w.

    The relative humidity is the model's own q / q_s, over water, at any temperature. w is
    -ω / (ρ g), unless the run stores its own.
    """
    run = with_plain_seconds(run)
    return run.assign({name: derived_field(run, name) for name in DERIVED})


def _column(values: Array, position: Array, wanted: Array) -> Array:
    """Linear in `position`, which rises with the index, and extended into the end half cells."""
    upper = np.clip(np.searchsorted(position, wanted), 1, len(position) - 1)
    share = (wanted - position[upper - 1]) / (position[upper] - position[upper - 1])
    return np.asarray(values[upper - 1] + share * (values[upper] - values[upper - 1]))


def _interpolated(
    run: xr.Dataset, position: xr.DataArray, wanted: xr.DataArray, in_air: xr.DataArray
) -> xr.Dataset:
    names = [name for name in run if {"lev", "x"} <= set(run[name].dims) and name != "cell_area"]
    level = str(wanted.dims[0])
    moved: xr.Dataset = xr.apply_ufunc(
        _column,
        run[names],
        position,
        wanted,
        input_core_dims=[["lev"], ["lev"], [level]],
        output_core_dims=[[level]],
        vectorize=True,
        keep_attrs=True,
    )
    moved = moved.where(in_air).transpose(..., level, "x")
    return moved.assign_coords({level: wanted[level]}).assign(ps=run.ps, terrain=run.terrain)


def _levels(values: ArrayLike, name: str, attributes: dict[str, str]) -> xr.DataArray:
    levels = np.atleast_1d(np.asarray(values, dtype=float))
    if levels.ndim != 1 or not np.isfinite(levels).all():
        raise AnalysisError(f"give the {name} in {attributes['units']}, as a list of numbers")
    return xr.DataArray(levels, {name: (name, levels, attributes)})


def on_pressure_levels(run: xr.Dataset, levels_hpa: ArrayLike) -> xr.Dataset:
    """The fields, derived ones too, on a new axis `pressure`; NaN under ground and over the lid."""
    check_has_fields(run := with_plain_seconds(run))
    p = _levels(levels_hpa, "pressure", _PRESSURE)
    if not 0 < p.min() <= p.max() <= 1100:
        raise AnalysisError(f"levels are in hPa, above 0 and up to 1100, not {p.values.tolist()}")
    log_p, log_levels = (xr.apply_ufunc(np.log, each) for each in (run.p, p))
    in_air = (p >= run.ptop) & (p <= run.ps)
    return _interpolated(with_derived(run), log_p, log_levels, in_air).drop_vars("p")


def on_heights(run: xr.Dataset, heights_m: ArrayLike) -> xr.Dataset:
    """The same on a new axis `height`, which is measured as `terrain` is."""
    z, run = _levels(heights_m, "height", _HEIGHT), with_derived(run)
    top = run.isel(lev=0, drop=True)
    lid = top.z + _R / _GRAVITY * top["T"] * np.log(top.p / run.ptop)
    return _interpolated(run, -run.z, -z, (z >= run.terrain) & (z <= lid)).drop_vars("z")
