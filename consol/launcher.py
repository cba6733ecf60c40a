"""What an MPI launcher's environment says of this process. It needs no MPI, and is quick to import."""

import os

# Set by MPICH and Intel MPI, Open MPI, MVAPICH, and Slurm's srun.
_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
# Not SLURM_PROCID: Slurm also numbers tasks that have nothing to do with one another.
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "MV2_COMM_WORLD_RANK")


def _first(names: tuple[str, ...]) -> int:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), 0)


def launched_rank() -> int:
    return _first(_RANKS)


def launched_size() -> int:
    """Return the number of launched processes. Under PMIx, which tells only the rank, it is a lower bound."""
    return max(_first(_SIZES), launched_rank() + 1)
