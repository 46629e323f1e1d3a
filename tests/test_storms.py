import numpy as np
import pandas as pd
import pytest

from primeq_hpc import simulate
from primeq_hpc.config.notices import notices
from primeq_hpc.config.variants import variants_of
from primeq_hpc.errors import InputError
from tests.support import (
    BARE_RIDGE,
    SOUND_WAVE,
    assert_restarts_bit_for_bit,
    finish,
    parameters,
    start,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {**BARE_RIDGE, "nx": 48, "nlev": 40, "series_every_s": 600}
ROUGH = {"roughness_m": 0.1, "coriolis_per_s": 1e-4}
EQUATIONS = [{}, {"stepping": "explicit"}, {"stepping": "fast"}, {"hydrostatic": False}]
WAVE = {name: value for name, value in SOUND_WAVE.items() if name != "wind_ms"}


def storm(hours, **columns):
    return pd.DataFrame({"time_h": hours, **columns})


def passing(hours):
    """It builds and decays, warms and cools, and dries out completely."""
    return storm(
        hours * np.array([0, 0.4, 0.7, 1]),
        wind_ms=[8, 25, 15, -5],
        warming_k=[-3, 1, 6, -4],
        relative_humidity=[0.8, 1, 1, 0],
    )


@pytest.mark.parametrize(
    "more",
    [
        {},
        ROUGH,
        ROUGH | {"hydrostatic": False, "microphysics": "kessler"},
        {"roughness_m": 1, "stepping": "explicit", "microphysics": "instant"},
    ],
)
def test_flat_ground_follows_the_changing_inflow_and_has_no_rain(more):
    given = SMALL | {"mountain_height_m": 0, "nx": 24, "fields_every_s": 0.4 * 86_400} | more
    run = simulate(storm_file=passing(24), **given)
    assert run.t_end_s == 86_400
    for name in ("u", "T", "q"):
        assert (run[name].max("x") - run[name].min("x")).max() < 1e-6
    assert run.rain_max_mm < 1e-6
    grid = {name: run.attrs[name] for name in ("top_hpa", "sponge_base_hpa", "t_end_s")}
    steady = simulate(wind_ms=25, warming_k=1, relative_humidity=1, **given | grid | {"t_end_s": 1})
    for name in ("u", "T", "q"):
        assert run[name][1].values == pytest.approx(steady[name][0].values, rel=1e-6)


@pytest.mark.parametrize("equations", EQUATIONS)
def test_air_at_rest_over_a_mountain_stays_at_rest_as_it_warms(equations):
    table = storm([0, 2], warming_k=[0, 8], relative_humidity=[0.5, 0.9])
    run = simulate(storm_file=table, wind_ms=0, **SMALL | equations)
    assert abs(run.u).max() < 1e-9
    assert abs(run.drag).max() < 1e-3
    assert (run["T"][-1] - run["T"][0]).values == pytest.approx(8, abs=1e-9)


@pytest.mark.parametrize("more", [{}, ROUGH | {"hydrostatic": False}])
@pytest.mark.parametrize("change", [0, 1e-7])
def test_a_constant_storm_gives_the_steady_run(more, change):
    air, given = {"wind_ms": 15, "warming_k": 2, "relative_humidity": 0.9}, SMALL | more
    given |= {"t_end_s": 7200, "series_every_s": 60}
    table = storm([0, 2], **{name: [value, value + change] for name, value in air.items()})
    found, steady = (
        finish(start(**each, **given)).results() for each in ({"storm_file": table}, air)
    )
    margins = {name for name in steady if name.endswith("_margin")}
    for name in steady.keys() - margins - {"wall_s", "steady", "water_residual", "theta_residual"}:
        assert found[name] == pytest.approx(steady[name], rel=1e-4 * bool(change)), name
    assert ("steady" in found) == (margins <= found.keys()) == (not change)


@pytest.mark.parametrize("equations", [{}, {"stepping": "split"}, {"hydrostatic": False}])
def test_the_drag_in_an_oscillating_wind_is_that_of_linear_theory(equations):
    """Long waves have one impedance at all frequencies, so the drag follows the wind at once."""
    hours = np.linspace(0, 8, 97)
    table = storm(hours, wind_ms=15 * np.sin(2 * np.pi * hours / 4))
    given = WAVE | {"t_end_s": None, "series_every_s": 120, "nlev": 100, "nx": 120} | equations
    run = simulate(storm_file=table, **given | {"mountain_height_m": 20})
    frequency, density = 9.81 / np.sqrt(1004 * 250), 1e5 / (287 * 250)
    theory = (
        np.pi / 4 * density * frequency * 20**2 * 15 * np.sin(2 * np.pi * run.series_time / 14_400)
    )
    assert abs(run.drag_series - theory).max() < 0.1 * theory.max()


@pytest.mark.parametrize("equations", EQUATIONS)
def test_budgets_close_water_is_positive_and_a_restart_has_the_same_bits(equations):
    noise = {"noise": "smooth", "sigma": 0.005, "mountain_height_m": 1500, "fields_every_s": 600}
    given = SMALL | ROUGH | noise | equations | {"storm_file": passing(1.5)}
    results = assert_restarts_bit_for_bit(**given).results()
    assert results["rain_max_mm"] > 0.01
    assert max(results["water_residual"], results["theta_residual"]) < 1e-10
    run = simulate(**given)
    assert min(run[name].min() for name in ("q", "q_cloud", "q_rain", "q_snow")) >= 0


def test_the_series_show_the_inflow_and_a_snow_line_that_rises_with_it():
    table = storm([0, 3, 9], wind_ms=[10, 20, 20], warming_k=[0, 0, 6])
    run = simulate(storm_file=table, **SMALL | {"nlev": 80, "mountain_height_m": 1500})
    hours = run.series_time.values / 3600
    assert run.inflow_wind.values == pytest.approx(np.interp(hours, table.time_h, table.wind_ms))
    warming = np.interp(hours, table.time_h, table.warming_k)
    assert run.inflow_temperature.values == pytest.approx(280 + warming)
    first = run.isel(time=0, x=0)
    carried = (first.q * first.u * first.cell_area).sum() * 100 / 9.81 / float(run.x[1] - run.x[0])
    assert run.inflow_vapour_flux[0] == pytest.approx(float(carried), rel=1e-3)
    # Upstream, +1 °C lies at 1170 m and then 1200 m higher. Lifted air is colder.
    line = run.snow_line.sel(series_time=[10_800, 32_400]).values
    assert 700 < line[0] < 1170
    assert line[1] - line[0] == pytest.approx(1200, rel=0.2)
    assert "drag_mean_n_per_m_margin" not in run.attrs
    assert "steady" not in run.attrs


def test_a_runs_own_warming_adds_to_the_storms():
    given = SMALL | {"mountain_height_m": 0, "nx": 16}
    run = simulate(storm_file=storm([0, 1], warming_k=[0, 2]), warming_k=3, **given)
    assert run.inflow_temperature.values[[0, -1]] == pytest.approx([283, 285])


def test_a_run_that_starts_from_another_goes_on_with_its_storm(tmp_path):
    given = SMALL | {"storm_file": passing(2), "fields_every_s": 3600}
    (tmp_path / "half.npz").write_bytes(finish(start(t_end_s=3600, **given)).last_state())
    second = finish(start(t_end_s=3600, start_from=tmp_path / "half.npz", **given)).sample()
    whole = finish(start(**given)).sample()
    assert second.fields["u"] == pytest.approx(whole.fields["u"], abs=1e-6)


def test_times_that_do_not_cover_the_run_are_pointed_out():
    said = notices(parameters(storm_file=storm([1, 2], wind_ms=[-5, 10]), t_end_s=10_800, **SMALL))
    assert [each.partition(": ")[2] for each in said] == [
        "it begins at 1 h, so its first air is held from 0 h until then",
        "it ends at 2 h, so its last air is held until the run ends at 3 h",
        "its wind reverses, and the lee is taken to be that of the strongest wind",
    ]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"case": "mountain"}, "scheme paper cannot honour storm_file"),
        ({"case": "manufactured"}, "takes no storm_file"),
        ({"wind_ms": 12}, "wind_ms has no effect, since storm_file DataFrame gives that"),
        ({"surface_temperature_k": 330}, "at 1 h of DataFrame, the upstream air is so warm"),
    ],
)
def test_what_cannot_be_computed_is_refused(given, message):
    table = storm([0, 1], wind_ms=[10, 20], warming_k=[-40, 40])
    with pytest.raises(InputError, match=message):
        parameters(**{**BARE_RIDGE, "storm_file": table} | given)


def test_verify_does_not_lengthen_a_storm():
    run = parameters(storm_file=passing(6), **SMALL)
    assert variants_of(run)["duration"].parameters.run_id() == run.run_id()
