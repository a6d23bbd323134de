"""Signals and independent computations that several test files share."""

import numpy as np
from scipy.linalg import hankel, svdvals

import fastpade as fp

EPS = np.finfo(float).eps
METHODS = ["auto", "hsvd", "htls", "pade", "pade+"]

# Five separated lines: frequency, damping, amplitude, phase.
FIVE = np.array(
    [
        [-0.35, -0.15, 0.05, 0.2, 0.38],
        [0.01, 0.02, 0.005, 0.03, 0.015],
        [1.0, 0.7, 0.5, 1.2, 0.8],
        [0.0, 1.0, -2.0, 0.5, 3.0],
    ]
)


def white(shape, seed=0):
    """Complex noise with a standard deviation of 1."""
    draws = np.random.default_rng(seed).normal(size=(2, *np.atleast_1d(shape)))
    return (draws[0] + 1j * draws[1]) / np.sqrt(2)


def poles_and_weights(lines):
    frequency, damping, amplitude, phase = lines
    return np.exp(2j * np.pi * frequency - damping), amplitude * np.exp(1j * phase)


def samples(lines, count, noise=0.0, seed=0):
    poles, weights = poles_and_weights(np.asarray(lines, float))
    return poles ** np.arange(count)[:, None] @ weights + noise * white(count, seed)


def hankel_pair(x, n):
    """U0 and U1."""
    return hankel(x[:n], x[n - 1 : 2 * n - 1]), hankel(x[1 : n + 1], x[n : 2 * n])


def distance(first, second):
    """The Hausdorff distance between two sets of complex numbers."""
    gaps = np.abs(np.subtract.outer(first, second))
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max())


def grcar(n):
    return sum(np.eye(n, k=k) for k in range(4)) - np.eye(n, k=-1)


def dense_sigma_min(a, z, b=None):
    b = np.eye(*a.shape) if b is None else b
    return np.reshape([svdvals(a - point * b)[-1] for point in np.ravel(z)], np.shape(z))


def table_1_error(lines):
    """The worst absolute error over Belkic's shifts, widths, amplitudes and phases."""
    table = fp.signals.belkic_table()
    true = np.array([table[name].astype(float) for name in ("ppm", "half_width", "amplitude")])
    found = np.array([lines.ppm, lines.linewidth / 2 / 63.864, lines.amplitude])
    match = np.abs(true[:2, :, None] - found[:2, None]).sum(axis=0).argmin(axis=1)
    assert len(set(match)) == 25
    return max(np.abs(found[:, match] - true).max(), np.abs(lines.phase * lines.amplitude).max())
