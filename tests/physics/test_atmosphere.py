import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from primeq_hpc import simulate
from primeq_hpc.physics.atmosphere import IdealAtmosphere
from primeq_hpc.physics.troposphere import LinearInPressure


@given(st.floats(240, 320), st.floats(0, 80), st.floats(5, 1000))
def test_height_is_hydrostatic_and_pressure_inverts_it(surface, drop, p):
    air = IdealAtmosphere(LinearInPressure(surface, drop), 0.0, None)
    z = quad(lambda level: 287 / 9.81 * air.temperature(level) / level, p, 1000)[0]
    assert air.height(np.array(p)) == pytest.approx(z, abs=1e-5)
    assert air.pressure(np.array(z)) == pytest.approx(p, rel=1e-9)


def test_a_mountain_in_metres_has_that_height():
    run = simulate(nx=401, nlev=4, t_end_s=0.5, mountain_height_m=2500)
    assert run.terrain.max() == pytest.approx(2500, rel=1e-3)
    assert "mountain_height_hpa" not in run.attrs
