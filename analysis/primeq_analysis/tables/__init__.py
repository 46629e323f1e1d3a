"""The estimators applied to a sweep, a module for each family of tables."""

from primeq_analysis.tables import gate, modes, moments, patterns, spectra

# Of the tables' own columns. Those of parameters and results come from the sweep's files.
STATISTIC_UNITS = gate.UNITS | spectra.UNITS | patterns.UNITS | modes.UNITS | moments.UNITS
