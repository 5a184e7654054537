#!/usr/bin/env bash
# Fails if the tests or the Python package would compile one of the command's crates again, for another feature.
set -euo pipefail
cd "$(dirname "$0")/.."

crates() {
    cargo tree --locked --color never --prefix none --format '{p} [{f}]' ${FEATURES:+--features "mrsvgd-gpu/$FEATURES"} "$@" | sed 's/ (\*)//' | sort -u
}

for selection in "--edges normal,build,dev" "--edges normal,build --package mrsvgd-gpu-python"; do
    again=$(comm -23 <(crates --edges normal,build) <(crates $selection))
    if [ -n "$again" ]; then
        printf 'In `cargo tree %s` these have more features. Add those in Cargo.toml.\n%s\n' "$selection" "$again" >&2
        exit 1
    fi
done
