import os
import subprocess
import sys

import pytest
from hypothesis import settings

from primeq_hpc.cluster.mpirun import limit_threads

limit_threads()  # the test processes fill the cores, and inherit this
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start primeq some hundred times
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # compile once, before the test processes start
        from primeq_hpc.schemes import BUILDS

        code = "import sys; from primeq_hpc.model.simulation import warm_up; warm_up(sys.argv[1:])"
        names = {build.kernels: name for name, build in BUILDS.items()}.values()
        for process in [subprocess.Popen([sys.executable, "-c", code, name]) for name in names]:
            assert process.wait() == 0


@pytest.fixture
def job_file(tmp_path):
    def write(content, name="job.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
