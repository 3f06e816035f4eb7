#!/bin/bash
# A run in the image under Slurm, which resubmits itself until it is finished. docs/cluster.md explains it.
#
#     sbatch slurm_job.sh merger.inputs [key=value ...]
#
# To stop it with a checkpoint: scancel --signal=TERM JOB_ID. A plain scancel kills it 30 s later.
#
#SBATCH --job-name=amrex-gpp
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=2
#SBATCH --time=24:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
set -euo pipefail

# Apptainer would pass these on, and the image's Python would then load the host's packages.
unset PYTHONPATH PYTHONHOME
export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK
# Another processor than the image's needs its own kernels, which a writable copy keeps for the next job.
[ -d kernels ] || apptainer exec amrex-gpp.sif cp -r /opt/amrex-gpp/kernels .
export APPTAINERENV_NUMBA_CACHE_DIR=$PWD/kernels
log=run-$SLURM_JOB_ID.log

# The image's MPICH speaks PMI-2, and aborts under PMIx. If one rank dies, the others must not wait for it.
srun --mpi=pmi2 --kill-on-bad-exit --cpus-per-task="$SLURM_CPUS_PER_TASK" apptainer run amrex-gpp.sif "$1" \
    amr.restart=latest amr.check_int=500 amr.check_keep=2 max_wall_time=23:45:00 "${@:2}" verbose=1 | tee "$log"

if grep -Eq '^Stopped at .*\((max_wall_time|SIGUSR1)\)' "$log"; then
    sbatch "$0" "$@"
fi
