"""Both schemes of microphysics: budgets, rest, and each rate against its formula in NumPy."""

import numpy as np
import pytest
from metpy.calc import saturation_vapor_pressure
from metpy.units import units

from primeq_hpc import simulate
from primeq_hpc.physics.thermodynamics import saturation_in_cloud
from primeq_hpc.simd.jit import kernel
from primeq_hpc.simd.lanes import load, log2, store
from tests.schemes.numpy_paper import CP, G, R, saturation
from tests.support import BARE_RIDGE, assert_restarts_bit_for_bit, finish, start

SMALL = {**BARE_RIDGE, "nx": 40, "nlev": 24, "length_m": 240_000, "top_hpa": 50}
STORM = SMALL | {"t_end_s": 14_400, "relative_humidity": 1, "mountain_height_m": 1800}
EVERYTHING = {"coriolis_per_s": 1e-4, "sigma": 0.5, "noise_radius_m": 8000, "noise_top_m": 2e4}
SCHEMES = ["instant", "kessler", "rain-snow"]
EXPLICIT = {"stepping": "explicit"}


def water_fields(run):
    return [name for name in ("q", "q_cloud", "q_rain", "q_snow") if name in run]


@pytest.mark.parametrize("microphysics", SCHEMES)
@pytest.mark.parametrize(
    "more",
    [
        {"series_every_s": 600},
        EXPLICIT,
        {"series_every_s": 600, "stepping": "fast"},
        EVERYTHING | {"wind_ms": -22, "surface_temperature_k": 288},
    ],
)
def test_water_is_conserved_and_never_negative(microphysics, more):
    run = simulate(microphysics=microphysics, **STORM | more)
    assert run.rain_max_mm > 1
    assert max(run.water_residual, run.theta_residual) < 1e-10
    assert all(run[name].min() >= 0 for name in [*water_fields(run), "rain"])
    assert len(water_fields(run)) == {"instant": 1, "kessler": 3, "rain-snow": 4}[microphysics]


@pytest.mark.parametrize("microphysics", SCHEMES)
def test_saturated_air_at_rest_over_a_steep_mountain_stays_at_rest(microphysics):
    steep = {"mountain_height_m": 5000, "mountain_width_m": 8000, "coriolis_per_s": 1e-4}
    still = simulate(microphysics=microphysics, **STORM | steep | {"wind_ms": 0})
    assert max(abs(still.u).max(), abs(still.v).max()) < 1e-10
    assert still.rain.max() == 0


@pytest.mark.parametrize("microphysics", SCHEMES)
def test_nothing_falls_from_a_saturated_wind_over_flat_ground(microphysics):
    assert (
        simulate(microphysics=microphysics, **STORM | {"mountain_height_m": 0}).rain_max_mm < 1e-9
    )


@pytest.mark.parametrize("microphysics", SCHEMES)
@pytest.mark.parametrize("more", [EVERYTHING, EVERYTHING | EXPLICIT, {"coriolis_per_s": 1e-4}])
def test_a_restart_with_every_process_on_is_bit_identical(microphysics, more):
    given = STORM | more | {"microphysics": microphysics, "t_end_s": 4000, "nx": 37}
    given |= {"series_every_s": 500, "fields_every_s": 500}
    assert assert_restarts_bit_for_bit(**given).results()["rain_max_mm"] > 0


def test_an_easterly_wind_gives_the_mirror_image():
    given = STORM | {
        "t_end_s": 3000,
        "dt_s": 6.25,
        "coriolis_per_s": 1e-4,
        "mountain_height_m": 2500,
    }
    west, east = (simulate(wind_ms=sign * 12, **given) for sign in (1, -1))
    for name, sign in (("q_cloud", 1), ("q_snow", 1), ("rain", 1), ("u", -1), ("v", -1)):
        scale = float(abs(west[name]).max())
        assert np.allclose(west[name], sign * east[name].values[..., ::-1], 0, 1e-6 * scale), name
    for name in ("lee_share", "lee_wind_max_ms", "drag_ratio", "snow_line_m", "drying_ratio"):
        assert west.attrs[name] == pytest.approx(east.attrs[name], rel=1e-5), name


class Column:
    """Still air over flat ground, with the same water put into every column."""

    def __init__(self, water, *, t_end_s=0.1, **given):
        given = SMALL | {"mountain_height_m": 0, "wind_ms": 0, "mixing_length_m": 0} | given
        given |= {"nx": 200, "length_m": 1e7, "dt_s": min(t_end_s, 10)}
        simulation = start(t_end_s=t_end_s, series_every_s=t_end_s, fields_every_s=t_end_s, **given)
        names = [field.name for field in simulation.scheme.fields]
        for name, (levels, amount) in water.items():
            simulation.scheme.state[:, levels, names.index(name)] += amount
        self.before = self._middle(simulation)
        self.after = self._middle(finish(simulation))
        self.p = simulation.scheme.grid.p[:, 100]
        self.mass = simulation.scheme.grid.cell_area[:, 100] / 5e4 * 100 / G
        self.density = 100 * self.p / (R * self.before["T"])

    @staticmethod
    def _middle(simulation):
        now = simulation.sample()
        fallen = {n: now.memory(n) for n in ("rain", "snow") if n in simulation.scheme.memory()}
        return {name: values[..., 100] for name, values in (now.fields | fallen).items()}

    def rate(self, name):
        return (self.after[name] - self.before[name]) / 0.1


WARM = {"microphysics": "kessler", "surface_temperature_k": 295}


def test_kessler_converts_cloud_above_its_threshold_and_rain_collects_it():
    column = Column(
        {"q_cloud": (slice(-4, -2), 2.5e-3), "q_rain": (-3, 1e-3)}, relative_humidity=1, **WARM
    )
    assert -column.rate("q_cloud")[-4] == pytest.approx(1.5e-6, rel=0.01)
    assert -column.rate("q_cloud")[-3] == pytest.approx(
        1.5e-6 + 2.2 * 2.5e-3 * 1e-3**0.875, rel=0.01
    )
    thin = Column({"q_cloud": (-3, 0.9e-3)}, relative_humidity=1, **WARM)
    assert thin.after["q_rain"].max() == 0


def test_rain_falls_and_evaporates_at_the_published_rates():
    column = Column({"q_rain": (-1, 2e-3)}, relative_humidity=0.6, **WARM)
    density, p, temperature = column.density[-1], column.p[-1], column.before["T"][-1]
    content = 1e-3 * density * 2e-3
    speed = 36.34 * content**0.1364 * np.sqrt(1.225 / density)
    assert column.rate("rain") == pytest.approx(density * speed * 2e-3, rel=0.01)
    ventilated = (1.6 + 124.9 * content**0.2046) * content**0.525
    evaporation = (
        ventilated * 0.4 / (1e-3 * density * (5.4e5 + 2.55e6 / (p * saturation(temperature, p))))
    )
    assert column.rate("q")[-1] == pytest.approx(evaporation, rel=0.01)


@pytest.mark.parametrize(("microphysics", "over_ice"), [("kessler", False), ("rain-snow", True)])
def test_cold_cloud_is_saturated_over_water_or_over_ice(microphysics, over_ice):
    cold = {"surface_temperature_k": 255, "relative_humidity": 1, "microphysics": microphysics}
    column = Column({"q": (-2, 4e-4)}, t_end_s=30, **cold)
    temperature, phase = column.after["T"][-2] * units.K, "solid" if over_ice else "liquid"
    vapour_pressure = saturation_vapor_pressure(temperature, phase=phase).m_as("hPa")
    assert column.after["q_cloud"][-2] > 1e-4
    assert column.after["q"][-2] == pytest.approx(0.622 * vapour_pressure / column.p[-2], rel=0.01)


def test_the_slope_of_saturation_is_its_derivative():
    temperature = np.array([210.0, 250.0, 272.0, 274.0, 300.0])
    colder, warmer = (saturation_in_cloud(temperature + d, 1e-3)[0] for d in (-1e-4, 1e-4))
    slope = saturation_in_cloud(temperature, 1e-3)[1]
    assert slope == pytest.approx((warmer - colder) / 2e-4, rel=1e-6)


@pytest.mark.parametrize(("surface_k", "snow_share"), [(265, 1), (285, 0)])
def test_the_heat_left_in_a_column_is_that_of_the_water_and_ice_that_fell(surface_k, snow_share):
    # Cloud at about 4 km, where it is freezing in both. No wave from the ends arrives in time.
    column = Column(
        {"q": (-5, 1e-3)}, t_end_s=15_000, surface_temperature_k=surface_k, relative_humidity=1
    )
    before, after = column.before, column.after
    assert before["T"][-5] < 270
    assert after["rain"] > 0.1
    assert after["snow"] / after["rain"] == pytest.approx(snow_share, abs=0.01)
    condensed = column.mass * (before["q"] - after["q"])
    of_vapour = ((2.5008e6 - 2.3e3 * (after["T"] - 275)) * condensed).sum()
    of_ice = 3.34e5 * (after["snow"] + column.mass @ after["q_snow"])
    assert CP * column.mass @ (after["T"] - before["T"]) == pytest.approx(
        of_vapour + of_ice, rel=0.005
    )


def test_the_weight_of_cloud_and_the_lightness_of_vapour_drive_the_wind():
    def push(**patch):
        """The wind after 1 s at the east edge of a patch on the lowest level."""
        calm = {"mountain_height_m": 0, "wind_ms": 0, "t_end_s": 1, "relative_humidity": 0.5}
        simulation = start(
            microphysics="kessler", series_every_s=1, fields_every_s=1, **SMALL | calm
        )
        names = [field.name for field in simulation.scheme.fields]
        for name, amount in patch.items():
            simulation.scheme.state[3, -1, names.index(name)] += amount
        return finish(simulation).sample().fields["u"][-1, 15]

    cooled = push(T=-0.001 * 281)  # θ there is about 281 K
    assert cooled > 0
    assert push(q=-0.001 / 0.608) == pytest.approx(cooled, rel=0.02)
    assert push(q_rain=0.001) == pytest.approx(cooled, rel=0.05)  # it evaporates a little too


def test_warming_raises_the_snow_line_by_the_rise_of_the_freezing_level():
    given = STORM | {"mountain_height_m": 2500, "nx": 60, "nlev": 40, "surface_temperature_k": 278}
    cold, warm = (simulate(warming_k=warming, **given) for warming in (0, 3))
    assert 400 < warm.snow_line_m - cold.snow_line_m < 700  # 3 K at 5 to 7 K/km
    assert (cold.snow <= cold.rain).all()
    assert warm.snow_share < cold.snow_share


def test_slower_conversion_moves_the_precipitation_into_the_lee():
    quick, slow = (simulate(conversion_time_s=seconds, **STORM) for seconds in (200, 5000))
    assert slow.lee_share > quick.lee_share
    assert slow.precipitation_efficiency < quick.precipitation_efficiency < 1


def test_the_compiled_logarithm():
    @kernel
    def logarithms(values):
        for row in range(len(values)):
            store(log2(load(values, row)), values, row)

    values = np.append(np.geomspace(1e-300, 1e300, 4000), np.linspace(0.5, 2, 4000)).reshape(-1, 8)
    expected = np.log2(values)
    logarithms(values)
    assert abs(values - expected).max() < 2e-13
