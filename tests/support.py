"""Ways to run the product that several tests share."""

import json
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import NamedTemporaryFile

import h5py
import numpy as np

from primeq_hpc.cluster.world import World
from primeq_hpc.config.cases import BASELINES
from primeq_hpc.config.checks import checked
from primeq_hpc.config.parameters import complete
from primeq_hpc.config.values import parameter_values
from primeq_hpc.jobfile.job import Job
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.physics.probes import NO_PROBES
from primeq_hpc.stop import STOP
from primeq_hpc.sweep.launch import Launch, Options

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
TIMEOUT_S = 1800
# The physics of theory, and of most comparisons with CM1.
BARE_RIDGE = {"case": "ridge", "hydrostatic": True, "roughness_m": 0, "coriolis_per_s": 0}


def parameters(**given):
    return checked(parameter_values(given))


def as_released(**given):
    """These parameters, and whichever others give their set-up under the defaults of 94c9c76."""
    values = parameter_values(given)
    then = complete(values, BASELINES)
    if then.case == "ridge" and not then.probes:
        then = then.model_copy(update={"probes": NO_PROBES})
    while changed := {
        name: value for name, value in then if value != getattr(complete(values), name)
    }:
        changed = {name: value for name, value in changed.items() if value is not None}
        assert changed, "no job can unset a parameter"
        given, values = given | changed, values | changed
    return given


def finish(simulation):
    while not simulation.finished:
        simulation.advance(lambda *_: None)
    return simulation


def start(**given):
    return Simulation(parameters(**given))


def assert_restarts_bit_for_bit(**given):
    """Restart a run after every slice. Returns the unbroken one."""
    whole, broken = finish(start(**given)), start(**given)
    while not broken.finished:
        broken.advance(lambda *_: None)
        saved, broken = broken.snapshot(), start(**given)
        broken.restore(saved)
    for name, values in whole.snapshot().items():
        assert name == "wall_s" or values.tobytes() == broken.snapshot()[name].tobytes(), name
    assert whole.results() | {"wall_s": 0} == broken.results() | {"wall_s": 0}
    return whole


def command(*arguments, bin=BIN):
    return [str(bin / "primeq"), *map(str, arguments)]


def _run_preloaded(*arguments):
    from tests.preloaded import run

    run(*arguments)


def _forked(arguments, cwd):
    server = multiprocessing.get_context("forkserver")
    server.set_forkserver_preload(["tests.preloaded", __name__])
    with NamedTemporaryFile("r") as stdout, NamedTemporaryFile("r") as stderr:
        given = (arguments, dict(os.environ), cwd or os.getcwd(), stdout.name, stderr.name)
        (process := server.Process(target=_run_preloaded, args=given, daemon=True)).start()
        process.join(TIMEOUT_S)
        process.kill()
        return subprocess.CompletedProcess(
            arguments, process.exitcode, stdout.read(), stderr.read()
        )


def primeq(*arguments, status=0, under=(), env=None, cwd=None, bin=BIN):
    """Run the command, and check its exit status and that it ends without a traceback.

    It gets a new interpreter if it starts MPI ranks, or is given `under`, `env` or `bin`.
    """
    if under or env is not None or bin != BIN or "-n" in arguments or "doctor" in arguments:
        done = subprocess.run(
            [*map(str, under), *command(*arguments, bin=bin)],
            input="",
            capture_output=True,
            text=True,
            timeout=TIMEOUT_S,
            env=os.environ | (env or {}),
            cwd=cwd,
        )
    else:
        done = _forked(list(map(str, arguments)), cwd)
    assert done.returncode == status, done.stdout + done.stderr
    assert status == 70 or "Traceback" not in done.stderr
    return done


def launch_here(job, out, *settings):
    """What `primeq run` does on one rank, without the seconds that a new process takes."""
    return Launch(Options(lambda: Job(Path(job), settings), Path(out))).run(World())


def spawn(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    return subprocess.Popen(command(*arguments), text=True, start_new_session=True, **pipes)


def status(folder):
    return json.loads(primeq("status", folder, "--json").stdout)


def wait_until(condition, seconds=120, pause=0.01):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)
    return value


def contents(path):
    """Every dataset of a file as bytes, less the timings."""
    found = {}

    def note(name, node):
        if isinstance(node, h5py.Dataset) and not name.endswith("wall_s"):
            found[name] = (node.shape, np.asarray(node[()]).tobytes())

    with h5py.File(path, locking=False) as file:
        file.visititems(note)
    return found


def numbers(folder):
    """Every number that a sweep stored."""
    paths = [folder / "results.h5", *folder.glob("runs/*.h5")]
    return {path.name: contents(path) for path in paths}


def stamps(folder):
    """What changes if a run is computed again."""
    return {path.name: path.stat().st_ctime_ns for path in folder.glob("runs/*.h5")}


# jobs/mountain-wave.yaml with a hill of 100 m on a coarse grid. Its drag is 0.96 of theory's.
SOUND_WAVE = {
    "scheme": "conservative",
    "moisture": False,
    "surface_temperature_k": 250,
    "temperature_drop_k": 0,
    "wind_ms": 20,
    "wind_wave_ms": 0,
    "mountain_shape": "agnesi",
    "mountain_height_m": 100,
    "mountain_width_m": 10_000,
    "length_m": 240_000,
    "top_hpa": 16,
    "sponge_base_hpa": 130,
    "levels": "log",
    "nx": 80,
    "nlev": 50,
    "t_end_s": 30_000,
    "series_every_s": 1000,
    "fields_every_s": 2500,
}


def job_text(parameters, **sweep):
    """A job file's text. None leaves a parameter at its default."""
    fixed = {k: v for k, v in parameters.items() if v is not None and k not in sweep}
    return json.dumps({"parameters": fixed, "sweep": sweep})


def pause(executor, run, fraction):
    """Compute a run in this process until it has passed a fraction, and then tell it to stop."""

    def report(now):
        STOP.causes += ["a test"] * (now.fraction >= fraction)

    try:
        outcome = executor.compute(run, report)
    finally:
        STOP.causes.clear()
    assert outcome.status == "paused"
