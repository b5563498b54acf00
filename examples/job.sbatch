#!/bin/bash
#SBATCH --cpus-per-task=16
#SBATCH --mem=16G
#SBATCH --time=01:00:00
# A long record on one node: sbatch job.sbatch OUTPUT FILES... Submit it again after a time limit, and it carries on.
exec xfugacity compute "${@:2}" -o "$1" --resume --workers "$SLURM_CPUS_PER_TASK"
