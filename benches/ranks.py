"""Fits the paper's long-tail data as one process and on several ranks of one thread, and prints times, memory and bytes.

    cargo build --release --features mpi
    python benches/ranks.py target/release/mrsvgd-gpu [--ranks 1,2,4] [--rows N] [-- FLAGS OF FIT]

A time means something only where each rank has a core of its own.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LAUNCHER = Path(__file__).resolve().parents[1] / "scripts" / "mpirun_local.sh"


def measure(folder: str, command: list[str]) -> int:
    """Runs one rank's command, and leaves its peak memory in MB and its processor time in `folder`."""
    status = subprocess.run(command, check=False, close_fds=False).returncode
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    figures = [usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime]
    Path(folder, os.environ.get("OMPI_COMM_WORLD_RANK", "0")).write_text(json.dumps(figures))
    return status


def fit(command: list[str], ranks: int) -> tuple[float, list[list[float]], str]:
    """The seconds of the whole command, each rank's figures from `measure`, and a line on the run."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, "--measure", folder, *command, "--quiet", "--out", f"{folder}/run"]
        if ranks > 1:
            command = [str(LAUNCHER), "-n", str(ranks), *command, "--mpi"]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env={**os.environ, "RAYON_NUM_THREADS": "1"})
        seconds = time.perf_counter() - start
        figures = [json.loads(Path(folder, str(rank)).read_text()) for rank in range(ranks)]
        summary = json.loads(Path(folder, "run", "summary.json").read_text())
    cost = summary["cost"]
    line = f"{summary['status']}, {cost['gradient_evals']} gradients, {cost['sampling_s']:.1f} s of sampling"
    if ranks > 1:
        line += f", {summary['mpi']['bytes']:,} bytes to and from rank 0"
    return seconds, figures, line


def main() -> None:
    cut = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--ranks", default="1,2,4", help="ratios are to the first of these")
    parser.add_argument("--rows", type=int, default=1_000_000)
    args = parser.parse_args(sys.argv[1:cut])
    with tempfile.TemporaryDirectory() as folder:
        data, sizes = f"{folder}/hlr.libsvm", ["--rows", str(args.rows), "--features", "300", "--groups", str(args.rows // 20)]
        subprocess.run([args.binary, "generate", "hlr", *sizes, "--out", data], check=True, capture_output=True)
        first = None
        for ranks in map(int, args.ranks.split(",")):
            seconds, figures, line = fit([args.binary, "fit", data, "--backend", "cpu", *sys.argv[cut + 1 :]], ranks)
            first = first or (seconds, figures[0][0])
            print(f"{ranks} rank(s): {seconds:.1f} s, {first[0] / seconds:.2f} times as fast; {line}", flush=True)
            for rank, (memory, processor) in enumerate(figures):
                print(f"  rank {rank}: {memory:.0f} MB, {memory / first[1]:.0%}; {processor:.1f} s of a core", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        sys.exit(measure(sys.argv[2], sys.argv[3:]))
    main()
