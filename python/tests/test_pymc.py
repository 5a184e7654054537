"""Models in PyMC. Each compilation takes seconds, so one model has everything."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from support import assert_moments

import mrsvgd_gpu as mr
from mrsvgd_gpu._batches import SharedRows, outside_where_singular

COUNTS = np.array([3, 0, 7])


def test_results_are_constrained_and_under_the_models_names():
    with pm.Model(coords={"site": ["a", "b", "c"]}):
        rate = pm.Gamma("rate", 2, 1, dims="site")
        pm.Deterministic("twice", 2 * rate, dims="site")
        pm.Poisson("counts", rate, observed=pm.Data("seen", COUNTS), dims="site")
        pm.Normal("level", 1e5, 0.001)
        result = mr.sample_pymc(seed=1)
        pm.set_data({"seen": COUNTS + 1})

    draws = result.draws
    assert (result.status, list(result.summary().index[:4])) == ("converged", ["rate[a]", "rate[b]", "rate[c]", "level"])
    assert_moments(draws["rate"], (2 + COUNTS) / 2, np.sqrt(2 + COUNTS) / 2)
    assert_moments(draws["level"], 1e5, 0.001)
    np.testing.assert_allclose(draws["twice"], 2 * draws["rate"])
    data = result.to_arviz(thin=4)
    assert data.posterior["twice"].dims == ("chain", "draw", "site") and list(data.observed_data["counts"].site) == ["a", "b", "c"]
    np.testing.assert_allclose(data.log_likelihood["counts"], stats.poisson.logpmf(COUNTS, data.posterior["rate"]))


@pytest.mark.filterwarnings("ignore::mrsvgd_gpu.RunWarning")
def test_an_integrator_starts_at_the_initial_point_without_numba():
    with pm.Model() as model:
        pm.Flat("x", initval=500.0)
    result = mr.sample_pymc(model, compiler="c", method="adapt-mr", backend="gpu", iters=2, step=1e-3, particles=16)
    assert result.details["backend"]["name"] == "gpu" and np.abs(result.draws["x"] - 500).max() < 2.1


def test_a_discrete_variable_is_refused_by_name():
    with pm.Model() as model:
        pm.Normal("x", pm.Poisson("switch", 3))
    with pytest.raises(mr.ModelError, match="switch: discrete"):
        mr.sample_pymc(model)


def test_rows_are_shared_and_a_singular_one_spoils_no_other(monkeypatch):
    def roots(points, out):
        out[:] = np.linalg.cholesky(points[..., None])[..., 0]

    monkeypatch.setattr("mrsvgd_gpu._batches.MIN_SHARE_SECONDS", 1e-12)
    fill = SharedRows(outside_where_singular(roots))
    for _ in range(2):
        out = np.zeros((5, 1))
        fill(np.array([[1.0], [-4], [9], [16], [25]]), out)
        np.testing.assert_array_equal(out[:, 0], [1, np.nan, 3, 4, 5])
