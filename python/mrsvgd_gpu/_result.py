"""What a run returns, and how it is saved and loaded."""

import html
import json
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native, _variables
from ._arviz import Group, assemble
from ._errors import InputError, warn
from ._frames import as_input
from ._options import Array, Path, spelt
from ._variables import Layout, Variable

FIGURES = ["mean", "sd", "q05", "q50", "q95", "r_hat", "ess_bulk", "ess_tail", "mcse_mean"]
# Beyond this many values for rows and draws, 512 MiB, `to_arviz` thins the draws.
MAX_POINTWISE = 2**26


@dataclass
class Record:
    """A run's folder in memory."""

    summary: dict[str, Any]
    # A row for each parameter; NaN where draws.csv leaves one out.
    draws: Array
    # The folder's files, which a new run makes only when they are wanted.
    files: Callable[[], dict[str, bytes]]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_run(cls, finished: _native.Finished) -> "Record":
        summary = json.loads(finished.summary())
        return cls(summary, np.frombuffer(finished.draws()).reshape(-1, summary["draws"]), finished.files, finished.notes())

    @classmethod
    def of_files(cls, files: dict[str, bytes], place: str) -> "Record":
        try:
            summary = json.loads(files["summary.json"])
            if summary["format_version"] > _native.FORMAT_VERSION:
                raise ValueError(f"it has format version {summary['format_version']}; upgrade mrsvgd-gpu")
            # pandas before 3.1 would round the last digit.
            header, *rows = files["draws.csv"].decode().splitlines()
            table = pd.DataFrame(np.loadtxt(rows, delimiter=",", ndmin=2), columns=header.split(","))
            if len(table) != summary["draws"] or not files["draws.csv"].endswith(b"\n"):
                raise ValueError(f"draws.csv does not hold the run's {summary['draws']} draws")
            draws = table.reindex(columns=[parameter["column"] for parameter in summary["parameters"]]).to_numpy().T
        except KeyError as error:
            raise InputError(f"cannot read the run in {place}: it lacks {error}") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"cannot read the run in {place}: {error}") from None
        return cls(summary, draws, lambda: files)


class Result:
    """The draws of a run, with its judgement of them. `fit`, each `sample` function and `load` return one."""

    def __init__(self, record: Record, log_likelihood: Callable[[NDArray[np.intp]], Group] | None = None) -> None:
        self._record, self._log_likelihood = record, log_likelihood

    @property
    def status(self) -> str:
        """converged, finished, not_converged, diverged or interrupted. Only converged vouches for the draws."""
        return str(self._record.summary["status"])

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the run, in plain words, with what to try."""
        return list(self._record.summary["warnings"])

    @property
    def details(self) -> dict[str, Any]:
        """All of summary.json: the settings, backend, costs, metrics and diagnostics."""
        return self._record.summary

    @property
    def chains(self) -> int:
        """The number of chains. Particles, which are no chains, count as one."""
        return int(self._record.summary.get("chains", 1))

    @property
    def draws(self) -> dict[str, Array]:
        """Each variable's draws, with the shape (chain, draw, ...)."""
        return {variable.name: values for variable, values in self._posterior(self._thinned(None))}

    def summary(self) -> pd.DataFrame:
        """A row for each parameter: mean, sd, q05, q50 and q95, and under `auto` r_hat, ess_bulk, ess_tail and mcse_mean."""
        table = pd.DataFrame(self._record.summary["parameters"]).set_index("name").rename_axis(None)
        return table[[figure for figure in FIGURES if figure in table]].astype(np.float64)

    def to_arviz(self, *, log_likelihood: bool = True, posterior_predictive: bool = True, thin: int | None = None) -> Any:
        """The draws as ArviZ's InferenceData, or as a DataTree from ArviZ 1 on, with the observed data.

        Parameters
        ----------
        log_likelihood
            Add each observation's log likelihood under each draw, for `arviz.loo`.
        posterior_predictive
            Add a regression's simulated responses, for `arviz.plot_ppc`.
        thin
            Keep every `thin`-th draw. By default all are kept, unless one of those two groups would pass 512 MiB.
        """
        if thin is not None and thin < 1:
            raise InputError(f"thin must be at least 1, not {thin}")
        if thin is None and self._adds_pointwise(log_likelihood, posterior_predictive):
            thin = math.ceil(self._observations() * self._record.summary["draws"] / MAX_POINTWISE)
            if thin > 1:
                warn([f"to_arviz keeps one draw in {thin}, as there are many observations; thin=1 keeps all"])
        chosen = self._thinned(thin)
        groups = {"posterior": self._posterior(chosen), **self._pointwise(chosen, log_likelihood, posterior_predictive)}
        return assemble(groups, self._layout.coords, self.status)

    def save(self, folder: Path, *, force: bool = False) -> None:
        """Writes the command's run folder. `force` replaces a run that is already there."""
        _native.write_folder(os.fspath(folder), self._record.files(), force)

    def __reduce__(self) -> tuple[Any, ...]:
        # draws.csv may hold fewer digits than the draws have.
        return _unpickle, (self._record.files(), self._record.draws.astype("<f8").tobytes(), self._record.notes)

    def __repr__(self) -> str:
        table = [self.summary().to_string(max_rows=40, float_format="{:.6g}".format)] if self._has_table() else []
        return "\n".join([self._heading(), *table, *(f"warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        table = self.summary().to_html(max_rows=40, float_format="{:.6g}".format) if self._has_table() else ""
        warnings = "".join(f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in self.warnings)
        return f"<div><p>{html.escape(self._heading())}</p>{warnings}{table}</div>"

    def _heading(self) -> str:
        summary = self._record.summary
        return f"{summary['model'].get('formula') or summary['model']['name']}: {self.status}, {summary['draws']} draws"

    def _has_table(self) -> bool:
        """A table would lend the numbers of a broken or unfinished run too much credit."""
        return self.status not in ("diverged", "interrupted")

    @cached_property
    def _layout(self) -> Layout:
        summary = self._record.summary
        return _variables.of_model(summary["model"]) if "variables" in summary["model"] else _variables.of_command(summary, [])

    def _thinned(self, thin: int | None) -> NDArray[np.intp]:
        """The places of the kept draws, as (chain, draw)."""
        return np.arange(self._record.summary["draws"]).reshape(self.chains, -1)[:, :: thin or 1]

    def _posterior(self, chosen: NDArray[np.intp]) -> Group:
        draws = self._record.draws
        return [
            (variable, draws[np.ix_(places, chosen.ravel())].T.reshape(*chosen.shape, *variable.shape))
            for variable, places in self._layout.variables
        ]

    def _adds_pointwise(self, log_likelihood: bool, posterior_predictive: bool) -> bool:
        return log_likelihood and self._log_likelihood is not None

    def _observations(self) -> int:
        return sum(len(entry["values"]) for entry in self._record.summary["model"].get("observed", []))

    def _pointwise(self, chosen: NDArray[np.intp], log_likelihood: bool, posterior_predictive: bool) -> dict[str, Group]:
        entries = self._record.summary["model"].get("observed", [])
        observed = [(_variables.variable_of(entry), _variables.restored(entry).reshape(entry["shape"])) for entry in entries]
        logs = self._log_likelihood(chosen) if log_likelihood and observed and self._log_likelihood else []
        return {"log_likelihood": logs, "observed_data": observed}


class Fit(Result):
    """The result of a regression, which can also predict."""

    def __init__(self, record: Record, model: _native.FittedModel | None = None) -> None:
        super().__init__(record)
        self._has_rows = model is not None
        self._model = model or _native.FittedModel(record.files(), False)

    @property
    def notes(self) -> list[str]:
        """How the data were understood, such as the family and each factor's baseline. A folder does not keep them."""
        return list(self._record.notes)

    def predict(self, data: Any, *, groups: str | None = None, **options: Any) -> pd.DataFrame:
        """The command's predictions for each row of `data`, which takes any form that `fit` does.

        A pandas frame's index is kept. A row that cannot be predicted holds NaN, and gives a warning.
        ``groups="none"`` sets every group effect to zero. The `options` say how a file is written.
        """
        columns, values, warnings = self._model.predict(as_input(data), spelt({"groups": groups, **options}))
        index = data.index if isinstance(data, pd.DataFrame) else None
        table = pd.DataFrame(np.frombuffer(values).reshape(-1, len(columns)), index, columns)
        table.insert(0, "row", np.arange(1, len(table) + 1))
        warn(warnings)
        return table

    @cached_property
    def _layout(self) -> Layout:
        return _variables.of_command(self._record.summary, self._model.groups())

    def _adds_pointwise(self, log_likelihood: bool, posterior_predictive: bool) -> bool:
        return log_likelihood or posterior_predictive

    def _observations(self) -> int:
        return int(self._record.summary["data"]["train_rows"])

    def _pointwise(self, chosen: NDArray[np.intp], log_likelihood: bool, posterior_predictive: bool) -> dict[str, Group]:
        if not self._has_rows:
            try:
                self._model, self._has_rows = _native.FittedModel(self._record.files(), True), True
            except InputError as error:
                warn([f"to_arviz gives the posterior alone, since the training rows cannot be read again: {error}"])
                return {}
        observed, logs, simulated = map(np.frombuffer, self._model.pointwise(chosen.ravel().tolist(), log_likelihood, posterior_predictive))
        data = self._record.summary["data"]
        response = Variable(data["target"], observed.shape, ["row"])
        # ArviZ chooses its plots by the type.
        counts = self._record.summary["model"].get("family") not in ("gaussian", "student", "gamma")
        kind = np.int64 if counts else np.float64

        def by_draw(values: NDArray[Any]) -> Group:
            return [(response, values.reshape(-1, *chosen.shape).transpose(1, 2, 0))] if values.size else []

        return {
            "log_likelihood": by_draw(logs),
            "posterior_predictive": by_draw(simulated.astype(kind, copy=False)),
            "observed_data": [(response, observed.astype(kind))] if observed.size else [],
        }


def load(folder: Path) -> Result:
    """Opens the folder of a run, whether `save` or the command wrote it. A regression comes back as a `Fit`."""
    return _result(Record.of_files(_native.read_folder(os.fspath(folder)), os.fspath(folder)))


def _result(record: Record) -> Result:
    return Fit(record) if "data" in record.summary else Result(record)


def _unpickle(files: dict[str, bytes], draws: bytes, notes: list[str]) -> Result:
    """Pickles name this function, so its place and its arguments stay."""
    record = Record.of_files(files, "the pickle")
    record.draws, record.notes = np.frombuffer(draws, "<f8").reshape(record.draws.shape), notes
    return _result(record)
