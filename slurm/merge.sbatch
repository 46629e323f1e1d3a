#!/bin/bash
# Builds results.h5 after array.sbatch:   sbatch slurm/merge.sbatch results/quickstart
#SBATCH --job-name=primeq-merge
#SBATCH --ntasks=1
#SBATCH --time=00:30:00
##SBATCH --partition=NAME
##SBATCH --account=NAME
#SBATCH --requeue
#SBATCH --open-mode=append

# If this script was submitted from another job, that job's memory and binding must not reach srun.
unset SLURM_MEM_PER_{CPU,GPU,NODE}
[[ -z ${SLURM_STEP_ID:-} ]] || unset "${!SLURM_STEP@}" "${!SLURM_CPU_BIND@}" "${!SLURM_MEM_BIND@}"

# source .venv/bin/activate

exec srun --export=ALL primeq merge "$@" --requeue 50
