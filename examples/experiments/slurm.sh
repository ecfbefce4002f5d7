#!/bin/bash
# A sweep on a SLURM cluster: sbatch examples/experiments/slurm.sh
# If the job runs out of time, submit it again and it goes on.
#SBATCH --ntasks=64
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00

source .venv/bin/activate  # with the cluster extra, and the same on every node
export OMP_NUM_THREADS=1
scheduler="$PWD/scheduler-$SLURM_JOB_ID.json"

# One short run compiles the kernels into the shared cache, so that 64 workers do not all do so.
fleetwake run closure --variant reserve --replicates 1 --out out/warm-up

dask scheduler --scheduler-file "$scheduler" --port 0 --no-dashboard &
until [ -s "$scheduler" ]; do sleep 1; done
srun --overlap dask worker --scheduler-file "$scheduler" --nthreads 1 --no-dashboard &

fleetwake sweep closure --plan examples/experiments/sensitivity.toml \
    --design sobol --samples 1024 --scheduler "$scheduler" --out out/sobol
