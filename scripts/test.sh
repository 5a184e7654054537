#!/usr/bin/env bash
# Runs every test, the GPU's and the Python package's included. Where there is no adapter it installs lavapipe first.
# FEATURES=mpi adds the tests of that feature, which need Open MPI.
set -euo pipefail
cd "$(dirname "$0")/.."

# One build serves the probe below and the tests. Unoptimised, the numerical tests would take hours.
cargo test --release --locked --features "${FEATURES:-}" --no-run
binary="${CARGO_TARGET_DIR:-target}/release/mrsvgd-gpu"

has_adapter() {
    local folder found=0
    folder=$(mktemp -d)
    "$binary" sample ring --backend gpu --method svgd --iters 1 --out "$folder/run" >/dev/null 2>&1 || found=1
    rm -r "$folder"
    return "$found"
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

if ! has_adapter; then
    echo "No working adapter: installing lavapipe, Mesa's software Vulkan driver." >&2
    if command -v apt-get >/dev/null; then
        as_root apt-get update -q
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends mesa-vulkan-drivers libvulkan1
    elif command -v dnf >/dev/null; then
        as_root dnf install -y mesa-vulkan-drivers vulkan-loader
    elif command -v pacman >/dev/null; then
        as_root pacman -S --needed --noconfirm vulkan-swrast vulkan-icd-loader
    fi
    has_adapter || { echo "The GPU tests need a Vulkan, Metal or DX12 driver, and none works here." >&2; exit 1; }
fi
"$binary" devices

# Debian and Ubuntu ship Python without its virtual environments.
if ! "${PYTHON:-python3}" -c 'import ensurepip' 2>/dev/null && command -v apt-get >/dev/null; then
    as_root apt-get update -q
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends python3-venv
fi

# The GPU tests fail without an adapter; none of them skips.
cargo test --release --locked --features "${FEATURES:-}"
scripts/test_python.sh
