"""The spectra at a point in isothermal air between flat ground and a lid, under weak smooth noise.

It imports nothing of the model. With D = ∂/∂t + U ∂/∂x, the linear equations are

    D u + ∂φ/∂x = F,   ∂φ/∂p = -R T / p,   D T = κ T₀ ω / p + G,   ∂u/∂x + ∂ω/∂p = 0.

Their modes are ω ∝ W = √p sin(m ln(p₀/p)), with u and φ ∝ dW/dp and c² = R κ T₀ / (m² + ¼).
In each mode, u ± φ/c moves at U ± c and gathers the forcing on its way.
"""

import numpy as np
from scipy.special import erfcx

R, KAPPA, GRAVITY, GROUND = 287.0, 287.0 / 1004.0, 9.81, 1000.0
MODES = 300


def gathered(frequency, speed, distance, length):
    """The amplitude of r at a distance from the bump, if ∂r/∂t + speed ∂r/∂x = bump × e^(iωt)."""
    past, phase = np.sign(speed) * distance / length, np.pi * frequency * length / abs(speed)
    tail = np.exp(-(past**2)) * erfcx(abs(past) + 1j * np.where(past > 0, -phase, phase))
    whole = 2 * np.exp(-(phase**2) - 2j * phase * past)
    return np.sqrt(np.pi) * length / (2 * abs(speed)) * np.where(past > 0, whole - tail, tail)


def spectra(frequency, given, x_centres, z_centres, x, z):
    """The one-sided densities of u, w and T at (x, z), for a job's parameters."""
    warmth, length = given["surface_temperature_k"], given["noise_radius_m"]
    scale_height, depth = R * warmth / GRAVITY, np.log(GROUND / given["top_hpa"])
    m = np.pi * np.arange(1, MODES + 1)[:, None] / depth
    c = np.sqrt(R * KAPPA * warmth / (m**2 + 0.25))

    def shapes(log_height):
        p, angle = GROUND * np.exp(-log_height), m * log_height
        return p, np.sqrt(p) * np.sin(angle), (np.sin(angle) / 2 - m * np.cos(angle)) / np.sqrt(p)

    log_heights = (np.arange(6000) + 0.5) / 6000 * depth
    p, of_omega, of_u = shapes(log_heights)
    p_here, omega_here, u_here = shapes(z / scale_height)
    bumps = np.exp(
        -(((log_heights * scale_height - z_centres[:, None]) / given["noise_depth_m"]) ** 2)
    )
    # Each row of bumps, as the sources of u + φ/c in each mode; those of u - φ/c have this sign.
    push = (bumps * p) @ of_u.T / (of_u**2 * p).sum(axis=1)
    heating = c.T * (bumps @ of_omega.T) / (KAPPA * warmth * (of_omega**2 / p).sum(axis=1))
    sources = [(given.get("sigma", 0) * push, 1), (given.get("sigma_temperature", 0) * heating, -1)]

    found = dict.fromkeys("uwT", 0.0)
    for centre in x_centres:
        speeds = given["wind_ms"] + np.array([c, -c])
        waves = gathered(frequency, speeds, x - centre, length)
        slopes = (np.exp(-(((x - centre) / length) ** 2)) - 2j * np.pi * frequency * waves) / speeds
        for source, sign in sources:
            omega = -omega_here * (slopes[0] + sign * slopes[1]) / 2
            phi = c * (waves[0] - sign * waves[1]) / 2
            responses = {
                "u": u_here * (waves[0] + sign * waves[1]) / 2,
                "w": -omega * scale_height / p_here,
                "T": phi * KAPPA * warmth * omega_here / (p_here * c**2),
            }
            for name, response in responses.items():
                found[name] += (abs(source @ response) ** 2).sum(axis=0)
    of_amplitudes = 2 / (1 + (2 * np.pi * frequency * given["noise_time_s"]) ** 2)
    return {name: of_amplitudes * gain for name, gain in found.items()}
