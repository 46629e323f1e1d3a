import pytest

from tests.support import primeq

JOB = """
parameters: {t_end_s: 2000, fields_every_s: 500}
sweep:
  sigma: [0, 5]
  mountain_height_hpa: [0, 250]
  resolution: [16, 24, 36]
  seed: {count: 3}
exclude: [{sigma: 0, seed: [1, 2]}]
"""


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "job.yaml").write_text(JOB)
    primeq("run", folder / "job.yaml", "--out", folder)
    return folder
