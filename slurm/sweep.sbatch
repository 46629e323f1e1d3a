#!/bin/bash
# One MPI allocation. With primeq on PATH:   sbatch slurm/sweep.sbatch jobs/quickstart.yaml
# Further arguments go to `primeq run`.
#SBATCH --job-name=primeq
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --time=04:00:00
##SBATCH --partition=NAME
##SBATCH --account=NAME
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# module load python openmpi
# source .venv/bin/activate

# --mpi is pmi2 for MPICH, and pmix for Open MPI. `primeq doctor` says which is in use.
exec srun --export=ALL --kill-on-bad-exit --mpi=pmi2 primeq run "$@" --requeue 50
