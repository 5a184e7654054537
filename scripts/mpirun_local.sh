#!/usr/bin/env bash
# Open MPI's mpirun for any number of ranks on this machine, over shared memory and loopback alone.
# Containers often forbid one process to read another's memory, hence no single-copy mechanism.
exec mpirun --allow-run-as-root --oversubscribe --bind-to none \
    --mca pml ob1 --mca btl self,vader --mca btl_vader_single_copy_mechanism none \
    --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1 "$@"
