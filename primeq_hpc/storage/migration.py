"""Brings what a checkpoint or a run of an earlier format version holds to today's form."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.formats.cautions import FIRST_CORRECTED_FORMAT, stored_cautions
from primeq_hpc.model.summary import Summary
from primeq_hpc.output.measures import BLOCKED_DEPTH, DRAG, LEE_WIND, RAIN_RATE, SERIES
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.scales import scales_of
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.storage.hdf import DamagedFileError

FIRST_WITH_ARCHIVE = 4  # the format whose checkpoints hold a state as a run's file does
_LEVEL_ENDS = 1e-3  # of the relief

# Format 1 did not say what its spools hold. It was those of these that the run has, in this order.
_SPOOLED_IN_FORMAT_1 = {
    "time": ("time", "T", "q", "u", "omega", "rain", "drag", "momentum_flux"),
    "series_time": (
        *("series_time", "T_norm", "q_norm", "u_norm", "omega_norm"),
        *("T_level", "u_level", "T_level_norm", "u_level_norm"),
    ),
}


def spooled_in_format_1(dimension: str, spooled_today: list[str]) -> list[str]:
    """The variables in the rows of a spool."""
    return [name for name in _SPOOLED_IN_FORMAT_1[dimension] if name in spooled_today]


def _arrays_of_format_1(saved: dict[str, Array]) -> dict[str, Array]:
    """It counted no gain of water, and called that of θ `heated`."""
    arrays = saved | {"water_gained": np.zeros_like(saved["rain"])}
    if "heated" in arrays:
        arrays["theta_gained"] = arrays.pop("heated")
    return arrays


def series_from_stored_times(stored: Mapping[str, Any], times: Array) -> dict[str, Array]:
    """The series behind the run table's means, of which format 2 had only the stored times.

    They are interpolated between those times, and are NaN after the last that has a value.
    """
    if "rain_total" not in stored:  # a manufactured run
        return {}

    def interpolated(name: str) -> Array:
        return np.asarray(np.interp(times, stored["time"][:], stored[name][:], right=np.nan))

    rate = np.append(0.0, np.diff(interpolated("rain_total")) / np.diff(times))
    older = {DRAG: "drag", LEE_WIND: "lee_wind_max", BLOCKED_DEPTH: "blocked_depth"}
    return {new.name: interpolated(old) for new, old in older.items()} | {RAIN_RATE.name: rate}


def _arrays_of_format_2(saved: dict[str, Array], series_times: Array) -> dict[str, Array]:
    """Its history was of the stored times."""
    stored = {name.removeprefix("history_"): saved[name] for name in saved if "history_" in name}
    series = series_from_stored_times(stored, series_times)
    return saved | {f"history_{name}": values for name, values in series.items()}


def arrays_of_older_checkpoint(file: h5py.File, path: Path, times: Array) -> dict[str, Array]:
    """Up to format 3, each array was a dataset. `times` are those of the series."""
    saved = {name: file[name][()] for name in file}
    if lacking := {"state", "rain", "clock"} - saved.keys():
        raise DamagedFileError(path, f"it has no {min(lacking)}")
    if (version := file.attrs["format_version"]) == 1:
        return _arrays_of_format_1(saved)
    return _arrays_of_format_2(saved, times) if version == 2 else saved


def _intervals_of_format_1(parameters: dict[str, Any], run: h5py.File) -> dict[str, float]:
    """Format 1 recorded the sampling intervals that were asked for, and not those used."""
    dimensions = {"series_every_s": "series_time", "fields_every_s": "time"}
    # The last record is at the end of the run, whatever the interval.
    used = {name: float(run[d][1]) for name, d in dimensions.items() if len(run.get(d, ())) > 2}
    return {name: each for name, each in used.items() if not math.isclose(each, parameters[name])}


def summary_of_today(summary: Summary, run: h5py.File) -> Summary:
    """Bring the record of a run's file up to date. It runs none of the model, and no plugin."""
    version = run.attrs["format_version"]
    cautions = stored_cautions({**summary, **summary["parameters"]}, version)
    summary["cautions"] = [caution._asdict() for caution in cautions]
    if version == 1:
        summary["parameters"] |= _intervals_of_format_1(summary["parameters"], run)
    return summary


def holds_wrong_drag(file: h5py.File, parameters: Parameters) -> bool:
    """Whether a run's file or checkpoint measured the drag against an end that is not upwind."""
    is_corrected = file.attrs["format_version"] >= FIRST_CORRECTED_FORMAT
    if is_corrected or not (transect := fitted_transect(parameters)):
        return False
    step = abs(transect.height[-1] - transect.height[0])
    scales = scales_of(parameters, atmosphere_of(parameters))
    return bool(scales.wind <= 0 and parameters.terrain_scale * step > _LEVEL_ENDS * scales.height)


def completed_series(run: Mapping[str, Any], times: Array) -> dict[str, Array]:
    """Those series of a finished run, of which format 2 may have made all or the first part."""
    own = {each.name: run[each.name][:] for each in SERIES if each.name in run}
    if own and not any(np.isnan(values).any() for values in own.values()):
        return own
    older = series_from_stored_times(run, times)
    return older | {name: np.where(np.isnan(own[name]), older[name], own[name]) for name in own}
