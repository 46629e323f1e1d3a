"""Wrote the folder 7e75deb/, from that commit's code. It runs with no other.

With the release installed from the clone RELEASE, from this folder:

    RELEASE/.venv/bin/python record.py

The version of this script in that commit wrote d8cccd7/.
"""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
from observe import (
    CONTINUED,
    RIDGES,
    RUNS,
    SECOND,
    STOPPED,
    as_module,
    commands,
    public_names,
    stored_tables,
)

import primeq_hpc
from primeq_analysis import open_sweep
from primeq_hpc.config.checks import checked
from primeq_hpc.config.parameters import DECLARED
from primeq_hpc.config.values import parameter_value
from primeq_hpc.jobfile.job import Job
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.executor import RunExecutor

SWEEP = """\
name: sweep
parameters:
  {case: ridge, nlev: 8, t_end_s: 3600, fields_every_s: 900, series_every_s: 25,
   microphysics: kessler, noise_radius_m: 10000, noise_top_m: 20000}
sweep: {sigma: [0, 0.2], nx: [8, 12, 18], seed: {count: 2}}
exclude: [{sigma: 0, seed: 1}, {sigma: 0.2, nx: [8, 12]}]
"""


def values_of(**given):
    return checked({name: parameter_value(name, value) for name, value in given.items()}).plain()


def record_parameters():
    defaults, fields = values_of(), {}
    for name, field in DECLARED.items():
        bounds = {key: getattr(b, key) for b in field.metadata for key in b.__slots__}
        fields[name] = {"default": defaults[name], "bounds": bounds}
    return fields


def record_numbers():
    arrays, attributes, variables = {}, {}, {}
    for name, given in RUNS[SECOND].items():
        run = primeq_hpc.simulate(**given)
        arrays |= {f"{name}/{variable}": run[variable].values for variable in run.variables}
        attributes[name] = dict(run.attrs)
        variables |= {each: [run[each].dims, run[each].attrs] for each in run.variables}
    np.savez_compressed(SECOND / "numbers.npz", **arrays)
    return attributes, variables


def record_sweep(scratch):
    scratch.write_text(SWEEP)
    as_module("run", scratch, "--out", SECOND / "sweep")
    open_sweep(SECOND / "sweep").derive(peak_ms=lambda run: run.u.max())
    (SECOND / "tables").mkdir()
    for name, table in stored_tables(SECOND / "sweep").items():
        if len(table):
            table.to_csv(SECOND / f"tables/{name}.csv", index=False, float_format="%.10g")


def record_unfinished_runs(scratch):
    executor = RunExecutor(SweepFolder(SECOND / "stopped"), 1e9, "none", print)
    for name in STOPPED[SECOND]:
        scratch.write_text(json.dumps({"parameters": RUNS[SECOND][name]}))
        executor.compute(Job(scratch).plan().runs[0], lambda now: now.fraction < 0.55)
    scratch.write_text(json.dumps({"parameters": RUNS[SECOND][CONTINUED] | {"t_end_s": 1800}}))
    as_module("run", scratch, "--out", SECOND / "shorter")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    shutil.copytree(Path(primeq_hpc.__file__).parents[1] / "jobs", SECOND / "jobs")
    attributes, variables = record_numbers()
    jobs = sorted(SECOND.glob("jobs/*.yaml"))
    surface = {
        "names": public_names(),
        "commands": commands(),
        "parameters": record_parameters(),
        "ridges": {name: values_of(case="ridge", **given) for name, given in RIDGES.items()},
        "run_ids": {job.name: [run.id for run in Job(job).plan().runs] for job in jobs},
        "attributes": attributes,
        "variables": variables,
    }
    for name, content in surface.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (SECOND / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    record_sweep(scratch := SECOND / "scratch.yaml")
    record_unfinished_runs(scratch)
    scratch.unlink()
