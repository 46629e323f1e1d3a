"""The default ridge's time, what fewer levels would gain, and the growth with the grid."""

import math
import time
import warnings
from unittest.mock import patch

import numpy as np
from scipy.optimize import brentq

from benchmarks.cases import MOIST_RIDGE, ROUGH_RIDGE, TRAPPED_SHEAR
from benchmarks.costs import bytes_for_a_cell, on_one_core, ratios, timed
from benchmarks.figures import show
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.schemes.conservative import mesh
from tests.support import parameters, start

ROUNDS = 5
# Factors on the cells, the levels and the domain.
TEN_TIMES = {
    "3.2 times the cells and the levels": (10**0.5, 10**0.5, 1),
    "a domain ten times as long": (10, 1, 10),
    "cells a tenth as wide": (10, 1, 1),
}
MEANS = ("drag_mean_n_per_m", "wave_drag_n_per_m", "ridge_rain_kg_per_m_s")


def seconds_for_a_cell_and_step(scheme) -> float:
    steps, began = scheme.steps, time.perf_counter()
    scheme.advance(1e6)
    return (time.perf_counter() - began) / ((scheme.steps - steps) * scheme.grid.cell_area.size)


def growth(name: str, given: dict) -> None:
    given = given | {"t_end_s": 1e6, "series_every_s": 1e5, "fields_every_s": 1e6}
    for how, (nx, nlev, length) in TEN_TIMES.items():
        larger = given | {"nx": round(nx * given["nx"]), "nlev": round(nlev * given["nlev"])}
        larger["length_m"] *= length
        schemes = [start(**each).scheme for each in (larger, given)]
        times = np.array(
            [list(map(seconds_for_a_cell_and_step, schemes)) for _ in range(ROUNDS + 1)]
        )
        show(f"{name}, {how}: time", times[1:, 0] / times[1:, 1], most=1.5)
        show("  memory", [bytes_for_a_cell(larger) / bytes_for_a_cell(given)], most=1)


def stretched_sponge(given: dict):
    """A timed run whose levels thicken through the sponge, to twice their size at the lid."""
    usual = parameters(**given)
    faces = mesh.face_pressures(usual, atmosphere_of(usual).surface)
    inside = int((faces < usual.sponge_base_hpa).sum())
    powers = np.arange(1, round(inside * math.log(2)) + 1)
    factor = brentq(lambda each: (each**powers).sum() - inside, 1, 2)
    upper = faces[inside] * (faces[0] / faces[inside]) ** (np.cumsum(factor**powers) / inside)
    fewer = np.concatenate([upper[::-1], faces[inside:]])
    with patch.object(mesh, "face_pressures", return_value=fewer):
        return timed(given | {"nlev": len(fewer) - 1})


def main() -> None:
    warnings.simplefilter("ignore")
    print(f"\nhydrostatic: false: median and range of {ROUNDS}")
    for name, given in (("moist-ridge", MOIST_RIDGE), ("trapped-shear", TRAPPED_SHEAR)):
        split = given | {"hydrostatic": True, "stepping": "split"}
        show(f"{name} ÷ with split steps", ratios(given, split, 3))
    with on_one_core():
        turns = [(timed({"case": "ridge"}), stretched_sponge({"case": "ridge"})) for _ in range(3)]
        show("the default ridge, s", [usual[0] for usual, _ in turns])
        show("  ÷ with a stretched sponge", [usual[0] / fewer[0] for usual, fewer in turns])
        (_, usual), (_, fewer) = turns[0]
        for name in MEANS:
            show(
                f"  which changes {name} by, %", [100 * (fewer.attrs[name] / usual.attrs[name] - 1)]
            )
        print("for a cell and step, at ten times the cells ÷ at the usual number")
        growth("moist-ridge", MOIST_RIDGE)
        growth("rough ridge", ROUGH_RIDGE)
        growth("trapped-shear", TRAPPED_SHEAR)
