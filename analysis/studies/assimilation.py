"""What are three probes worth? An ensemble Kalman filter recovers the wind on the lee slope.

    python analysis/studies/assimilation.py FIGURE [--small]

The truth and the members are one gusty ridge with different seeds. The filter is the deterministic
one of Sakov and Oke (2008), with covariances that are tapered along x.
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from primeq_hpc import Model

IS_SMALL = "--small" in sys.argv
WIDTH_M = 10_000
RIDGE = {"case": "ridge", "moisture": False, "mountain_width_m": WIDTH_M}
RIDGE |= {"refinement": 0.5, "sigma": 0.05, "series_every_s": 300, "fields_every_s": 3600}
PROBES_X = {"upwind": -2 * WIDTH_M, "summit": 0, "lee": 1.5 * WIDTH_M}  # the default three
ERRORS = {"u": 0.2, "w": 0.05, "T": 0.05}  # of an observation, in m/s and K
MEMBERS, CYCLES, CYCLE_S, TAPER_M = (16, 36, 300, 40e3) if IS_SMALL else (30, 120, 300, 40e3)
OBSERVED = [
    (f"{field}_{probe}", ERRORS[field], x) for probe, x in PROBES_X.items() for field in ERRORS
]
NAMES, ERROR, PLACE = (np.array(each) for each in zip(*OBSERVED, strict=True))


def assimilate(members: list[Model], observed: np.ndarray) -> None:
    states = [member.get_state() for member in members]
    fields = np.array([state.to_dataarray().values for state in states])  # (member, field, lev, x)
    seen = np.array([[values[name] for name in NAMES] for values in map(Model.observe, members)])
    spread, spread_seen = fields - fields.mean(0), seen - seen.mean(0)
    x = states[0].x.values - states[0].x.values.mean()
    across = np.einsum("mflx,mo->flxo", spread, spread_seen) * taper(x) / (len(members) - 1)
    gain = across @ np.linalg.inv(np.cov(seen.T) * taper(PLACE) + np.diag(ERROR**2))
    for member, state, own, own_seen in zip(members, states, fields, spread_seen, strict=True):
        mended = own + gain @ (observed - seen.mean(0) - own_seen / 2)
        member.set_state(dict(zip(state, mended, strict=True)))


def taper(x: np.ndarray) -> np.ndarray:
    return np.exp(-(((x[:, None] - PLACE) / TAPER_M) ** 2) / 2)


def lee_wind(models: list[Model]) -> float:
    return float(np.mean([model.observe()["lee_wind"] for model in models]))


truth = Model(**RIDGE)
truth.advance(4 * 3600)
free = [truth.copy(seed) for seed in range(1, MEMBERS + 1)]
for model in (truth, *free):
    model.advance(3600)
filtered, chance, rows = [model.copy() for model in free], np.random.default_rng(0), []
for _ in range(CYCLES):
    for model in (truth, *free, *filtered):
        model.advance(CYCLE_S)
    assimilate(filtered, pd.Series(truth.observe())[NAMES].to_numpy() + chance.normal(0, ERROR))
    rows.append([truth.time_s / 3600, *map(lee_wind, ([truth], filtered, free))])

winds = pd.DataFrame(rows, columns=["hour", "truth", "filter", "free ensemble"]).set_index("hour")
late = winds.iloc[CYCLES // 4 :]
print((late.sub(late.truth, axis=0) ** 2).mean().pow(0.5)[1:].to_csv(header=["rms_error_ms"]))
ax = Figure(figsize=(7, 3.4), layout="constrained").subplots()
winds.plot(ax=ax, style=["k", "C0", "C1--"], xlabel="time (h)", ylabel="strongest lee wind (m/s)")
ax.figure.savefig(sys.argv[1], dpi=110)
