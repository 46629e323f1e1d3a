import numpy as np
import pytest
from scipy import stats

from primeq_hpc import InputError, simulate
from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.physics.fields import T, U
from primeq_hpc.physics.ornstein_uhlenbeck import TICK_S, Amplitudes
from tests.support import assert_restarts_bit_for_bit, parameters

FLOW = {
    "scheme": "conservative",
    "moisture": False,
    "wind_ms": 15,
    "wind_wave_ms": 0,
    "mountain_height_hpa": 30,
    "nx": 40,
    "nlev": 24,
    "noise": "smooth",
    "noise_radius_m": 5000,
    "noise_west_m": 20_000,
    "noise_east_m": 45_000,
    "noise_top_m": 3000,
    "t_end_s": 3000,
    "series_every_s": 300,
}


def amplitudes(time_s, ticks, seed=0):
    _, integrals = Amplitudes(seed, [U, T], (100,), time_s).integrals(0, ticks * TICK_S)
    return np.diff(integrals, axis=0) / TICK_S


@pytest.mark.parametrize("time_s", [60, 600])
def test_the_amplitudes_are_independent_ornstein_uhlenbeck_processes_from_the_start(time_s):
    values, lag = amplitudes(time_s, 100 * time_s / TICK_S), int(time_s / TICK_S)
    assert values.var() == pytest.approx(1 / (2 * time_s), rel=0.04)
    assert np.mean(values[lag:] * values[:-lag]) / values.var() == pytest.approx(1 / np.e, abs=0.03)
    assert abs(np.mean(values[:, 0] * values[:, 1])) < 0.04 * values.var()
    assert abs(np.mean(values[..., 1:] * values[..., :-1])) < 0.04 * values.var()
    for tick in (0, 256, 257):
        assert stats.kstest(values[tick].ravel() * np.sqrt(2 * time_s), "norm").pvalue > 1e-3


@pytest.mark.parametrize("time_s", [0, 2, 20])
def test_their_integrals_spread_as_a_wiener_process_does(time_s):
    sums = amplitudes(time_s, 6000)[:6000].reshape(20, 300, -1).sum(axis=1) * TICK_S
    assert sums.var() == pytest.approx(300 * TICK_S, rel=0.08)


def test_any_stretch_is_the_same_however_it_is_reached():
    _, whole = Amplitudes(5, [U], (3, 2), 600).integrals(0, 40_000)
    stepped = Amplitudes(5, [U], (3, 2), 600)
    for start, end in [(0, 0), (3, 1270), (1269.5, 1281), (9000, 9001), (9000.5, 30_000)]:
        first, part = stepped.integrals(start, end)
        assert first * TICK_S <= start <= end < (first + len(part) - 1) * TICK_S
        assert np.array_equal(part, whole[first : first + len(part)])


@pytest.mark.parametrize("stepping", ["explicit", "split"])
@pytest.mark.parametrize("cells", [(30, 20), (77, 45)])
def test_a_short_run_gains_the_formulas_forcing_on_any_grid(cells, stepping):
    given = FLOW | dict(zip(("nx", "nlev"), cells, strict=True))
    given |= {"stepping": stepping, "t_end_s": 0.01, "seed": 3}
    calm, noisy = simulate(**given), simulate(**given, sigma=2, sigma_temperature=1)
    a = Amplitudes(3, [U, T], (5, 2), 600).mean(0, 0.01)
    x, z = calm.x.values, (calm.z_upstream - calm.terrain).values
    across = np.exp(-(((x - np.arange(22_500, 45_000, 5000)[:, None]) / 5000) ** 2))
    upward = np.exp(-(((z - np.array([750, 2250])[:, None, None]) / 1500) ** 2))
    push, heating = np.einsum("fjk,jx,klx->flx", a, across, upward)
    push -= (push * calm.cell_area.values).sum(axis=0) / calm.cell_area.values.sum(axis=0)
    gained = (noisy - calm).isel(time=-1) / 0.01
    # A cell's ground, and the u at its centre, are means of those at its sides.
    second_order = (75_000 / cells[0] / 5000) ** 2
    assert abs(gained["T"] - heating).max() < 0.1 * second_order * abs(heating).max()
    assert abs(gained.u - 2 * push).max() < second_order * abs(push).max()


@pytest.mark.parametrize("time_s", [0, 600])
def test_a_seed_gives_the_same_flow_with_any_step(time_s):
    given = FLOW | {"sigma": 0.02, "noise_time_s": time_s}
    fine, coarse, other = (
        simulate(**given, dt_s=dt_s, seed=seed).u[-1] for dt_s, seed in [(1.3, 0), (7, 0), (1.3, 1)]
    )
    assert abs(fine - coarse).max() < 0.01 * abs(fine - other).max()


def test_it_does_not_shorten_the_step():
    given = FLOW | {"stepping": "split", "noise_time_s": 0}
    assert simulate(**given, sigma=1e-3).steps == simulate(**given).steps < 60


@pytest.mark.parametrize("stepping", ["explicit", "split"])
def test_a_restart_is_bit_identical_and_the_budgets_close(stepping):
    given = FLOW | {"stepping": stepping, "sigma": 0.1, "sigma_temperature": 0.05}
    results = assert_restarts_bit_for_bit(**given | {"moisture": True}).results()
    assert max(results["theta_residual"], results["water_residual"]) < 1e-12


def test_a_push_along_the_whole_column_goes_to_the_pressure_and_so_to_the_drag():
    """It moves no air. The pressure rises by ρ F along x, which pushes the mountain back."""
    given = FLOW | {"noise_radius_m": 1e7, "noise_depth_m": 1e10, "t_end_s": 600}
    calm, pushed = simulate(**given), simulate(**given, sigma=0.1)
    assert abs(pushed.u - calm.u).max() < 1e-4
    push = 0.1 * np.exp(-1 / 4) * Amplitudes(0, [U], (1, 1), 600).mean(600, 601).item()
    displaced = float((calm.ps.max() - calm.ps).sum()) * 100 / 9.81 * 75_000 / 40
    assert pushed.drag_n_per_m - calm.drag_n_per_m == pytest.approx(-push * displaced, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"scheme": "paper"}, "scheme paper has only the paper's noise"),
        ({"noise": "balls", "sigma_temperature": 1}, "no effect unless noise is smooth"),
        ({"noise_balls": 3}, "no effect unless noise is balls"),
        ({"noise_radius_m": 2}, "12,500 × 2 bumps"),
        ({"noise_depth_m": 1e-300}, "bumps"),
        ({"noise_west_m": 50_000}, "region is empty"),
        ({"noise_east_m": 80_000}, "outside the domain"),
    ],
)
def test_refusals(changes, said):
    with pytest.raises(InputError, match=said):
        parameters(**FLOW | {"sigma": 1} | changes)


@pytest.mark.parametrize(
    ("changes", "name"),
    [({}, None), ({"nx": 20}, "noise_radius_m"), ({"noise_depth_m": 500}, "noise_depth_m")],
)
def test_noise_that_the_grid_does_not_resolve_is_cautioned(changes, name):
    cautions = cautions_before(parameters(**FLOW | {"sigma_temperature": 1} | changes))
    found = [each.detail.split()[0] for each in cautions if each.cause == "unresolved noise"]
    assert found == [name] * bool(name)
