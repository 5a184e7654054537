#!/usr/bin/env bash
# Installs what the feature mpi needs, on Debian or Ubuntu: Open MPI, and libclang to read its header.
set -euo pipefail

packages=(openmpi-bin libopenmpi-dev libclang-dev)
if ! dpkg-query --status "${packages[@]}" >/dev/null 2>&1; then
    [ "$(id -u)" = 0 ] && as_root=(env) || as_root=(sudo env)
    "${as_root[@]}" apt-get update -q
    "${as_root[@]}" DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${packages[@]}"
fi
