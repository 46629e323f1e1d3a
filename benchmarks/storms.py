"""Whole runs with split steps: beside explicit ones, on a larger grid, and error against time."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from benchmarks.costs import BARE_RIDGE, bytes_for_a_cell, ratios
from benchmarks.figures import show
from primeq_hpc import simulate
from primeq_hpc.arrays import Array
from tests.support import ROOT

ROUNDS = 7
FIGURE = ROOT / "docs/figures/error-against-time.png"
SPLIT = {"stepping": "split"}
STEPPINGS = ("explicit", "split", "fast")

# The sounding of the comparison with CM1 is not ours to ship.
_SOUNDINGS = (
    ROOT.parent / "shared/reference/cm1-ridge.input_sounding",
    ROOT / "jobs/data/pacific-westerly.csv",
)
SOUNDING = next(path for path in _SOUNDINGS if path.exists())
_AGNESI = {"scheme": "conservative", "levels": "log", "mountain_shape": "agnesi"}
STORM: dict[str, Any] = _AGNESI | {
    "microphysics": "kessler",
    "sounding_file": str(SOUNDING),
    "mountain_height_m": 1000,
    "mountain_width_m": 20_000,
    "length_m": 400_000,
    "nx": 200,
    "nlev": 60,
    "top_hpa": 50,
    "sponge_base_hpa": 145,
    "sponge_time_s": 300,
    "t_end_s": 21_600,
    "series_every_s": 600,
    "fields_every_s": 3600,
}
LINEAR_WAVE: dict[str, Any] = _AGNESI | {
    "moisture": False,
    "surface_temperature_k": 250,
    "temperature_drop_k": 0,
    "wind_ms": 20,
    "wind_wave_ms": 0,
    "mountain_height_m": 1,
    "mountain_width_m": 10_000,
    "length_m": 240_000,
    "nx": 200,
    "nlev": 120,
    "top_hpa": 16,
    "sponge_base_hpa": 130,
    "t_end_s": 30_000,
    "series_every_s": 100,
    "fields_every_s": 5000,
}


def whole_runs() -> None:
    for name, run, least in (
        ("ridge: kessler", STORM, None),
        ("linear wave", LINEAR_WAVE, 3.5),
        ("bare ridge", BARE_RIDGE, None),
    ):
        gain = ratios(run | {"stepping": "explicit"}, run | SPLIT, 5)
        show(f"{name}, explicit ÷ split", gain, least=least)
        show(f"{name}, fast ÷ split", ratios(run | {"stepping": "fast"}, run | SPLIT, ROUNDS))
    show("the default ridge, s", (simulate(case="ridge").wall_s for _ in range(3)))
    show("bare ridge, s", (simulate(**BARE_RIDGE).wall_s for _ in range(ROUNDS)))


def nanoseconds(given: dict[str, Any]) -> float:
    run = simulate(**given)
    return float(1e9 * run.wall_s / (run.steps * run.nx * run.nlev))


def larger_grids() -> None:
    usual = STORM | SPLIT | {"t_end_s": 7200}
    nanoseconds(usual)  # to load the kernels
    show("ns for a cell and step at 200 × 60", (nanoseconds(usual) for _ in range(ROUNDS)))
    show("bytes for a cell at 200 × 60", [bytes_for_a_cell(usual)])
    for nx, nlev in ((632, 190), (2000, 60)):
        large = usual | {"nx": nx, "nlev": nlev}
        costs = (
            nanoseconds(large) / np.mean([nanoseconds(usual) for _ in range(3)]) for _ in range(3)
        )
        show(f"time for a cell and step, {nx} × {nlev} ÷ 200 × 60", costs, most=1.3)
        show(
            "bytes for a cell, likewise",
            [bytes_for_a_cell(large) / bytes_for_a_cell(usual)],
            most=1.1,
        )


def rain_without_a_step(given: dict[str, Any]) -> Array:
    """Explicit steps err to first order, so two short ones give the limit of no step at all."""
    explicit = given | {"stepping": "explicit"}
    short, shorter = (simulate(courant=c, **explicit).rain[-1].values for c in (0.2, 0.1))
    return 2 * shorter - short


def rain_error(run: xr.Dataset, limit: Array) -> float:
    return float(100 * np.linalg.norm(run.rain[-1] - limit) / np.linalg.norm(limit))


def coarse_grid() -> None:
    coarse = STORM | {"nx": 100, "nlev": 30, "series_every_s": 1200}
    limit = rain_without_a_step(coarse)
    for stepping in STEPPINGS:
        error = rain_error(simulate(stepping=stepping, **coarse), limit)
        show(f"ridge at 100 × 30, {stepping}: rain's L² error from the step, %", [error])


def error_against_time() -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    of_wave, of_storm = figure.subplots(1, 2)
    limit = rain_without_a_step(STORM)
    for stepping in STEPPINGS:
        grids = ({"nx": 50 * n, "nlev": 30 * n} for n in (1, 2, 4, 6))
        waves = [simulate(stepping=stepping, **LINEAR_WAVE | grid) for grid in grids]
        errors = [100 * wave.error_omega for wave in waves]
        of_wave.loglog([wave.wall_s for wave in waves], errors, "o-", label=stepping)
        show(f"linear wave at 200 × 120, {stepping}: error of ω, %", [errors[2]])

        storms = [simulate(stepping=stepping, courant=c, **STORM) for c in (0.9, 0.45, 0.225)]
        errors = [rain_error(storm, limit) for storm in storms]
        of_storm.loglog([storm.wall_s for storm in storms], errors, "o-")
        show(f"ridge, {stepping}: rain's L² error from the step, %", errors[:1])
    of_wave.set(title="Linear wave, 50 × 30 to 300 × 180", ylabel="error of ω against theory (%)")
    of_storm.set(title="Warm rain, courant 0.9 to 0.225", ylabel="error of rain from the step (%)")
    of_wave.legend()
    for ax in (of_wave, of_storm):
        ax.set_xlabel("time to solution (s)")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    figure.savefig(FIGURE, dpi=110)
    print(f"drew {FIGURE.relative_to(ROOT)}")


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    print(f"\nsplit steps, with {SOUNDING.name} over the ridge: median and range")
    whole_runs()
    larger_grids()
    error_against_time()
    coarse_grid()
