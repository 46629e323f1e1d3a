"""The files of a sweep, as docs/files.md describes them, for both the solver and the analysis.

Whatever is read here comes in today's form; `migration` alone knows the earlier ones. Nothing here
imports numba or MPI.
"""

FORMAT_VERSION = 4
