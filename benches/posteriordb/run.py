"""Effective draws a second on posteriors of posteriordb: this package beside NumPyro's NUTS, and beside nutpie.

    pip install . -r benches/requirements.txt
    python benches/posteriordb/run.py FOLDER [NAME ...] [--library numpyro|pymc] [--seed S] [--clock wall|cpu]

FOLDER/NAME.json is {"data": {...}, "parameters": [{"name", "mean", "sd"}, ...]}: posteriordb's data, and the moments
of its reference draws. docs/python.md has the method. The exit status is 1 if one of our runs misses the reference.
"""

import argparse
import importlib
import json
import multiprocessing
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

NAMES = "eight_schools_noncentered kidscore_interaction earn_height kilpisjarvi sblrc arma11 garch11 gp_pois_regr hmm_example"
# The peers draw as many as we keep.
DRAWS = 8192
CHAINS = 2
# In reference standard deviations, and as a share of one.
MAX_MEAN_ERROR = MAX_SD_ERROR = 0.15

Clock = Callable[[], float]
Data = dict[str, Any]


class Run(NamedTuple):
    sampler: str
    compile_s: float
    sample_s: float
    # Each variable, as (chain, draw, ...).
    draws: dict[str, Any]
    status: str = ""


def pymc_model(name: str, data: Data) -> Any:
    with importlib.import_module("pymc").Model() as model:
        getattr(importlib.import_module("in_pymc"), name)(data)
    return model


def ours(library: str, name: str, data: Data, seed: int, clock: Clock) -> Iterator[Run]:
    import mrsvgd_gpu as mr

    if library == "pymc":
        sample: Any = mr.sample_pymc
        arguments: tuple[Any, ...] = (pymc_model(name, data),)
    else:
        sample, arguments = mr.sample_numpyro, (getattr(importlib.import_module("in_numpyro"), name), data)
    # The package times its compilation by this function, which must then be the chosen clock.
    time.perf_counter = clock
    began = clock()
    result = sample(*arguments, seed=seed, backend="cpu", quiet=True)
    draws, compile_s = result.draws, result.details["cost"]["compile_s"]
    yield Run("mrsvgd-gpu", compile_s, clock() - began - compile_s, draws, result.status)


def nuts(dense: bool, name: str, data: Data, seed: int, clock: Clock) -> Iterator[Run]:
    import jax
    import numpyro
    from numpyro.infer import MCMC, NUTS

    numpyro.enable_x64()
    numpyro.set_host_device_count(CHAINS)
    model = getattr(importlib.import_module("in_numpyro"), name)

    def chain(key: Any) -> Any:
        mcmc = MCMC(NUTS(model, dense_mass=dense), num_warmup=1000, num_samples=DRAWS // CHAINS, progress_bar=False)
        mcmc.run(key, data)
        return mcmc.get_samples()

    began = clock()
    keys = jax.random.split(jax.random.key(seed), CHAINS)
    compiled = jax.pmap(chain).lower(keys).compile()
    ready = clock()
    draws = jax.tree.map(np.asarray, compiled(keys))
    yield Run("NUTS, dense" if dense else "NUTS, diagonal", ready - began, clock() - ready, draws)


def nutpie(_: None, name: str, data: Data, seed: int, clock: Clock) -> Iterator[Run]:
    import nutpie

    model, began = pymc_model(name, data), clock()
    compiled = nutpie.compile_pymc_model(model)
    compile_s = clock() - began
    for adaptation in ("diagonal", "low rank"):
        began, low_rank = clock(), adaptation == "low rank"
        trace = nutpie.sample(compiled, draws=DRAWS // CHAINS, chains=CHAINS, seed=seed, progress_bar=False, low_rank_modified_mass_matrix=low_rank)
        seconds = clock() - began
        yield Run(f"nutpie, {adaptation}", compile_s, seconds, {key: values.to_numpy() for key, values in trace.posterior.items()})


def in_this_process(sampler: Callable[..., Iterator[Run]], variant: Any, name: str, data: Data, seed: int, clock: str) -> list[Run]:
    warnings.simplefilter("ignore")
    return list(sampler(variant, name, data, seed, time.process_time if clock == "cpu" else time.perf_counter))


def in_new_process(*job: Any) -> list[Run]:
    """So that no sampler finds what another compiled."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(in_this_process, *job).result()


def judge(run: Run, references: list[dict[str, Any]]) -> tuple[float, float, float]:
    """The least bulk ESS, and the largest errors of a mean and of a standard deviation."""
    import arviz

    figures = []
    for reference in references:
        stem, _, index = reference["name"].rstrip("]").partition("[")
        values = run.draws[stem][..., int(index) - 1] if index else run.draws[stem]
        figures.append([-arviz.ess(values), abs(values.mean() - reference["mean"]) / reference["sd"], abs(values.std() / reference["sd"] - 1)])
    ess, mean_error, sd_error = np.max(figures, axis=0)
    return -ess, mean_error, sd_error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=NAMES.split())
    parser.add_argument("--library", choices=["numpyro", "pymc"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--clock", choices=["wall", "cpu"], default="wall", help="cpu adds up all threads, and suits a busy machine")
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    os.environ["PYTENSOR_FLAGS"] = "numba__cache=False,cxx="
    peers: dict[str, list[Any]] = {"numpyro": [(nuts, False), (nuts, True)], "pymc": [(nutpie, None)]}

    failed = False
    print("posterior\tlibrary\tsampler\tcompile_s\tsample_s\tess\tess/s\twith compilation\tmean error\tsd error\tstatus")
    for name in args.names:
        file = json.loads((args.folder / f"{name}.json").read_text())
        data = {key: np.array(values, int if key == "k" else float) for key, values in file["data"].items()}
        for library in [args.library] if args.library else peers:
            for job in [(ours, library), *([] if args.no_peers else peers[library])]:
                for run in in_new_process(*job, name, data, args.seed, args.clock):
                    ess, mean_error, sd_error = judge(run, file["parameters"])
                    is_right = mean_error <= MAX_MEAN_ERROR and sd_error <= MAX_SD_ERROR
                    failed |= job[0] is ours and not (is_right and run.status == "converged")
                    print(
                        f"{name}\t{library}\t{run.sampler}\t{run.compile_s:.2f}\t{run.sample_s:.3f}\t{ess:.0f}\t{ess / run.sample_s:.0f}\t"
                        f"{ess / (run.compile_s + run.sample_s):.0f}\t{mean_error:.3f}\t{sd_error:.3f}\t{run.status}{'' if is_right else ' WRONG'}",
                        flush=True,
                    )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
