"""Times one svgd step of mrsvgd-gpu beside the peers, workload by workload, and prints the ratios.

    pip install -r benches/requirements.txt
    python benches/compare.py target/release/mrsvgd-gpu [WORKLOAD ...]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

WORKLOADS = ["ring-128", "ring-4096", "gauss50-2048", "spambase-128", "hlr-32"]


def peers(workload: str) -> dict[str, float]:
    """In a process of its own, so that JAX's threads are gone when ours are timed."""
    command = [sys.executable, str(Path(__file__).with_name("peers.py")), workload]
    times: dict[str, float] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)[workload]
    return times


def ours(binary: str, backend: str, workload: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "throughput.json")
        flags = ["--backend", backend, "--workloads", workload, "--stages", "svgd", "--seconds", "1", "--out", str(out)]
        done = subprocess.run([binary, "bench", "throughput", *flags], capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        return float(json.loads(out.read_text())["results"][0]["ms"])


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for workload in sys.argv[2:] or WORKLOADS:
        theirs = peers(workload)
        print(f"{workload}: " + ", ".join(f"{peer} {ms:.4g} ms" for peer, ms in theirs.items()))
        for backend in ("cpu", "gpu"):
            ms = ours(sys.argv[1], backend, workload)
            ratios = ", ".join(f"{peer_ms / ms:.3g}x {peer}" for peer, peer_ms in theirs.items())
            print(f"  {backend} {ms:.4g} ms: {ratios}", flush=True)


if __name__ == "__main__":
    main()
