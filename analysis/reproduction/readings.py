"""The readings of section 4.3 of the paper, and the runs that they need.

    python analysis/reproduction/readings.py RESULTS RANKS

computes into RESULTS/paper-readings the runs that it lacks. The paper does not say on which level
or over which time it took its norms, so each run records T and u on several levels at once.
The readings and the rules for a verdict were fixed before any result of these runs was seen.
The dry control came later, since the moist one proved not to be linear.
"""

import sys
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.config.checks import checked
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.schemes import scheme_of

HEIGHTS_M = (200, 1000, 1500, 3000)  # over flat ground; the noise reaches up to 2000 m
# Each window runs from this time to the end.
WINDOWS_S = {"whole run": 0, "after spin-up": 10_000, "last 3000 s": 27_000}
NORMS = ("field", "anomaly")  # the anomaly is the field less its mean over the window
SIGMAS = (1.0, 5.0, 10.0)
GROUNDS_HPA = {"mountain": 250.0, "flat": 0.0}
SEEDS = range(8)
CONTROL_SIGMA = 0.005  # a control's departure from the calm run is scaled up from this

LEVEL = 0.05  # for all the readings of one claim together, by Bonferroni's method
LEAST_SKEWNESS, LEAST_KURTOSIS = 0.1, 0.2  # a smaller difference from the control does not count
PEAK_BANDS_HZ = {"T": 2.5e-3, "u": 5e-3}  # the paper has its peaks below these
MSSA_WINDOWS_S = (180, 900, 2700)
ENERGY_EOFS = 20  # of T and u on all the levels together; one level has the report's number

END_S, DT_S = 30_000, 9.0
FIELDS = ("T", "u")


class Experiment(NamedTuple):
    """One run. With `is_upwind` the noise covers the whole domain, and not only the lee."""

    ground: str
    sigma: float
    seed: int = 0
    is_dry: bool = False
    is_upwind: bool = False

    def parameters(self) -> Parameters:
        given = {"resolution": 100, "t_end_s": float(END_S), "sigma": self.sigma, "seed": self.seed}
        given |= {"mountain_height_hpa": GROUNDS_HPA[self.ground], "moisture": not self.is_dry}
        return checked(given | ({"noise_west_m": 0.0} if self.is_upwind else {}))

    def path(self, results: Path) -> Path:
        parameters = self.parameters()
        name = f"{parameters.run_id()}-{scheme_of(parameters).revision}.npy"
        return results / "paper-readings" / name


def experiments() -> list[Experiment]:
    calm = product(GROUNDS_HPA, [0.0], [0], (False, True))
    moist = product(GROUNDS_HPA, (CONTROL_SIGMA, *SIGMAS), SEEDS)
    dry = product(GROUNDS_HPA, [CONTROL_SIGMA], SEEDS, [True], (False, True))
    return [Experiment(*each) for each in (*calm, *moist, *dry)]


def recorded(parameters: Parameters) -> Array:
    """T and u on (field, height, time, x), on the levels that `series_height_m` would choose."""
    simulation = Simulation(parameters)
    air = simulation.scheme.setting.atmosphere
    heights = air.height(simulation.scheme.grid.levels_over(air.surface))
    levels = [int(np.abs(heights - height).argmin()) for height in HEIGHTS_M]
    shape = (len(FIELDS), len(levels), simulation.sizes["series_time"], parameters.nx)
    values = np.empty(shape)

    def record(dimension: str, number: int, _: dict[str, Any]) -> None:
        if dimension == "series_time":
            fields = simulation.sample().fields
            values[:, :, number] = [fields[name][levels] for name in FIELDS]

    while not simulation.finished:
        simulation.advance(record)
    return values


def compute(experiment: Experiment, results: Path) -> None:
    if not (path := experiment.path(results)).exists():
        np.save(draft := path.with_suffix(".draft.npy"), recorded(experiment.parameters()))
        draft.replace(path)
        print(f"computed {experiment}", flush=True)


def main(results: Path, ranks: int) -> None:
    (results / "paper-readings").mkdir(parents=True, exist_ok=True)
    with Pool(ranks) as pool:
        pool.starmap(compute, product(experiments(), [results]), chunksize=1)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
