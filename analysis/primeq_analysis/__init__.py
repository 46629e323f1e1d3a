"""Statistics of a primeq-hpc sweep. Needs only its files: no solver, numba or MPI."""

from primeq_analysis.diagnostic_fields import on_heights, on_pressure_levels, with_derived
from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.convergence import GridConvergence, grid_convergence
from primeq_analysis.estimators.extremes import return_levels
from primeq_analysis.estimators.gaussianity import Normality, normality
from primeq_analysis.estimators.growth import OptimalGrowth, optimal_growth
from primeq_analysis.estimators.oscillations import mssa
from primeq_analysis.estimators.peaks import significant_peaks
from primeq_analysis.estimators.sensitivity import sensitivity
from primeq_analysis.estimators.spectra import Spectrum, spectrum
from primeq_analysis.sweep import Sweep, open_sweep

__all__ = [
    "AnalysisError",
    "GridConvergence",
    "Normality",
    "OptimalGrowth",
    "Spectrum",
    "Sweep",
    "grid_convergence",
    "mssa",
    "normality",
    "on_heights",
    "on_pressure_levels",
    "open_sweep",
    "optimal_growth",
    "return_levels",
    "sensitivity",
    "significant_peaks",
    "spectrum",
    "with_derived",
]
