"""A run must agree with its mirror image, and with itself on a longer domain.

Neither needs a reference, so the terrain and the air can be random.
"""

import numpy as np
import pandas as pd
import pytest

from primeq_analysis.tables.standing import causes_in
from primeq_hpc import simulate
from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.output.scalars import SCALARS
from tests.support import BARE_RIDGE, as_released, parameters

SPAN_M = 200_000
EASTWARD = ("drag_n_per_m", "drag_mean_n_per_m", "wave_drag_n_per_m")
NO_MEASURES = ("wall_s", "water_residual", "theta_residual")
SCALES = ("nh_over_u", "na_over_u")


def random_ground(random, has_a_step):
    """Up to three ridges or valleys, and perhaps a rise or a descent; 30 to 150 m in all."""
    x = np.linspace(-0.5, 0.5, 201) * SPAN_M
    height = has_a_step * random.choice([-1, 1]) * np.tanh(x / random.uniform(10e3, 16e3))
    for _ in range(random.integers(0 if has_a_step else 1, 4)):
        bell = np.exp(-(((x - random.uniform(-45e3, 45e3)) / random.uniform(9e3, 16e3)) ** 2))
        height = height + random.choice([-1, 1, 1]) * random.uniform(0.5, 1.5) * bell
    return (height - height.min()) / np.ptp(height) * random.uniform(30, 150)


def random_air(random):
    """A sounding with shear, and in half of the cases an inversion."""
    z = np.arange(0, 14_001, 250.0)
    temperature = random.uniform(268, 285) - random.uniform(0.002, 0.005) * np.minimum(z, 11_000)
    temperature += random.choice([0, 5]) * (z > random.uniform(600, 2500))
    p = 1000 * np.exp(-9.81 / 287 * (np.cumsum(250 / temperature) - 250 / temperature[0]))
    return {
        "pressure (hPa)": p,
        "temperature (K)": temperature,
        "relative humidity (%)": 99.5 * np.clip(2 - z / 3000, 0, 1),
        "u (m/s)": random.uniform(12, 22) + random.uniform(0, 1e-3) * z,
        "v (m/s)": 0 * z,
    }


def random_set_up(seed, has_a_step):
    random = np.random.default_rng([23, seed])
    given = {**BARE_RIDGE, "nx": 80, "length_m": 2 * SPAN_M, "nlev": 40, "t_end_s": 14_400}
    given |= {"series_every_s": 300, "store": "series", "moisture": bool(random.random() < 0.6)}
    given |= {"coriolis_per_s": random.choice([0, 1e-4])}
    given |= {"stepping": str(random.choice(["split", "split", "explicit"]))}
    return given, random_ground(random, has_a_step), random_air(random)


def inputs(ground, air):
    terrain = pd.DataFrame({"distance_m": np.linspace(0, SPAN_M, len(ground)), "height_m": ground})
    return {"terrain_file": terrain, "sounding_file": pd.DataFrame(air)}


def run(given, ground, air):
    return simulate(**given, **inputs(ground, air))


def measures(run):
    return {name: run.attrs[name] for name in SCALARS if name in run.attrs.keys() - NO_MEASURES}


@pytest.mark.parametrize("seed", range(30))
def test_a_run_agrees_with_its_mirror_image(seed):
    given, ground, air = random_set_up(seed, has_a_step=seed % 3 > 0)
    westerly = run(given, ground, air)
    easterly = run(given, ground[::-1], air | {"u (m/s)": -air["u (m/s)"]})
    assert 0.01 < westerly.nh_over_u < 0.25
    mirrored = measures(easterly) | {name: -easterly.attrs[name] for name in EASTWARD}
    assert mirrored == pytest.approx(measures(westerly), rel=0.01, abs=1e-9)
    assert causes_in([easterly.cautions]) == causes_in([westerly.cautions])
    for name, sign in (("drag_series", -1), ("lee_wind", 1), ("rain_rate", 1)):
        gap = abs(sign * easterly[name] - westerly[name]).max()
        assert gap <= 0.01 * abs(westerly[name]).max() + 1e-9


@pytest.mark.parametrize("seed", range(30, 42))
def test_a_run_agrees_with_itself_on_a_longer_domain(seed):
    given, ground, air = random_set_up(seed, has_a_step=seed % 3 > 0)
    given = as_released(**given, **(files := inputs(ground, air)))  # with a lid near 30 km
    given = {name: value for name, value in given.items() if name not in files}
    short, long = (
        run(given | {"nx": 80 * n, "length_m": 2 * n * SPAN_M}, ground, air) for n in (1, 2)
    )
    for name in (*SCALES, "lee_wind_max_ms"):
        assert long.attrs[name] == pytest.approx(short.attrs[name], rel=0.01), name
    linear_drag = short.drag_mean_n_per_m / short.drag_ratio
    assert long.drag_mean_n_per_m / long.drag_ratio == pytest.approx(linear_drag, rel=0.01)
    # By linear theory a step Δh gains ρ N U Δh² ln 2 / π from each further octave of long waves.
    scales = Wave(parameters(**given, **inputs(ground, air))).scales
    octave = 1.25 * scales.buoyancy_frequency * scales.wind * (ground[-1] - ground[0]) ** 2
    octave *= np.log(2) / np.pi
    allowed = 0.05 * short.drag_mean_n_per_m + octave / 2
    assert long.drag_mean_n_per_m - short.drag_mean_n_per_m == pytest.approx(octave, abs=allowed)
    assert causes_in([long.cautions]) == causes_in([short.cautions])
