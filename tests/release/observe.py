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

RECORDED = Path(__file__).with_name("d8cccd7")

SMALL = {"nx": 21, "nlev": 10, "t_end_s": 900, "fields_every_s": 450, "series_every_s": 180}
NOISY = {"sigma": 2, "seed": 7, "noise_radius_m": 4000, "noise_top_m": 9000}
MEASURED = {
    "sounding_file": RECORDED / "jobs/data/pacific-westerly.csv",
    "terrain_file": RECORDED / "jobs/data/vancouver-island.csv",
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
RUNS = {
    f"{scheme}-{name}": SMALL | given | {"scheme": scheme}
    for scheme in ("paper", "conservative")
    for name, given in IN_BOTH_SCHEMES.items()
} | {
    "conservative-sponge": SMALL | SPONGE | NOISY | {"scheme": "conservative", "wind_ms": -12},
    "conservative-radiating": SMALL | SPONGE | LINEAR | {"scheme": "conservative"},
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
