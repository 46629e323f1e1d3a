"""From a job file to finished runs: planning, dispatch over MPI ranks, and stopping."""
