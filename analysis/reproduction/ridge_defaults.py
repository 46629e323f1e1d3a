"""`make ridge-defaults`: how far the answers move when each default of `case: ridge` is improved.

    python analysis/reproduction/ridge_defaults.py RESULTS RANKS

computes the runs into RESULTS/ridge-defaults, and prints the table in docs/ridge.md.
"""

import json
import math
import subprocess
import sys
from pathlib import Path
from typing import Any

from primeq_analysis import open_sweep
from primeq_hpc.config.checks import checked

# Height and half-width in m, and wind in m/s.
RIDGES = [
    (300, 5000, 8),
    (300, 50_000, 25),
    (1000, 5000, 25),
    (1000, 20_000, 15),
    (2500, 10_000, 25),
    (2500, 50_000, 8),
]
QUANTITIES = ("drag_mean_n_per_m", "lee_wind_max_ms", "rain_total_kg_per_m")


def variants(height: float, width: float, wind: float) -> dict[str, dict[str, Any]]:
    """The parameters of the default run, and of that with each setting improved in turn."""
    ridge = {"case": "ridge", "mountain_height_m": float(height), "mountain_width_m": float(width)}
    ridge |= {"wind_ms": float(wind)}
    usual = checked(ridge).plain()
    # The sponge moves up by about 2 km, which is a third of a wavelength in a 20 m/s wind.
    top, base = 0.73 * usual["top_hpa"], 0.73 * usual["sponge_base_hpa"]
    levels = round(usual["nlev"] * math.log(1000 / top) / math.log(1000 / usual["top_hpa"]))
    changes = {
        "default": {},
        "lid": {"top_hpa": top, "sponge_base_hpa": base, "nlev": levels},
        "domain": {"length_m": 1.5 * usual["length_m"]},
        "nx": {"nx": round(1.5 * usual["nx"])},
        "nlev": {"nlev": round(1.5 * usual["nlev"])},
    }
    return {name: ridge | change for name, change in changes.items()}


def main(results: Path, ranks: str) -> None:
    planned = {ridge: variants(*ridge) for ridge in RIDGES}
    points = [point for each in planned.values() for point in each.values()]
    names = dict.fromkeys(name for point in points for name in point)
    (out := results / "ridge-defaults").mkdir(parents=True, exist_ok=True)
    job = {"sweep": {"zip": {name: [point.get(name) for point in points] for name in names}}}
    (out / "job.yaml").write_text(json.dumps(job))
    command = [sys.executable, "-m", "primeq_hpc.cli", "run", out / "job.yaml", "--out", out]
    subprocess.run([*command, "-n", ranks], check=True)

    runs = open_sweep(out).runs.set_index("run_id")
    for ridge, each in planned.items():
        usual, *others = (runs.loc[checked(point).run_id()] for point in each.values())
        cells = [", ".join(map(str, ridge)), f"{usual.nh_over_u:.2g}"]
        cells += [f"{usual.nx} × {usual.nlev}", "yes" if usual.steady else "no"]
        for other in others:
            cells.append(", ".join(f"{100 * (other[q] / usual[q] - 1):+.0f}" for q in QUANTITIES))
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
