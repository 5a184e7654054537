"""Densities in JAX, and models in NumPyro."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats
from support import assert_moments

import mrsvgd_gpu as mr

COUNTS = np.array([3, 0, 7])
HEIGHTS = 1e5 + np.array([0.01, 0.03, -0.02, 0.06])


def test_a_pytree_keeps_its_names_and_shapes_in_f64():
    means = np.arange(6.0).reshape(2, 3)

    def log_density(at):
        return -0.5 * (jnp.sum((at["layer"]["w"] - means) ** 2) + ((at["far"] - 1e5) / 1e-3) ** 2)

    position = {"layer": {"w": jnp.zeros((2, 3))}, "far": 0.0}
    result = mr.sample_jax(log_density, position, dims={"layer.w": ["side", None]}, coords={"side": ["left", "right"]})
    assert result.status == "converged" and list(result.summary().index[:2]) == ["far", "layer.w[left, 0]"]
    assert_moments(result.draws["layer.w"], means, 1)
    assert_moments(result.draws["far"], 1e5, 1e-3)
    assert not jax.config.jax_enable_x64


def test_a_loop_in_f32_runs_with_a_warning():
    zero = jnp.zeros(())

    def log_density(x):
        return jax.lax.fori_loop(0, 2, lambda k, total: total - 0.5 * (x[k] - 2) ** 2, zero + jnp.float32(0))

    with pytest.warns(mr.RunWarning, match="runs in f32"):
        assert_moments(mr.sample_jax(log_density, np.zeros(2)).draws["x"], 2, 1)


@pytest.mark.filterwarnings("ignore::mrsvgd_gpu.RunWarning")
def test_svgd_moves_given_particles_as_it_does_for_numpy():
    init = np.random.default_rng(0).normal(size=(20, 2))
    options = {"method": "mr", "iters": 10, "step": 0.1}
    ours = mr.sample_jax(lambda at: -jnp.sum(at["v"] ** 4), {"v": np.zeros(2)}, init={"v": init}, backend="gpu", **options)
    plain = mr.sample(lambda x: (-(x**4).sum(axis=1), -4 * x**3), init=init, **options)
    np.testing.assert_allclose(ours.draws["v"], plain.draws["x"], atol=1e-3)


def conjugate(counts, heights, seed=None):
    assert seed == "the model's own"
    with numpyro.plate("site", 3):
        rate = numpyro.sample("rate", dist.Gamma(2, 1))
        numpyro.sample("counts", dist.Poisson(rate), obs=counts)
    numpyro.deterministic("twice", 2 * rate)
    numpyro.sample("shares", dist.Dirichlet(np.array([2.0, 3, 5])))
    numpyro.sample("heights", dist.Normal(numpyro.sample("level", dist.Normal(1e5, 100)), 0.04), obs=heights)


@pytest.fixture(scope="module")
def result():
    return mr.sample_numpyro(conjugate, COUNTS, heights=HEIGHTS, seed="the model's own", options={"seed": 2}, coords={"site": list("abc")})


def test_numpyro_results_are_constrained_and_exact(result):
    draws, shares = result.draws, stats.dirichlet([2, 3, 5])
    assert (result.status, result.details["settings"]["seed"], list(draws)) == ("converged", 2, ["rate", "twice", "shares", "level"])
    assert_moments(draws["rate"], (2 + COUNTS) / 2, np.sqrt(2 + COUNTS) / 2)
    assert_moments(draws["shares"], shares.mean(), np.sqrt(shares.var()))
    assert_moments(draws["level"], HEIGHTS.mean(), 0.02)
    np.testing.assert_allclose(draws["twice"], 2 * draws["rate"])
    assert result.summary().loc["rate[c]", "mean"] == pytest.approx(draws["rate"][..., 2].mean())


def test_numpyro_results_reach_arviz(result):
    data = result.to_arviz(thin=4)
    assert data.posterior["rate"].dims == data.log_likelihood["counts"].dims == ("chain", "draw", "site")
    np.testing.assert_allclose(data.log_likelihood["counts"], stats.poisson.logpmf(COUNTS, data.posterior["rate"]))
    copy = pickle.loads(pickle.dumps(result)).to_arviz(log_likelihood=False)
    assert list(copy.posterior["rate"].site) == list("abc")
    np.testing.assert_array_equal(copy.observed_data["heights"], HEIGHTS)


def test_a_support_that_depends_on_another_site_and_a_constant():
    def model():
        top = numpyro.sample("top", dist.Beta(2, 1))
        numpyro.sample("below", dist.Uniform(0, top))
        numpyro.deterministic("one", 1.0)
        numpyro.deterministic("undefined", jnp.log(top - 0.5))

    result = mr.sample_numpyro(model)
    # The pair is uniform on a triangle.
    assert_moments(result.draws["below"], 1 / 3, 18**-0.5)
    assert result.summary().loc["one", "mean"] == 1 and np.isnan(result.summary().loc["undefined", ["mean", "q50"]]).all()


def test_what_cannot_be_sampled_is_refused_by_name():
    def subsampled():
        with numpyro.plate("rows", 10, subsample_size=2):
            numpyro.sample("x", dist.Normal())

    with pytest.raises(mr.ModelError, match="switch is discrete"):
        mr.sample_numpyro(lambda: numpyro.sample("switch", dist.Bernoulli(0.5)))
    with pytest.raises(mr.ModelError, match="rows subsamples"):
        mr.sample_numpyro(subsampled)
    with pytest.raises(mr.InputError, match="x outside its support"):
        mr.sample_numpyro(lambda: numpyro.sample("x", dist.HalfNormal()), init={"x": -1})
    with pytest.raises(mr.ModelError, match="n is of type int"):
        mr.sample_jax(lambda at: -(at["n"] ** 2), {"n": 1})
