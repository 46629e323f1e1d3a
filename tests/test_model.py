"""`Model`: advancing in pieces, setting the state, copies and pickles."""

import copy
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pint
import pytest

from primeq_hpc import InputError, Model, UnstableRunError, simulate

GUSTS = """
from primeq_hpc.plugin import Plugin, field, series

class Gusts(Plugin):
    dye = field("1", "a tracer", positive=True)

    def is_noisy(self):
        return True

    def tendencies(self, air):
        low = air.height < 2000
        return {"u": 0.02 * low * air.noise(time_s=300), "dye": 1e-3 * low * air.random.random()}

    @series("1", "most dye")
    def most_dye(self, air):
        return air.dye.max()
"""
RIDGE = {"case": "ridge", "length_m": 300_000, "nx": 40, "top_hpa": 60, "nlev": 24}
RIDGE |= {"t_end_s": 1800, "series_every_s": 100.1, "fields_every_s": 700}
PAPER = {"resolution": 20, "t_end_s": 90.2, "series_every_s": 9, "fields_every_s": 25}
STORM = pd.DataFrame({"time_h": [0, 0.3, 1], "wind_ms": [10, 20, 15], "warming_k": [0, 2, 1]})
RUNS = {
    "paper": PAPER | {"sigma": 1},
    "non-hydrostatic": RIDGE | {"sigma": 0.02, "sigma_temperature": 0.005},
    "balls": RIDGE | {"sigma": 0.3, "noise": "balls", "noise_radius_m": 8000, "noise_top_m": 17e3},
    "storm": RIDGE | {"storm_file": STORM, "sigma": 0.02},
    "plugin": RIDGE | {"plugins": ["gusts.py"]},
    **{name: RIDGE | {"stepping": name, "sigma": 0.02} for name in ("explicit", "split", "fast")},
}


@pytest.fixture(params=RUNS)
def given(request, tmp_path, monkeypatch):
    (tmp_path / "gusts.py").write_text(GUSTS)
    monkeypatch.chdir(tmp_path)
    return RUNS[request.param]


def after(model, seconds):
    model.advance(seconds)
    return model


def under_way(given):
    return after(Model(**given), 5 * given["series_every_s"])


def test_pieces_copies_and_pickles_give_the_bits_of_simulate(given):
    run, model = simulate(**given), Model(**given)
    for number in range(run.sizes["series_time"]):
        model.advance(given["series_every_s"] * bool(number))
        for name, value in model.observe().items():
            stored = run.get(f"{name}_series", run[name])[number]
            assert np.array_equal(value, stored, equal_nan=True), name
        original, model = (
            model,
            [Model.copy, lambda m: pickle.loads(pickle.dumps(m))][number % 2](model),
        )
        original.set_state({"T": original.get_state()["T"] + 1})  # which must not reach its twin
        original.advance(given["series_every_s"])
    for name, field in after(model, given["t_end_s"] - model.time_s).get_state().items():
        assert np.array_equal(field, run[name][-1]), name


@pytest.mark.slow
def test_a_pickle_goes_on_alike_in_another_process(given, tmp_path):
    model = after(under_way(given).copy(seed=3), 33.3)
    code = "import pickle, sys; m = pickle.load(sys.stdin.buffer); m.advance(200); "
    code += "pickle.dump(m.get_state(), sys.stdout.buffer)"
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(model), capture_output=True, check=True
    )
    assert pickle.loads(done.stdout).identical(after(model, 200).get_state())


def test_it_goes_on_past_the_end_as_a_longer_run_does():
    given = RUNS["non-hydrostatic"] | {"series_every_s": 100, "fields_every_s": 600}
    longer = simulate(**given | {"t_end_s": 3000})
    assert np.array_equal(after(Model(**given), 3000).get_state().u, longer.u[-1])


@pytest.mark.parametrize("name", ["paper", "non-hydrostatic", "split"])
def test_pieces_of_any_length_are_as_accurate_as_whole_steps(name):
    given = RUNS[name]
    whole, pieces = Model(**given), under_way(given)
    lengths = given["series_every_s"] * 10.0 ** np.random.default_rng(0).uniform(-6, 0.3, 60)
    for length in lengths:
        before = pieces.observe()["drag"]
        drag = after(pieces, length).observe()["drag"]
        assert length > 0.01 or name == "paper" or drag == pytest.approx(before, rel=0.03)
    assert pieces.time_s == pytest.approx(5 * given["series_every_s"] + lengths.sum(), rel=1e-12)
    usual = after(whole, pieces.time_s).get_state()
    if name == "paper":  # a piece moves the kick and the averaging by less than a step
        exact, allowed = usual, (after(whole, 0.5).get_state() - usual).std()
    else:
        exact = after(Model(**given, dt_s=2), pieces.time_s).get_state()
        allowed = 1.2 * (usual - exact).std()
    for field in ("T", "q", "u"):
        assert (pieces.get_state() - exact)[field].std() < allowed[field]


def test_a_brief_first_step_does_not_magnify_what_condenses_in_it():
    whole = Model(**RIDGE)
    whole.set_state({"q": 1.3 * whole.get_state().q})
    pieces, start = after(whole.copy(), 1e-4), whole.get_state()["T"]
    expected = after(whole, 300).get_state()["T"]
    assert (after(pieces, 300).get_state()["T"] - expected).std() < 0.1 * (expected - start).std()


def test_setting_its_own_state_changes_nothing(given):
    model = under_way(given)
    (twin := copy.deepcopy(model)).set_state(model.get_state())
    assert after(twin, 300).get_state().identical(after(model, 300).get_state())


def test_a_new_seed_keeps_the_state_and_renews_the_noise(given):
    model = under_way(given)
    twins = [model.copy(seed) for seed in (None, 0, 1, 1)]
    assert all(twin.get_state().identical(model.get_state()) for twin in twins)
    same, own, other, again = (after(twin, 200).get_state() for twin in twins)
    assert same.identical(after(model, 200).get_state())
    assert other.identical(again)
    assert not any(a.u.equals(b.u) for a, b in ((same, own), (same, other), (own, other)))
    fresh = after(Model(**given).copy(seed=7), 200).get_state()
    assert fresh.identical(after(Model(**given, seed=7), 200).get_state())


def test_renewed_noise_forgets_its_past_in_its_correlation_time():
    from primeq_hpc.physics.ornstein_uhlenbeck import Amplitudes

    first, second = (Amplitudes(0, [1], (5000,), 300.0) for _ in range(2))
    second.branch(1, 1000.0)
    for lag in (0, 150, 300, 1500):
        ours, theirs = (each.mean(995.0 + lag, 1000.0 + lag)[0] for each in (first, second))
        assert np.corrcoef(ours, theirs)[0, 1] == pytest.approx(np.exp(-2 * lag / 300), abs=0.045)
        assert theirs.var() == pytest.approx(1 / 600, rel=0.06)


def test_a_change_is_kept_and_counted_and_conserves_mass(given):
    model = under_way(given)
    old, x = model.get_state(), np.linspace(-3, 3, given.get("nx", 20))
    bump = np.exp(-(x**2)) * np.linspace(0, 1, old.sizes["lev"])[:, None]
    model.set_state({"T": old["T"] + bump, "q": old.q * (1 - bump / 2), "u": (old.u + 3 * bump).T})
    new, thickness = model.get_state(), model.scheme.grid.thickness
    assert new["T"].values == pytest.approx(old["T"].values + bump, abs=1e-11)
    assert new.q.values == pytest.approx(old.q.values * (1 - bump / 2), abs=1e-15)
    assert (new.u - old.u).values == pytest.approx(3 * (bump - thickness @ bump), abs=1e-4)
    assert thickness @ new.u.values == pytest.approx(thickness @ old.u.values, abs=1e-11)
    model.advance(200)
    assert max(map(model.scheme.residual, model.scheme.budgets)) < 1e-11


def test_snow_that_is_put_into_clear_air_is_carried():
    model = under_way(RIDGE)
    state = model.get_state()
    state.q_snow[8, 5] = 1e-3
    model.set_state(state)
    assert after(model, 60).get_state().q_snow[8, 6] > 1e-5


def test_a_spike_in_the_wind_stays_near_its_cell():
    model = Model(**RIDGE | {"nx": 120})
    before, state = model.scheme.held_wind()[2], model.get_state()
    state.u[5, 60] += 1
    model.set_state(state)
    assert (model.get_state().u - state.u)[5, 60] == pytest.approx(0, abs=0.15)
    assert abs(model.scheme.held_wind()[2] - before)[:, np.r_[:25, 95:120]].max() < 0.01


def with_one(field, value):
    field[3, 4] = value
    return field


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: {"u": s.u.values.T}, r"shape \(40, 24\), and must have"),
        (lambda s: {"u": s.u[:, 0]}, "must lie along"),
        (lambda s: {"u": s.u[::-1]}, "other values of lev"),
        (lambda s: {"u": "fast"}, "must be real numbers"),
        (lambda s: {"u": s.u.assign_attrs(units="knot")}, "given in knot; convert it to m s-1"),
        (lambda s: {"u": pint.Quantity(s.u.values, "km/h")}, "convert it to m s-1"),
        (lambda s: {"T": s["T"].values - 273.15}, "out of the range that K allows"),
        (lambda s: {"q": 100 * s.q.values}, "out of the range that kg kg-1 allows"),
        (lambda s: {"q": with_one(s.q, -1e-9)}, "at level 3 and column 4; it cannot be negative"),
        (lambda s: {"v": with_one(s.v, np.nan)}, "must be finite"),
        (lambda s: {"u": np.ma.masked_greater(s.u.values, 20)}, "must be finite"),
        (lambda s: {"omega": s.u}, "'omega' is no prognostic field"),
    ],
)
def test_a_wrong_state_is_refused_and_changes_nothing(spoil, message):
    model = Model(**RIDGE)
    before = model.get_state()
    with pytest.raises(InputError, match=message):
        model.set_state({"T": before["T"] + 1} | spoil(model.get_state()))
    assert model.get_state().identical(before)


def test_other_spellings_of_a_unit_are_taken_and_other_mistakes_refused():
    model = Model(**RIDGE, moisture=False)
    state = model.get_state()
    model.set_state({"u": pint.Quantity(state.u.values, "m/s")})
    model.set_state((state["T"] + 1).assign_attrs(units="kelvin"))
    assert model.get_state()["T"].values == pytest.approx(state["T"].values + 1)
    with pytest.raises(InputError, match="moisture: false"):
        model.set_state({"q": state.q + 1e-3})
    for seconds in (-1, np.nan, np.inf, "60", np.timedelta64(1, "h")):
        with pytest.raises(InputError, match="advance takes"):
            model.advance(seconds)
    with pytest.raises(InputError, match="seed"):
        model.copy(seed=-1)


def test_a_blow_up_leaves_the_copies_unharmed():
    model = under_way(RIDGE | {"dt_s": 50})
    twin, expected, state = model.copy(), after(model.copy(), 300).get_state(), model.get_state()
    model.set_state({"u": state.u + 350 * np.sin(np.arange(24))[:, None] * np.sin(np.arange(40))})
    for _ in range(2):
        with pytest.raises(UnstableRunError):
            model.advance(3000)
    assert after(twin, 300).get_state().identical(expected)


def test_memory_does_not_grow_with_time_or_generations():
    model, held = Model(**RUNS["split"]), []
    tracemalloc.start()
    for _ in range(2):
        for seed in range(30):
            model = after(model.copy(seed), 1000)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < 1.1 * held[0]
