"""Running one of CM1's cases, and reading the GrADS files that it writes."""

import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

INPUTS = ("namelist.input", "input_sounding", "perts.dat")


def _read(folder: Path) -> xr.Dataset:
    """The scalar points of a run with one row along y, on (time, level, x)."""
    control = (folder / "cm1out_s.ctl").read_text()
    cells, first_km, step_km = re.search(r"xdef +(\d+) linear +(\S+) +(\S+)", control).groups()
    listed = re.findall(r"^(\w+) +(\d+) +99 ", control, re.MULTILINE)
    rows = [max(1, int(levels)) for _, levels in listed]
    values = np.fromfile(folder / "cm1out_s.dat", np.float32).reshape(-1, sum(rows), int(cells))
    parts = np.split(values.astype(float), np.cumsum(rows)[:-1], axis=1)
    fields = {
        name: (("time", "level", "x"), part) if int(levels) else (("time", "x"), part[:, 0])
        for (name, levels), part in zip(listed, parts, strict=True)
    }
    return xr.Dataset(
        fields, {"x": 1e3 * (float(first_km) + float(step_km) * np.arange(int(cells)))}
    )


def run_cm1(program: Path, case: Path) -> tuple[float, xr.Dataset]:
    """The seconds that it takes with its adaptive step, and its results."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # Over rough ground CM1 reads this table, which its build leaves beside the program.
        for path in (*(case / name for name in INPUTS), *program.parent.glob("LANDUSE.TBL")):
            shutil.copyfile(path, folder / path.name)
        namelist = folder / "namelist.input"
        namelist.write_text(re.sub(r"(adapt_dt\s*=\s*)0", r"\g<1>1", namelist.read_text()))
        began = time.perf_counter()
        done = subprocess.run([program], cwd=folder, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - began
        if "terminated normally" not in done.stdout:
            raise SystemExit(f"{program} failed on {case}:\n{(done.stdout + done.stderr)[-1500:]}")
        return seconds, _read(folder)
