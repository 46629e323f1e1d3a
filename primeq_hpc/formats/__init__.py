"""What the solver and the analysis both know of the files. It imports neither numba nor MPI."""
