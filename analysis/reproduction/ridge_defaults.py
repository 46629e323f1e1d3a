"""`make ridge-defaults`: whether the defaults of `case: ridge` decide its answers.

    python analysis/reproduction/ridge_defaults.py RESULTS RANKS

computes the runs into RESULTS/ridge-defaults, and prints the tables in docs/ridge.md. It takes some
CPU hours, and goes on where it was stopped.
"""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from primeq_hpc import run_sweep
from primeq_hpc.config.checks import checked
from primeq_hpc.config.values import parameter_values
from primeq_hpc.physics.atmosphere import atmosphere_of

Point = dict[str, Any]

SEED = 37
DATA = Path(__file__).parents[2] / "jobs/data"
TRANSECT = {
    "terrain_file": str(DATA / "vancouver-island.csv"),
    "sounding_file": str(DATA / "pacific-westerly.csv"),
    "bearing_deg": 61,
}
FIXED = {"case": "ridge", "store": "series"}
DRAG, WIND, RAIN = "drag_mean_n_per_m", "wind_10m_max_ms", "ridge_rain_kg_per_m_s"
AGREEMENT = 0.1


def ridge(height: float, width: float, wind: float = 20.0, **more: Any) -> Point:
    return {"mountain_height_m": height, "mountain_width_m": width, "wind_ms": wind, **more}


def resolved(point: Point) -> Any:
    return checked(parameter_values(FIXED | point))


def random_ridges() -> list[Point]:
    """Even in height and in wind, and in the logarithm of the half-width."""
    draws = np.random.default_rng(SEED).random((20, 3)).tolist()
    return [
        ridge(round(100 + 2400 * h, -1), round(2000 * 50**a, -2), round(8 + 22 * u, 1))
        for h, a, u in draws
    ]


def higher_sponge(point: Point) -> Point:
    """The sponge's base and the lid are both 2 km higher."""
    air = atmosphere_of(run := resolved(point))
    now = np.array([run.sponge_base_hpa, run.top_hpa])
    base, top = (float(f"{p:.3g}") for p in air.pressure(air.height(now) + 2000))
    return point | {"sponge_base_hpa": base, "top_hpa": top}


def longer_domain(point: Point, factor: float) -> Point:
    run = resolved(point)
    return point | {"length_m": factor * run.length_m, "nx": round(factor * run.nx)}


def better(point: Point) -> Point:
    longer = {"refinement": 1.5, "t_end_s": 2 * resolved(point).t_end_s}
    return higher_sponge(point) | longer_domain(point, 1.5) | longer


def single_changes() -> dict[str, tuple[Point, Point]]:
    """Set-ups that are sensitive to one choice, each with that choice improved."""
    dry, warm = ridge(800, 10_000, moisture=False), {"microphysics": "kessler"}
    blocked, narrow = ridge(2000, 10_000, 10), ridge(400, 2000)
    return {
        "dry, 800 m × 10 km; a sponge 2 km higher": (dry, higher_sponge(dry)),
        "the default ridge with `kessler`; a sponge 2 km higher": (warm, higher_sponge(warm)),
        "2000 m × 10 km in 10 m/s; three times the domain": (blocked, longer_domain(blocked, 3)),
        "400 m × 2 km; twice the domain": (narrow, longer_domain(narrow, 2)),
    }


def compared(usual: Any, other: Any, name: str) -> tuple[str, bool]:
    """The default's value with its margin, and how far it is above the other run's."""
    if not (value := usual[name]) and not other[name]:
        return "0", True
    margins = usual[f"{name}_margin"], other[f"{name}_margin"]
    gap = value - other[name]
    agrees = abs(gap) <= max(AGREEMENT * abs(other[name]), math.hypot(*margins))
    shown = value / 1000 if name == DRAG else value
    text = f"{shown:.3g} ± {margins[0] / abs(value):.0%}; {gap / abs(other[name]):+.0%}"
    return text if agrees else f"**{text}**", agrees


def main(results: Path, ranks: int) -> None:
    names = [", ".join(f"{value:g}" for value in each.values()) for each in random_ridges()]
    points = dict(zip(names, random_ridges(), strict=True)) | {"Vancouver Island": TRANSECT}
    drawn = {name: (point, better(point)) for name, point in points.items()}
    pairs = drawn | single_changes()
    table = pd.DataFrame([point for pair in pairs.values() for point in pair])
    job = {"parameters": FIXED, "sweep": {"table": table}}
    runs = run_sweep(job, out=results / "ridge-defaults", ranks=ranks).runs.set_index("run_id")
    agreeing, margins = 0, []
    for name, pair in pairs.items():
        usual, other = (runs.loc[resolved(point).run_id()] for point in pair)
        cells, agreements = zip(
            *(compared(usual, other, q) for q in (DRAG, WIND, RAIN)), strict=True
        )
        print(f"| {name} | {usual.nh_over_u:.2f} | {' | '.join(cells)} |", usual.cautions)
        if name in drawn:
            agreeing += all(agreements)
            margins.append([usual[f"{q}_margin"] / abs(usual[q]) for q in (DRAG, WIND, RAIN)])
    print(f"{agreeing} of {len(drawn)} agree. Median margins:", np.median(margins, axis=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
