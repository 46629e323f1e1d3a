"""How well the cautions tell wrong drags from right ones, on set-ups that set no threshold."""

import numpy as np
import pytest

from primeq_hpc import simulate
from tests.validation.random_waves import random_wave, true_drag

pytestmark = pytest.mark.validation

HELD_OUT = 2  # the thresholds were set on the 800 set-ups of stream 1


def test_wrong_drags_are_cautioned_and_right_ones_seldom_are():
    errors, cautioned = [], []
    for number in range(800):
        run = simulate(**(set_up := random_wave([HELD_OUT, number])))
        errors.append(abs(run.drag_mean_n_per_m / true_drag(set_up) - 1))
        cautioned.append(bool(run.cautions))
    errors, cautioned = np.array(errors), np.array(cautioned)
    wrong, right = cautioned[errors > 0.25], cautioned[errors < 0.1]
    print(f"cautioned: {wrong.sum()} of {len(wrong)} wrong, {right.sum()} of {len(right)} right")
    assert min(len(wrong), len(right)) >= 200
    assert wrong.mean() >= 0.95
    assert right.mean() <= 0.10
