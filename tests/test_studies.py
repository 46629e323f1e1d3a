"""Small versions of the scripts in analysis/studies, and the manual's example of a `Model`."""

import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support import BIN, ROOT

pytestmark = pytest.mark.slow


@pytest.fixture
def study(tmp_path):
    def run(name, launcher=(sys.executable,)):
        command = [*launcher, ROOT / f"analysis/studies/{name}.py", tmp_path / "a.png", "--small"]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert (tmp_path / "a.png").stat().st_size > 10_000
        return pd.read_csv(io.StringIO(done.stdout), index_col=0)

    return run


def test_errors_die_away_in_a_small_wave_and_grow_in_a_breaking_one(study):
    small, breaking = study("predictability").itertuples()
    assert small.per_hour + small.margin < 0 < breaking.per_hour


def test_the_filter_halves_the_error_of_a_free_ensemble(study):
    errors = study("assimilation").rms_error_ms
    assert errors["filter"] < errors["free ensemble"] / 2


def test_splitting_agrees_with_plain_sampling(study):
    table = study("rare_gust", (BIN / "mpirun", "-n", "2", sys.executable, "-m", "mpi4py.futures"))
    assert len(both := table.dropna(subset=["plain", "splitting"])[:5]) == 5
    assert (
        abs(both.plain - both.splitting) < np.hypot(both.plain_margin, both.splitting_margin)
    ).all()


def test_the_manuals_twin_parts_from_its_model(capsys):
    page = (ROOT / "docs/python.md").read_text().partition("## A model that you drive")[2]
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    assert 0 < abs(float(capsys.readouterr().out.split()[1])) < 5
