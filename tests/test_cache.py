"""Compiled kernels are kept, but never stale."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from primeq_hpc import simulate
from primeq_hpc.cli import doctor
from primeq_hpc.model.simulation import warm_up
from primeq_hpc.schemes import BUILDS
from primeq_hpc.simd.cache import cache_folder, kernel_sources
from tests.support import ROOT, primeq

PROBE = """
from primeq_hpc.cli import doctor
from primeq_hpc.simd.jit import kernel
from primeq_hpc.physics.thermodynamics import latent_heat

@kernel
def heat():
    return latent_heat(275.0)
"""


def ask(folder, **environment):
    code = "from probe import heat; print(heat(), sum(heat.stats.cache_hits.values()))"
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder)} | environment
    output = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment)
    return [float(word) for word in output.split()]


@pytest.mark.slow
def test_editing_an_inlined_formula_recompiles_its_callers(tmp_path):
    shutil.copytree(ROOT / "primeq_hpc", tmp_path / "primeq_hpc")
    (tmp_path / "probe.py").write_text(PROBE)
    assert (ask(tmp_path), ask(tmp_path)) == ([2.5008e6, 0], [2.5008e6, 1])
    source = tmp_path / "primeq_hpc/physics/thermodynamics.py"
    source.write_text(source.read_text().replace("2.5008e6", "2.6008e6"))
    assert ask(tmp_path) == [2.6008e6, 0]


@pytest.mark.slow
def test_with_no_home_to_write_in_the_cache_moves_and_the_install_is_untouched(tmp_path):
    (tmp_path / "probe.py").write_text(PROBE)
    (tmp_path / "scratch").mkdir()
    homeless = {"HOME": "/dev/null", "TMPDIR": str(tmp_path / "scratch")}
    assert [ask(tmp_path, **homeless)[1] for _ in range(2)] == [0, 1]
    assert {path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbc")} == {"scratch"}


@pytest.mark.filterwarnings("ignore:the upstream air")
def test_no_grid_or_parameter_needs_another_compilation():
    warm_up(BUILDS)
    simulate(case="manufactured", resolution=9)
    simulate(nx=33, nlev=5, t_end_s=3.3, sigma=1, moisture=False, top_hpa=200, average_u_every=0)
    for stepping in ("explicit", "split"):
        for given in (
            {"sigma": 1, "microphysics": "kessler", "coriolis_per_s": 1e-4},
            {"sponge_base_hpa": 400, "dt_s": 1, "moisture": False},
            {"case": "manufactured"},
            {"noise": "smooth", "sigma": 0.1, "sigma_temperature": 0.1},
            {"roughness_m": 1, "storm_file": pd.DataFrame({"time_h": [0, 1], "wind_ms": [5, 9]})},
        ):
            simulate(scheme="conservative", stepping=stepping, resolution=8, t_end_s=2, **given)
    kernels = {kernel for build in BUILDS.values() for kernel in build.kernels}
    assert not {each.__name__: each.signatures for each in kernels if len(each.signatures) != 1}


def test_every_file_that_a_kernel_can_reach_counts_in_the_name_of_the_cache():
    with_kernels = [
        path for path in (ROOT / "primeq_hpc").rglob("*.py") if "@kernel" in path.read_text()
    ]
    modules = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in with_kernels]
    code = (
        f"import sys, {', '.join(modules)}\n"
        "print(*(m.__file__ for name, m in sys.modules.items() if name.startswith('primeq')))"
    )
    reached = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert str(ROOT / "primeq_hpc/processes/instant_rain.py") in reached
    assert reached <= set(map(str, kernel_sources()))


@pytest.mark.slow
def test_doctor_says_which_schemes_a_launch_would_have_to_compile(tmp_path):
    def state(**environment):
        text = primeq("doctor", env={"MPI4PY_LIBMPI": "/nowhere"} | environment).stdout
        return re.search(r"^cache .*\((.*)\)$", text, re.MULTILINE)[1]

    ours = shutil.copytree(cache_folder(), tmp_path / "cache" / cache_folder().name)
    copied = {"NUMBA_CACHE_DIR": str(ours.parent)}
    assert state(**copied) == "warm"
    # numba keeps the code of another checkout apart, although its files are the same.
    shutil.copytree(ROOT / "primeq_hpc", tmp_path / "primeq_hpc")
    assert state(**copied, PYTHONPATH=str(tmp_path)).startswith("empty")
    for folder in ours.glob("conservative*"):
        shutil.rmtree(folder)
    assert state(**copied).startswith("warm for paper, rough ground;")


@pytest.mark.parametrize(("machine", "said"), [("arm64", "neon"), ("ppc64le", "not listed")])
def test_the_doctor_calls_no_cpu_narrow_only_because_llvm_lists_nothing(monkeypatch, machine, said):
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr("primeq_hpc.simd.cache.cpu_features", lambda: "")
    assert said in next(doctor._cpu())[1]
