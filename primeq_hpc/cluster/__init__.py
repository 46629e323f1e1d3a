"""The machinery around the ranks: MPI, its launchers and SLURM."""
