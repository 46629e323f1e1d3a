"""The series at one point of a level, for sweeps whose only scalar series are norms over it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from primeq_analysis.errors import AnalysisError, Array
from primeq_analysis.tables import standing
from primeq_analysis.tables.gate import LEAST_SAMPLES, Ensemble
from primeq_analysis.tables.moments import NORMALITY_COLUMNS, normality_rows
from primeq_analysis.tables.patterns import LEVEL_OF_NORM


class _AtAPoint(Ensemble):
    """T_level or u_level in the middle of the noisy region."""

    def series(self) -> Iterator[Array]:
        for run_id, run in self.runs.items():
            x, level = self.files.arrays(run_id, "x", self.name)
            middle = (run.noise_west_m + run.noise_east_m) / 2
            yield level[self.first :, np.abs(x - middle).argmin()]


def points_of(ensembles: list[Ensemble]) -> pd.DataFrame:
    """Rows of `Sweep.non_gaussianity` in place of those of the norms, if the levels were stored."""
    rows: list[dict[str, Any]] = []
    for norm in (each for each in ensembles if each.name in LEVEL_OF_NORM and each.runs):
        level = LEVEL_OF_NORM[norm.name]
        point = _AtAPoint(norm.files, level, norm.spinup_s, runs=dict(norm.runs), times=norm.times)
        try:
            point.judge(LEAST_SAMPLES)
        except AnalysisError:
            continue
        heading = {"series": f"{level}_point"} | standing.standing_of(point.runs.values())
        rows += [heading | row for row in normality_rows(point)]
    return pd.DataFrame(rows, columns=["series", *NORMALITY_COLUMNS, *standing.COLUMNS])
