"""A function that fills a row of results for each point, made fit for a run's batches."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from . import _native
from ._options import Array

# Waking a thread and waiting for it takes about a third of this.
MIN_SHARE_SECONDS = 2e-4


class SharedRows:
    """Calls `fill(points, out)`, which releases the GIL, on as many threads as repay their cost.

    The rows are independent, so how they are shared changes no result.
    """

    def __init__(self, fill: Callable[[Array, Array], None]) -> None:
        self._fill, self._threads, self._row_seconds = fill, _native.threads(), 0.0
        self._pool = ThreadPoolExecutor(self._threads)

    def __call__(self, points: Array, out: Array) -> None:
        rows = len(points)
        shares = max(1, min(self._threads, rows, int(rows * self._row_seconds / MIN_SHARE_SECONDS)))
        size = -(-rows // shares)
        others = [self._pool.submit(self._fill, points[at : at + size], out[at : at + size]) for at in range(size, rows, size)]
        began = time.perf_counter()
        self._fill(points[:size], out[:size])
        # One slow call, in which the thread was set aside, should not wake the others.
        self._row_seconds = min((time.perf_counter() - began) / size, 2 * self._row_seconds + 1e-6)
        for other in others:
            other.result()


def outside_where_singular(fill: Callable[[Array, Array], None]) -> Callable[[Array, Array], None]:
    """A point at which a matrix cannot be factorised lies outside the support, and gets NaN."""

    def guarded(points: Array, out: Array) -> None:
        try:
            fill(points, out)
        except np.linalg.LinAlgError:
            out[:] = np.nan
            for row in range(len(points) if len(points) > 1 else 0):
                guarded(points[row : row + 1], out[row : row + 1])

    return guarded
