"""What a run does to the interpreter: the GIL, Ctrl-C, the progress bar, imports and forks."""

import _thread
import signal
import sys
import time
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import normal, python

import mrsvgd_gpu as mr
from mrsvgd_gpu._progress import Bar


@pytest.fixture(autouse=True)
def ctrl_c_is_handled():
    """A shell starts its background jobs with SIGINT ignored, and then no Ctrl-C would arrive."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def ctrl_c_at(monkeypatch):
    """Presses Ctrl-C once the bar shows this stage and step. The bar moves only while the run leaves the GIL free."""

    def arm(wanted, least):
        pressed = []

        def update(self, stage, steps, total):
            if stage == wanted and steps >= least and not pressed:
                pressed.append(steps)
                _thread.interrupt_main()

        monkeypatch.setattr(Bar, "update", update)
        return pressed

    return arm


def test_ctrl_c_ends_an_endless_fit_with_its_draws(ctrl_c_at, penguins):
    pressed = ctrl_c_at("sgld", 200)
    with pytest.warns(mr.RunWarning) as caught:
        fit = mr.fit("sex ~ body_mass_g", penguins, method="sgld", iters=10**7)
    assert fit.status == "interrupted" and "interrupted" in str(caught[0].message)
    assert fit.details["cost"]["steps"] >= pressed[0] and fit.draws["intercept"].shape == (16, 50)


def test_ctrl_c_keeps_the_chains_of_a_slow_density(ctrl_c_at):
    def slow(x):
        time.sleep(0.003)
        return normal(3.0, 1.0)(x)

    ctrl_c_at("sample", 80)
    with pytest.warns(mr.RunWarning) as caught:
        result = mr.sample(slow, dim=2, one_mode=True)
    chains, length, _ = result.draws["x"].shape
    assert (result.status, chains) == ("interrupted", 32) and 8 < length < 256 and "interrupted" in str(caught[0].message)
    assert result.draws["x"].mean() == pytest.approx(3, abs=0.2)


def test_ctrl_c_before_the_first_step_raises():
    pressed = []

    def density(x):
        if not pressed:
            pressed.append(_thread.interrupt_main())
            time.sleep(0.5)
        return normal(0.0, 1.0)(x)

    with pytest.raises(KeyboardInterrupt):
        mr.sample(density, dim=2)


def slowly(**options):
    def density(x):
        time.sleep(0.02)
        return normal(0.0, 1.0)(x)

    mr.sample(density, dim=1, method="svgd", iters=20, step=1e-6, particles=500, **options)


def test_the_bar_shows_on_request_and_not_in_a_log(capsys):
    slowly()
    assert capsys.readouterr() == ("", "")
    slowly(quiet=False)
    shown = capsys.readouterr().err
    assert "svgd" in shown and "/20 steps" in shown and shown.split("\r")[-2].isspace()


def test_a_notebook_gets_one_bar_that_updates_in_place(monkeypatch, capsys):
    shown = []
    handle = types.SimpleNamespace(update=lambda bundle, raw: shown.append(bundle["text/html"]))
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: types.SimpleNamespace(kernel=None)))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=lambda *_, **__: shown.append("new") or handle))
    slowly()
    assert shown.count("new") == 1 and "<progress" in shown[1] and shown[-1] == "" and capsys.readouterr().err == ""


def test_runs_on_several_threads_do_not_disturb_each_other(penguins):
    def means(seed):
        return mr.fit("body_mass_g ~ sex", penguins, seed=seed).summary()["mean"]

    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(list(pool.map(means, range(3))), list(map(means, range(3))))


def test_numpy_and_pandas_are_all_that_it_needs_and_a_fork_can_fit():
    script = """
import os, signal, sys
sys.modules.update(dict.fromkeys(["arviz", "xarray", "jax", "numpyro", "pymc", "pyarrow", "polars", "scipy"]))
import mrsvgd_gpu as mr
def fit():
    return mr.fit("y ~ x", {"x": range(30), "y": [(7 * x) % 11 for x in range(30)]})
try:
    fit().to_arviz()
except ImportError as error:
    print(error, flush=True)
if hasattr(os, "fork") and os.fork():
    os.wait()
else:
    getattr(signal, "alarm", int)(120)  # A child that hangs must not hang the tests.
    print(fit().status)
"""
    assert python("-c", script).splitlines() == ["this needs arviz: pip install arviz", "converged"]
