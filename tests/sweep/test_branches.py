"""The noise, the time and the groups of runs that start from others."""

import shutil

import h5py
import numpy as np
import pytest

from primeq_analysis import open_sweep
from primeq_hpc import InputError, simulate
from tests.plugins.support import plugin_in
from tests.support import contents, job_text, launch_here, primeq

pytestmark = pytest.mark.xdist_group("branches")

FLAT = {"scheme": "conservative", "nx": 24, "nlev": 12, "moisture": False, "wind_wave_ms": 0}
FLAT |= {"series_every_s": 30}
CALM = FLAT | {"mountain_height_hpa": 0, "t_end_s": 3000}
CALM |= {"probes": {"p": {"x_m": 22_000, "height_m": 1000}}}
SMOOTH = {"noise": "smooth", "sigma": 0.05, "noise_radius_m": 8000, "noise_time_s": 0}
OF_A_PLUGIN = """
def is_noisy(self): return True
def tendencies(self, air): return {"u": %s * np.exp(-air.height / 1000 - (air.x / 9e3 - 2) ** 2)}
"""
# The increments of 100 samples of independent noise correlate by 0 ± 0.1.
MOST_BY_CHANCE = 0.4


def swept(folder, parameters, plugins=(), **sweep):
    """The sweep, and the files of its runs."""
    folder.mkdir(exist_ok=True)
    text = job_text(parameters, **sweep)
    listed = f'{{"plugins": {list(map(str, plugins))}, ' if plugins else "{"
    (folder / "job.yaml").write_text(listed + text[1:])
    launch_here(folder / "job.yaml", folder)
    found = open_sweep(folder)
    return found, [f"{folder}/runs/{run_id}.h5" for run_id in found.runs.query("in_job").run_id]


@pytest.fixture(scope="module")
def parents(tmp_path_factory):
    return swept(tmp_path_factory.mktemp("parents"), CALM | SMOOTH, seed=[0, 1, 2])[1]


@pytest.mark.parametrize("noise", ["smooth", "balls", "air.noise()", "air.random.normal()"])
def test_no_generation_repeats_the_noise_of_an_earlier_one(noise, tmp_path):
    given, plugins = CALM | SMOOTH, []
    if noise == "balls":
        given = CALM | {"sigma": 0.05, "noise_radius_m": 4000, "noise_top_m": 8000}
    elif noise != "smooth":
        given, plugins = CALM | {"dt_s": 10}, [plugin_in(tmp_path, OF_A_PLUGIN % f"0.01 * {noise}")]
    kicks, start = [], None
    for generation in "abc":
        sweep, (start,) = swept(tmp_path / generation, given | {"start_from": start}, plugins)
        kicks.append(np.diff(sweep.series().u_p))
    assert abs(np.corrcoef(kicks) - np.eye(3)).max() < MOST_BY_CHANCE


def test_children_of_one_seed_have_independent_noise_if_their_parents_had(parents):
    kicks = [np.diff(simulate(**CALM | SMOOTH, start_from=each).u_p) for each in parents]
    assert abs(np.corrcoef(kicks) - np.eye(3)).max() < MOST_BY_CHANCE


def test_a_calm_spin_up_leaves_the_noise_and_the_revision_as_they_were(tmp_path):
    _, (calm,) = swept(tmp_path, CALM)
    child, alone = simulate(**CALM | SMOOTH, start_from=calm), simulate(**CALM | SMOOTH)
    assert child.revision == alone.revision
    np.testing.assert_allclose(child.u_p, alone.u_p, rtol=1e-6)


def test_a_plugins_time_goes_on_from_its_parents(tmp_path):
    body = """
    elapsed = field("s2", "integral of the time")
    def tendencies(self, air): return {"elapsed": air.time}
    @series("s", "the time that a forcing would use")
    def seen(self, air): return air.time
    """
    plugins, start = [plugin_in(tmp_path, body)], None
    for began in (0, 300, 600):
        given = CALM | {"t_end_s": 300, "start_from": start}
        sweep, (start,) = swept(tmp_path / str(began), given, plugins)
        run = sweep.dataset(sweep.runs.run_id[0])
        np.testing.assert_array_equal(run.seen, began + run.series_time)
        assert run.elapsed[-1, 6, 12] == pytest.approx((began + 300) ** 2 / 2, rel=1e-3)
        assert run.revision == 1 + bool(began)


@pytest.mark.slow
def test_cousins_form_one_group_in_every_generation(parents, tmp_path):
    longer = CALM | SMOOTH | {"t_end_s": 6000}
    for name in ("children", "grandchildren"):
        members = {"start_from": parents, "seed": [10, 11, 12]}
        sweep, parents = swept(tmp_path / name, longer, zip=members)
        assert list(sweep.moments("u_p").set_index("start_from").runs) == [3]
        assert list(sweep.multilevel("rms_u").seeds) == ["3"]
    primeq("report", tmp_path / name)


def test_parents_that_differ_in_more_than_their_seed_are_kept_apart(parents, tmp_path):
    _, others = swept(tmp_path / "strong", CALM | SMOOTH | {"sigma": 0.1}, seed=[0, 1])
    members = {"start_from": parents + others, "seed": list(range(5))}
    sweep, _ = swept(tmp_path / "children", CALM | SMOOTH | {"t_end_s": 60}, zip=members)
    assert sorted(sweep.multilevel("rms_u").seeds) == ["2", "3"]


def test_calm_and_noisy_children_of_one_release_are_compared(parents, tmp_path):
    given = CALM | SMOOTH | {"t_end_s": 60, "start_from": parents[0]}
    sweep, _ = swept(tmp_path, given, sigma=[0, 0.05, 0.1], seed=[0, 1])
    assert (sweep.swept, set(sweep.runs.revision)) == (["sigma", "seed"], {1, 2})


@pytest.mark.parametrize("name", ["T", "u", "omega"])
def test_a_file_whose_last_field_was_edited_is_refused(name, parents, tmp_path):
    with h5py.File(edited := shutil.copy(parents[0], tmp_path), "r+") as file:
        file[name][-1] = np.roll(file[name][-1], 1, axis=1)  # which leaves its rms as it was
    with pytest.raises(InputError, match=f"has been edited: its last {name} is not"):
        simulate(**CALM, start_from=edited)


@pytest.mark.parametrize("moved", ["a probe", "a plugin's x"])
def test_a_run_is_not_continued_over_a_transect_whose_distances_have_shifted(moved, tmp_path):
    def lay_transect(shift_km):
        rows = (f"{x + shift_km},{400 * np.exp(-(((x - 30) / 8) ** 2)):.1f}\n" for x in range(61))
        (tmp_path / "ridge.csv").write_text("distance_km,height_m\n" + "".join(rows))

    given = FLAT | {"terrain_file": str(tmp_path / "ridge.csv"), "fields_every_s": 300}
    plugins = [plugin_in(tmp_path, "def tendencies(self, air): return {'T': 1e-8 * air.x}")]
    if moved == "a probe":
        given, plugins = given | {"probes": {"lee": {"x_m": 40_000, "height_m": 500}}}, []
    lay_transect(0)
    swept(tmp_path / "continued", given | {"t_end_s": 600}, plugins)
    lay_transect(10)
    continued, anew = (
        contents(*swept(tmp_path / out, given | {"t_end_s": 1200}, plugins)[1])
        for out in ("continued", "anew")
    )
    assert continued == anew
