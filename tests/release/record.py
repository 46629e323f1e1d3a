"""Wrote the folder d8cccd7/, from that commit's code. It runs with no other.

With the release unpacked in RELEASE, from this folder:

    PYTHONPATH=RELEASE:RELEASE/analysis python record.py
"""

import json
import warnings

import numpy as np
from observe import RECORDED, RUNS, as_module, commands, public_names, stored_tables

from primeq_hpc import simulate
from primeq_hpc.parameters import Parameters
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.compute import Computer
from primeq_hpc.sweep.job import Job

SWEEP = """\
parameters: {nlev: 5, t_end_s: 1260, noise_radius_m: 4000, noise_top_m: 9000}
sweep:
  sigma: [0, 2]
  mountain_height_hpa: [0, 250]
  nx: [9, 14, 21]
  seed: {count: 2}
exclude:
  - {sigma: 0, seed: 1}
  - {sigma: 0, mountain_height_hpa: 0}
  - {sigma: 2, nx: [9, 14]}
"""
STOPPED = ("paper-noisy", "conservative-sponge")


def record_parameters():
    fields = {}
    for name, field in Parameters.model_fields.items():
        bounds = {key: getattr(b, key) for b in field.metadata for key in b.__slots__}
        fields[name] = {"default": field.default, "bounds": bounds}
    return fields


def record_numbers():
    arrays, attributes = {}, {}
    for name, given in RUNS.items():
        run = simulate(**given)
        arrays |= {f"{name}/{variable}": run[variable].values for variable in run.variables}
        attributes[name] = dict(run.attrs)
    np.savez_compressed(RECORDED / "numbers.npz", **arrays)
    variables = {name: [run[name].dims, run[name].attrs] for name in run.variables}
    return attributes, variables


def record_sweep(scratch):
    scratch.write_text("name: sweep\n" + SWEEP)
    as_module("run", scratch, "--out", RECORDED / "sweep")
    (RECORDED / "tables").mkdir()
    for name, table in stored_tables(RECORDED / "sweep").items():
        table.to_csv(RECORDED / f"tables/{name}.csv", index=False, float_format="%.10g")


def record_checkpoints(scratch):
    computer = Computer(SweepFolder(RECORDED / "stopped"), 1e9, "none", print)
    for name in STOPPED:
        scratch.write_text(json.dumps({"parameters": RUNS[name]}))
        computer.compute(Job(scratch).plan().runs[0], lambda now: now.fraction < 0.55)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    attributes, variables = record_numbers()
    jobs = sorted(RECORDED.glob("jobs/*.yaml"))
    surface = {
        "names": public_names(),
        "commands": commands(),
        "parameters": record_parameters(),
        "run_ids": {job.name: [run.id for run in Job(job).plan().runs] for job in jobs},
        "attributes": attributes,
        "variables": variables,
    }
    for name, content in surface.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (RECORDED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    record_sweep(scratch := RECORDED / "scratch.yaml")
    record_checkpoints(scratch)
    scratch.unlink()
