"""`to_arviz`, in ArviZ before and after version 1."""

import pickle

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mrsvgd_gpu as mr

plot_ppc = getattr(az, "plot_ppc", None) or az.plot_ppc_dist


def test_arviz_agrees_with_the_summary(mass):
    data = mass.to_arviz(log_likelihood=False, posterior_predictive=False)
    theirs, ours = az.summary(data, round_to="none"), mass.summary().rename(lambda name: name.replace("species[", "intercept|species["))
    # ArviZ 1 takes ess_tail at other quantiles.
    for figure in ("mean", "sd", "r_hat", "ess_bulk"):
        np.testing.assert_allclose(theirs.loc[ours.index, figure].astype(float), ours[figure], rtol=1e-3)
    assert data.posterior["intercept|species"].dims == ("chain", "draw", "species")


def test_pointwise_groups_follow_the_rows_of_the_frame(penguins):
    shuffled = penguins.sample(frac=1, random_state=0)
    with pytest.warns(mr.RunWarning, match="missing"):
        fit = mr.fit("bill_depth_mm ~ bill_length_mm + (1 | species)", pd.concat([shuffled[:1].assign(species=None), shuffled]))
    for result in (fit, pickle.loads(pickle.dumps(fit))):
        data = result.to_arviz(thin=16)
        draws = data.posterior
        assert list(data.observed_data["row"]) == list(range(2, len(shuffled) + 2))
        effects = draws["intercept|species"].sel(species=list(shuffled.species)).values
        mean = draws["intercept"].values[..., None] + draws["bill_length_mm"].values[..., None] * shuffled.bill_length_mm.values + effects
        sigma = draws["sigma"].values[..., None]
        np.testing.assert_array_equal(data.observed_data["bill_depth_mm"], shuffled.bill_depth_mm)
        np.testing.assert_allclose(data.log_likelihood["bill_depth_mm"], stats.norm.logpdf(shuffled.bill_depth_mm, mean, sigma), atol=1e-3)
        residuals = (data.posterior_predictive["bill_depth_mm"].values - mean) / sigma
        assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.02)


@pytest.mark.parametrize(("formula", "family"), [("body_mass_g ~ sex", "gaussian"), ("sex ~ bill_depth_mm", "bernoulli")])
def test_loo_and_the_plots_work(formula, family, penguins):
    fit = mr.fit(formula, penguins, family=family)
    data = fit.to_arviz(thin=8)
    loo = az.loo(data)
    # With this many rows, the effective number of parameters is near their number.
    assert (loo.p_loo if hasattr(loo, "p_loo") else loo.p) == pytest.approx(len(fit.summary()), abs=0.7)
    az.plot_trace(data)
    plot_ppc(data, **({"num_pp_samples": 5} if hasattr(az, "plot_ppc") else {"num_samples": 5}))


def test_levels_become_dimensions_and_ranks(penguins):
    data = mr.fit("species ~ bill_depth_mm", penguins, family="categorical").to_arviz(thin=16)
    assert list(data.posterior["bill_depth_mm"].level) == ["Chinstrap", "Gentoo"]
    np.testing.assert_array_equal(data.observed_data["species"], penguins.species.astype("category").cat.codes)
