"""Reading a long sounding, and cutting a transect from a large elevation model."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
import rasterio
from rasterio.transform import from_bounds
from rasterio.windows import Window

from benchmarks.figures import show
from primeq_hpc.readers import read_input

LEVELS, SIDE, ROWS_AT_ONCE = 100_000, 30_000, 512
HEADINGS = (
    *("time (s)", "lon", "lat", "pressure (hPa)", "height (m)", "temperature (C)"),
    *("dew point (C)", "RH (%)", "direction (deg)", "speed (m/s)", "u (m/s)", "v (m/s)"),
)


def _sounding(delimiter: str, decimal_mark: str) -> str:
    """With a value missing in every hundredth row."""
    z, chance = np.linspace(0, 30_000, LEVELS), np.random.default_rng(0)
    celsius = np.maximum(15 - 0.0065 * z, -56) + chance.normal(0, 0.05, LEVELS)
    others = chance.uniform(10, 30, (5, LEVELS))
    rows = np.array([z / 5, z / 1e4, z / 1e4, 1013 * np.exp(-z / 7500), z, celsius, celsius - 5])
    cells = np.char.mod("%.4f", np.vstack([rows, others]).T)
    cells[1::100, 6] = "M"
    text = "\n".join(map(delimiter.join, cells.tolist())).replace(".", decimal_mark)
    return delimiter.join(heading.replace(" ", "_") for heading in HEADINGS) + "\n" + text


def _soundings(scratch: Path) -> None:
    for name, marks in {"commas": ",.", "spaces": " .", "semicolons, decimal commas": ";,"}.items():
        text, times = _sounding(*marks), []
        for number in range(3):
            (path := scratch / f"{number}.csv").write_text(text)
            began = time.perf_counter()
            read_input("sounding_file", path)
            times.append(time.perf_counter() - began)
        show(f"s to read {LEVELS:,} levels, {name}", times, most=2)


def _peak_megabytes(code: str, *arguments: object) -> float:
    report = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read())); "
    command = [sys.executable, "-c", report + code, *map(str, arguments)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(said.partition("VmHWM:")[2].split()[0]) / 1000


def _month_of_era5(scratch: Path) -> None:
    sizes = {"valid_time": 744, "pressure_level": 37, "latitude": 40, "longitude": 40}
    units = ("hours since 2024-01-01", "hPa", "degrees_north", "degrees_east")
    axes = np.arange(744), np.linspace(1000, 100, 37), *[40 + np.arange(40) / 4] * 2
    p = axes[1][:, None, None] / 1000
    air = {"t": (288 * p**0.19, "K"), "q": (0.006 * p**4, "kg/kg"), "z": (7e4 * (1 - p), "m2/s2")}
    air |= {"u": (15 + p, "m/s"), "v": (p, "m/s")}
    noise = np.random.default_rng(0).normal(1, 1e-3, (37, 40, 40))
    for kind in ("NETCDF3_64BIT_OFFSET", "NETCDF4"):
        with netCDF4.Dataset(path := scratch / "era5.nc", "w", format=kind) as file:
            for (name, size), unit, values in zip(sizes.items(), units, axes, strict=True):
                file.createDimension(name, size)
                file.createVariable(name, "f8", name).units = unit
                file[name][:] = values
            for name, (values, unit) in air.items():
                file.createVariable(name, "f4", tuple(sizes), "zlib", complevel=1).units = unit
                file[name][:] = np.broadcast_to(values * noise, tuple(sizes.values()))
        code = "import sys; from primeq_hpc.config.values import parameter_values as read; "
        code += "read({'storm_file': sys.argv[1], 'sounding_at': '45,45'})"
        began, megabytes = time.perf_counter(), _peak_megabytes(code, path)
        show(f"s to read a point of a month of ERA5, {kind}", [time.perf_counter() - began])
        show("MB of memory for that", [megabytes], most=500)


def _transect(scratch: Path) -> None:
    place = {"crs": "EPSG:4326", "transform": from_bounds(7, 45, 10, 48, SIDE, SIDE)}
    heights = np.tile(np.linspace(0, 3000, SIDE, dtype="float32"), (ROWS_AT_ONCE, 1))
    path = scratch / "map.tif"
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, dtype="float32", **place) as raster:
        for row in range(0, SIDE, ROWS_AT_ONCE):
            part = heights[: SIDE - row]
            raster.write(part, 1, window=Window(0, row, SIDE, len(part)))
    line = ["--from", "45.2,7.2", "--to", "47.8,9.8", "--width-km", "20"]
    began, code = time.perf_counter(), "from primeq_hpc.cli import main; main()"
    megabytes = _peak_megabytes(code, "transect", path, *line, "--out", scratch / "line.csv")
    size = f"a map of {path.stat().st_size / 1e9:.1f} GB"
    show(f"s to cut a strip across {size}", [time.perf_counter() - began])
    show("its peak memory, MB", [megabytes], most=500)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _soundings(Path(scratch))
        _month_of_era5(Path(scratch))
        _transect(Path(scratch))
