import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from primeq_hpc import UnstableRunError, simulate
from primeq_hpc.simd.cache import cpu_features
from tests.schemes.numpy_paper import Reference
from tests.support import ROOT, finish, parameters, start

WET = {"relative_humidity": 1, "mountain_shape": "agnesi", "mountain_height_hpa": 150}


def assert_agrees_with_numpy(steps=40, **given):
    given |= {"t_end_s": steps * 0.5}
    run, reference = simulate(**given).isel(time=-1), Reference(parameters(**given))
    for step in range(steps):
        reference.step(step + 1)
    expected = dict(zip("Tqu", reference.state[..., 1:-1], strict=True))
    expected |= {"omega": reference.omega(reference.state), "rain": reference.rain}
    for name, values in expected.items():
        assert np.abs(run[name] - values).max() <= 1e-11 * np.abs(values).max(), name
    return run


@pytest.mark.parametrize(
    "given",
    [
        {"nx": 40, "nlev": 24},
        {"nx": 37, "nlev": 19, "sigma": 5, "seed": 3, **WET},
        {"nx": 5, "nlev": 4, "average_u_every": 0, "average_t_every": 0, **WET},
        {"nx": 66, "nlev": 9, "average_u_every": 3, "average_t_every": 2, "sigma": 2, **WET},
        {"resolution": 200},
    ],
)
def test_the_kernel_agrees_with_plain_numpy(given):
    run = assert_agrees_with_numpy(**given)
    assert "relative_humidity" not in given or run.rain.max() > 1e-3


def check_in_a_new_process(steps, **environment):
    code = (
        "from tests.schemes.test_paper import *;"
        f"assert_agrees_with_numpy({steps}, nx=19, nlev=12, sigma=5, average_t_every=2, **WET)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=os.environ | environment, check=True)


def test_the_kernel_agrees_with_the_jit_off_where_indices_are_checked():
    check_in_a_new_process(3, NUMBA_DISABLE_JIT="1")


setups = st.fixed_dictionaries(
    {
        "nx": st.integers(4, 60),
        "nlev": st.integers(4, 30),
        "mountain_height_hpa": st.floats(0, 300),
        "mountain_shape": st.sampled_from(["gaussian", "agnesi"]),
        "mountain_width_m": st.floats(4000, 30000),
        "relative_humidity": st.sampled_from([None, 0.9, 1.0]),
        "sigma": st.sampled_from([0, 3]),
        "t_end_s": st.floats(1, 200),
    }
)


@given(setups)
def test_the_column_flux_is_constant_in_x(setup):
    run = simulate(**setup)
    flux = (run.u * run.cell_area).sum("lev").values
    assert np.ptp(flux) <= 1e-12 * np.abs(flux).max()


@given(setups)
def test_the_water_budget_closes(setup):
    assert simulate(**setup).water_residual < 1e-10


def test_rain_is_the_water_that_the_air_lost():
    # With no net flow and one step, what crosses the sides is of higher order than the rain.
    run = simulate(resolution=64, t_end_s=0.5, relative_humidity=1, mountain_width_m=3000)
    lost = -((run.q[-1] - run.q[0]) * run.cell_area).sum() * 100 / 9.81
    assert run.rain[-1].mean() * run.length_m == pytest.approx(float(lost), rel=0.02)


def test_a_uniform_tracer_stays_uniform():
    simulation = start(resolution=40, t_end_s=500, sigma=5, moisture=False)
    simulation.scheme.state[:, :, 1] = 0.0123
    fields = finish(simulation).sample().fields
    assert np.abs(fields["omega"]).max() > 0.1
    assert np.abs(fields["q"] - 0.0123).max() < 1e-16


def test_the_step_is_fourth_order_in_time():
    def final(dt):
        return simulate(case="manufactured", resolution=16, t_end_s=0.8, dt_s=dt)["T"][-1].values

    runs = [final(0.1 / 2**k) for k in range(4)]
    changes = np.abs(np.diff(runs, axis=0)).max(axis=(1, 2))
    assert np.log2(changes[:-1] / changes[1:]) == pytest.approx(4, abs=0.1)


def test_a_run_ends_at_its_end_even_between_steps():
    run = simulate(case="manufactured", resolution=32, t_end_s=0.105)
    assert (run.time[-1], run.steps) == (0.105, 11)
    assert run.error_T < 1e-5


def test_an_unstable_run_says_when_and_why():
    with pytest.raises(UnstableRunError, match=r"at t = \d+ s \(.*Courant number .*lower dt_s"):
        simulate(resolution=50, dt_s=200)


@pytest.mark.slow
@pytest.mark.skipif("+avx2" not in cpu_features(), reason="this CPU cannot run AVX2 code")
def test_the_kernel_agrees_when_compiled_for_avx2_alone():
    check_in_a_new_process(40, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma")
