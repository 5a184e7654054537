"""Writes tests/oracle/diagnostics.json: some chains, and ArviZ's figures for them. Needs `arviz` 0.23."""

import json
from pathlib import Path

import arviz
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
RNG = np.random.default_rng(0)


def autoregressive(chains: int, length: int, correlation: float) -> Array:
    values = RNG.normal(size=(chains, length))
    for t in range(1, length):
        values[:, t] += correlation * values[:, t - 1]
    return values


def main() -> None:
    cases = {
        "independent": autoregressive(8, 32, 0.0),
        "slow": autoregressive(4, 100, 0.9),
        "antithetic": autoregressive(4, 64, -0.6),
        "odd length": autoregressive(3, 41, 0.4),
        "ties": np.repeat(autoregressive(4, 25, 0.2), 2, axis=1).round(1),
        "one chain apart": autoregressive(4, 40, 0.3) + [[0], [0], [0], [3]],
        "one chain wider": autoregressive(4, 40, 0.3) * [[1], [1], [1], [5]],
        "heavy tails": RNG.standard_cauchy(size=(4, 50)),
        "short": autoregressive(32, 4, 0.5),
        "one chain": autoregressive(1, 200, 0.5),
    }
    rows = []
    for name, values in cases.items():
        chains = values.round(4)
        figures = {
            "r_hat": arviz.rhat(chains),
            "ess_bulk": arviz.ess(chains, method="bulk"),
            "ess_tail": arviz.ess(chains, method="tail"),
            "mcse_mean": arviz.mcse(chains, method="mean"),
        }
        known = {key: np.asarray(value).item() for key, value in figures.items() if np.isfinite(value)}
        rows.append({"name": name, **known, "chains": chains.tolist()})
    path = Path(__file__).resolve().parent.parent / "tests/oracle/diagnostics.json"
    path.write_text(json.dumps(rows, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
