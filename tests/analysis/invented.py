"""Sweeps whose series are invented, so that their statistics are known."""

import json
import zlib

import h5py
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from primeq_analysis import open_sweep

DT = 10.0
_USUAL = {"status": "done", "message": "", "cautions": "", "case": "mountain", "revision": 1}
_USUAL |= {"scheme": "conservative", "nx": 10, "nlev": 10, "length_m": 1e5, "sigma": 1.0, "seed": 0}


def red_runs(random, runs, samples, rho):
    """Stationary AR(1) noise of unit variance, on (run, time)."""
    shocks = random.normal(size=(runs, samples)) * np.sqrt(1 - rho**2)
    shocks[:, 0] = random.normal(size=runs)
    return lfilter([1], [1, -rho], shocks, axis=1)


def invented_sweep(folder, runs):
    """Each run is its parameters and its series `w_lee`, or a mapping of series at that probe.

    It is written as docs/files.md says.
    """
    rows, series = zip(*runs, strict=True)
    series = [each if isinstance(each, dict) else {"w_lee": each} for each in series]
    lengths = np.array([len(each["w_lee"]) for each in series])
    table = pd.DataFrame([_USUAL | row | {"chosen": " ".join(row)} for row in rows])
    table = table.assign(run_id=[f"{number:016x}" for number in table.index])
    table = table.assign(t_end_s=DT * (lengths - 1), series_every_s=DT)
    declared = {
        name: {"units": "m s-1", "long_name": "wind at the probe lee"} for name in series[0]
    }
    catalogue = json.dumps({"columns": {}, "series": declared, "caveats": []})
    with h5py.File(path := folder / "results.h5", "w") as file:
        file.attrs.update(format_version=3, catalogue=catalogue)
        file.attrs["catalogue_crc32"] = zlib.crc32(catalogue.encode())
        for name in table:
            is_text = isinstance(table[name][0], str)
            file[f"runs/{name}"] = np.array(list(table[name]), dtype="S" if is_text else None)
        file["runs"].attrs["columns"] = " ".join(table)
        file["series/start"], file["series/length"] = lengths.cumsum() - lengths, lengths
        file["series/series_time"] = np.concatenate([DT * np.arange(each) for each in lengths])
        for name in declared:
            file[f"series/{name}"] = np.concatenate([each[name] for each in series])
    return open_sweep(path, spinup_s=0)


def trials_of(folder, ensembles):
    """A sweep with a group for each array on (seed, time)."""
    runs = [
        ({"wind_ms": trial, "seed": seed}, values)
        for trial, ensemble in enumerate(ensembles)
        for seed, values in enumerate(ensemble)
    ]
    return invented_sweep(folder, runs)
