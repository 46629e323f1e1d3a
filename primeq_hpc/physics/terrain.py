"""The ground, as the pressure p_B(x) at which the atmosphere meets it."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.transect import fitted_transect

Ground: TypeAlias = Callable[[Array], Array]


def mountain_profile(parameters: Problem, x: Array) -> Array:
    """The mountain's shape, 1 at the summit."""
    distance = (x - parameters.length_m / 2) / parameters.mountain_width_m
    if parameters.mountain_shape == "agnesi":
        return 1 / (1 + distance**2)
    return np.exp(-(distance**2))


def ground_pressure(parameters: Problem, atmosphere: Atmosphere) -> Ground:
    """p_B as a function of x."""
    if transect := fitted_transect(parameters):
        heights = parameters.terrain_scale * transect.height
        return lambda x: atmosphere.pressure(np.interp(x, transect.x, heights))
    in_metres = parameters.mountain_height_m
    in_hpa = parameters.mountain_height_hpa or 0.0
    if in_metres is not None:
        return lambda x: atmosphere.pressure(in_metres * mountain_profile(parameters, x))
    return lambda x: atmosphere.surface - in_hpa * mountain_profile(parameters, x)


def steepest_slope(parameters: Problem, atmosphere: Atmosphere) -> float:
    """That of the ground between the sides of the run's cells."""
    sides = np.linspace(0, parameters.length_m, parameters.nx + 1)
    heights = atmosphere.height(ground_pressure(parameters, atmosphere)(sides))
    return float(abs(np.diff(heights)).max() / sides[1])
