"""Figures. Each function draws on `ax`, or on new axes, and returns the axes."""

from primeq_analysis.figures.fields import animate, cross_section, hovmoller, norms, profile, rain
from primeq_analysis.figures.statistics import against, convergence, densities, spectra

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
