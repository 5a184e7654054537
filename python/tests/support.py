import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
PENGUINS = ROOT / "datasets/penguins.csv"


def command(*words, status=0):
    """Runs the command that the package installed."""
    program = Path(sysconfig.get_path("scripts"), "mrsvgd-gpu")
    done = subprocess.run([program, *map(str, words)], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


def python(*words):
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, check=False, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def normal(mean, sd):
    def density(x):
        z = (x - mean) / sd
        return -0.5 * (z * z).sum(axis=1), -z / sd

    return density


def assert_moments(draws, mean, sd):
    """A converged run has an ESS of 400 or more, and usually thousands."""
    assert np.all(np.abs(draws.mean(axis=(0, 1)) - mean) < 0.12 * np.asarray(sd))
    np.testing.assert_allclose(draws.std(axis=(0, 1)), sd, rtol=0.1)
