"""Regressions, and their comparison."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from . import _native
from ._errors import InputError, warn
from ._frames import as_input
from ._options import Path, finite_array, spelt
from ._result import Fit, Record
from ._running import Session


def fit(
    formula: str | None = None,
    data: Any = None,
    *,
    family: str | None = None,
    test: Any = None,
    init: Any = None,
    out: Path | None = None,
    force: bool = False,
    quiet: bool | None = None,
    **options: Any,
) -> Fit:
    """Fits a regression, as the command `mrsvgd-gpu fit` does, with the same results for the same seed.

    Parameters
    ----------
    formula
        The model as lme4 and brms write it, such as ``"y ~ x + (1 | g)"``. Without one, options such as
        `target` and `group` choose the columns.
    data
        A pandas, polars or Arrow table, a dict of columns, or the path of a file.
    family
        gaussian, student, bernoulli, binomial, poisson, negbinomial, gamma, ordinal or categorical.
        By default it follows from the response.
    test
        Rows to measure the predictions on, in any form that `data` takes.
    init
        The starting particles, one a row: an array, a DataFrame with the parameters' names, or a `draws.csv`.
    out, force
        A folder to save the run in, and whether to replace a run that is there.
    quiet
        True hides the progress bar and False shows it. By default a terminal or a notebook gets one.
    **options
        Any other flag of the command, with underscores: ``seed=1``, ``method="adapt-mr"``, ``backend="gpu"``,
        ``holdout=0.2``, ``levels=["low", "high"]``, ``prior={"x": "normal(0, 1)"}``.
    """
    if data is None or not isinstance(formula, str | None):
        raise TypeError("fit takes a formula and then the data, as in fit('y ~ x', frame), or else fit(data=frame, target='y')")
    session, words = Session(out, force, quiet), spelt({"formula": formula, "family": family, **options})
    rows, test_rows = as_input(data), None if test is None else as_input(test)
    start = None if init is None else _start(init)
    finished = session.run(lambda watch: _native.fit(rows, test_rows, start, words, watch.monitor))
    return session.deliver(Fit(Record.of_run(finished), finished.model()))


def _start(init: Any) -> str | tuple[list[str], list[list[float]]]:
    if isinstance(init, str | os.PathLike):
        return os.fsdecode(init)
    rows = finite_array(init, "init")
    if rows.ndim != 2:
        raise InputError(f"init must have a row for each particle, but its shape is {rows.shape}")
    return [name for name in getattr(init, "columns", []) if isinstance(name, str)], rows.tolist()


def compare(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Ranks named fits of the same rows, made with ``loo=True``, as the command `mrsvgd-gpu compare` does.

    The best comes first. An `elpd_diff` within 4 of zero, or within twice its standard error, settles nothing.
    """
    if not isinstance(fits, Mapping) or not all(isinstance(each, Fit) for each in fits.values()):
        raise TypeError("compare takes a dict from names to the results of fit")
    rows, warnings = _native.compare([(str(name), each._model) for name, each in fits.items()])
    warn(warnings)
    return pd.DataFrame([dict(figures) for _, figures in rows], [name for name, _ in rows])
