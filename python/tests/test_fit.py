"""Regressions: the same as the command's, and right."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from support import ROOT, command, python

import mrsvgd_gpu as mr

SHORT = {"iters": 20, "particles": 24}


def test_a_frame_matches_a_long_nuts_run(mass):
    reference = pd.DataFrame(json.loads((ROOT / "tests/reference/penguin_mass.json").read_text())["parameters"]).set_index("name")
    table = mass.summary().loc[reference.index]
    assert (mass.status, mass.warnings, len(mass.summary())) == ("converged", [], len(reference))
    assert list(table) == ["mean", "sd", "q05", "q50", "q95", "r_hat", "ess_bulk", "ess_tail", "mcse_mean"]
    assert ((table["q50"] - reference["q50"]).abs() < 0.12 * reference["sd"]).all()
    np.testing.assert_allclose(table["q95"] - table["q05"], reference["q95"] - reference["q05"], rtol=0.15)


@pytest.mark.filterwarnings("ignore::mrsvgd_gpu.RunWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"formula": "bill_depth_mm ~ bill_length_mm + (1 | species)", "seed": 3},
        {"formula": "bill_depth_mm ~ sex", "family": "student", "prior": "sex=male ~ normal(0, 0.1)", "backend": "gpu", "iters": 20},
        {"formula": "sex ~ body_mass_g", "positive": "female", "holdout": 0.25, "method": "adapt-mr", "kernel": "affine", **SHORT},
        {"formula": "year | trials(body_mass_g) ~ sex", "method": "mr", "substeps": 3, "whiten": True, **SHORT},
        {"formula": "flipper_length_mm ~ sex", "family": "poisson", "method": "sgld", "backend": "reference", **SHORT},
        {"formula": "body_mass_g ~ sex", "family": "negbinomial", "prior_only": True, "method": "sghmc", **SHORT},
        {"formula": "island ~ sex", "family": "ordinal", "levels": ["Dream", "Torgersen", "Biscoe"], "method": "strang", **SHORT},
        {"formula": "species ~ sex", "family": "categorical", "method": "svgd", "bandwidth_scale": 0.5, **SHORT},
        {"target": "sex", "features": ["body_mass_g", "year"], "group": "species", "prior_sd": 0.5, "iters": 20},
        {"target": "sex", "model": "bnn", "hidden": 3, "method": "svgd", "early_stop": True, **SHORT},
    ],
    ids=lambda options: options.get("formula", "flags"),
)
def test_the_same_seed_gives_the_commands_results(options, penguins, tmp_path):
    penguins.to_csv(tmp_path / "data.csv", index=False)
    spelt = {name.replace("_", "-"): ",".join(value) if isinstance(value, list) else value for name, value in options.items()}
    flags = [f"--{name}" if value is True else f"--{name}={value}" for name, value in spelt.items()]
    command("fit", tmp_path / "data.csv", *flags, "--out", tmp_path / "command")
    fit = mr.fit(data=penguins, out=tmp_path / "python", **options)

    assert (tmp_path / "python/draws.csv").read_bytes() == (tmp_path / "command/draws.csv").read_bytes()
    theirs = mr.load(tmp_path / "command")
    for field in ("status", "settings", "model", "metrics", "parameters"):
        assert fit.details[field] == theirs.details[field]
    predicted = pd.read_csv(io.StringIO(command("predict", tmp_path / "python", tmp_path / "data.csv").stdout))
    pd.testing.assert_frame_equal(fit.predict(penguins), predicted, rtol=1e-6)
    assert sum(values[0, 0].size for values in fit.draws.values()) == len(fit.summary())


def test_predictions_keep_the_index_and_mark_unusable_rows(mass, penguins):
    new = penguins.iloc[[200, 5, 7]].assign(flipper_length_mm=[210.0, np.nan, 190.0])
    with pytest.warns(mr.RunWarning, match="flipper_length_mm"):
        table = mass.predict(new)
    assert list(table.index) == [200, 5, 7] and list(table["mean"].isna()) == [False, True, False]

    draws = mass.draws
    fixed = draws["intercept"] + 210 * draws["flipper_length_mm"] + (new.sex.iloc[0] == "male") * draws["sex=male"]
    without = mass.predict(new.iloc[:1].drop(columns="species"), groups="none")
    assert without["q95"].item() == pytest.approx(np.quantile(np.exp(fixed), 0.95), rel=0.06)


def test_a_fit_survives_a_pickle_and_a_folder(mass, penguins, tmp_path):
    mass.save(tmp_path / "run")
    unpickled, loaded = pickle.loads(pickle.dumps(mass)), mr.load(tmp_path / "run")
    for copy in (unpickled, loaded):
        assert isinstance(copy, mr.Fit) and copy.details == mass.details
        pd.testing.assert_frame_equal(copy.predict(penguins[:5]), mass.predict(penguins[:5]), rtol=1e-5)
    for name, values in mass.draws.items():
        np.testing.assert_array_equal(unpickled.draws[name], values)
        np.testing.assert_allclose(loaded.draws[name], values, rtol=1e-6)

    with pytest.raises(mr.SettingError, match="already holds a run"):
        mass.save(tmp_path / "run")
    with pytest.raises(mr.SettingError, match="already holds a run"):
        mr.fit("year ~ sex", penguins, out=tmp_path / "run")
    mass.save(tmp_path / "run", force=True)
    draws = tmp_path / "run/draws.csv"
    draws.write_bytes(draws.read_bytes()[:-20])
    with pytest.raises(mr.InputError, match="draws.csv"):
        mr.load(tmp_path / "run")
    with pytest.raises(mr.InputError, match="not the folder of a run"):
        mr.load(tmp_path)


def test_the_command_resumes_a_fit_of_a_frame(penguins, tmp_path):
    with pytest.warns(mr.RunWarning, match="before its checks"):
        assert mr.fit("body_mass_g ~ sex", penguins, iters=5, out=tmp_path).status == "not_converged"
    command("resume", tmp_path)
    pd.testing.assert_frame_equal(mr.load(tmp_path).summary(), mr.fit("body_mass_g ~ sex", penguins).summary())


@pytest.mark.filterwarnings("ignore::mrsvgd_gpu.RunWarning")
def test_init_and_test_take_frames(penguins):
    init = pd.DataFrame({"sigma": [700.0, 710], "sex=male": [600.0, 610], "intercept": [3800.0, 3810]})
    fit = mr.fit("body_mass_g ~ sex", penguins, init=init, test=penguins[:40], method="svgd", iters=1, step=1e-9)
    np.testing.assert_allclose(fit.summary()["mean"][init.columns], init.mean(), rtol=1e-5)
    assert fit.details["data"]["test_rows"] == 40
    with pytest.raises(mr.SettingError, match="columns of init"):
        mr.fit("body_mass_g ~ sex", penguins, init=init.rename(columns={"sigma": "tau"}))


@pytest.mark.parametrize(
    ("formula", "options", "error", "message"),
    [
        ("body_mass_g ~ sexx", {}, mr.SettingError, "did you mean sex"),
        ("body_mass_g ~ sex", {"sed": 1}, mr.SettingError, "no option sed: did you mean seed"),
        ("body_mass_g ~ sex", {"seed": -1}, mr.SettingError, "seed"),
        ("body_mass_g ~ sex", {"family": "normal"}, mr.SettingError, "gaussian"),
        ("body_mass_g ~ sex", {"prior": {"sex=male": "uniform(0, 1)"}}, mr.SettingError, "uniform"),
        ("body_mass_g ~ sex", {"method": "svgd", "particles": 10**9}, mr.TooLargeError, "particles"),
        ("body_mass_g ~ sex", {"backend": "gpu", "device": "no such card"}, mr.SettingError, "no such card"),
        ("bill_depth_mm ~ sex", {"family": "poisson"}, mr.InputError, "18.7"),
    ],
)
def test_errors_are_typed_and_name_their_cause(formula, options, error, message, penguins):
    with pytest.raises(error, match=message):
        mr.fit(formula, penguins, **options)


def test_a_notebook_shows_the_table_and_a_name_stays_text(penguins):
    page = mr.fit("body_mass_g ~ sex", penguins.replace({"male": "z<script>"}))._repr_html_()
    assert "<table" in page and "converged" in page and "z&lt;script&gt;" in page and "<script>" not in page


def test_the_command_reports_its_version_and_its_status():
    assert command("--version").stdout.split() == ["mrsvgd-gpu", mr.__version__]
    assert "no-such.csv" in command("fit", "no-such.csv", status=2).stderr


def test_the_worked_example(tmp_path):
    printed = python("-W", "error::UserWarning", ROOT / "examples/penguins.py", tmp_path / "bills.png")
    slopes = [float(line.split()[1]) for line in printed.splitlines() if line.startswith("bill_length_mm")]
    # Least squares, without and with an intercept for each species.
    assert slopes == pytest.approx([-0.085, 0.2], abs=0.01)
    assert (tmp_path / "bills.png").read_bytes().startswith(b"\x89PNG")
