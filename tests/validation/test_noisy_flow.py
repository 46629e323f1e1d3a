"""Flow under smooth noise, against linear theory and on its own convergence."""

import numpy as np
import pytest

from primeq_analysis import open_sweep
from tests.support import job_text, primeq
from tests.validation import noisy_waves

pytestmark = pytest.mark.validation

# The wind lies between the speeds of the second and third modes, so that none stands still.
FLAT = {
    "scheme": "conservative",
    "moisture": False,
    "surface_temperature_k": 250,
    "temperature_drop_k": 0,
    "wind_ms": 30,
    "wind_wave_ms": 0,
    "mountain_height_hpa": 0,
    "top_hpa": 200,
    "levels": "log",
    "length_m": 72_000,
    "nx": 72,
    "nlev": 48,
    "noise": "smooth",
    "noise_radius_m": 6000,
    "noise_depth_m": 1500,
    "noise_time_s": 600,
    "noise_west_m": 24_000,
    "noise_east_m": 48_000,
    "noise_top_m": 3000,
    "probes": {"here": {"x_m": 8000, "height_m": 2000}},
    "t_end_s": 220_000,
    "series_every_s": 100,
    "store": "series",
}
X_CENTRES, Z_CENTRES = np.arange(27e3, 48e3, 6e3), np.array([750.0, 2250.0])


def swept(folder, given, spinup_s, **sweep):
    (folder / "job.yaml").write_text(job_text(given, **sweep))
    primeq("run", folder / "job.yaml", "--out", folder / "out")
    return open_sweep(folder / "out", spinup_s=spinup_s)


# The variances of 16 seeds have margins of up to 8%.
@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("changes", "seeds"),
    [({"sigma": 0.001}, 16), ({"sigma_temperature": 0.001, "nx": 144, "nlev": 96}, 48)],
)
def test_weak_noise_has_the_variance_and_spectrum_of_linear_theory(changes, seeds, tmp_path):
    given = FLAT | changes
    sweep = swept(tmp_path, given, 20_000, seed={"count": seeds})

    def theory(frequency):
        return noisy_waves.spectra(frequency, given, X_CENTRES, Z_CENTRES, 44_000, 2000)

    fine = np.geomspace(1e-7, 0.1, 1500)
    for name, density in theory(fine).items():
        variance = sweep.moments(f"{name}_here")["std"].item() ** 2
        ratio = variance / np.sum(np.diff(fine) * (density[1:] + density[:-1]) / 2)
        found = sweep.spectra(f"{name}_here")
        # Sampling folds higher frequencies onto those that it resolves.
        folds = abs(found.frequency_hz.to_numpy()[:, None] + np.arange(-3, 4) / 100)
        expected = np.interp(folds, fine, density).sum(axis=1)
        share = ((found.low <= expected) & (expected <= found.high)).mean()
        print(f"{name}: variance {ratio:.3f} of theory's; {share:.1%} of {len(found)} in the band")
        assert ratio == pytest.approx(1, abs=0.1)
        assert share >= 0.85


@pytest.mark.exhaustive
@pytest.mark.parametrize("stepping", ["explicit", "split"])
def test_the_strong_order_over_a_small_wave(stepping, tmp_path):
    ridge = {"mountain_height_hpa": None, "mountain_height_m": 100, "mountain_width_m": 8000}
    given = FLAT | ridge | {"nx": None, "nlev": None, "sigma": 0.02, "sigma_temperature": 0.01}
    given |= {"stepping": stepping, "t_end_s": 8000}
    grids = {"nx": [144, 288, 576], "nlev": [64, 128, 256]}
    sweep = swept(tmp_path, given, 2000, zip=grids, seed={"count": 2})
    table = sweep.strong_convergence(["u_here", "w_here", "T_here", "drag"]).dropna(subset="order")
    print(table[["series", "error", "order", "order_margin"]])
    assert len(table) == 4
    assert table.order.min() >= 1.7
