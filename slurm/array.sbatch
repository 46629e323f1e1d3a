#!/bin/bash
# Independent shards on a core each, and then their merge. With primeq on PATH:
#   array=$(sbatch --parsable slurm/array.sbatch jobs/quickstart.yaml)
#   sbatch --dependency=afterany:$array slurm/merge.sbatch results/quickstart
# Number the array from 0 or 1 without gaps. To go on, submit all of it again.
#SBATCH --job-name=primeq
#SBATCH --array=0-3
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
##SBATCH --partition=NAME
##SBATCH --account=NAME
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# If this script was submitted from another job, that job's memory and binding must not reach srun.
unset SLURM_MEM_PER_{CPU,GPU,NODE}
[[ -z ${SLURM_STEP_ID:-} ]] || unset "${!SLURM_STEP@}" "${!SLURM_CPU_BIND@}" "${!SLURM_MEM_BIND@}"

# source .venv/bin/activate

exec srun --export=ALL primeq run "$@" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" --requeue 50
