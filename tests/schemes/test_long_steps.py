"""The length of a non-hydrostatic step against linear theory, and what that length costs."""

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st
from scipy import linalg

from primeq_hpc import simulate
from primeq_hpc.schemes.conservative.core import FORWARD_BACKWARD
from primeq_hpc.schemes.conservative.nonhydrostatic import preconditioner
from primeq_hpc.schemes.conservative.nonhydrostatic.limit import frequency_left
from tests.schemes.numpy_paper import CP, G, R
from tests.schemes.test_nonhydrostatic import ISOTHERMAL
from tests.support import BARE_RIDGE, start

PHASES = np.linspace(0.01, np.pi, 60)
SHIFT = np.exp(1j * PHASES)
THIRD = (-1 / SHIFT + 5 + 2 * SHIFT) / 6 * (1 - 1 / SHIFT)
FIFTH = (2 / SHIFT**2 - 13 / SHIFT + 47 + 27 * SHIFT - 3 * SHIFT**2) / 60 * (1 - 1 / SHIFT)


def growth(courant, frequency, overshoot=1.0):
    """In a step, of a wave of u and θ′. Each solve makes `overshoot` times the right change."""
    u0, theta0, acceleration = np.eye(3)[:, :, None] + 0 * SHIFT
    u, theta = u0, theta0
    for share, derivative in ((FORWARD_BACKWARD.first_share, THIRD), (0.5, THIRD), (1, FIFTH)):
        new = theta0 + share * (frequency * u - courant * derivative * theta)
        force = -courant * derivative * u - frequency * (theta if share == 1 else new)
        acceleration = acceleration + overshoot * (force - acceleration)
        u, theta = u0 + share * acceleration, new
    return abs(np.linalg.eigvals(np.moveaxis(np.array([u, theta, acceleration]), -1, 0))).max()


@pytest.mark.parametrize("courant", np.linspace(0, FORWARD_BACKWARD.limit_along, 8))
def test_the_stages_bear_every_frequency_that_is_left_and_not_much_more(courant):
    left = frequency_left(courant)
    assert max(growth(courant, share * left) for share in np.linspace(0, 1, 30)) < 1 + 1e-3
    assert growth(courant, left + 0.2) > 1 + 1e-3


def test_the_modes_that_are_taken_for_hydrostatic_are_stable_in_the_fastest_flow():
    share = preconditioner._SHALLOW_SHARE * preconditioner.TOLERANCE * np.sin(PHASES / 2) ** 2
    assert growth(FORWARD_BACKWARD.limit_along, 0, 1 + share) < 1 + 1e-3
    assert growth(FORWARD_BACKWARD.limit_along, 0, 1 + 2 * share) > 1.1


@pytest.mark.parametrize("dx", [200, 5000, 50_000])
def test_in_calm_air_the_step_is_that_of_the_fastest_wave(dx):
    given = {"wind_ms": 0, "mountain_height_hpa": 0, "levels": "log", "top_hpa": 100, "nlev": 40}
    stepper = start(**ISOTHERMAL | given | {"length_m": 29 * dx}).scheme._stepper
    k, m = 2 / dx, np.pi / (R * 250 / G * np.log(10))
    fastest = G / np.sqrt(CP * 250) * k / np.hypot(k, m)
    assert stepper.courant_number(1.0) == pytest.approx(fastest / 2.6, rel=0.03)


def test_a_thin_inversion_limits_the_step_as_its_own_wave_does():
    given = {"wind_ms": 0, "mountain_height_hpa": 0, "levels": "log", "top_hpa": 100, "nlev": 80}
    scheme = start(**ISOTHERMAL | given | {"length_m": 29 * 4000}).scheme
    scheme.state[:, :40, 0] += 60.0
    dz = R * 250 / G * np.log(10) / 80
    theta = 250 * (1000 / scheme.grid.p[:, 0]) ** (R / CP)
    squared = G * -np.diff(theta + 60 * (np.arange(80) < 40)) / (theta[1:] * dz)
    bending = (2 * np.eye(79) - np.eye(79, k=1) - np.eye(79, k=-1)) / (dz * 2 / 4000) ** 2
    fastest = np.sqrt(linalg.eigvalsh(np.diag(squared), np.eye(79) + bending).max())
    assert fastest < 0.4 * np.sqrt(squared.max())
    assert scheme._stepper.courant_number(1.0) == pytest.approx(fastest / 2.6, rel=0.03)


@for_all(st.floats(0, 60), st.floats(100, 20_000), st.floats(0.002, 0.02))
def test_noise_does_not_grow_in_the_longest_steps_over_flat_ground(wind, dx, frequency):
    given = {"wind_ms": wind, "mountain_height_hpa": 0, "length_m": 96 * dx, "nx": 96, "nlev": 40}
    given |= {"temperature_drop_k": None, "buoyancy_frequency_per_s": frequency, "courant": 1}
    given |= {"levels": "log", "top_hpa": 300, "surface_temperature_k": 290}
    scheme = start(**ISOTHERMAL | given, t_end_s=1e7, series_every_s=1e7, fields_every_s=1e7).scheme
    scheme.change({0: np.random.default_rng(0).normal(0, 1e-6, (40, 96))})
    while scheme.steps < 100:
        scheme.advance(1e7)
    assert abs(scheme.state[:, :, 0]).max() < 1e-5


def test_the_longest_steps_cost_less_accuracy_than_a_third_of_the_grids():
    given = BARE_RIDGE | {"hydrostatic": False, "mountain_height_m": 600, "nx": 96, "nlev": 40}
    given |= {"length_m": 240_000, "t_end_s": 10_800, "series_every_s": 1800}
    long, short, fine = (
        simulate(**given | change).isel(time=-1)
        for change in ({}, {"step_divisor": 4}, {"refinement": 2, "step_divisor": 2})
    )
    assert long.steps < 230
    assert abs(long.drag - short.drag) < abs(short.drag - fine.drag) / 3
    of_the_grid = short.rain - fine.rain.coarsen(x=2).mean().values
    assert abs(long.rain - short.rain).max() < abs(of_the_grid).max() / 3
