"""Figures. Each function draws on `ax`, or on new axes, and returns the axes.

With `cautions=False` it leaves out the banner that names the cautions of its runs.
"""

from primeq_analysis.figures.fields import animate, cross_section, hovmoller, norms, profile, rain
from primeq_analysis.figures.refinement import convergence
from primeq_analysis.figures.statistics import against, densities, spectra

__all__ = [
    "against",
    "animate",
    "convergence",
    "cross_section",
    "densities",
    "hovmoller",
    "norms",
    "profile",
    "rain",
    "spectra",
]
