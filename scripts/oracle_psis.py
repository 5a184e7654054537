"""Writes tests/oracle/psis.json: some log likelihoods, and ArviZ's PSIS-LOO of them. Needs `arviz` 0.23."""

import json
from pathlib import Path

import arviz
import numpy as np
from oracle_diagnostics import autoregressive


def main() -> None:
    # Draws of a normal mean, and the observations. Those far out have heavy-tailed ratios.
    cases = {
        "independent": (0.3 * autoregressive(4, 100, 0.0), [0.1, 2.0, 9.0]),
        "antithetic": (0.3 * autoregressive(2, 200, -0.4), [0.5, -4.0]),
        "slow": (0.2 * autoregressive(2, 100, 0.9), [0.0, 3.0]),
        "ties": (0.4 * np.repeat(autoregressive(2, 40, 0.0), 3, axis=1), [1.0, -3.0]),
        "one chain, and ratios that underflow": (autoregressive(1, 120, 0.0), [1.0, 200.0]),
        "too few draws": (0.3 * autoregressive(1, 16, 0.0), [0.0, 1.0]),
    }
    rows = []
    for name, (values, observed) in cases.items():
        chains = values.round(4)
        logs = (-((chains[..., None] - observed) ** 2) / 2).round(5)
        loo = arviz.loo(arviz.from_dict({"mean": chains}, log_likelihood={"y": logs}), pointwise=True)
        rows.append(
            {
                "name": name,
                "elpd": loo.loo_i.values.tolist(),
                "pareto_k": [k if np.isfinite(k) else None for k in loo.pareto_k.values.tolist()],
                "p_loo": loo.p_loo,
                "se": loo.se,
                "chains": chains.tolist(),
                "log_likelihood": logs.reshape(-1, len(observed)).T.tolist(),
            }
        )
    path = Path(__file__).resolve().parent.parent / "tests/oracle/psis.json"
    path.write_text(json.dumps(rows, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
