"""Posteriors of posteriordb in NumPyro, as a user would first write them: nothing is centred or rescaled."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, factor, sample
from numpyro.distributions import (
    Dirichlet,
    Gamma,
    HalfCauchy,
    HalfNormal,
    ImproperUniform,
    Normal,
    Poisson,
    Uniform,
    constraints,
)

Data = dict[str, Any]


def flat(name: str, support: Any = constraints.real, shape: tuple[int, ...] = ()) -> Any:
    return sample(name, ImproperUniform(support, (), shape))


def eight_schools_noncentered(data: Data) -> None:
    mu, tau = sample("mu", Normal(0, 5)), sample("tau", HalfCauchy(5))
    theta = deterministic("theta", mu + tau * sample("z", Normal().expand([8])))
    sample("y", Normal(theta, data["sigma"]), obs=data["y"])


def kidscore_interaction(data: Data) -> None:
    beta, school, iq = flat("beta", shape=(4,)), data["mom_hs"], data["mom_iq"]
    mean = beta[0] + beta[1] * school + beta[2] * iq + beta[3] * school * iq
    sample("y", Normal(mean, sample("sigma", HalfCauchy(2.5))), obs=data["kid_score"])


def earn_height(data: Data) -> None:
    beta = flat("beta", shape=(2,))
    sample("y", Normal(beta[0] + beta[1] * data["height"], flat("sigma", constraints.positive)), obs=data["earn"])


def kilpisjarvi(data: Data) -> None:
    alpha, beta = sample("alpha", Normal(data["pmualpha"], data["psalpha"])), sample("beta", Normal(data["pmubeta"], data["psbeta"]))
    sample("y", Normal(alpha + beta * data["x"], flat("sigma", constraints.positive)), obs=data["y"])


def sblrc(data: Data) -> None:
    beta = sample("beta", Normal(0, 10).expand([5]))
    sample("y", Normal(data["X"] @ beta, sample("sigma", HalfNormal(10))), obs=data["y"])


def arma11(data: Data) -> None:
    mu, phi, theta = sample("mu", Normal(0, 10)), sample("phi", Normal(0, 2)), sample("theta", Normal(0, 2))

    def step(before: Any, miss: Any) -> tuple[Any, Any]:
        innovation = miss - theta * before
        return innovation, innovation

    innovations = jax.lax.scan(step, 0.0, data["y"] - mu - phi * jnp.append(mu, data["y"][:-1]))[1]
    factor("y", Normal(0, sample("sigma", HalfCauchy(2.5))).log_prob(innovations).sum())


def garch11(data: Data) -> None:
    mu, alpha0, alpha1 = flat("mu"), flat("alpha0", constraints.positive), sample("alpha1", Uniform(0, 1))
    beta1 = sample("beta1", Uniform(0, 1 - alpha1))
    # The prior is flat on the triangle, so the uniform's normalising constant is taken out again.
    factor("flat", jnp.log1p(-alpha1))

    def step(variance: Any, shock: Any) -> tuple[Any, Any]:
        return shock + beta1 * variance, variance

    variances = jax.lax.scan(step, data["sigma1"] ** 2, alpha0 + alpha1 * (data["y"] - mu) ** 2)[1]
    sample("y", Normal(mu, jnp.sqrt(variances)), obs=data["y"])


def gp_pois_regr(data: Data) -> None:
    rho, alpha, x = sample("rho", Gamma(25, 4)), sample("alpha", HalfNormal(2)), data["x"]
    covariance = alpha**2 * jnp.exp(-0.5 * ((x[:, None] - x) / rho) ** 2) + 1e-10 * np.eye(len(x))
    f = deterministic("f", jnp.linalg.cholesky(covariance) @ sample("z", Normal().expand([len(x)])))
    sample("k", Poisson(jnp.exp(f)), obs=data["k"])


def hmm_example(data: Data) -> None:
    moves = jnp.stack([sample(name, Dirichlet(np.ones(2))) for name in ("theta1", "theta2")])
    mu = flat("mu", constraints.positive_ordered_vector, (2,))
    factor("prior", Normal(np.array([3.0, 10.0])).log_prob(mu).sum())
    emitted = Normal(mu).log_prob(data["y"][:, None])

    def step(forward: Any, logs: Any) -> tuple[Any, None]:
        return jax.nn.logsumexp(forward[:, None] + jnp.log(moves), axis=0) + logs, None

    factor("y", jax.nn.logsumexp(jax.lax.scan(step, emitted[0], emitted[1:])[0]))
