"""Compiled kernels are kept, but never stale."""

import os
import shutil
import subprocess
import sys

from primeq_hpc import simulate
from primeq_hpc.schemes.paper.step import fill_centres, take_steps
from tests.support import ROOT

PROBE = """
from primeq_hpc.compiler.jit import kernel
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


def test_editing_an_inlined_formula_recompiles_its_callers(tmp_path):
    shutil.copytree(ROOT / "primeq_hpc", tmp_path / "primeq_hpc")
    (tmp_path / "probe.py").write_text(PROBE)
    assert (ask(tmp_path), ask(tmp_path)) == ([2.5008e6, 0], [2.5008e6, 1])
    source = tmp_path / "primeq_hpc/physics/thermodynamics.py"
    source.write_text(source.read_text().replace("2.5008e6", "2.6008e6"))
    assert ask(tmp_path) == [2.6008e6, 0]


def test_with_no_home_to_write_in_the_cache_moves_and_the_install_is_untouched(tmp_path):
    (tmp_path / "probe.py").write_text(PROBE)
    (tmp_path / "scratch").mkdir()
    homeless = {"HOME": "/dev/null", "TMPDIR": str(tmp_path / "scratch")}
    assert [ask(tmp_path, **homeless)[1] for _ in range(2)] == [0, 1]
    assert {path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbc")} == {"scratch"}


def test_no_grid_or_parameter_needs_another_compilation():
    simulate(case="manufactured", resolution=9)
    simulate(nx=33, nlev=5, t_end_s=3.3, sigma=1, moisture=False, top_hpa=200, average_u_every=0)
    assert len(take_steps.signatures) == len(fill_centres.signatures) == 1
