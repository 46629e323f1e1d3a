"""A launch that is told to stop, while a plugin never returns."""

import json
import os
import signal
import subprocess

import pytest

from tests.plugins.support import AT_REST
from tests.support import spawn, wait_until

pytestmark = pytest.mark.slow

CODE = """import itertools, time
from primeq_hpc.plugin import Plugin
def hang():
    open({mark!r}, "w").close()
    while True:
        try:
            {body}
        except BaseException:
            pass
{top}
class Hangs(Plugin):
    def tendencies(self, air):
        return hang() if air.time > 100 else {{}}
"""
ASLEEP, IN_COMPILED_CODE = "time.sleep(0.1)", "sum(itertools.repeat(0))"


@pytest.mark.parametrize(
    ("body", "top", "stop", "options"),
    [
        (IN_COMPILED_CODE, "", signal.SIGTERM, []),
        (ASLEEP, "hang()", signal.SIGTERM, []),
        (ASLEEP, "", signal.SIGINT, ["-n", 2]),
        (ASLEEP, "", None, ["--time-limit", "15s"]),
    ],
)
def test_the_launch_ends_and_names_the_plugin(body, top, stop, options, job_file, tmp_path):
    job_file(CODE.format(mark=str(mark := tmp_path / "mark"), body=body, top=top), "hangs.py")
    job = job_file(json.dumps({"plugins": ["hangs.py"], "parameters": AT_REST | {"dt_s": 20}}))
    launch = spawn("run", job, "--out", tmp_path / "out", *options)
    try:
        wait_until(mark.exists)
        if stop:
            os.killpg(launch.pid, stop)
        said, _ = launch.communicate(timeout=60)
    except (subprocess.TimeoutExpired, AssertionError):
        os.killpg(launch.pid, signal.SIGKILL)
        raise
    assert launch.returncode not in (0, 75)
    assert "hangs.py" in said
    assert "did not return" in said
    assert "Traceback" not in said
