"""What a plugin does to a run, against exact solutions and the model's own processes."""

import gc
import os
import signal
import weakref

import numpy as np
import pytest
import xarray as xr

from primeq_analysis import with_derived
from primeq_hpc import simulate
from primeq_hpc.schemes import BUILDS
from tests.plugins.support import AT_REST, FLOW, GUSTS, of_the_manual, plugin_in
from tests.support import assert_restarts_bit_for_bit, finish, start

either_stepping = pytest.mark.parametrize("stepping", ["explicit", "split"])


def in_the_middle(run, name):
    return float(run[name][-1, -1, run.sizes["x"] // 2])


@either_stepping
def test_one_that_only_looks_changes_no_bit_and_compiles_nothing(tmp_path, stepping):
    given = FLOW | {"stepping": stepping, "microphysics": "kessler", "sigma": 1}
    plain = simulate(**given)
    watched = simulate(**given, plugins=of_the_manual(tmp_path)[:1])
    xr.testing.assert_equal(watched[list(plain)], plain)
    assert watched.gust[-1] > 0
    assert max(len(kernel.signatures) for each in BUILDS.values() for kernel in each.kernels) == 1
    assert len(GUSTS.splitlines()) < 40


def test_it_sees_what_the_run_stores(tmp_path):
    names = ["x", "height", "p", "T", "q", "u", "omega", "theta", "w", "T_upstream"]
    body = "".join(
        f"@series('', 'a')\ndef {name}_seen(self, air): return air.{name}[-2, 8]\n"
        for name in names
    )
    body += "@series('', 'a')\ndef time_seen(self, air): return air.time\n"
    body += "@series('', 'a')\ndef mass_seen(self, air): return air.mass.sum()\n"
    body += (
        "@series('', 'a')\ndef flux(self, air): return np.ptp((air.mass * air.u_upstream).sum(0))"
    )
    run = with_derived(simulate(**FLOW, plugins=plugin_in(tmp_path, body)))
    cell = run.isel(time=-1, series_time=-1, lev=-2, x=8)
    expected = {"x": cell.x - 37_500, "height": cell.z_upstream - cell.terrain}
    for name in names:
        stored = expected[name] if name in expected else cell[name]
        assert float(cell[f"{name}_seen"]) == pytest.approx(float(stored), rel=1e-3), name
    assert np.array_equal(run.time_seen, run.series_time)
    mass = float((run.ps - run.ptop).mean()) * 100 / 9.81 * 75_000
    assert float(cell.mass_seen) == pytest.approx(mass)
    assert cell.flux < 1e-3 * 15 * mass / 21


@either_stepping
def test_the_manuals_heat_source_warms_resting_air_by_its_integral(tmp_path, stepping):
    """It is so broad, and so brief, that the air has no time to rise."""
    sun = of_the_manual(tmp_path)[1]
    given = AT_REST | {"length_m": 2e7, "stepping": stepping, "day_s": 2400, "dt_s": 20}
    run = simulate(**given, plugins=[sun], heating_k_per_h=0.5)
    height = float(run.z_upstream[-1, 10])
    exact = 0.5 / 3600 * 2400 / np.pi * np.exp(-height / 1000)
    assert in_the_middle(run, "heated") == pytest.approx(exact, rel=1e-3)
    assert in_the_middle(run, "T") - float(run["T"][0, -1, 10]) == pytest.approx(exact, rel=2e-3)
    assert max(run.theta_residual, run.heated_residual) < 1e-12


def test_the_orders_are_two_in_the_time_and_one_in_the_fields(tmp_path):
    body = """
    waved = field("", "the integral of a cosine")
    @field("", "a decay")
    def decayed(self, x, height): return 1
    def tendencies(self, air):
        return {"waved": np.cos(air.time / 500) / 500, "decayed": -air.decayed / 600}
    """
    path = plugin_in(tmp_path, body)
    runs = [simulate(**AT_REST, plugins=[path], dt_s=dt_s) for dt_s in (20, 10)]
    for name, exact, order in [("waved", np.sin(2.4), 2), ("decayed", np.exp(-2), 1)]:
        coarse, fine = (in_the_middle(run, name) - exact for run in runs)
        assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)


GROWTH = """
tau_s = parameter(0.0, "s", "correlation time")
path = field("", "the integral of the noise")
@field("", "geometric Brownian motion")
def grown(self, x, height): return 1
def is_noisy(self): return True
def tendencies(self, air):
    noise = air.noise(air.x.shape, self.tau_s)
    return {"path": noise, "grown": 0.01 * air.grown * noise}
"""


@pytest.mark.parametrize(("memory_s", "drift"), [(0, -0.5), (3000, 0)], ids=["Ito", "Stratonovich"])
def test_multiplicative_noise_follows_its_exact_solution(tmp_path, memory_s, drift):
    """ln c = g W + drift g² t, where g² t = 1. Each cell is a path of its own."""
    given = AT_REST | {"t_end_s": 10_000, "series_every_s": 1000, "dt_s": 25}
    run = simulate(**given, plugins=[plugin_in(tmp_path, GROWTH)], tau_s=memory_s).isel(time=-1)
    beyond = np.log(run.grown) - 0.01 * run.path
    assert float(abs(beyond - drift).mean()) < 0.05
    if not memory_s:  # 210 paths give the variance to 10%
        assert float(run.path.var()) == pytest.approx(10_000, rel=0.35)


def test_a_seed_is_the_same_noise_with_any_step_and_beside_any_other_plugin(tmp_path):
    growth, (gusts, _) = plugin_in(tmp_path, GROWTH), of_the_manual(tmp_path)
    first, finer, other = (
        simulate(**AT_REST, plugins=plugins, dt_s=dt_s, seed=seed).path[-1]
        for plugins, dt_s, seed in [([growth], 30, 1), ([gusts, growth], 7, 1), ([growth], 30, 2)]
    )
    assert np.allclose(first, finer, rtol=0, atol=1e-9)
    assert abs(np.corrcoef(first.values.ravel(), other.values.ravel())[0, 1]) < 0.25


DRAWS = """
on = parameter(True, "", "whether the seed matters")
one, two, summed = field("", "a"), field("", "b"), field("", "c")
def is_noisy(self): return self.on
def tendencies(self, air):
    drawn = air.random.normal(size=air.x.shape) / air.dt
    return {"one": air.noise(), "two": air.noise(), "summed": drawn}
"""


def test_each_call_and_each_step_draws_anew_and_a_calm_plugin_ignores_the_seed(tmp_path):
    given = AT_REST | {"plugins": [plugin_in(tmp_path, DRAWS)], "dt_s": 12}
    run = simulate(**given, seed=1)
    assert in_the_middle(run, "one") != in_the_middle(run, "two")
    assert float(run.summed[-1].var()) == pytest.approx(run.steps, rel=0.35)
    assert not run.summed.equals(simulate(**given, seed=2).summed)
    calm = [simulate(**given, seed=seed, on=False) for seed in (1, 2)]
    xr.testing.assert_equal(*calm)
    assert (run.plugin_noise, calm[0].plugin_noise) == (1, 0)


@either_stepping
def test_a_force_on_whole_columns_moves_no_air_and_counts_in_the_drag(tmp_path, stepping):
    """The pressure rises by ρ F along x, which pushes the mountain back."""
    given = FLOW | {"stepping": stepping, "nx": 60}
    path = plugin_in(tmp_path, 'def tendencies(self, air): return {"u": 1e-3}')
    calm, pushed = simulate(**given), simulate(**given, plugins=[path])
    assert abs(pushed.u - calm.u).max() < 1e-3
    displaced = float((calm.ps.max() - calm.ps).mean()) * 100 / 9.81 * 75_000
    assert pushed.drag_n_per_m - calm.drag_n_per_m == pytest.approx(-1e-3 * displaced, rel=0.01)


def test_a_force_acts_where_it_is_put(tmp_path):
    body = """
    def tendencies(self, air):
        return {"u": np.exp(-((air.x / 3e5) ** 2)) * np.cos(np.pi * (air.p - 250) / 750)}
    """
    run = simulate(**AT_REST | {"t_end_s": 0.01, "nx": 81}, plugins=[plugin_in(tmp_path, body)])
    force = np.cos(np.pi * (run.p - 250) / 750) * np.exp(-(((run.x - 1e6) / 3e5) ** 2))
    assert abs(run.u[-1] / 0.01 - force).max() < 0.01


@either_stepping
def test_a_restart_is_bit_identical_and_the_budgets_close(tmp_path, stepping):
    body = """
    def is_noisy(self): return True
    def longest_step_s(self): return 3.0
    def tendencies(self, air):
        return {"q": -1e-4 * air.random.random() * air.q, "q_rain": 1e-9}
    """
    given = {"plugins": [*of_the_manual(tmp_path), plugin_in(tmp_path, body)], "gain": 0.02}
    given |= FLOW | {"stepping": stepping, "microphysics": "kessler", "t_end_s": 600}
    results = assert_restarts_bit_for_bit(**given).results()
    assert results["steps"] == 200
    assert max(results[f"{each}_residual"] for each in ("water", "theta", "heated")) < 1e-10


def test_a_finished_run_is_freed_without_the_garbage_collector(tmp_path):
    gc.disable()
    try:
        scheme = weakref.ref(finish(start(**FLOW, plugins=of_the_manual(tmp_path))).scheme)
        assert scheme() is None
    finally:
        gc.enable()


def test_an_interrupt_inside_a_plugin_ends_simulate(tmp_path):
    body = f"""
    def tendencies(self, air):
        import os
        os.kill({os.getpid()}, {int(signal.SIGINT)})
        return {{}}
    """
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(**FLOW, plugins=[plugin_in(tmp_path, body)])
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("wind", [15, -15])
@pytest.mark.parametrize(
    "steps",
    [{"stepping": name} for name in ("explicit", "split", "fast")] + [{"hydrostatic": False}],
)
def test_skipping_air_that_holds_none_of_an_amount_changes_nothing(tmp_path, steps, wind):
    """The second tracer of each pair is nowhere exactly 0, so it is carried everywhere."""
    body = """
        @field("1", "a layer that the wind brings in", positive=True)
        def layer(self, x, height): return 1.0 * (abs(height - 3000) < 1000)
        @field("1", "the same", positive=True)
        def layer_too(self, x, height): return (abs(height - 3000) < 1000) + 1e-30
        puff = field("1", "given off aloft, late in the run", positive=True)
        @field("1", "the same", positive=True)
        def puff_too(self, x, height): return 0 * height + 1e-30
        def tendencies(self, air):
            rate = 0.01 * (air.time > 500) * (abs(air.x) < 4000) * (abs(air.height - 5000) < 900)
            return {"puff": rate, "puff_too": rate}
    """
    given = FLOW | steps | {"wind_ms": wind, "nx": 70, "nlev": 30, "mixing_length_m": 300}
    run = simulate(**given, plugins=plugin_in(tmp_path, body)).isel(time=-1)
    for name in ("layer", "puff"):
        assert run[name].max() > 0.5
        assert abs(run[name] - run[f"{name}_too"]).max() < 1e-12
