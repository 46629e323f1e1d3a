"""What a run records at the rate of its series, and what `store` keeps of the rest."""

import platform
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import interp1d

from primeq_analysis import open_sweep, with_derived
from primeq_hpc import InputError, run_sweep, simulate
from primeq_hpc.config.variants import variants_of
from primeq_hpc.jobfile.job import Job
from primeq_hpc.model.simulation import Simulation
from tests.support import (
    BARE_RIDGE,
    ROOT,
    assert_restarts_bit_for_bit,
    finish,
    job_text,
    launch_here,
    parameters,
    primeq,
)

PROBES = {
    "lee": {"x_m": 15_000, "height_m": 1500},
    "summit": {"x_m": 0, "height_m": 0},
    "upstream": {"x_m": -9000.5, "height_m": 700},  # T_upstream is also a variable
}
NOISE = {"sigma": 0.3, "noise_radius_m": 3000, "noise_top_m": 7000}
PROBED = NOISE | {"probes": PROBES, "nx": 30, "nlev": 20, "t_end_s": 1800, "series_every_s": 90}
SCHEMES = {"ridge": PROBED | {**BARE_RIDGE, "length_m": 150_000}, "paper": PROBED}
MEANS = ("drag_mean_n_per_m", "lee_wind_max_ms", "blocked_depth_m", "steady")
each_scheme = pytest.mark.parametrize("given", SCHEMES.values(), ids=SCHEMES)


def interpolated(run, name, x_m, height_m):
    heights = (run.z_upstream - run.terrain).values
    at_height = [
        interp1d(heights[:, i], run[name].values[..., i], fill_value="extrapolate")(height_m)
        for i in range(run.sizes["x"])
    ]
    return interp1d(run.x, at_height, axis=0)(run.length_m / 2 + x_m)


@each_scheme
def test_the_series_are_those_of_the_stored_fields(given):
    run = with_derived(simulate(fields_every_s=90, **given))
    rate = run.rain.diff("time") / 90
    assert rate.max() > 0
    for probe, place in PROBES.items():
        for name in ("u", "w", "T", "q"):
            series = run.get(f"{name}_{probe}_series", run[f"{name}_{probe}"]).values
            assert series == pytest.approx(interpolated(run, name, **place), rel=1e-9, abs=1e-14)
        under = rate.interp(x=run.length_m / 2 + place["x_m"])
        assert run[f"rain_rate_{probe}"].values[1:] == pytest.approx(3600 * under.values)
    assert np.array_equal(run.drag_series, run.drag)
    assert np.array_equal(run.blocked_depth_series, run.blocked_depth)
    assert np.array_equal(run.lee_wind, run.u[:, -1, run.x > run.length_m / 2].max("x"))
    assert 90 * run.rain_rate.cumsum().values == pytest.approx(run.rain_total.values)


def test_a_probe_on_a_transect_is_placed_by_the_files_own_distance(tmp_path):
    ids = set()
    for start_km in (0, 70):
        rows = (f"{start_km + km},{900 * np.exp(-(((km - 30) / 9) ** 2))}" for km in range(101))
        (path := tmp_path / f"{start_km}.csv").write_text("x_km,z_m\n" + "\n".join(rows))
        probes = {"on": {"x_m": 100_000, "height_m": 0}}
        run = simulate(**BARE_RIDGE, terrain_file=path, probes=probes, nlev=20, t_end_s=1)
        ground = 900 if start_km else 0
        assert float(run.T_on[0]) == pytest.approx(280 - 0.005 * ground, abs=0.2)
        ids.add(run.run_id)
    assert len(ids) == 2


@each_scheme
def test_a_restart_is_bit_identical(given):
    given = given | {"fields_every_s": 200, "t_end_s": 600}
    whole, rates = Simulation(parameters(**given)), {}
    while not whole.finished:
        broken = Simulation(whole.parameters)
        broken.restore(whole.snapshot())
        for name, each in (("whole", whole), ("broken", broken)):
            each.advance(lambda *record, name=name: rates.setdefault(name, []).append(record))
    np.testing.assert_equal(rates["broken"], rates["whole"])
    assert_restarts_bit_for_bit(**given)


@each_scheme
@pytest.mark.parametrize("store", ["all", "last"])
def test_so_is_a_run_that_is_continued_between_two_samples(
    job_file, tmp_path, capsys, given, store
):
    job = job_file(job_text(given | {"fields_every_s": 400, "store": store}))
    launch_here(job, tmp_path / "continued", "t_end_s=1200")
    runs = []
    for out in ("continued", "whole"):
        launch_here(job, tmp_path / out)
        sweep = open_sweep(tmp_path / out)
        runs.append(sweep.dataset(sweep.runs.run_id.iloc[-1]))
    assert "1 run will continue" in capsys.readouterr().out
    xr.testing.assert_equal(*runs)
    assert runs[0].drag_mean_n_per_m == runs[1].drag_mean_n_per_m


@each_scheme
def test_the_run_table_and_the_series_do_not_depend_on_store(tmp_path, given):
    job = {
        "parameters": given | {"fields_every_s": 250},
        "sweep": {"store": ["all", "last", "series"]},
    }
    sweep = run_sweep(job, out=tmp_path)
    assert len(sweep.runs.drop(columns=["run_id", "store", "wall_s"]).drop_duplicates()) == 1
    series = sweep.series().drop(columns=["run_id", "store"])
    assert (len(series), len(series.drop_duplicates())) == (63, 21)
    assert {"drag", "T_upstream", "rain_rate_lee"} < set(series)
    whole, last, none = map(sweep.dataset, sweep.runs.run_id)
    xr.testing.assert_equal(last.u, whole.u[-1:])
    assert "time" not in none.dims
    assert all(each.ndim < 2 for each in none.values())
    assert whole.T_upstream.dims == ("lev", "x")
    with pytest.raises(InputError, match="store: series, and so no last state"):
        simulate(start_from=tmp_path / f"runs/{none.run_id}.h5", **given)
    primeq("merge", tmp_path, "--fields")


@pytest.mark.slow
def test_a_default_ridge_with_only_its_series_takes_under_half_a_megabyte(tmp_path):
    run_sweep({"parameters": {"case": "ridge", "store": "series", "refinement": 0.5}}, out=tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.h5")) < 0.5e6


@pytest.mark.slow
def test_storing_fewer_fields_changes_no_measure_or_caution():
    given = {**BARE_RIDGE, "wind_ms": 10, "t_end_s": 28_800, "nx": 192, "nlev": 60}
    given |= {"surface_temperature_k": 300, "lapse_rate_k_per_km": 6.5, "tropopause_m": 16_000}
    given |= {"relative_humidity": 0.8}
    often, seldom = (simulate(fields_every_s=seconds, **given) for seconds in (1200, 14_400))
    assert often.cautions
    assert seldom.cautions == often.cautions
    assert [seldom.attrs[name] for name in MEANS] == [often.attrs[name] for name in MEANS]


def test_nor_do_fields_between_the_samples_move_a_smooth_flows_by_a_hundredth():
    given = {**BARE_RIDGE, "nx": 64, "nlev": 32, "t_end_s": 32_400}
    usual, uneven = simulate(**given), simulate(fields_every_s=5000, **given)
    assert uneven.cautions == usual.cautions
    for name in MEANS:
        assert uneven.attrs[name] == pytest.approx(usual.attrs[name], rel=0.01), name


def test_too_few_samples_are_cautioned():
    run = simulate(**SCHEMES["ridge"] | {"series_every_s": 1e6})
    assert "sparse series" in run.cautions
    assert run.drag_mean_n_per_m == run.drag_n_per_m


@pytest.mark.parametrize(
    ("probes", "message"),
    [
        ("{lee: {x_m: 37501, height_m: 0}}", "probe lee lies outside .* -37500 to 37500 m"),
        ("{lee: {x_m: 0, height_m: 9000}}", "probe lee lies outside .* spans 0 to 8"),
        ("{lee: {x_m: 0, height_m: -1}}", "probe lee lies outside"),
        ("{lee: {x_m: 0}}", "probe lee needs height_m"),
        ("{lee: {x_km: 3, height_m: 0}}", "unknown key 'x_km'"),
        ("{lee: {x_m: 3 km, height_m: 0}}", "x_m of probe lee must be a number"),
        ("{lee: {x_m: nan, height_m: 0}}", "x_m of probe lee must be a number"),
        ("{lee: {x_m: 15,000, height_m: 0}}", "unknown key '000'"),
        ("{x_m: 0, height_m: 0}", "each probe needs a name"),
        ("[{x_m: 0, height_m: 0}]", "must name its points"),
        ("{lee slope: {x_m: 0, height_m: 0}}", "must be a letter"),
        ("{norm: {x_m: 0, height_m: 0}}", "u_norm, and that name is reserved"),
    ],
)
def test_a_wrong_probe_is_refused_at_its_line(job_file, probes, message):
    with pytest.raises(InputError, match=f"job.yaml:3: .*{message}"):
        Job(job_file(f"parameters:\n  sigma: 1\n  probes: {probes}\n")).plan()


def test_probes_are_the_same_however_they_are_given(job_file):
    text = "{b: {height_m: 1e2, x_m: 5}, a: {x_m: -0.0, height_m: 0}}"
    wanted = parameters(probes={"a": {"x_m": 0, "height_m": 0}, "b": {"x_m": 5, "height_m": 100}})
    for job, settings in [
        (f"parameters: {{probes: {text}}}", []),
        (f"sweep: {{probes: {text}}}", []),
        (f"sweep: {{probes: [{text}]}}", []),
        ("parameters: {}", [f"probes={text}"]),
    ]:
        assert [run.id for run in Job(job_file(job), settings).plan().runs] == [wanted.run_id()]
    assert parameters(probes=wanted.probes) == wanted
    assert parameters(probes={}).run_id() == parameters().run_id()


@pytest.mark.parametrize(
    ("given", "is_said"),
    [
        ({"scheme": "conservative", "stepping": "split", "resolution": 50}, True),
        ({**BARE_RIDGE, "mountain_height_m": 300, "series_every_s": 60}, True),
        ({"case": "ridge"}, False),
        ({**BARE_RIDGE, "mountain_height_m": 300}, False),
        ({"resolution": 50}, False),
    ],
)
def test_a_plan_says_when_sampling_sets_the_cost(job_file, given, is_said):
    notices = Job(job_file(job_text(given))).plan().notices
    assert any("sampling sets the cost" in each for each in notices) == is_said


def test_so_does_a_launch(job_file, tmp_path):
    job = job_file("parameters: {scheme: conservative, resolution: 8, t_end_s: 90}")
    assert "series_every_s holds the step to 9 s" in primeq("run", job, "--out", tmp_path).stderr


@pytest.mark.parametrize("stepping", ["explicit", "split"])
@pytest.mark.parametrize(
    "limit", [NOISE | {"series_every_s": 45}, {"series_every_s": 5}, {"series_every_s": 150}]
)
def test_verify_halves_the_step_whatever_sets_it(stepping, limit):
    given = {**BARE_RIDGE, "nx": 48, "nlev": 16, "t_end_s": 900, "fields_every_s": 900}
    run = parameters(stepping=stepping, **given | limit)
    base, halved = (finish(Simulation(each)) for each in (run, variants_of(run)["step"].parameters))
    assert halved.scheme.steps == pytest.approx(2 * base.scheme.steps, rel=0.05)


BITS = """
import hashlib, warnings, numpy, primeq_hpc
warnings.simplefilter("ignore")
values = numpy.random.default_rng(0).random((97, 301))
print(hashlib.sha256((values[:, 0] @ values).tobytes()).hexdigest())
transect, high = {"terrain_file": "jobs/data/vancouver-island.csv"}, {"mountain_height_m": 4000}
for given in (transect, high, high | {"hydrostatic": False}):
    run = primeq_hpc.simulate(
        case="ridge", nx=70, nlev=37, t_end_s=900, series_every_s=90, coriolis_per_s=1e-4,
        sounding_file="jobs/data/pacific-westerly.csv", probes={"a": {"x_m": 9, "height_m": 9}},
        **given)
    print([hashlib.sha256(run[name].values.tobytes()).hexdigest() for name in run.variables])
    print({k: v for k, v in run.attrs.items() if k not in ("wall_s", "history")})
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names kernels for x86")
@pytest.mark.slow
def test_a_runs_bits_do_not_depend_on_the_blas_kernel(monkeypatch):
    printed = []
    for kernel in ("Prescott", "Haswell"):
        monkeypatch.setenv("OPENBLAS_CORETYPE", kernel)
        text = subprocess.check_output([sys.executable, "-c", BITS], cwd=ROOT, text=True)
        printed.append(text.split("\n", 1))
    (product, run), (other_product, other_run) = printed
    if product == other_product:
        pytest.skip("this NumPy's BLAS gives the same bits with both kernels")
    assert run == other_run
