"""Today's cautions for a run that an earlier release stored, and the results that it had wrong."""

import math
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from primeq_hpc.config.cautions import Caution, cautions_before
from primeq_hpc.config.checks import checked
from primeq_hpc.config.parameters import FILES, Parameters, digest_column
from primeq_hpc.config.values import parameter_value
from primeq_hpc.errors import InputError
from primeq_hpc.model.outcome_cautions import cautions_after
from primeq_hpc.model.summary import Summary, cautions_in
from primeq_hpc.output.measures import DRAG, RAIN_RATE
from primeq_hpc.output.schedule import intervals_used
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.physics.scales import scales_of
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.readers import READERS, START

_CORRECTED_IN_FORMAT = 3
_LEVEL_ENDS, _SAME_SCALE = 1e-3, 0.25  # of the relief, and of Nh/U
_RECOMPUTE = "launch its job with --recompute-outdated"
_MISREAD = "misread input"


def is_older(file: h5py.File) -> bool:
    """Whether a run's file or checkpoint is from before the corrections."""
    return bool(file.attrs["format_version"] < _CORRECTED_IN_FORMAT)


def had_wrong_drag(parameters: Parameters) -> bool:
    """Whether an earlier release measured this drag against an end that is not upwind."""
    if not (transect := fitted_transect(parameters)):
        return False
    step = abs(transect.height[-1] - transect.height[0])
    scales = scales_of(parameters, atmosphere_of(parameters))
    return bool(scales.wind <= 0 and parameters.terrain_scale * step > _LEVEL_ENDS * scales.height)


def wrong_results(summary: Summary, parameters: Parameters) -> list[Caution]:
    """Those of an older run, which computing it again under the same id would correct."""
    found = []
    if "drag_n_per_m" in summary["results"] and had_wrong_drag(parameters):
        detail = "an earlier release measured it against the pressure at the downwind end"
        found.append(Caution("wrong drag", detail, _RECOMPUTE))
    if (then := summary["results"].get("nh_over_u")) is not None:
        now = scales_of(parameters, atmosphere_of(parameters)).nh_over_u
        if now is None or not math.isclose(then, now, rel_tol=_SAME_SCALE, abs_tol=1e-9):
            right = "has no value" if now is None else f"is {now:.2g}"
            detail = f"its Nh/U of {then:.2g} {right} today, and drag_ratio may be wrong with it"
            found.append(Caution("wrong scales", detail, _RECOMPUTE))
    return found


def _copy_of(name: str, summary: Summary, inputs: Path) -> Path:
    stored = summary["parameters"]
    path = inputs / str(stored[digest_column(name)]) / Path(stored[name]).name
    return path.with_suffix(".npz") if name == START else path


def _read_again(summary: Summary, inputs: Path) -> tuple[dict[str, InputFile], list[Caution]]:
    """The run's input files as they are read today, and what is to be said of them."""
    files, cautions = {}, []
    for name in filter(summary["chosen"].__contains__, FILES):
        path = _copy_of(name, summary, inputs)
        try:
            files[name] = parameter_value(name, path)
        except InputError:
            if name in READERS and path.exists():
                detail = f"{path.name} is refused today"
                cautions.append(Caution(_MISREAD, detail, "`primeq plan` of its job says why"))
            elif name in READERS:
                detail = f"an earlier release read {path.name}, of which the folder has no copy"
                cautions.append(Caution("not checked", detail, "run its job again"))
        else:
            if files[name].digest != summary["parameters"][digest_column(name)]:
                detail = f"{path.name} gave other numbers when this run was made than it does now"
                remedy = "run the job again, which makes a run with a new id"
                cautions.append(Caution(_MISREAD, detail, remedy))
    return files, cautions


@lru_cache(1024)
def _set_up(*given: tuple[str, Any]) -> Parameters | None:
    try:
        return checked({n: v if n in FILES else parameter_value(n, v) for n, v in given})
    except InputError:
        return None


def _of_stored_fields(file: h5py.File, parameters: Parameters) -> Iterator[Caution]:
    if "drag" in file:
        rain, times = file["rain"][()].mean(axis=1) * parameters.length_m, file["time"][()]
        rate = np.append(0.0, np.diff(rain) / np.diff(times))
        history = {"series_time": times, DRAG.name: file["drag"][()], RAIN_RATE.name: rate}
        yield from cautions_after(parameters, history)


def _with_cautions(summary: Summary, cautions: list[Caution]) -> Summary:
    return summary | {"cautions": [caution._asdict() for caution in cautions]}


def brought_up_to_date(summary: Summary, file: h5py.File, inputs: Path) -> Summary:
    """With today's cautions and its true sampling, as far as `inputs` can rebuild its set-up."""
    if not is_older(file):
        return summary
    files, cautions = _read_again(summary, inputs)
    given = {name: summary["parameters"][name] for name in summary["chosen"] if name != "seed"}
    is_whole = given.keys() & FILES == files.keys()
    if not (is_whole and (parameters := _set_up(*(given | files).items()))):
        return _with_cautions(summary, [*cautions, *cautions_in(summary)])
    if not cautions:
        cautions = wrong_results(summary, parameters)
    if "cautions" in summary:
        stored = cautions_in(summary)
        known = {each.cause for each in stored}
        newer = [each for each in cautions_before(parameters) if each.cause not in known]
        return _with_cautions(summary, [*cautions, *newer, *stored])
    cautions += [*cautions_before(parameters), *_of_stored_fields(file, parameters)]
    values = summary["parameters"] | intervals_used(parameters)
    return _with_cautions(summary | {"parameters": values}, cautions)
