"""Figures. Each function draws on `ax`, or on new axes, and returns the axes.

With `cautions=False` it leaves out the banner that names the cautions of its runs.
"""

import matplotlib

from primeq_analysis.figures.fields import animate, cross_section, hovmoller, norms, profile, rain
from primeq_analysis.figures.refinement import convergence
from primeq_analysis.figures.statistics import (
    against,
    densities,
    parameter_map,
    return_levels,
    spectra,
)

# TrueType, since journals refuse the Type 3 fonts that matplotlib would embed.
matplotlib.rcParams.update({"pdf.fonttype": 42, "ps.fonttype": 42})

__all__ = [
    "against",
    "animate",
    "convergence",
    "cross_section",
    "densities",
    "hovmoller",
    "norms",
    "parameter_map",
    "profile",
    "rain",
    "return_levels",
    "spectra",
]
