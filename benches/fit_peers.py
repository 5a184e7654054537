"""Times whole fits beside nutpie and lme4, and prints a line of JSON for each.

    pip install -r benches/requirements.txt
    python benches/fit_peers.py target/release/mrsvgd-gpu DATA_FOLDER [NAME ...]

The folder holds NAME.csv for the data sets that `JOBS` lists: two of `datasets/`, and the rest as R's `write.csv`
saves those of lme4. lme4 is timed where `Rscript` is on the path.

The figure is seconds for 1,000 effective draws (bulk ESS, by ArviZ) of the worst parameter. Ours is of the whole
command. nutpie runs two chains of 1,000 draws on two cores, with the better of its two adaptations, and its compilation
is left out. lme4's time is that of the call to `lmer` or `glmer`, which gives a point estimate.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import arviz
import numpy as np
import nutpie
import pandas as pd
import pymc as pm


@dataclass
class Job:
    file: str
    response: str
    family: str
    # None for all others.
    columns: list[str] | None = None
    # Each with its slopes.
    groups: dict[str, list[str]] = field(default_factory=dict)
    # For a fit by flags; the others are by formula.
    flags: str = ""

    def formula(self) -> str:
        fixed = [f"factor({column})" if column == "YEAR" else column for column in self.columns or ["."]]
        terms = [f"({' + '.join(['1', *slopes])} | {group})" for group, slopes in self.groups.items()]
        return f"{self.response} ~ {' + '.join(fixed + terms)}"


VERBAGG = ["Anger", "Gender", "btype", "situ"]
JOBS = {
    "breast_cancer": Job("breast_cancer", "diagnosis", "bernoulli", flags="--positive malignant"),
    "spambase": Job("spambase", "type", "bernoulli", flags="--positive spam"),
    "verbagg": Job(
        "verbagg",
        "r2",
        "bernoulli",
        [*VERBAGG, "mode"],
        {"id": []},
        "--positive Y --group id --features Anger,Gender,btype,situ,mode --prior-sd 1",
    ),
    "sleepstudy": Job("sleepstudy", "Reaction", "gaussian", ["Days"], {"Subject": ["Days"]}),
    "grouseticks": Job("grouseticks", "TICKS", "poisson", ["YEAR", "HEIGHT"], {"BROOD": [], "INDEX": [], "LOCATION": []}),
    "verbagg_crossed": Job("verbagg", "r2", "bernoulli", VERBAGG, {"id": [], "item": []}),
    "insteval": Job("insteval", "y", "gaussian", ["service"], {"s": [], "d": [], "dept": []}),
}

LME4 = """
suppressMessages(library(lme4))
words <- commandArgs(TRUE)
data <- read.csv(words[1], stringsAsFactors = TRUE)
fit <- function() {
  if (words[3] == "gaussian") lmer(as.formula(words[2]), data) else glmer(as.formula(words[2]), data, words[3])
}
cat(system.time(fit())[["elapsed"]])
"""


def pymc_model(job: Job, file: Path) -> Any:
    """Standardised and non-centred, as suits NUTS."""
    data = pd.read_csv(file, dtype={"YEAR": str})
    features = data[job.columns] if job.columns else data.drop(columns=job.response)
    x = pd.get_dummies(features, drop_first=True).to_numpy(float)
    x = (x - x.mean(0)) / x.std(0)
    y = data[job.response]
    with pm.Model() as model:
        eta = pm.Normal("intercept", 0, 3) + x @ pm.Normal("beta", 0, 3, shape=x.shape[1])
        for group, slopes in job.groups.items():
            index, levels = pd.factorize(data[group])
            z = pm.Normal(f"z_{group}", shape=len(levels))
            eta = eta + pm.Deterministic(f"u_{group}", pm.HalfStudentT(f"sd_{group}", 3, 2.5) * z)[index]
            for slope in slopes:
                r = pm.Uniform(f"cor_{group}", -1, 1)
                v = r * z + (1 - r * r) ** 0.5 * pm.Normal(f"z_{slope}", shape=len(levels))
                v = pm.Deterministic(f"u_{slope}", pm.HalfStudentT(f"sd_{slope}", 3, 2.5) * v)
                eta = eta + v[index] * (data[slope] / data[slope].std()).to_numpy()
        if job.family == "gaussian":
            pm.Normal("y", eta, pm.HalfStudentT("sigma", 3, 2.5), observed=((y - y.mean()) / y.std(ddof=0)).to_numpy())
        elif job.family == "poisson":
            pm.Poisson("y", pm.math.exp(eta), observed=y.to_numpy())
        else:
            pm.Bernoulli("y", logit_p=eta, observed=(y == y.max()).to_numpy(int))
    return model


def rate(seconds: float, ess: float) -> dict[str, float]:
    return {"s": round(seconds, 3), "ess": round(ess), "s_per_1000": round(1000 * seconds / ess, 4)}


def time_nutpie(job: Job, file: Path) -> dict[str, float]:
    compiled, rates = nutpie.compile_pymc_model(pymc_model(job, file)), []
    # In high dimension the low-rank warm-up alone takes longer than the other's whole run.
    for low_rank in [False] if compiled.n_dim > 2000 else [False, True]:
        start = time.perf_counter()
        trace = nutpie.sample(compiled, chains=2, cores=2, seed=1, progress_bar=False, low_rank_modified_mass_matrix=low_rank)
        seconds = time.perf_counter() - start
        reported = [name for name in trace.posterior.data_vars if not name.startswith("z_") and not name.endswith("__")]
        sizes = arviz.ess(trace, var_names=reported).data_vars.values()
        rates.append(rate(seconds, min(float(np.min(size)) for size in sizes)))
    return min(rates, key=lambda each: each["s_per_1000"])


def time_lme4(job: Job, file: Path) -> float | None:
    if not job.groups or not shutil.which("Rscript"):
        return None
    family = "binomial" if job.family == "bernoulli" else job.family
    command = ["Rscript", "-", str(file), job.formula(), family]
    return float(subprocess.run(command, input=LME4, capture_output=True, text=True, check=True).stdout)


def time_ours(binary: str, job: Job, file: Path) -> dict[str, float]:
    by_formula = ["--formula", job.formula(), "--family", job.family]
    flags = ["--target", job.response, *job.flags.split()] if job.flags else by_formula
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        # A run that has not converged exits with a failure.
        subprocess.run([binary, "fit", file, *flags, "--out", f"{folder}/run"], capture_output=True, check=True)
        seconds = time.perf_counter() - start
        chains = json.loads(Path(folder, "run/summary.json").read_text())["chains"]
        table = pd.read_csv(f"{folder}/run/draws.csv", comment="#")
    columns = [table[name].to_numpy() for name in table if not name.endswith("__")]
    return rate(seconds, min(float(arviz.ess(column.reshape(chains, -1))) for column in columns))


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for name in sys.argv[3:] or JOBS:
        job = JOBS[name]
        file = Path(sys.argv[2], f"{job.file}.csv")
        theirs, lme4, ours = time_nutpie(job, file), time_lme4(job, file), time_ours(sys.argv[1], job, file)
        ratio = round(theirs["s_per_1000"] / ours["s_per_1000"], 1)
        print(json.dumps({"name": name, "nutpie": theirs, "ours": ours, "ratio": ratio, "lme4_s": lme4}), flush=True)


if __name__ == "__main__":
    main()
