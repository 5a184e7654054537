"""Writes tests/oracle/regressions.json: log posteriors in the data's units, by NumPyro's densities, and their
gradients by JAX's automatic differentiation in f64. It follows docs/formulas.md, and knows nothing of the sampler's
coordinates."""

import json
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

jax.config.update("jax_enable_x64", True)

FAMILIES = ["gaussian", "student", "bernoulli", "binomial", "poisson", "negbinomial", "gamma", "ordinal", "categorical"]
TERMS = "x + f + offset(o) + (x + f | a) + (1 | b)"
ROWS = 18
GROUPS = {"a": 3, "b": 2}
COLUMNS = {"a": ["intercept", "x", "f=v"], "b": ["intercept"]}
OWN = {"gaussian": ["sigma"], "student": ["sigma", "nu"], "negbinomial": ["shape"], "gamma": ["shape"]}

Table = dict[str, Any]


def table(family: str, rng: np.random.Generator) -> Table:
    row = np.arange(ROWS)
    trials = rng.integers(1, 9, ROWS)
    responses = {
        "bernoulli": rng.permutation(row % 2),
        "binomial": rng.binomial(trials, 0.4),
        "poisson": rng.poisson(3, ROWS),
        "negbinomial": rng.poisson(rng.gamma(1, 8, ROWS)),
        "ordinal": rng.permutation(row % 4),
        "categorical": rng.permutation(row % 3),
    }
    return {
        "y": responses.get(family, rng.gamma(3, 2, ROWS).round(2)),
        "n": trials,
        "x": rng.normal(1, 2, ROWS).round(2),
        "f": (row % 5 < 2).astype(int),
        "o": rng.normal(0, 0.3, ROWS).round(2),
        "w": rng.integers(1, 4, ROWS),
        "a": row % 3,
        "b": row // 9,
    }


def as_csv(data: Table) -> str:
    cells = {**data, "f": np.array(["u", "v"])[data["f"]]}
    return "\n".join([",".join(cells), *(",".join(str(column[i]) for column in cells.values()) for i in range(ROWS))])


def levels(family: str) -> list[str]:
    return ["[1]", "[2]"] if family == "categorical" else [""]


def effect(group: str, label: int, column: str, level: str) -> str:
    return f"{group}[{label}]{'' if column == 'intercept' else ':' + column}{level}"


def point(family: str, rng: np.random.Generator) -> dict[str, float]:
    at = {name: rng.uniform(1.5, 6) for name in OWN.get(family, [])}
    if family == "ordinal":
        at |= {f"threshold[{k + 1}]": value for k, value in enumerate(np.sort(rng.normal(0, 1.5, 3)))}
    for level in levels(family):
        at |= {name + level: rng.normal(0, 0.3) for name in COLUMNS["a"][family == "ordinal" :]}
        for group, columns in COLUMNS.items():
            for i, column in enumerate(columns):
                at[f"sd({column}|{group}){level}"] = rng.uniform(0.2, 1.5)
                at |= {f"cor({other},{column}|{group}){level}": rng.uniform(-0.45, 0.45) for other in columns[:i]}
                at |= {effect(group, g, column, level): rng.normal(0, 0.2) for g in range(GROUPS[group])}
    return {name: round(float(value), 3) for name, value in at.items()}


def likelihood(family: str, data: Table, etas: list[Any], at: dict[str, Any]) -> Any:
    eta = etas[0]
    return {
        "gaussian": lambda: dist.Normal(eta, at["sigma"]),
        "student": lambda: dist.StudentT(at["nu"], eta, at["sigma"]),
        "bernoulli": lambda: dist.BernoulliLogits(eta),
        "binomial": lambda: dist.BinomialLogits(eta, data["n"]),
        "poisson": lambda: dist.Poisson(jnp.exp(eta)),
        "negbinomial": lambda: dist.NegativeBinomial2(jnp.exp(eta), at["shape"]),
        "gamma": lambda: dist.Gamma(at["shape"], at["shape"] / jnp.exp(eta)),
        "ordinal": lambda: dist.OrderedLogistic(eta, jnp.array([at[f"threshold[{k}]"] for k in (1, 2, 3)])),
        "categorical": lambda: dist.CategoricalLogits(jnp.stack([0 * eta, *etas], axis=1)),
    }[family]()


def log_posterior(at: dict[str, Any], family: str, data: Table, stated: bool) -> Any:
    """`stated` replaces some default priors by those of `STATED`."""

    def mean(values: Any) -> Any:
        return np.average(values, weights=data["w"])

    def sd(values: Any) -> Any:
        return np.sqrt(mean((values - mean(values)) ** 2))

    s, m = 1.0, 0.0
    if family in ("gaussian", "student"):
        s, m = sd(data["y"]), mean(data["y"])
    elif family in ("poisson", "negbinomial", "gamma"):
        m = np.log(mean(data["y"]) / mean(np.exp(data["o"])))
    values = {"intercept": np.ones(ROWS), "x": data["x"], "f=v": data["f"]}
    scales = {"intercept": 1.0, "x": sd(data["x"]), "f=v": 1.0}
    priors = {"sigma": dist.StudentT(3, 0, 2.5 * s), "nu": dist.Gamma(2, 0.1), "shape": dist.InverseGamma(0.4, 0.3)}
    for level in levels(family):
        priors |= {name + level: dist.Normal(0, 3 * s / scales[name]) for name in ("x", "f=v")}
        for group, columns in COLUMNS.items():
            priors |= {f"sd({c}|{group}){level}": dist.StudentT(3, 0, 2.5 * s / scales[c]) for c in columns}
    if stated:
        priors |= {name: prior for name, (_, prior) in STATED.items()}
    total = sum(prior.log_prob(at[name]) for name, prior in priors.items() if name in at)

    etas = []
    for level in levels(family):
        fixed = sum(at[name + level] * values[name] for name in ("x", "f=v"))
        at_means = jnp.average(fixed, weights=data["w"])
        if family == "ordinal":
            total += sum(dist.Normal(0, 3).log_prob(at[f"threshold[{k}]"] - at_means) for k in (1, 2, 3))
        else:
            total += dist.Normal(m, 3 * s).log_prob(at["intercept" + level] + at_means)
        eta = at.get("intercept" + level, 0) + fixed + data["o"]
        for group, columns in COLUMNS.items():
            sds = jnp.array([at[f"sd({column}|{group}){level}"] for column in columns])
            upper = jnp.array([[at.get(f"cor({i},{j}|{group}){level}", 0) for j in columns] for i in columns])
            correlation = upper + upper.T + jnp.eye(len(columns))
            total += (LKJ - 1) * stated * jnp.linalg.slogdet(correlation)[1]
            u = jnp.array([[at[effect(group, g, column, level)] for column in columns] for g in range(GROUPS[group])])
            total += dist.MultivariateNormal(0 * sds, jnp.outer(sds, sds) * correlation).log_prob(u).sum()
            eta += sum(u[data[group], j] * values[column] for j, column in enumerate(columns))
        etas.append(eta)
    return total + (data["w"] * likelihood(family, data, etas, at).log_prob(data["y"])).sum()


LKJ = 2.5
STATED = {
    "x": ("student_t(4, 1, 2)", dist.StudentT(4, 1, 2)),
    "f=v": ("cauchy(-1, 0.5)", dist.Cauchy(-1, 0.5)),
    "sigma": ("lognormal(0.5, 0.7)", dist.LogNormal(0.5, 0.7)),
    "nu": ("exponential(0.2)", dist.Exponential(0.2)),
    "sd(intercept|a)": ("half_normal(2)", dist.HalfNormal(2)),
    "sd(x|a)": ("gamma(2, 3)", dist.Gamma(2, 3)),
    "sd(f=v|a)": ("inv_gamma(3, 2)", dist.InverseGamma(3, 2)),
    "sd(intercept|b)": ("half_cauchy(1.5)", dist.HalfCauchy(1.5)),
}


def case(family: str, stated: bool, rng: np.random.Generator) -> dict[str, Any]:
    data = table(family, rng)
    points = []
    for at in (point(family, rng) for _ in range(3)):
        value, gradient = jax.value_and_grad(log_posterior)(at, family, data, stated)
        points.append({"log_density": float(value), "at": {name: [at[name], float(gradient[name])] for name in at}})
    priors = [f"{name} ~ {text}" for name, (text, _) in STATED.items()] + [f"cor(intercept,x|a) ~ lkj({LKJ})"]
    return {
        "family": family,
        "formula": f"y | {'trials(n) + ' * (family == 'binomial')}weights(w) ~ {TERMS}",
        "priors": priors * stated,
        "csv": as_csv(data),
        "points": points,
    }


def main() -> None:
    rng = np.random.default_rng(0)
    cases = [case(family, False, rng) for family in FAMILIES] + [case("student", True, rng)]
    lines = ",\n".join(json.dumps(one, separators=(",", ":")) for one in cases)
    (Path(__file__).parent.parent / "tests/oracle/regressions.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main()
