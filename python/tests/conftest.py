import os

import pandas as pd
import pytest
from support import PENGUINS

import mrsvgd_gpu as mr

os.environ["MPLBACKEND"] = "agg"
# PyTensor would compile C for each constant that it folds.
os.environ["PYTENSOR_FLAGS"] = "cxx="


@pytest.fixture(scope="session")
def penguins():
    return pd.read_csv(PENGUINS).dropna().reset_index(drop=True)


@pytest.fixture(scope="session")
def mass(penguins):
    return mr.fit("body_mass_g ~ flipper_length_mm + sex + (1 | species)", penguins, family="gamma", seed=1)
