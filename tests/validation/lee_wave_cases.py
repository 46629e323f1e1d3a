"""The cases that were run with CM1 r21.1, and its results as means over each run's second half.

The soundings that are formulae are rebuilt here, so that their tests need no other files.
"""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from tests.schemes.numpy_paper import CP, G, R
from tests.support import BARE_RIDGE

AGNESI = {**BARE_RIDGE, "mountain_shape": "agnesi", "hydrostatic": False}
DRY = AGNESI | {"moisture": False}


def sounding(z, frequency, wind):
    """With θ = 288 K at 1000 hPa."""
    theta = 288 * np.exp(cumulative_trapezoid(frequency**2 / G, z, initial=0))
    exner = 1 - cumulative_trapezoid(G / (CP * theta), z, initial=0)
    table = {"pressure_hpa": 1000 * exner ** (CP / R), "temperature_k": theta * exner}
    return pd.DataFrame(table | {"u_ms": wind, "v_ms": 0.0}).iloc[::5]


def two_layers():
    z = np.arange(0, 15_001, 10.0)
    frequency = np.sqrt(np.interp(z, [2990, 3010], [0.01**2, 0.004**2]))
    return sounding(z, frequency, np.full_like(z, 10))


TWO_LAYER = DRY | {"mountain_height_m": 100, "mountain_width_m": 2500, "t_end_s": 10_800}
SHEAR = DRY | {"mountain_height_m": 400, "mountain_width_m": 3000, "t_end_s": 7200}
SHEAR |= {"surface_temperature_k": 288, "buoyancy_frequency_per_s": 0.012, "tropopause_m": 10_000}
SHEAR |= {"wind_ms": 10, "wind_shear_per_s": 0.003}
NARROW_MOIST = AGNESI | {"mountain_height_m": 800, "mountain_width_m": 3000, "t_end_s": 10_800}
NARROW_MOIST |= {"microphysics": "kessler"}
BOULDER = DRY | {"mountain_height_m": 2000, "mountain_width_m": 10_000, "t_end_s": 14_400}
FRICTION = DRY | {"mountain_height_m": 1200, "mountain_width_m": 15_000, "t_end_s": 21_600}
FRICTION |= {"surface_temperature_k": 288, "buoyancy_frequency_per_s": 0.012, "tropopause_m": 0}
FRICTION |= {"wind_ms": 15, "roughness_m": 0.1, "boundary_layer_age_s": 16_200}


def w_at_2_km(run):
    """With x from the summit."""
    z, w = run.z_upstream.values[::-1].T, run.w[-1].values[::-1].T
    return run.x.values - run.length_m / 2, np.array(list(map(np.interp, [2000] * len(z), z, w)))


def lee_waves(x, w, half_width):
    """Their length and their amplitude, from four half-widths to 45 km downwind."""
    lee, lengths = (x > 4 * half_width) & (x < 45_000), np.arange(5000, 20_000, 5.0)
    tapered = (w[lee] - w[lee].mean()) * np.hanning(lee.sum())
    strengths = abs(np.exp(2j * np.pi * x[lee] / lengths[:, None]) @ tapered)
    return lengths[strengths.argmax()], np.sqrt(2) * w[lee].std()
