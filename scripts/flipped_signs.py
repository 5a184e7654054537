#!/usr/bin/env python3
"""Runs Adapt-MR-SVGD on the paper's 2-D targets, with the signs of its equations and with two of them flipped.

The flipped variant reverses the repulsion and the two cross terms of the kernel Stein discrepancy (KSD).
Everything else follows the paper's protocol. It needs only NumPy, and shares no code with the crate.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]

PARTICLES, STEP, STEPS, SEEDS = 128, 1.28, 1000, 5
TOLERANCE, MAX_SUBSTEPS, SCORE_CLIP = 0.01, 16, 50.0
CHECKPOINT_EVERY, SLACK, PATIENCE = 20, 0.1, 5
PAIRS = np.triu_indices(PARTICLES, 1)
CENTRES = 4 * np.exp(1j * np.pi / 4 * np.arange(8))


def log_sum(terms: Complex) -> Complex:
    top = terms.real.max(axis=0)
    return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))


def banana(x: Complex, y: Complex) -> Complex:
    return -(x * x / 100 + (y + 0.03 * (x * x - 100)) ** 2) / 2


def funnel(x: Complex, y: Complex) -> Complex:
    return np.asarray(-x * x / 18 - (x + y * y * np.exp(-x)) / 2)


def ring(x: Complex, y: Complex) -> Complex:
    return np.asarray(-(((np.sqrt(x * x + y * y) - 2.5) / 0.3) ** 2) / 2)


def squiggly(x: Complex, y: Complex) -> Complex:
    return np.asarray(-(x * x / 4 + ((y - np.sin(3 * x)) / 0.3) ** 2) / 2)


def two_moons(x: Complex, y: Complex) -> Complex:
    upper, lower = (np.where(abs(t.real) < 2, np.sqrt(4 - t * t), 0) for t in (x, x - 1))
    return log_sum(-(np.stack([y - upper, y + lower + 0.5]) ** 2) / 0.08) - (x - 0.5) ** 2 / 8


def mix8(x: Complex, y: Complex) -> Complex:
    u, v = (x - CENTRES.real[:, None]) / 0.35, (y - CENTRES.imag[:, None]) / 0.7
    return log_sum(-(u * u + v * v) / 2) - float(np.log(16 * np.pi * 0.35 * 0.7))


@dataclass(frozen=True)
class Target:
    log_density: Callable[[Complex, Complex], Complex]
    start: Callable[[np.random.Generator], Array]
    bandwidths: tuple[float, ...] = (0.1,)  # as multiples of the median squared distance
    stops_early: bool = True

    def mean_log_density(self, points: Array) -> float:
        x, y = points.T.astype(np.complex128)
        return float(self.log_density(x, y).real.mean())

    def score(self, points: Array) -> Array:
        """The complex-step derivative, which is exact to rounding."""
        x, y = points.T.astype(np.complex128)
        return np.stack([self.log_density(x + 1e-30j, y).imag, self.log_density(x, y + 1e-30j).imag], axis=1) * 1e30


def box(low: tuple[float, float], high: tuple[float, float]) -> Callable[[np.random.Generator], Array]:
    return lambda rng: rng.uniform(low, high, (PARTICLES, 2))


TARGETS = {
    "banana": Target(banana, box((-20, -12), (20, 8))),
    "funnel": Target(funnel, box((-6, -6), (6, 6))),
    "ring": Target(ring, box((-4, -4), (4, 4))),
    "squiggly": Target(squiggly, box((-6, -6), (6, 6))),
    "two-moons": Target(two_moons, box((-6, -6), (6, 6))),
    "mix8": Target(mix8, lambda rng: rng.normal(0, 0.5, (PARTICLES, 2)), (0.5, 1, 2), stops_early=False),
}


def squared_distances(x: Array) -> tuple[Array, float]:
    """Those of all pairs, and their median, which is kept above zero for particles that have collapsed."""
    q = np.subtract.outer(x[:, 0], x[:, 0]) ** 2 + np.subtract.outer(x[:, 1], x[:, 1]) ** 2
    return q, max(float(np.median(q[PAIRS])), 1e-12)


def field(target: Target, x: Array, *, repulsion: bool) -> Array:
    """The paper's equation 5 if `repulsion`, else its equation 4."""
    q, median = squared_distances(x)
    kernels = [(np.exp(-q / (2 * scale * median)), scale * median) for scale in target.bandwidths]
    if repulsion:
        parts = [(k.sum(axis=1, keepdims=True) * x - k @ x) / b for k, b in kernels]
    else:
        score = np.clip(target.score(x), -SCORE_CLIP, SCORE_CLIP)
        parts = [k @ score for k, _ in kernels]
    return np.asarray(np.mean(parts, axis=0) / PARTICLES)


def step(target: Target, x: Array, sign: int) -> Array:
    """The paper's Algorithm 2."""
    x = x + sign * STEP * field(target, x, repulsion=True)
    drift = field(target, x, repulsion=False)
    half = x + STEP / 2 * drift
    two_halves = half + STEP / 2 * field(target, half, repulsion=False)
    error = np.linalg.norm(two_halves - (x + STEP * drift)) / (np.linalg.norm(x) + 1e-12)
    substeps = min(int(np.ceil(np.sqrt(error / TOLERANCE))), MAX_SUBSTEPS)
    if substeps <= 2:
        return two_halves
    x = x + STEP / substeps * drift
    for _ in range(substeps - 1):
        x = x + STEP / substeps * field(target, x, repulsion=False)
    return x


def ksd(target: Target, x: Array, sign: int) -> float:
    q, b = squared_distances(x)
    s = target.score(x)
    cross = ((s[:, None] - s[None]) * (x[:, None] - x[None])).sum(axis=2) / b
    stein = (s @ s.T + sign * cross + 2 / b - q / b**2) * np.exp(-q / (2 * b))
    return float(np.sqrt(max(stein.mean(), 0)))


def run(target: Target, seed: int, sign: int) -> Array:
    """The particles of the best checkpoint, or of the last where the budget is fixed."""
    x = best = target.start(np.random.default_rng(seed))
    least, bad = np.inf, 0
    for _ in range(STEPS // CHECKPOINT_EVERY):
        for _ in range(CHECKPOINT_EVERY):
            x = step(target, x, sign)
        value = ksd(target, x, sign)
        bad = bad + 1 if value > least * (1 + SLACK) else 0
        if value < least:
            least, best = value, x
        if target.stops_early and bad == PATIENCE:
            break
    return best if target.stops_early else x


def main() -> None:
    print("| Target | Signs | KSD | Mean log p | KSD by the paper's definition |")
    print("| --- | --- | --: | --: | --: |")
    for name, target in TARGETS.items():
        for signs, sign in (("flipped", -1), ("equations", 1)):
            results = [run(target, seed, sign) for seed in range(SEEDS)]
            figures = [(ksd(target, x, sign), target.mean_log_density(x), ksd(target, x, 1)) for x in results]
            cells = " | ".join(f"{value:.3f}" for value in np.median(figures, axis=0))
            print(f"| {name} | {signs} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
