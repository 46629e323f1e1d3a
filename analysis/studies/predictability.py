"""How long can a windstorm be predicted? The leading Lyapunov exponent against Nh/U.

    python analysis/studies/predictability.py FIGURE [--small]

A twin of the flow is kept a small distance away, and set back to that distance at even times
(Benettin and others 1980). The exponent is the mean rate at which the distance grows.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from primeq_hpc import Model

IS_SMALL = "--small" in sys.argv
# A fixed step, since a twin that chose another would part by the step's error alone.
RIDGE = {"case": "ridge", "moisture": False, "mountain_width_m": 10_000, "dt_s": 12}
RIDGE |= {"refinement": 0.5, "series_every_s": 1800, "fields_every_s": 1800}
NH_OVER_U_FOR_A_METRE = 0.0131 / 20  # in the default air
HEIGHTS_M = (200, 2400) if IS_SMALL else (200, 600, 1000, 1400, 1900, 2400)
SIZES_MS = (1e-4,) if IS_SMALL else (1e-4, 1e-6)
SPINUP_H, SETTLING_H, BLOCKS, BLOCK_H = (12, 4, 4, 3) if IS_SMALL else (12, 12, 8, 6)


def exponents(height_m: float) -> list[dict[str, float]]:
    model = Model(**RIDGE, mountain_height_m=height_m)
    model.advance(3600 * SPINUP_H)
    state = model.get_state()
    seed = (0 * state).assign(u=0 * state.u + np.random.default_rng(0).normal(size=state.u.shape))
    gaps, rates = dict.fromkeys(SIZES_MS, seed), {size: [] for size in SIZES_MS}
    for _ in range(SETTLING_H + BLOCKS * BLOCK_H):
        twins = {size: model.copy() for size in SIZES_MS}
        for size, twin in twins.items():
            twin.set_state(state + gaps[size] * size / gaps[size].u.std())
            twin.advance(3600)
        model.advance(3600)
        state = model.get_state()
        for size, twin in twins.items():
            gaps[size] = twin.get_state() - state
            rates[size].append(np.log(float(gaps[size].u.std()) / size))
    blocks = {size: np.reshape(rates[size][SETTLING_H:], (BLOCKS, -1)).mean(1) for size in rates}
    factor = stats.t.ppf(0.975, BLOCKS - 1)
    return [
        {"nh_over_u": NH_OVER_U_FOR_A_METRE * height_m, "size_ms": size}
        | {"per_hour": each.mean(), "margin": factor * stats.sem(each)}
        for size, each in blocks.items()
    ]


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        table = pd.DataFrame([row for rows in pool.map(exponents, HEIGHTS_M) for row in rows])
    print(table.to_csv(index=False, float_format="%.3g"))
    ax = Figure(figsize=(6, 3.6), layout="constrained").subplots()
    for shift, (size, rows) in enumerate(table.groupby("size_ms")):
        x = rows.nh_over_u + 0.015 * shift
        ax.errorbar(x, rows.per_hour, rows.margin, fmt="o-", label=f"twins {size:g} m/s apart")
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set(xlabel="Nh/U", ylabel="leading Lyapunov exponent (1/h)")
    ax.legend(loc="upper left")
    ax.figure.savefig(sys.argv[1], dpi=110)
