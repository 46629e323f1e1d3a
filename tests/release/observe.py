"""What a user can see of primeq-hpc, through nothing but its public names and commands."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import primeq_analysis
import primeq_analysis.figures
import primeq_hpc

FIRST, SECOND = RELEASES = [Path(__file__).with_name(name) for name in ("d8cccd7", "7e75deb")]

SMALL = {"nx": 21, "nlev": 10, "t_end_s": 900, "fields_every_s": 450, "series_every_s": 180}
NOISY = {"sigma": 2, "seed": 7, "noise_radius_m": 4000, "noise_top_m": 9000}
MEASURED = {
    "sounding_file": FIRST / "jobs/data/pacific-westerly.csv",
    "terrain_file": FIRST / "jobs/data/vancouver-island.csv",
    "bearing_deg": 61,
}
SPONGE = {"levels": "log", "top_hpa": 100, "sponge_base_hpa": 400}
LINEAR = {
    "moisture": False,
    "temperature_drop_k": 0,
    "wind_ms": 20,
    "wind_wave_ms": 0,
    "mountain_shape": "agnesi",
    "mountain_height_m": 1,
}
IN_BOTH_SCHEMES = {
    "moist": {"relative_humidity": 1},
    "noisy": NOISY | {"t_end_s": 900.2},
    "measured": MEASURED,
    "lid": LINEAR,
    "manufactured": {"case": "manufactured", "t_end_s": 0.2},
    "dynamic": {"case": "manufactured-dynamic", "t_end_s": 50},
}
FIRST_RUNS = {
    f"{scheme}-{name}": SMALL | given | {"scheme": scheme}
    for scheme in ("paper", "conservative")
    for name, given in IN_BOTH_SCHEMES.items()
} | {
    "conservative-sponge": SMALL | SPONGE | NOISY | {"scheme": "conservative", "wind_ms": -12},
    "conservative-radiating": SMALL | SPONGE | LINEAR | {"scheme": "conservative"},
}
RIDGE = {"case": "ridge", "nx": 24, "nlev": 16, "t_end_s": 3600}
RIDGE |= {"fields_every_s": 1800, "series_every_s": 150}
SECOND_RUNS = {
    "ridge": RIDGE,
    "ridge-kessler": RIDGE | {"microphysics": "kessler", "coriolis_per_s": 1e-4, "wind_ms": -15},
    "ridge-explicit": RIDGE | {"stepping": "explicit", "warming_k": 3},
    "ridge-dry": RIDGE | {"moisture": False, "mountain_height_m": 2500, "wind_ms": 8},
    "ridge-noisy": RIDGE | NOISY | {"sigma": 0.2},
    "ridge-measured": RIDGE | MEASURED,
    "split-instant": SMALL | {"scheme": "conservative", "stepping": "split"},
}
RUNS = {FIRST: FIRST_RUNS, SECOND: SECOND_RUNS}
STOPPED = {FIRST: ("paper-noisy", "conservative-sponge"), SECOND: ("ridge-noisy",)}
# The folder `shorter` of the second release holds the first half of this run.
CONTINUED = "ridge"
# The defaults of `case: ridge` follow from the terrain and the air.
RIDGES = {
    "plain": {},
    "low": {"mountain_height_m": 300},
    "narrow": {"mountain_width_m": 3000, "mountain_shape": "agnesi", "wind_ms": -8},
    "dry": {"moisture": False, "temperature_drop_k": 0, "mountain_height_m": 3000},
    "sheared": {"wind_shear_per_s": 0.002, "tropopause_m": 15_000, "warming_k": 10},
    "set": {"length_m": 300_000, "top_hpa": 50, "t_end_s": 7200},
    "measured": MEASURED,
}
TABLES = (
    "series",
    "convergence",
    "spectral_peaks",
    "non_gaussianity",
    "spectra",
    "densities",
    "patterns",
    "flat_against_mountain",
    "left_out",
)


def arguments_of(function):
    return [
        [name, argument.kind.name, repr(argument.default)]
        for name, argument in inspect.signature(function).parameters.items()
    ]


def public_names():
    """The arguments of each public function and method, and the bases of each class."""
    found = {}
    for module in (primeq_hpc, primeq_analysis, primeq_analysis.figures):
        for name in module.__all__:
            item, full_name = getattr(module, name), f"{module.__name__}.{name}"
            found[full_name] = arguments_of(item) if inspect.isfunction(item) else []
            if not inspect.isclass(item):
                continue
            for base in item.__mro__[1:]:
                found[f"{full_name} is a {base.__name__}"] = []
            if dataclasses.is_dataclass(item):
                found[full_name] = arguments_of(item)
            for method, function in inspect.getmembers(item, inspect.isfunction):
                if not method.startswith("_"):
                    found[f"{full_name}.{method}"] = arguments_of(function)
    return found


def as_module(*arguments):
    """The output of `python -m primeq_hpc.cli`, which saved batch scripts call."""
    command = [sys.executable, "-m", "primeq_hpc.cli", *map(str, arguments)]
    return subprocess.check_output(command, text=True)


def commands():
    """For each command, the words of its usage and its options with their defaults."""
    found = {}
    for name in ["", *re.findall(r"^  (\w+)  ", as_module("--help"), re.MULTILINE)]:
        text = as_module(*name.split(), "--help")
        found[name] = {
            "usage": re.findall(r"\w+", text.splitlines()[0].upper())[2:],
            "options": re.findall(r"^  (-[\w-]+)", text, re.MULTILINE),
            "defaults": re.findall(r"\[default: ([^];]*)", " ".join(text.split())),
        }
    return found


def stored_tables(folder):
    sweep = primeq_analysis.open_sweep(folder)
    return {"runs": sweep.runs} | {name: getattr(sweep, name)() for name in TABLES}
