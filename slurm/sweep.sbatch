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

# If this script was submitted from another job, that job's memory and binding must not reach srun.
unset SLURM_MEM_PER_{CPU,GPU,NODE}
[[ -z ${SLURM_STEP_ID:-} ]] || unset "${!SLURM_STEP@}" "${!SLURM_CPU_BIND@}" "${!SLURM_MEM_BIND@}"

# module load python openmpi
# source .venv/bin/activate

# Empty where the site's default plugin fits; else --mpi=pmi2 for MPICH, or --mpi=pmix for Open MPI.
plugin=$(python -m primeq_hpc.cluster.plugin)
exec srun --export=ALL --kill-on-bad-exit $plugin primeq run "$@" --requeue 50
