import numpy as np
import pytest

from primeq_hpc import simulate
from tests.support import BARE_RIDGE, finish, start


@pytest.mark.parametrize("f", [1e-3, -5e-4])
def test_a_sheared_departure_makes_an_inertial_oscillation(f):
    flat = {
        "scheme": "conservative",
        "mountain_height_hpa": 0,
        "wind_wave_ms": 0,
        "moisture": False,
    }
    simulation = start(coriolis_per_s=f, nx=60, nlev=4, length_m=1e8, t_end_s=2000, dt_s=9, **flat)
    jet = np.array([1.0, 1.0, -1.0, -1.0])
    simulation.scheme.state[:, :, 2] += jet[:, None]
    fields = finish(simulation).sample().fields
    assert fields["u"][:, 30] - 7.5 == pytest.approx(jet * np.cos(f * 2000), abs=1e-5)
    assert fields["v"][:, 30] == pytest.approx(-jet * np.sin(f * 2000), abs=1e-5)


def test_the_speed_up_under_the_lid_does_not_turn_the_column():
    given = {**BARE_RIDGE, "moisture": False, "mountain_width_m": 1e5, "mountain_height_m": 100}
    run = simulate(nx=48, nlev=30, t_end_s=151_200, **given | {"coriolis_per_s": 1e-4})
    mean = (run.v * run.cell_area).sum("lev") / run.cell_area.sum("lev")
    assert abs(mean).max() < 0.02 * abs(run.v).max()
