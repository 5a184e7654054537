"""Densities in NumPy, and the kernel Stein discrepancy."""

import pickle
import traceback

import numpy as np
import pytest
from support import assert_moments, command, normal

import mrsvgd_gpu as mr


def test_a_normal_is_sampled_with_one_call_for_all_chains():
    mean, sd, sizes = np.array([1.0, -2, 30]), np.array([0.1, 1, 10]), []

    def density(x):
        sizes.append(len(x))
        return normal(mean, sd)(x)

    result = mr.sample(density, dim=3, seed=1)
    assert (result.status, list(result.summary().index)) == ("converged", ["x[0]", "x[1]", "x[2]"])
    assert_moments(result.draws["x"], mean, sd)
    assert np.median(sizes) >= result.chains == 32
    np.testing.assert_array_equal(mr.sample(density, dim=3, seed=1).draws["x"], result.draws["x"])
    assert not hasattr(result, "predict")


@pytest.mark.parametrize(("sd", "init"), [(1.0, None), (1e-3, None), (1e-3, [1e5, 0])])
def test_a_parameter_far_from_zero_keeps_its_digits(sd, init):
    result = mr.sample(normal(np.array([1e5, 0]), sd), names=["far", "near"], init=init)
    assert result.status == "converged"
    assert_moments(result.draws["far"], 1e5, sd)
    assert len(np.unique(result.draws["far"])) > 1000


@pytest.mark.filterwarnings("ignore::mrsvgd_gpu.RunWarning")
@pytest.mark.parametrize("method", ["svgd", "strang", "mr", "adapt-mr"])
def test_the_integrators_run_their_kernel_sums_on_the_gpu(method):
    options = {"dim": 2, "method": method, "particles": 16, "iters": 10, "step": 0.1}
    gpu, reference = (mr.sample(normal(3.0, 1.0), backend=backend, **options) for backend in ("gpu", "reference"))
    assert gpu.details["backend"]["name"] == "gpu" and gpu.details["cost"]["kernel_evals"] >= 10
    np.testing.assert_allclose(gpu.draws["x"], reference.draws["x"], atol=1e-3)


@pytest.mark.filterwarnings("ignore::mrsvgd_gpu.RunWarning")
def test_a_step_of_svgd_from_given_particles_is_the_papers():
    x = np.random.default_rng(0).normal(5, 1, (10, 2))
    apart = x[:, None] - x
    squares = (apart**2).sum(axis=2)
    bandwidth = np.median(squares[np.triu_indices(10, 1)])
    kernel = np.exp(-squares / (2 * bandwidth))
    field = (kernel @ -x + (kernel[..., None] * apart).sum(axis=1) / bandwidth) / 10
    result = mr.sample(normal(0.0, 1.0), init=x, method="svgd", iters=1, step=0.1, bandwidth_scale=1)
    np.testing.assert_allclose(result.draws["x"][0], x + 0.1 * field, atol=1e-5)


@pytest.mark.parametrize("backend", ["cpu", "gpu", "reference"])
def test_ksd_is_the_v_statistic(backend):
    x = np.random.default_rng(0).normal(1e5, 1, (50, 3))
    scores, apart = 0.5 - (x - 1e5), x[:, None] - x
    squares = (apart**2).sum(axis=2)
    b = np.median(squares[np.triu_indices(50, 1)])
    stein = scores @ scores.T + ((scores[:, None] - scores) * apart).sum(axis=2) / b + 3 / b - squares / b**2
    assert mr.ksd(x, scores, backend=backend) == pytest.approx(np.sqrt((np.exp(-squares / (2 * b)) * stein).mean()), rel=1e-4)


def test_ksd_refuses_what_is_no_sample():
    with pytest.raises(mr.InputError, match="shape"):
        mr.ksd(np.zeros((4, 2)), np.zeros((4, 3)))
    with pytest.raises(mr.InputError, match="not finite"):
        mr.ksd(np.eye(2), np.full((2, 2), np.nan))


def test_a_densitys_exception_comes_back_with_its_traceback():
    calls = iter(range(100))

    def fails_later(x):
        if next(calls, None) is None:
            raise ZeroDivisionError("mine")
        return normal(0.0, 1.0)(x)

    with pytest.raises(ZeroDivisionError, match="mine") as caught:
        mr.sample(fails_later, dim=2)
    assert traceback.extract_tb(caught.tb)[-1].name == "fails_later"


@pytest.mark.parametrize(
    ("density", "options", "error", "message"),
    [
        (lambda x: -(x * x).sum(axis=1), {"dim": 2}, mr.ModelError, "must return a pair"),
        (lambda x: (-(x * x).sum(), -2 * x), {"dim": 2}, mr.ModelError, "must return the shapes"),
        (lambda x: (-(x * x).sum(axis=1), x * [-2, 2]), {"names": ["a", "b"]}, mr.InputError, "gradient is wrong in coordinate b"),
        (lambda x: (x[:, 0] * np.nan, x), {"dim": 2}, mr.InputError, "not finite"),
        (normal(0, 1), {}, mr.SettingError, "number of coordinates"),
        (normal(0, 1), {"dim": 0}, mr.SettingError, "at least 1"),
        (normal(0, 1), {"dim": 2, "init": [0, 0, 0]}, mr.SettingError, "number of coordinates"),
        (normal(0, 1), {"dim": 2, "particles": 3}, mr.SettingError, "at least 16"),
        (normal(0, 1), {"dim": 2, "method": "nuts"}, mr.SettingError, "adapt-mr"),
    ],
)
def test_a_faulty_call_is_refused(density, options, error, message):
    with pytest.raises(error, match=message):
        mr.sample(density, **options)


def test_a_failed_run_warns_at_the_callers_line_and_shows_no_table():
    with pytest.warns(mr.RunWarning, match="diverged") as caught, np.errstate(all="ignore"):
        result = mr.sample(normal(0.0, 0.01), dim=2, method="svgd", step=10)
    assert caught[0].filename == __file__ and [str(each.message) for each in caught] == result.warnings
    assert result.status == "diverged" and "<table" not in result._repr_html_()


def test_a_result_survives_a_pickle_and_a_folder(tmp_path):
    result = mr.sample(normal(np.array([1e5, 0]), 1.0), names=["a", "b c"], init=[1e5, 0], out=tmp_path / "run")
    for copy in (pickle.loads(pickle.dumps(result)), mr.load(tmp_path / "run")):
        assert copy.summary().equals(result.summary())
        np.testing.assert_allclose(copy.draws["a"], result.draws["a"], rtol=0, atol=1e-6)
        np.testing.assert_allclose(copy.draws["b c"], result.draws["b c"], rtol=1e-6)
    assert "b c" in (tmp_path / "run/report.html").read_text()
    assert "written in Python" in command("resume", tmp_path / "run", status=2).stderr
