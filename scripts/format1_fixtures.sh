#!/usr/bin/env bash
# Writes tests/fixtures/format1/ with the binary of commit 3b7dbf7, the release of format 1. No other may write it.
# Usage: scripts/format1_fixtures.sh BINARY
set -euo pipefail
binary=$(realpath "$1")
cd "$(dirname "$0")/../tests/fixtures"
data=$PWD/run-v1/piped-data.bin
mkdir format1
cd format1

# A folder stopped after `steps` steps, what it predicts, and the summary that the release resumes it to.
folder() {
    local name=$1 steps=$2 total=$3
    shift 3
    "$binary" "$@" --iters "$steps" --out "$name" --quiet <"$data" >/dev/null 2>&1
    if [ "$1" = fit ]; then "$binary" predict "$name" "$data" --out "$name/predicted.csv" >/dev/null 2>&1; fi
    cp -r "$name" resumed
    "$binary" resume resumed --iters "$total" >/dev/null 2>&1
    cp resumed/summary.json "$name/resumed.json"
    rm -r resumed "$name"/{report.html,draws.csv,trace.csv,summary.json}
    rm -f "$name/piped-data.bin"
}

for method in svgd strang mr adapt-mr sgld sghmc; do
    folder "$method" 10 30 fit - --group site --holdout 0.2 --method "$method" --particles 8 --window 4 --backend reference
done
folder network 10 30 fit - --model bnn --hidden 2 --method mr --particles 8 --early-stop --checkpoint-every 4 --backend reference
folder transport 3 100000 fit - --particles 16
folder warm-up 6 100000 fit - --group site --particles 16
folder sample 40 100000 fit - --group site --particles 16
folder done 100000 100000 fit - --particles 16
folder temper 6 100000 sample ring --particles 128
"$binary" sample banana --particles 32 --out whole >/dev/null 2>&1
steps=$(sed -n 's/^  "iteration": \([0-9]*\),/\1/p' whole/summary.json)
rm -r whole
folder relax $((steps - 5)) 100000 sample banana --particles 32

# Only a kill leaves a run before its first step.
"$binary" sample gauss50 --particles 128 --backend reference --out killed >/dev/null 2>&1 &
until [ -e killed/checkpoint.bin ]; do :; done
kill -KILL $!
mkdir start
mv killed/checkpoint.bin start/
rm -r killed

"$binary" bench paper --quick --family 2d --problems ring --methods svgd,adapt-mr --seeds 1 --out paper >/dev/null 2>&1
rm -r paper/{figures,results.csv,traces.csv}
