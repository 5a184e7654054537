"""The kernel Stein discrepancy."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError
from ._options import finite_array, spelt


def ksd(particles: ArrayLike, scores: ArrayLike, *, backend: str | None = None, device: str | int | None = None) -> float:
    """The kernel Stein discrepancy between particles and the density whose `scores`, the gradients of log p, they have.

    Both arrays have the shape (n, dim). The figure is that of a run's `metrics.ksd`: the root of the V-statistic,
    under the kernel exp(-|x - y|² / 2b) with b the median squared distance. Lower is closer, but it cannot see
    a missing mode. `backend` and `device` say where the n² sums run.
    """
    x, slopes = finite_array(particles, "particles"), finite_array(scores, "scores")
    if x.ndim != 2 or x.shape != slopes.shape or x.size == 0:
        raise InputError(f"particles and scores must both have the shape (n, dim), not {x.shape} and {slopes.shape}")
    # A shift changes nothing but the digits that f32 keeps.
    value = _native.ksd((x - x.mean(axis=0)).tobytes(), slopes.tobytes(), x.shape[1], spelt({"backend": backend, "device": device}))
    if not np.isfinite(value):
        raise InputError('the sums overflow f32: rescale the particles, or pass backend="reference"')
    return value
