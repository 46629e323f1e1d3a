"""One run: advancing it, sampling it and summing it up. Knows nothing of files or MPI."""
