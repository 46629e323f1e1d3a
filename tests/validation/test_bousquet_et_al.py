import numpy as np
import pytest

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from tests.support import ROOT, primeq

# Table 4.1, for N = 100, 150, 200, 250 and 300.
PRINTED = {
    "T": np.array([7.209e-7, 4.002e-7, 2.631e-7, 1.904e-7, 1.466e-7]),
    "u": np.array([1.023e-4, 6.722e-5, 5.014e-5, 3.997e-5, 3.325e-5]),
    "omega": np.array([1.466e-2, 6.615e-3, 3.764e-3, 2.435e-3, 1.708e-3]),
}


def test_table_4_1(tmp_path):
    primeq("run", ROOT / "jobs/paper-convergence.yaml", "--out", tmp_path)
    table = open_sweep(tmp_path).convergence().set_index("quantity")
    assert list(table.nx["error_u"]) == [100, 150, 200, 250, 300]
    assert table.value["error_u"].values == pytest.approx(PRINTED["u"], rel=0.05)
    assert table.value["error_omega"].values == pytest.approx(PRINTED["omega"], rel=0.02)
    assert (table.value["error_T"] <= PRINTED["T"]).all()
    assert table.fitted_order["error_u"].values == pytest.approx(1.0, abs=0.05)
    assert table.fitted_order["error_omega"].values == pytest.approx(1.95, abs=0.05)


@pytest.mark.validation
def test_the_mountain_run_is_steady_with_a_cold_moist_rainy_windward_side():
    run = simulate()
    assert (run.steps, run.sizes["x"], run.sizes["lev"]) == (40_000, 200, 200)
    assert run.water_residual < 1e-10
    for name in ("T_norm", "q_norm", "u_norm", "omega_norm"):
        late = run[name].sel(series_time=slice(18_000, None))
        assert np.ptp(late.values) < 1e-3 * late.mean(), name
    low = run.isel(time=-1, lev=-2)
    west, east = low.interp(x=31_500), low.interp(x=43_500)
    assert west["T"] < east["T"] - 0.3
    assert west.q > east.q + 5e-4
    rain = run.rain[-1]
    assert rain.sel(x=slice(0, 37_500)).sum() > 0.9 * rain.sum() > 0
