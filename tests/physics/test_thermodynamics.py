import numpy as np
import pytest
from metpy.calc import moist_lapse
from metpy.units import units
from scipy.integrate import solve_ivp

from primeq_hpc.physics.thermodynamics import (
    KAPPA,
    condensation,
    latent_warming,
    least_saturation,
    saturation_humidity,
)


def test_rising_saturated_air_follows_the_moist_adiabat():
    def lapse(p, T):
        rate = condensation(T, saturation_humidity(T, 1 / p), -1 / p)
        return KAPPA * T / p - latent_warming(T, rate)

    levels = [1000, 850, 700, 500, 250]
    ours = solve_ivp(lapse, (1000, 250), [300.0], t_eval=levels, rtol=1e-9).y[0]
    assert ours == pytest.approx(moist_lapse(levels * units.hPa, 300 * units.K).m, abs=1.2)
    assert ours[1:] == pytest.approx([294.50, 287.75, 275.28, 242.98], abs=0.01)


def test_the_cheap_bound_on_saturation_holds_at_every_temperature_that_a_run_may_have():
    temperature = np.linspace(100, 400, 30_001)
    share = least_saturation(temperature, 1e-3) / saturation_humidity(temperature, 1e-3)
    assert share.max() < 0.999
    assert share[(temperature >= 240) & (temperature <= 300)].min() > 0.91
