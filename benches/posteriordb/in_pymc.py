"""The posteriors of `in_numpyro.py` in PyMC. Each function fills the enclosing model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

Data = dict[str, Any]


def eight_schools_noncentered(data: Data) -> None:
    mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
    theta = pm.Deterministic("theta", mu + tau * pm.Normal("z", shape=8))
    pm.Normal("y", theta, data["sigma"], observed=data["y"])


def kidscore_interaction(data: Data) -> None:
    beta, school, iq = pm.Flat("beta", shape=4), data["mom_hs"], data["mom_iq"]
    mean = beta[0] + beta[1] * school + beta[2] * iq + beta[3] * school * iq
    pm.Normal("y", mean, pm.HalfCauchy("sigma", 2.5), observed=data["kid_score"])


def earn_height(data: Data) -> None:
    beta = pm.Flat("beta", shape=2)
    pm.Normal("y", beta[0] + beta[1] * data["height"], pm.HalfFlat("sigma"), observed=data["earn"])


def kilpisjarvi(data: Data) -> None:
    alpha, beta = pm.Normal("alpha", data["pmualpha"], data["psalpha"]), pm.Normal("beta", data["pmubeta"], data["psbeta"])
    pm.Normal("y", alpha + beta * data["x"], pm.HalfFlat("sigma"), observed=data["y"])


def sblrc(data: Data) -> None:
    pm.Normal("y", data["X"] @ pm.Normal("beta", 0, 10, shape=5), pm.HalfNormal("sigma", 10), observed=data["y"])


def scanned(step: Any, first: Any, sequence: Any, constant: Any) -> Any:
    return pytensor.scan(step, sequences=[sequence], outputs_info=[first], non_sequences=[constant], return_updates=False)


def arma11(data: Data) -> None:
    mu, phi, theta = pm.Normal("mu", 0, 10), pm.Normal("phi", 0, 2), pm.Normal("theta", 0, 2)
    misses = data["y"] - mu - phi * pt.concatenate([mu[None], data["y"][:-1]])
    innovations = scanned(lambda miss, before, theta: miss - theta * before, np.float64(0), misses, theta)
    pm.Potential("y", pm.logp(pm.Normal.dist(0, pm.HalfCauchy("sigma", 2.5)), innovations))


def garch11(data: Data) -> None:
    mu, alpha0, alpha1 = pm.Flat("mu"), pm.HalfFlat("alpha0"), pm.Uniform("alpha1", 0, 1)
    beta1 = pm.Uniform("beta1", 0, 1 - alpha1)
    pm.Potential("flat", pt.log1p(-alpha1))
    first, shocks = np.float64(data["sigma1"] ** 2), alpha0 + alpha1 * (data["y"][:-1] - mu) ** 2
    later = scanned(lambda shock, variance, beta1: shock + beta1 * variance, first, shocks, beta1)
    pm.Normal("y", mu, pt.sqrt(pt.concatenate([[first], later])), observed=data["y"])


def gp_pois_regr(data: Data) -> None:
    rho, alpha, x = pm.Gamma("rho", 25, 4), pm.HalfNormal("alpha", 2), data["x"]
    covariance = alpha**2 * pt.exp(-0.5 * ((x[:, None] - x) / rho) ** 2) + 1e-10 * np.eye(len(x))
    f = pm.Deterministic("f", pt.linalg.cholesky(covariance) @ pm.Normal("z", shape=len(x)))
    pm.Poisson("k", pt.exp(f), observed=data["k"])


def hmm_example(data: Data) -> None:
    moves = pt.stack([pm.Dirichlet(name, np.ones(2)) for name in ("theta1", "theta2")])
    mu = pm.Deterministic("mu", pt.cumsum(pm.HalfFlat("gaps", shape=2)))
    pm.Potential("prior", pm.logp(pm.Normal.dist([3.0, 10.0]), mu))
    emitted = pm.logp(pm.Normal.dist(mu), data["y"][:, None])

    def step(logs: Any, forward: Any, log_moves: Any) -> Any:
        return pt.logaddexp(forward[0] + log_moves[0], forward[1] + log_moves[1]) + logs

    pm.Potential("y", pt.logsumexp(scanned(step, emitted[0], emitted[1:], pt.log(moves))[-1]))
