"""Intervals and p-values on processes with known answers, and on the model's own series."""

import numpy as np
import pytest
from scipy import stats

from primeq_analysis.estimators.moments import NAMES
from primeq_hpc import run_sweep
from tests.analysis import calibration
from tests.analysis.family import FAMILY
from tests.support import BARE_RIDGE

pytestmark = pytest.mark.validation

IN_CI = [("long memory", 4), ("showers", 4)]
# docs/statistics.md names these cells, in which many trials give no number.
FEW_NUMBERS = {
    ("oscillator", "`extremes`"),
    ("long memory", "`extremes`"),
    ("long memory", "`convergence`, order"),
    ("showers", "`cycle`"),
}
# One run cannot show variations that are slower than it is long.
BEYOND_ONE_RUN = ("long memory", "a run's time mean")
CELLS = [
    pytest.param(name, seeds, marks=[pytest.mark.exhaustive] * ((name, seeds) not in IN_CI))
    for name in FAMILY
    for seeds in calibration.SEEDS
]


@pytest.mark.parametrize(("name", "seeds"), CELLS)
def test_intervals_hold_and_false_alarms_are_rare(name, seeds):
    scores, faults = dict(calibration.scores(name, seeds)), {}
    print(name, seeds, {row: str(score) for row, score in scores.items()})
    for row, (given, share, is_of_alarms) in scores.items():
        bound, wrong = (0.07, share) if is_of_alarms else (0.1, 1 - share)
        allowed = stats.binom.isf(0.025, calibration.TRIALS, bound) / calibration.TRIALS
        if given and wrong > allowed and (name, row) != BEYOND_ONE_RUN:
            faults[row] = f"{wrong:.0%} wrong"
        if given < 0.8 and (name, row) not in FEW_NUMBERS:
            faults[row] = f"{given:.0%} given"
    assert not faults


NOISY_RIDGE = BARE_RIDGE | {
    "mountain_height_m": 300,
    "mountain_width_m": 10_000,
    "length_m": 200_000,
    "top_hpa": 20,
    "sponge_base_hpa": 193,
    "noise": "smooth",
    "noise_radius_m": 10_000,
    "noise_depth_m": 2000,
    "noise_west_m": 40_000,
    "noise_east_m": 70_000,
    "noise_top_m": 4000,
    "probes": {"lee": {"x_m": 15_000, "height_m": 1500}},
}


def test_the_intervals_of_four_real_seeds_hold_the_value_of_sixty_four(tmp_path):
    small = {"sigma": 0.02, "nx": 64, "nlev": 40, "t_end_s": 90_000, "store": "series"}
    job = {"parameters": NOISY_RIDGE | small, "sweep": {"seed": {"count": 64}}}
    sweep, series, held = run_sweep(job, out=tmp_path), ["w_lee", "rain_rate"], []
    truth, runs = sweep.moments(series), sweep.runs
    for group in range(16):
        sweep.runs = runs[runs.seed // 4 == group]
        table = sweep.moments(series)
        held += [truth[n].between(table[f"{n}_low"], table[f"{n}_high"]) for n in NAMES[:3]]
    print(truth[list(NAMES)], np.sum(held), "of", np.size(held))
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("moisture", [False, True])
def test_the_whole_field_of_a_smooth_noisy_flow_is_of_second_order(tmp_path, moisture):
    small = {"sigma": 0.005, "nx": 160, "nlev": 80, "t_end_s": 10_000, "moisture": moisture}
    axes = {"refinement": [1, 1.5, 2.25], "seed": {"count": 2}}
    sweep = run_sweep({"parameters": NOISY_RIDGE | small, "sweep": axes}, out=tmp_path)
    last = sweep.strong_convergence("u").iloc[-1]
    print(last.order, last.order_margin, last.correlation, last.note)
    assert last.order == pytest.approx(2, abs=0.3)
