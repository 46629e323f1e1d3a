"""Small mountain waves, whose drag is known, in set-ups that range from sound to meaningless."""

import math

import numpy as np
from scipy.integrate import quad

R, GRAVITY, KAPPA = 287.0, 9.81, 287.0 / 1004.0
_MOST_WORK = 3e8  # cells times the cells that a gravity wave crosses


def true_drag(set_up):
    """Linear theory for isothermal air with no lid, and without the hydrostatic approximation."""
    temperature, wind = set_up["surface_temperature_k"], set_up["wind_ms"]
    h, a = set_up["mountain_height_m"], set_up["mountain_width_m"]
    scale_height = R * temperature / GRAVITY
    m_squared = KAPPA * GRAVITY / scale_height / wind**2 - 1 / (2 * scale_height) ** 2

    def flux(ka):
        is_agnesi = set_up["mountain_shape"] == "agnesi"
        transform = np.pi * np.exp(-ka) if is_agnesi else np.sqrt(np.pi) * np.exp(-(ka**2) / 4)
        return ka * math.sqrt(max(0.0, m_squared - (ka / a) ** 2)) * transform**2

    waves = quad(flux, 0, min(20.0, a * math.sqrt(m_squared)))[0]
    return 1e5 / (R * temperature) * wind**2 * h**2 * waves / np.pi


def _draw(random):
    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    def usual_or_any(usual, any_value):
        return between(*usual) if random.random() < 0.8 else between(*any_value)

    temperature, wind = random.uniform(220, 290), between(6, 30)
    scale_height = R * temperature / GRAVITY
    frequency = math.sqrt(KAPPA * GRAVITY / scale_height)
    wavelength = 2 * math.pi * wind / frequency
    a = usual_or_any((5, 40), (0.3, 8)) * wind / frequency
    length = a * usual_or_any((16, 40), (1.5, 20))
    free, sponge = wavelength * between(1, 2.5), wavelength * usual_or_any((1.5, 3), (0.05, 2))
    duration = a / wind * usual_or_any((20, 60), (0.01, 25))
    set_up = {
        "scheme": "conservative",
        "stepping": str(random.choice(["explicit", "split"])),
        "moisture": False,
        "surface_temperature_k": temperature,
        "temperature_drop_k": 0,
        "wind_ms": wind,
        "wind_wave_ms": 0 if random.random() < 0.93 else 2,
        "mountain_shape": str(random.choice(["agnesi", "gaussian"])),
        "mountain_height_m": between(0.005, 0.1) * wind / frequency,
        "mountain_width_m": a,
        "length_m": length,
        "nx": max(6, round(length / a * usual_or_any((2.5, 6), (0.3, 3)))),
        "top_hpa": max(0.1, 1000 * math.exp(-(free + sponge) / scale_height)),
        "levels": "log" if random.random() < 0.85 else "uniform",
        "nlev": max(4, round((free + sponge) / wavelength * usual_or_any((9, 20), (1.5, 12)))),
        "t_end_s": duration,
        "fields_every_s": duration / random.integers(6, 25),
        "series_every_s": duration / 10,
    }
    if random.random() < 0.9:
        set_up["sponge_base_hpa"] = 1000 * math.exp(-free / scale_height)
        set_up["sponge_time_s"] = max(1.0, a / wind * usual_or_any((0.2, 1), (0.02, 20)))
        set_up["sponge_profile"] = "sine" if random.random() < 0.7 else "exponential"
    return set_up


def random_wave(seed):
    """The parameters of one that runs in a moment."""
    random = np.random.default_rng(seed)
    while True:
        set_up = _draw(random)
        crossed = 300 * set_up["t_end_s"] * set_up["nx"] / set_up["length_m"]
        if set_up["nx"] * set_up["nlev"] * crossed < _MOST_WORK:
            return set_up
