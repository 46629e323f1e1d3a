"""How likely is a rare lee gust? Splitting beside plain sampling, on MPI ranks.

    mpirun -n 3 python -m mpi4py.futures analysis/studies/rare_gust.py FIGURE [--small]

The gust is the strongest lee wind at the end of a span. Splitting copies the members whose wind has
risen and drops others, and then undoes that bias by their weights (Del Moral and Garnier 2005).
Each batch is independent, so their scatter gives the margins. Rank 0 only deals out the batches.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from mpi4py.futures import MPIPoolExecutor
from scipy import stats

from primeq_hpc import Model

IS_SMALL = "--small" in sys.argv
RIDGE = {"case": "ridge", "moisture": False, "mountain_width_m": 10_000, "mountain_height_m": 500}
RIDGE |= {"hydrostatic": True, "refinement": 0.25, "series_every_s": 1800, "fields_every_s": 1800}
RIDGE |= {"sigma": 0.4, "noise_time_s": 7200, "noise_radius_m": 10_000, "noise_depth_m": 3000}
STAGE_S, STAGES, BATCHES, MEMBERS = (1800, 5, 8, 40) if IS_SMALL else (1800, 8, 20, 200)
TILT = 2.0  # the standard deviations of the gust by which splitting moves its members


def batch(start: Model, number: int, tilts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The winds on (stage, member), and the chance of each last one. No tilt is plain sampling."""
    chance, members = np.random.default_rng([number, int(tilts.any())]), [start] * MEMBERS
    winds, score, scale = [], np.zeros(MEMBERS), 1 / MEMBERS
    for tilt in tilts:
        members = [member.copy(seed=int(chance.integers(2**62))) for member in members]
        for member in members:
            member.advance(STAGE_S)
        winds.append(wind := np.array([member.observe()["lee_wind"] for member in members]))
        chances, new_score = scale * np.exp(-score), tilt * (wind - wind.mean())
        weights, marks = np.exp(new_score - score), chance.random() + np.arange(MEMBERS)
        kept = np.searchsorted(MEMBERS * weights.cumsum() / weights.sum(), marks)
        members, score, scale = [members[i] for i in kept], new_score[kept], scale * weights.mean()
    return np.array(winds), chances


if __name__ == "__main__":
    start = Model(**RIDGE)
    start.advance(4 * 3600)
    with MPIPoolExecutor() as pool:
        plain = list(pool.starmap(batch, product([start], range(BATCHES), [np.zeros(STAGES)])))
        gusts = (paths := np.hstack([winds for winds, _ in plain]))[-1]
        slopes = np.cov(paths)[-1] / paths.var(axis=1)  # of the gust on each stage's wind
        tilts = TILT / gusts.std() * slopes
        split = list(pool.starmap(batch, product([start], range(BATCHES), [tilts])))
    table = pd.DataFrame(index=pd.Index(gusts.mean() + gusts.std() * np.arange(0, 4.6, 0.5)))
    ax = Figure((6, 3.6), layout="constrained").subplots()
    for shift, (name, batches) in enumerate({"plain": plain, "splitting": split}.items()):
        found = np.array([(w[-1] > table.index.values[:, None]) @ p for w, p in batches])
        table[name] = mean = np.where(found.any(0), found.mean(0), np.nan)
        table[f"{name}_margin"] = margin = stats.t.ppf(0.975, BATCHES - 1) * stats.sem(found)
        ax.errorbar(table.index + shift * gusts.std() / 20, mean, margin, fmt="o", label=name)
    # The runs that plain sampling would need for the margin of splitting, over those that it took.
    needed = table.splitting * (1 - table.splitting) * (1.96 / table.splitting_margin) ** 2
    table["saving"] = needed / (BATCHES * MEMBERS)
    print(table.to_csv(index_label="level_ms", float_format="%.3g"))
    ax.set(yscale="log", xlabel="lee wind (m/s)", ylabel="chance of a stronger gust, 95% margin")
    ax.legend()
    ax.figure.savefig(sys.argv[1], dpi=110)
