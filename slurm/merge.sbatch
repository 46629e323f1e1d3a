#!/bin/bash
# Builds results.h5 after array.sbatch:   sbatch slurm/merge.sbatch results/quickstart
#SBATCH --job-name=primeq-merge
#SBATCH --ntasks=1
#SBATCH --time=00:30:00
##SBATCH --partition=NAME
##SBATCH --account=NAME
#SBATCH --requeue
#SBATCH --open-mode=append

# source .venv/bin/activate

exec srun --export=ALL primeq merge "$@" --requeue 50
