"""Whole runs in turn with CM1's, on the same cells and with output as often."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from benchmarks.cases import TRAPPED_SHEAR
from benchmarks.cm1_program import INPUTS, run_cm1
from benchmarks.costs import on_one_core, timed
from benchmarks.figures import show
from benchmarks.storms import STORM
from primeq_hpc.simd.cache import cpu_name
from tests.validation.lee_wave_cases import FRICTION, lee_waves, w_at_2_km

ROUNDS = 3
_SECONDS_BESIDE = 2.0  # for which our run is repeated before CM1's, and again after it
FAST = {"stepping": "fast", "courant": 1}
NOT_HYDROSTATIC = {"hydrostatic": False}
LEAST_RATIOS = {"not hydrostatic": 50, "fast": 60}
# CM1's cells, and about its lid and its sponge.
ROUGH = FRICTION | {"length_m": 600_000, "nx": 400, "nlev": 92, "top_hpa": 25}
ROUGH |= {"sponge_base_hpa": 135, "series_every_s": 900, "fields_every_s": 900}

Answers = dict[str, tuple[float, float]]  # CM1's and ours


def _late_mean(values: xr.DataArray) -> float:
    """Over the second half of the run."""
    return float(values[len(values) // 2 :].mean())


def _drags(cm1: xr.Dataset, ours: xr.Dataset) -> Answers:
    drag = ((cm1.psfc - cm1.psfc[0]) * cm1.zs.differentiate("x")).integrate("x")
    return {"mean drag, kN/m": (_late_mean(drag) / 1e3, _late_mean(ours.drag) / 1e3)}


def _rain(cm1: xr.Dataset, ours: xr.Dataset) -> Answers:
    rain_mm = 10 * cm1.rain[-1]
    return {
        "mean rain, mm": (float(rain_mm.mean()), ours.rain_mean_mm),
        "peak rain, mm": (float(rain_mm.max()), ours.rain_max_mm),
    }


def _waves(cm1: xr.Dataset, ours: xr.Dataset) -> Answers:
    columns = zip(cm1.zhval[-1].values.T, cm1.winterp[-1].values.T, strict=True)
    w = np.array([np.interp(2000, z, values) for z, values in columns])
    theirs = lee_waves(cm1.x.values, w, ours.mountain_width_m)
    own = lee_waves(*w_at_2_km(ours), ours.mountain_width_m)
    return {
        "wavelength, km": (theirs[0] / 1e3, own[0] / 1e3),
        "amplitude, m/s": (theirs[1], own[1]),
    }


def _wind(cm1: xr.Dataset, ours: xr.Dataset) -> Answers:
    winds = _late_mean(abs(cm1.u10).max("x")), _late_mean(ours.wind_10m.max("x"))
    return {"greatest 10 m wind, m/s": winds}


class Case(NamedTuple):
    """Our counterparts of one of CM1's."""

    set_ups: dict[str, dict[str, Any]]
    answers: Callable[[xr.Dataset, xr.Dataset], Answers]


def _cases(folder: Path) -> dict[str, Case]:
    moist = STORM | {"sounding_file": folder / "moist-ridge/input_sounding", "stepping": "split"}
    moist |= {"series_every_s": 3600}
    trapped = TRAPPED_SHEAR | {"fields_every_s": 600}
    return {
        "moist-ridge": Case(
            {"not hydrostatic": moist | NOT_HYDROSTATIC, "split": moist, "fast": moist | FAST},
            _rain,
        ),
        "trapped-shear": Case({"not hydrostatic": trapped}, _waves),
        "friction": Case({"not hydrostatic": ROUGH}, _wind),
    }


def _our_times(parameters: dict[str, Any]) -> list[float]:
    times: list[float] = []
    while sum(times) < _SECONDS_BESIDE:
        times.append(timed(parameters)[0])
    return times


def _compare(program: Path, folder: Path, case: Case) -> None:
    runs = {name: timed(given)[1] for name, given in case.set_ups.items()}  # it compiles too
    theirs, ours = [], {name: [] for name in runs}
    for _ in range(ROUNDS):
        before = {name: _our_times(given) for name, given in case.set_ups.items()}
        seconds, cm1 = run_cm1(program, folder)
        theirs.append(seconds)
        for name, given in case.set_ups.items():
            ours[name].append(np.mean(before[name] + _our_times(given)))
    show(f"{folder.name}: CM1, s", theirs)
    for name, run in runs.items():
        show(f"  ours, {name}, s", ours[name])
        show("    CM1 ÷ ours", np.divide(theirs, ours[name]), least=LEAST_RATIOS.get(name))
        for what, (of_cm1, own) in (case.answers(cm1, run) | _drags(cm1, run)).items():
            print(f"    {what:<54}{own:>8.3g}  (CM1: {of_cm1:.3g}, {own / of_cm1 - 1:+.0%})")


def main(program: Path | None, folder: Path | None) -> None:
    if not (program and folder):
        print("\nthe comparison with CM1 is skipped; it needs --cm1 PROGRAM and --cases FOLDER")
        return
    if not (program.is_file() and os.access(program, os.X_OK)):
        raise SystemExit(f"--cm1: {program} is not a program")
    cases = _cases(folder)
    for path in (folder / name / file for name in cases for file in INPUTS):
        if not path.is_file():
            raise SystemExit(f"--cases: {path} is missing")
    print(f"\nbeside CM1 on one core of {cpu_name()}: median and range of {ROUNDS}")
    with on_one_core():
        for name, case in cases.items():
            _compare(program.resolve(), folder / name, case)
