"""Users' text in figures, and errors that name their true cause."""

import json

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from primeq_analysis import AnalysisError, figures, open_sweep
from primeq_analysis.sweep import files_of
from primeq_hpc import InputError, simulate
from tests.plugins.support import FLOW, plugin_in
from tests.support import job_text, launch_here, primeq

pytestmark = pytest.mark.xdist_group("messages")

UNIT = r"$\x$"
FORMULAS = f"""
gain = parameter(1.0, {UNIT!r}, {UNIT!r})
dye = field({UNIT!r}, {UNIT!r})
def is_noisy(self): return True
def tendencies(self, air): return {{"T": 1e-3 * self.gain * air.noise(), "dye": air.height}}
@series({UNIT!r}, {UNIT!r})
def warmest(self, air): return air.T.max()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formulas")
    given = FLOW | {"series_every_s": 10, "t_end_s": 2000, "store": "last"}
    job = json.loads(job_text(given, gain=[1, 2], mountain_height_hpa=[0, 30], seed=[0, 1]))
    job["plugins"] = [str(plugin_in(folder, FORMULAS, "$a_$.py"))]
    (folder / "job.yaml").write_text(json.dumps(job))
    launch_here(folder / "job.yaml", folder)
    return folder


@pytest.mark.slow
def test_a_unit_that_looks_like_a_formula_is_drawn_as_it_is(folder):
    sweep = open_sweep(folder)
    run = sweep.dataset(sweep.runs.run_id[0])
    for draw, *arguments in [
        (figures.against, sweep.runs, "warmest.mean", "gain"),
        (figures.against, sweep.runs, "rms_u", "mountain_height_hpa", ["gain"]),
        (figures.spectra, sweep.spectra("warmest")),
        (figures.norms, run, "warmest"),
        (figures.cross_section, run, "dye"),
        (figures.profile, run, "dye"),
    ]:
        draw(*arguments, ax=(figure := Figure()).subplots())
        figure.draw_without_rendering()
        texts = figure.findobj(Text)
        assert any(UNIT in text.get_text() for text in texts), draw
    primeq("report", folder)


@pytest.mark.parametrize("declared", [r"'\ud800', 'a'", r"'K', 'a \ud800'", r"'K', 'a \0'"])
def test_text_that_no_file_can_hold_is_refused_when_the_plugin_is_read(declared, tmp_path):
    plugin = plugin_in(tmp_path, f"@series({declared})\ndef mine(self, air): return 1")
    with pytest.raises(InputError, match=r"mine\.py:4: .* not UTF-8"):
        simulate(**FLOW, plugins=[plugin])


def test_a_failure_whose_message_no_file_can_hold_is_stored(job_file, tmp_path):
    body = "def tendencies(self, air):\n    assert air.time < 600, '\\ud800'\n    return {}"
    job = {"plugins": [str(plugin_in(tmp_path, body))], "parameters": FLOW}
    assert launch_here(job_file(json.dumps(job)), tmp_path / "out") == 1
    assert "AssertionError: ?" in open_sweep(tmp_path / "out").runs.message[0]


def test_a_column_that_the_user_has_dropped_is_no_damage(folder):
    sweep = open_sweep(folder)
    whole = sweep.ensemble("u").mean
    sweep.runs = sweep.runs.drop(columns=["seed", "status"])
    assert sweep.ensemble("u").mean.u.equals(whole.u)
    assert len(sweep.moments("warmest")) == 4
    with pytest.raises(KeyError, match="mine"), files_of(sweep).held_open():
        raise KeyError("mine")
    sweep.runs = sweep.runs.drop(columns="run_id")
    with pytest.raises(AnalysisError, match="lost its column run_id"):
        sweep.eofs("u")


def test_flat_against_mountain_says_that_it_needs_all_the_fields(folder):
    with pytest.raises(AnalysisError, match="needs store: all"):
        open_sweep(folder).flat_against_mountain()
