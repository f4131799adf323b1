#!/usr/bin/env bash
# Usage: sbatch [--nodes=N] [--time=T] deploy/vouchsat.sbatch [VOUCHSAT OPTIONS] FORMULA
# vouchsat, built with MPI, must be on the path. See docs/cluster.md.
#SBATCH --job-name=vouchsat
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=01:00:00
# Half a minute before the limit, the ranks stop with `s UNKNOWN` and write the report.
#SBATCH --signal=TERM@30
set -euo pipefail

# Unbound, the ranks of a node divide its cores and memory among themselves.
exec srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpu-bind=none --kill-on-bad-exit \
  vouchsat --json "vouchsat-$SLURM_JOB_ID.json" "$@"
