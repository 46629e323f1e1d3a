import numpy as np
import pytest
import xarray as xr

from primeq_hpc import simulate
from tests.schemes.numpy_paper import CP, G, R
from tests.support import BARE_RIDGE, finish, start

FLAT = {"scheme": "conservative", "mountain_height_hpa": 0, "wind_wave_ms": 0, "nlev": 20}
FLAT |= {"nx": 40, "length_m": 4e6, "dt_s": 20, "t_end_s": 20, "series_every_s": 20}


def test_stable_flow_is_untouched():
    given = {**BARE_RIDGE, "mountain_height_m": 100, "nx": 40, "nlev": 30, "t_end_s": 7200}
    xr.testing.assert_equal(simulate(**given), simulate(mixing_length_m=0, **given))


def test_a_step_is_implicit_diffusion_with_lillys_coefficient():
    air = {"lapse_rate_k_per_km": 9.6, "wind_shear_per_s": 0.008, "relative_humidity": 0.3}
    run = simulate(mixing_length_m=300, top_hpa=500, **FLAT | air).isel(x=20)
    run["theta"] = run["T"] * (1000 / run.p) ** (R / CP)
    before, after, z = run.isel(time=0), run.isel(time=1), run.z_upstream.values

    def gradient(values):
        return np.diff(values) / np.diff(z)

    stability = G * gradient(np.log(before.theta))
    viscosity = 300**2 * np.sqrt(gradient(before.u) ** 2 - 3 * stability)
    swapped = 20 * viscosity / np.diff(z) ** 2  # the layers are equally heavy
    difference = np.diff(np.eye(20), axis=0)
    for name, factor in (("u", 1), ("theta", 3), ("q", 3)):
        operator = np.eye(20) + factor * difference.T @ (swapped[:, None] * difference)
        expected = np.linalg.solve(operator, before[name].values) - before[name].values
        change = (after[name] - before[name]).values
        assert change == pytest.approx(expected, abs=2e-3 * abs(expected).max()), name
        assert abs(change.sum()) < 1e-9 * abs(change).sum(), name


@pytest.mark.parametrize(("lapse_rate", "is_mixed"), [(3, False), (6.5, True)])
def test_cloud_mixes_where_it_is_unstable_for_saturated_air_alone(lapse_rate, is_mixed):
    air = {"lapse_rate_k_per_km": lapse_rate, "relative_humidity": 1, "microphysics": "kessler"}
    changes = []
    for cloud in (0, 5e-4):  # the moist adiabat from 300 K falls by about 4 K/km
        simulation = start(mixing_length_m=300, top_hpa=700, **FLAT | air)
        simulation.scheme.state[:, :, 3] = cloud
        before = simulation.sample().fields["q"][:, 20]
        changes.append(abs(finish(simulation).sample().fields["q"][:, 20] - before).max())
    assert changes[0] < 1e-12
    assert (changes[1] > 1e-6) == is_mixed
