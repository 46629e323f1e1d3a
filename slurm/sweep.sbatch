#!/bin/bash
#SBATCH --job-name=primeq
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --time=04:00:00
srun --kill-on-bad-exit --mpi=pmi2 primeq run "$@"
