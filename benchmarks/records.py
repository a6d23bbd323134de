"""Records as laboratories take them, with made-up noise: each gives a fit and its true values."""

from collections.abc import Callable
from typing import Any

import numpy as np

import fastpade as fp

Truth = dict[str, list[float]]
Record = Callable[[np.random.Generator], tuple[Any, Truth]]


def complex_noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Of unit variance."""
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def logarithmic_fringe(rng: np.random.Generator) -> tuple[Any, Truth]:
    """A qubit's fringe of 1.3 MHz at 90 times from 10 ns to 20 us, with 1000 shots at each."""
    t = np.geomspace(1e-8, 2e-5, 90)
    chance = 0.5 + 0.45 * np.exp(-2e5 * t) * np.cos(2 * np.pi * 1.3e6 * t + 0.4)
    lines = fp.fit(rng.binomial(1000, chance) / 1000, times=t, offset=True, threads=1)
    return lines, {"frequency": [-1.3e6, 0, 1.3e6], "damping": [2e5, 0, 2e5]}


def correlated_decays(rng: np.random.Generator) -> tuple[Any, Truth]:
    """Two decays in 28 samples, whose noise falls with them and is correlated by 0.988."""
    t = np.arange(28)
    mean = np.exp(-0.4 * t) + 0.05 * np.exp(-1.1 * t)
    covariance = 4e-6 * np.outer(mean, mean) * 0.988 ** abs(t[:, None] - t)
    x = mean + np.linalg.cholesky(covariance) @ rng.normal(size=28)
    return fp.fit(x, covariance=covariance, threads=1), {"damping": [0.4, 1.1]}


def delayed_notch(rng: np.random.Generator) -> tuple[Any, Truth]:
    """A notch with a Q of 50,000 at 6 GHz, swept over eight widths behind 60 ns of cable."""
    f = 6e9 + np.linspace(-5e5, 5e5, 201)
    notch = 1 - 0.7 * np.exp(0.3j) / (1 + 1e5j * (f / 6e9 - 1))
    values = 0.4 * notch * np.exp(-2j * np.pi * f * 60e-9) + 0.005 * complex_noise(rng, 201)
    return fp.fit_response(f, values, delay=True), {"frequency": [6e9], "quality": [5e4]}


RECORDS: dict[str, Record] = {
    "a fringe at 90 logarithmic times": logarithmic_fringe,
    "two decays in correlated noise": correlated_decays,
    "a notch with a delay": delayed_notch,
}


def curved_fringe(rng: np.random.Generator, curvature: complex) -> np.ndarray:
    """A fringe of 4 Hz times ``exp(curvature * t**2)``, at 101 times in 2.5 s of 1000 shots."""
    t = np.linspace(0, 2.5, 101)
    decay = 0 if curvature.real else 0.5
    line = np.exp((8j * np.pi - decay) * t + curvature * t * t)
    return rng.binomial(1000, 0.5 + 0.47 * line.real) / 1000


def outcomes(record: Record, seeds: range) -> tuple[float, float]:
    """How often the order is right, and how often those fits' 95 % intervals hold the truth."""
    are_right, are_inside = [], []
    for seed in seeds:
        found, truth = record(np.random.default_rng(seed))
        are_right.append(len(found) == len(next(iter(truth.values()))))
        for name, values in truth.items() if are_right[-1] else ():
            errors = getattr(found.errors, name)
            are_inside += list((abs(getattr(found, name) - values) < 1.96 * errors)[errors > 0])
    return float(np.mean(are_right)), float(np.mean(are_inside))
