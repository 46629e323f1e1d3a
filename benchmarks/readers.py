"""Reading a long sounding, and cutting a transect from a large elevation model."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def _transect(scratch: Path) -> None:
    place = {"crs": "EPSG:4326", "transform": from_bounds(7, 45, 10, 48, SIDE, SIDE)}
    heights = np.tile(np.linspace(0, 3000, SIDE, dtype="float32"), (ROWS_AT_ONCE, 1))
    path = scratch / "map.tif"
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, dtype="float32", **place) as raster:
        for row in range(0, SIDE, ROWS_AT_ONCE):
            part = heights[: SIDE - row]
            raster.write(part, 1, window=Window(0, row, SIDE, len(part)))
    code = (
        "import atexit; from primeq_hpc.cli import main;"
        "atexit.register(lambda: print(open('/proc/self/status').read())); main()"
    )
    line = ["--from", "45.2,7.2", "--to", "47.8,9.8", "--width-km", "20"]
    command = [sys.executable, "-c", code, "transect", path, *line, "--out", scratch / "line.csv"]
    began = time.perf_counter()
    said = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
    size = f"a map of {path.stat().st_size / 1e9:.1f} GB"
    show(f"s to cut a strip across {size}", [time.perf_counter() - began])
    show("its peak memory, MB", [int(said.split("VmHWM:")[1].split()[0]) / 1e3], most=500)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _soundings(Path(scratch))
        _transect(Path(scratch))
