"""Brings what an earlier format version holds to today's form. It runs none of the model.

| version | added |
| --- | --- |
| 2 | the catalogue; cautions, as text; the last state; the names of a checkpoint's spools |
| 3 | the series of the flow; corrections to the readers and the drag |
| 4 | cautions as records; a checkpoint's state as an archive |
"""

import json
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats.cautions import BETWEEN, Caution
from primeq_hpc.formats.hdf import text_attribute
from primeq_hpc.formats.stored_state import read_state

FIRST_CORRECTED, FIRST_STRUCTURED = 3, 4
CATALOGUE_OF_FORMAT_1 = Path(__file__).with_name("catalogue-1.json").read_text(encoding="utf-8")
NOT_CHECKED = Caution(
    "not checked", "the run is older than the cautions", "look at `primeq plan` of its job"
)
OLD_FAULT = Caution(
    "may be wrong",
    "the release that made it misread some soundings and transects, and had the drag or Nh/U "
    "wrong over some terrain",
    "launch its job with --recompute-outdated",
)
# Format 1 did not say what its spools hold. It was those of these that the run has, in this order.
_SPOOLED_IN_FORMAT_1 = {
    "time": ("time", "T", "q", "u", "omega", "rain", "drag", "momentum_flux"),
    "series_time": (
        *("series_time", "T_norm", "q_norm", "u_norm", "omega_norm"),
        *("T_level", "u_level", "T_level_norm", "u_level_norm"),
    ),
}
# The series of the flow, with the variable that format 2 had of each at the stored times.
_AT_STORED_TIMES = {
    "drag_series": "drag",
    "lee_wind": "lee_wind_max",
    "blocked_depth_series": "blocked_depth",
    "rain_rate": "rain_total",
}


def cautions_in_text(run: Mapping[str, Any], version: int) -> list[Caution]:
    """The cautions of a run before FIRST_STRUCTURED, from its parameters and its `cautions`."""
    names = (run.get("sounding_file"), run.get("terrain_file"))  # one that is unset may be NaN
    has_files = any(name and isinstance(name, str) for name in names)
    cautions = [OLD_FAULT] if has_files and version < FIRST_CORRECTED else []
    for text in filter(None, run.get("cautions", str(NOT_CHECKED)).split(BETWEEN)):
        cause, _, rest = text.partition(": ")
        cautions.append(Caution(cause, *rest.rpartition("; ")[::2]))
    return cautions


def uses_seed(parameters: Mapping[str, Any]) -> Any:
    """Whether a run depends on its seed. Up to commit 94c9c76, only its parameters could tell.

    `parameters` may be the columns of many runs.
    """
    if "uses_seed" in parameters:
        return parameters["uses_seed"]
    sigma, of_T, of_plugins = (
        parameters.get(name, 0) > 0 for name in ("sigma", "sigma_temperature", "plugin_noise")
    )
    return sigma | of_T | of_plugins


def series_attributes(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """Those of a series. Up to commit 94c9c76, only its long name showed that it is a probe's."""
    is_a_probes = " the probe " in attributes.get("long_name", "")
    return ({"source": "probe"} if is_a_probes else {}) | dict(attributes)


@cache
def catalogue(text: str | None) -> str:
    """A file's catalogue, as JSON."""
    entries = json.loads(text or CATALOGUE_OF_FORMAT_1)
    series = {name: series_attributes(each) for name, each in entries["series"].items()}
    return json.dumps(entries | {"series": series})


def record(stored: dict[str, Any], run: h5py.File) -> Any:
    """The record of a run's file."""
    parameters, version = stored["parameters"], run.attrs["format_version"]
    if version == 1:  # it has the sampling intervals that were asked for, and not those used
        for name, dimension in (("series_every_s", "series_time"), ("fields_every_s", "time")):
            has_one = len(run.get(dimension, ())) > 2  # the last record is at the end
            if has_one and not math.isclose(used := float(run[dimension][1]), parameters[name]):
                parameters[name] = used
    if version < FIRST_STRUCTURED:
        cautions = cautions_in_text(stored | parameters, version)
        stored["cautions"] = [caution._asdict() for caution in cautions]
    parameters["uses_seed"] = bool(uses_seed(parameters))
    return stored


def _series_from_stored_times(stored: Mapping[str, Any], times: Array) -> dict[str, Array]:
    """Interpolated between those times, and NaN after the last that has a value."""
    if "rain_total" not in stored:  # a manufactured run
        return {}
    series: dict[str, Array] = {
        new: np.interp(times, stored["time"][:], stored[old][:], right=np.nan)
        for new, old in _AT_STORED_TIMES.items()
    }
    series["rain_rate"] = np.append(0.0, np.diff(series["rain_rate"]) / np.diff(times))
    return series


def series_of_the_flow(run: Mapping[str, Any], times: Array) -> dict[str, Array]:
    """Those of a finished run, of which format 2 may have made all or the first part."""
    names = [*_AT_STORED_TIMES, "wind_10m_max", "ridge_rain", "wave_drag"]
    own = {name: run[name][:] for name in names if name in run}
    if own and not np.isnan(own["drag_series"]).any():
        return own
    older = _series_from_stored_times(run, times)
    for name, values in own.items():
        older[name] = np.where(np.isnan(values), older.get(name, values), values)
    return older


def checkpoint_arrays(file: h5py.File, path: Path, series_times: Array) -> dict[str, Array]:
    """All that a checkpoint holds."""
    if (version := file.attrs["format_version"]) >= FIRST_STRUCTURED:
        return read_state(file, path)
    saved = {name: file[name][()] for name in file}
    if lacking := {"state", "rain", "clock"} - saved.keys():
        raise DamagedFileError(path, f"it has no {min(lacking)}")
    if version == 1:  # it counted no gain of water, and called that of θ `heated`
        saved["water_gained"] = np.zeros_like(saved["rain"])
        if "heated" in saved:
            saved["theta_gained"] = saved.pop("heated")
    if version == 2:  # its history was of the stored times
        history = [name for name in saved if "history_" in name]
        stored = {name.removeprefix("history_"): saved[name] for name in history}
        series = _series_from_stored_times(stored, series_times)
        saved |= {f"history_{name}": values for name, values in series.items()}
    return saved


def spooled(checkpoint: h5py.File, dimension: str, spooled_today: list[str]) -> list[str]:
    """The variables in the rows of a checkpoint's spool."""
    if checkpoint.attrs["format_version"] == 1:
        return [name for name in _SPOOLED_IN_FORMAT_1[dimension] if name in spooled_today]
    return text_attribute(checkpoint, f"spooled_{dimension}").split()
