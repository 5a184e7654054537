"""Fits crossed groups at the size of lme4's InstEval and at ten times that, and prints time, memory and coverage.

    python benches/crossed.py target/release/mrsvgd-gpu

Coverage is the share of new rows within `predict`'s 90% intervals. One in five is of a student whom the fit never met.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

ROWS, STUDENTS, LECTURERS, DEPARTMENTS, NEW_ROWS = 73_421, 2972, 1128, 14, 10_000
FORMULA = "y ~ service + (1 | s) + (1 | d) + (1 | dept)"


def simulate(times: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Training rows and new ones, with about InstEval's scales and its uneven group sizes."""
    rng, rows = np.random.default_rng(times), times * ROWS + NEW_ROWS

    def groups(count: int) -> np.ndarray:
        sizes = rng.lognormal(0, 0.8, count)
        return rng.choice(count, rows, p=sizes / sizes.sum())

    s, d, service = groups(times * STUDENTS), groups(times * LECTURERS), rng.integers(2, size=rows)
    s[: NEW_ROWS // 5] = times * STUDENTS + np.arange(NEW_ROWS // 5)
    dept = d % (times * DEPARTMENTS)
    y = 3.3 - 0.1 * service + rng.normal(0, 1.2, rows)
    for group, sd in [(s, 0.33), (d, 0.52), (dept, 0.08)]:
        y += rng.normal(0, sd, group.max() + 1)[group]
    table = pd.DataFrame({"y": y.round(3), "service": service, "s": s, "d": d, "dept": dept})
    return table[NEW_ROWS:], table[:NEW_ROWS]


def measure(binary: str, times: int, folder: Path) -> dict[str, float | str]:
    train, new = simulate(times)
    train.to_csv(folder / "train.csv", index=False)
    new.to_csv(folder / "new.csv", index=False)
    start = time.perf_counter()
    command = [binary, "fit", str(folder / "train.csv"), "--formula", FORMULA, "--family", "gaussian"]
    with subprocess.Popen([*command, "--quiet", "--out", str(folder / "run")], stdout=subprocess.DEVNULL) as fit:
        usage = os.wait4(fit.pid, 0)[2]
    seconds = time.perf_counter() - start
    predict = [binary, "predict", str(folder / "run"), str(folder / "new.csv"), "--out", str(folder / "predicted.csv")]
    subprocess.run(predict, capture_output=True, check=True)
    predicted = pd.read_csv(folder / "predicted.csv")
    covered = new["y"].between(predicted["new_q05"], predicted["new_q95"])
    return {
        "rows": len(train),
        "status": json.loads((folder / "run/summary.json").read_text())["status"],
        "seconds": round(seconds, 2),
        "cpu_seconds": round(usage.ru_utime + usage.ru_stime, 2),
        "megabytes": usage.ru_maxrss // 1024,
        "coverage": round(covered.mean(), 3),
        "coverage_of_unseen": round(covered[: NEW_ROWS // 5].mean(), 3),
    }


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            print(json.dumps(measure(sys.argv[1], times, Path(folder))), flush=True)


if __name__ == "__main__":
    main()
