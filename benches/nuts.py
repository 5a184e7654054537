"""Times a whole default fit beside NumPyro's NUTS on the same model, and gives the error of each.

    pip install -r benches/requirements.txt
    python benches/nuts.py target/release/mrsvgd-gpu spambase|breast_cancer|ionosphere

NUTS takes 500 warm-up steps and 500 draws with a dense metric. Its time includes compilation, but
not Python's start or reading the file; ours is that of the whole command.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np
import numpyro
from numpyro.distributions import Bernoulli, Normal
from numpyro.infer import MCMC, NUTS

ROOT = Path(__file__).resolve().parent.parent


def model(x: jax.Array, y: jax.Array) -> None:
    beta = numpyro.sample("beta", Normal(0, 3).expand([x.shape[1]]))
    intercept = numpyro.sample("intercept", Normal(0, 3))
    numpyro.sample("y", Bernoulli(logits=intercept + x @ beta), obs=y)


def nuts(reference: dict[str, Any]) -> tuple[float, dict[str, float]]:
    _, target, _, positive = reference["args"]
    names = [parameter["name"] for parameter in reference["parameters"][1:]]
    with (ROOT / "datasets" / reference["data"]).open() as file:
        rows = list(csv.DictReader(file))
    x = np.array([[float(row[name]) for name in names] for row in rows])
    y = np.array([row[target] == positive for row in rows], dtype=np.int32)
    start = time.perf_counter()
    mcmc = MCMC(NUTS(model, dense_mass=True), num_warmup=500, num_samples=500, progress_bar=False)
    mcmc.run(jax.random.key(0), jax.numpy.array((x - x.mean(0)) / x.std(0)), jax.numpy.array(y))
    draws = jax.block_until_ready(mcmc.get_samples())
    seconds = time.perf_counter() - start
    beta = np.asarray(draws["beta"]).mean(0) / x.std(0)
    intercept = float(draws["intercept"].mean()) - beta @ x.mean(0)
    return seconds, {"intercept": intercept, **dict(zip(names, beta, strict=True))}


def ours(binary: str, reference: dict[str, Any]) -> tuple[float, dict[str, float]]:
    with tempfile.TemporaryDirectory() as folder:
        data = str(ROOT / "datasets" / reference["data"])
        command = [binary, "fit", data, *reference["args"], "--backend", "cpu", "--out", f"{folder}/run"]
        start = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        seconds = time.perf_counter() - start
        parameters = json.loads(Path(folder, "run/summary.json").read_text())["parameters"]
    return seconds, {parameter["name"]: parameter["mean"] for parameter in parameters}


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    reference = json.loads((ROOT / "tests/reference" / f"{sys.argv[2]}.json").read_text())
    results = {"mrsvgd-gpu": ours(sys.argv[1], reference), "NumPyro": nuts(reference)}
    for name, (seconds, means) in results.items():
        errors = [(means[p["name"]] - p["mean"]) / p["sd"] for p in reference["parameters"]]
        print(f"{name}: {seconds:.2f} s, RMS error of the means {np.sqrt(np.mean(np.square(errors))):.3f} sd")
    print(f"{results['NumPyro'][0] / results['mrsvgd-gpu'][0]:.1f}x faster")


if __name__ == "__main__":
    main()
